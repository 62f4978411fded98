"""Sums in plain weights, which are far faster than logs, for as long as floats can hold them."""

import math

import numpy as np

from deduce.compiled.arrays.layout import Words
from deduce.compiled.arrays.table import Table
from deduce.compiled.arrays.weights import CLOSURE_RANGE, VALUE_RANGE, within
from deduce.compiled.exhaustive.inside import Extremes

DRIFT_RANGE = 1e30


class OutOfRange(Exception):
    """Plain weights will not do for this sentence."""


class Scaler:
    """Keeps plain weights near 1 by taking a factor out of each word, and watches their range."""

    def __init__(self, table: Table, words: Words) -> None:
        self._table = table
        self._extremes: list[Extremes] = []
        if not (table.weights.in_range and within(words.weight, CLOSURE_RANGE)):
            raise OutOfRange
        if len(words.weight):
            sizes = np.diff(words.first)
            best = np.maximum.reduceat(np.append(words.weight, 0.0), words.first[:-1])
            best[(sizes == 0) | (best == 0)] = 1.0
            words.weight[:] /= np.repeat(best, sizes)
            table.scale[1:] = np.cumsum(np.log(best))

    def watch(self, newest: Extremes) -> None:
        """Take note of the newest width. If it has drifted far from 1, scale every word again."""
        self._extremes.append(_checked(newest))
        if newest.greatest and not 1 / DRIFT_RANGE < newest.greatest < DRIFT_RANGE:
            table, drift = self._table, math.log(newest.greatest) / len(self._extremes)
            table.scale += drift * np.arange(table.length + 1)
            for width, (least, greatest) in enumerate(self._extremes, 1):
                factor = math.exp(-drift * width)
                table.chart.values[table.ends[width - 1] : table.ends[width]] *= factor
                self._extremes[width - 1] = _checked(Extremes(least * factor, greatest * factor))


def _checked(extremes: Extremes) -> Extremes:
    if extremes.least < 1 / VALUE_RANGE or extremes.greatest > VALUE_RANGE:
        raise OutOfRange
    return extremes
