"""Sums in plain weights, which are far faster than logs, for as long as floats can hold them."""

import itertools
import math
from typing import NamedTuple

import numpy as np

from deduce.backends.cky.arrays.layout import Words
from deduce.backends.cky.arrays.table import Table
from deduce.backends.cky.arrays.weights import CLOSURE_RANGE, VALUE_RANGE, within
from deduce.backends.jit.kernel import kernel
from deduce.backends.jit.simd import LANES, if_above, larger, load, splat, store
from deduce.grammar.arrays import Array

DRIFT_RANGE = 1e30


class OutOfRange(Exception):
    """Plain weights will not do for this sentence."""


class Extremes(NamedTuple):
    """The least and the greatest of one width's finite values above 0."""

    least: float
    greatest: float


class Scaler:
    """Keeps plain weights near 1 by taking a factor out of each word, and watches their range."""

    def __init__(self, table: Table, words: Words) -> None:
        self._table = table
        self._extremes: list[Extremes] = []
        self._lanes = np.empty(2 * LANES)
        is_wide = len(words.first) > table.length + 1  # then a word has no one position to take its factor
        if is_wide or not (table.weights.in_range and within(words.weight, CLOSURE_RANGE)):
            raise OutOfRange
        if len(words.weight):
            best = words.peaks(0.0, 1.0)
            words.weight[:] /= np.repeat(best, np.diff(words.first))
            table.scale[1:] = np.cumsum(np.log(best))

    def watch(self) -> None:
        """Take note of the new widths. If the last has drifted far from 1, scale every word again."""
        table = self._table
        for begin, end in itertools.pairwise(table.ends[len(self._extremes) :]):
            self._extremes.append(_checked(Extremes(*_extremes(table.chart.values[begin:end], self._lanes))))
        newest = self._extremes[-1]
        if newest.greatest and not 1 / DRIFT_RANGE < newest.greatest < DRIFT_RANGE:
            drift = math.log(newest.greatest) / len(self._extremes)
            table.scale += drift * np.arange(table.length + 1)
            for width, (least, greatest) in enumerate(self._extremes, 1):
                factor = math.exp(-drift * width)
                table.chart.values[table.ends[width - 1] : table.ends[width]] *= factor
                self._extremes[width - 1] = _checked(Extremes(least * factor, greatest * factor))


def _checked(extremes: Extremes) -> Extremes:
    if extremes.least < 1 / VALUE_RANGE or extremes.greatest > VALUE_RANGE:
        raise OutOfRange
    return extremes


@kernel
def _extremes(values: Array, lanes: Array) -> tuple[float, float]:
    least, greatest = splat(math.inf), splat(0.0)
    for at in range(0, len(values), LANES):
        value = load(values, at)
        least = if_above(value, 0.0, if_above(value, least, least, value), least)
        greatest = if_above(math.inf, value, larger(value, greatest), greatest)
    store(lanes, 0, least)
    store(lanes, LANES, greatest)
    low, high = math.inf, 0.0
    for lane in range(LANES):
        low, high = min(low, lanes[lane]), max(high, lanes[LANES + lane])
    return low, high
