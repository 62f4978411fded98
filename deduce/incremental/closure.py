"""Sparse linear algebra over arrays of floats, long floats or decimals."""

from collections.abc import Callable

import numpy as np

from deduce import limits
from deduce.grammar.statistics import Array

_LARGEST_INVERSE = 1000


def sums(targets: Array, terms: Array, size: int) -> Array:
    """Add up terms by their targets."""
    if terms.dtype == float:
        return np.asarray(np.bincount(targets, terms, size), float)
    totals = np.zeros(size, terms.dtype)
    np.add.at(totals, targets, terms)
    return totals


class Closure:
    """x + M x + M M x + ..., for a sparse M.

    Only the symbols that both get and give can be in a cycle. Their part of M is inverted, or if
    they are too many for that, applied until it adds nothing to any value.
    """

    def __init__(
        self, source: Array, target: Array, weight: Array, convert: Callable[[Array], Array]
    ) -> None:
        source, target, weight = source[weight > 0], target[weight > 0], weight[weight > 0]
        self._core = core = np.intersect1d(source, target)
        entering, leaving = np.isin(target, core), np.isin(source, core)
        into, inner = entering & ~leaving, entering & leaving
        self._sinks = np.unique(target[~entering])
        self._into = source[into], convert(weight[into]), np.searchsorted(core, target[into])
        self._inner = (
            np.searchsorted(core, source[inner]),
            convert(weight[inner]),
            np.searchsorted(core, target[inner]),
        )
        self._out = (
            source[~entering],
            convert(weight[~entering]),
            np.searchsorted(self._sinks, target[~entering]),
        )
        self._inverse: Array | None = None
        if len(core) <= _LARGEST_INVERSE:
            matrix = np.zeros((len(core), len(core)))
            np.add.at(matrix, (self._inner[2], self._inner[0]), weight[inner])
            self._inverse = convert(_star(matrix))

    def __call__(self, values: Array) -> Array:
        level = total = values[self._core] + _step(self._into, values, len(self._core))
        while self._inverse is None:
            limits.check_time()
            level = _step(self._inner, level, len(level))
            if not (total + level > total).any():
                break
            total = total + level
        values[self._core] = total if self._inverse is None else self._inverse @ total
        values[self._sinks] += _step(self._out, values, len(self._sinks))
        return values


def _step(steps: tuple[Array, Array, Array], values: Array, size: int) -> Array:
    source, weight, target = steps
    return sums(target, values[source] * weight, size)


def _star(matrix: Array) -> Array:
    """(1 - M)^-1 by halves. Nothing is subtracted but on the diagonal, so zeros stay exactly zero."""
    if len(matrix) <= 1:
        return np.asarray(1 / np.maximum(1 - matrix, 1e-300))
    half = len(matrix) // 2
    first = _star(matrix[:half, :half])
    into, out_of = first @ matrix[:half, half:], matrix[half:, :half] @ first
    second = _star(matrix[half:, half:] + matrix[half:, :half] @ into)
    corner = into @ second
    return np.block([[first + corner @ out_of, corner], [second @ out_of, second]])
