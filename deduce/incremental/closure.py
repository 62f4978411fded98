"""Sparse linear algebra over arrays of floats, long floats or decimals."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from deduce import limits
from deduce.grammar.arrays import Array
from deduce.incremental.precision import Precision, PrecisionError

LARGEST_INVERSE = 1000
MOST_ROUNDS = 2000


def sums(targets: Array, terms: Array, size: int) -> Array:
    """Add up terms by their targets."""
    if terms.dtype == float:
        return np.asarray(np.bincount(targets, terms, size), float)
    totals = np.zeros(size, terms.dtype)
    np.add.at(totals, targets, terms)
    return totals


class _Steps(NamedTuple):
    source: Array
    weight: Array
    target: Array

    def take(self, values: Array, size: int) -> Array:
        return sums(self.target, values[self.source] * self.weight, size)


class Closure:
    """x + M x + M M x + ..., for a sparse M.

    Only the symbols that both get and give can be in a cycle. Their part of M is inverted. If they
    are many, it is faster to apply it until it adds nothing, as long as that comes soon.
    """

    def __init__(self, source: Array, target: Array, logweight: Array, precision: Precision) -> None:
        source, target, logweight = (array[logweight > -np.inf] for array in (source, target, logweight))
        weight, self._precision = precision.exp(logweight), precision
        self._core = core = np.intersect1d(source, target)
        entering, leaving = np.isin(target, core), np.isin(source, core)
        into, inner, out = entering & ~leaving, entering & leaving, ~entering
        self._sinks = np.unique(target[out])
        self._into = _Steps(source[into], weight[into], np.searchsorted(core, target[into]))
        self._inner = _Steps(
            np.searchsorted(core, source[inner]), weight[inner], np.searchsorted(core, target[inner])
        )
        self._out = _Steps(source[out], weight[out], np.searchsorted(self._sinks, target[out]))
        self._iterates = len(core) > LARGEST_INVERSE

    def __call__(self, values: Array) -> Array:
        first = values[self._core] + self._into.take(values, len(self._core))
        total = self._iterated(first) if self._iterates else None
        self._iterates = total is not None
        values[self._core] = self._inverse @ first if total is None else total
        values[self._sinks] += self._out.take(values, len(self._sinks))
        return values

    def _iterated(self, level: Array) -> Array | None:
        total = level
        for _ in range(MOST_ROUNDS + len(level)):  # a chain without cycles takes a round for each symbol
            limits.check_time()
            level = self._inner.take(level, len(level))
            if not (total + level > total).any():
                return total
            total = total + level
        return None

    @cached_property
    def _inverse(self) -> Array:
        matrix = np.zeros((len(self._core),) * 2, self._inner.weight.dtype)
        np.add.at(matrix, (self._inner.target, self._inner.source), self._inner.weight)
        with limits.off_the_clock(), self._precision.exactly():
            return self._star(matrix)

    def _star(self, matrix: Array) -> Array:
        """(1 - M)^-1 by halves. Nothing is subtracted but on the diagonal, so zeros stay exactly zero."""
        if len(matrix) <= 1:
            gap = self._precision.scalar(1) - matrix
            if (gap <= self._precision.least_gap).any():
                raise PrecisionError
            return np.asarray(1 / gap)
        half = len(matrix) // 2
        first = self._star(matrix[:half, :half])
        into, out_of = _times(first, matrix[:half, half:]), _times(matrix[half:, :half], first)
        second = self._star(matrix[half:, half:] + _times(matrix[half:, :half], into))
        corner = _times(into, second)
        return np.block([[first + _times(corner, out_of), corner], [_times(second, out_of), second]])


def _times(a: Array, b: Array) -> Array:
    """A matrix product. Wider numbers than floats are slow, so they go a row at a time, to let Ctrl-C through."""
    return np.asarray(a @ b if a.dtype == float else [row @ b for row in a])
