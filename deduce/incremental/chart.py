"""Exact prefix probabilities (Stolcke 1995; Jelinek and Lafferty 1991).

Beside the inside probabilities, each position has a prediction for every symbol: the total
probability of the words so far and of all the ways down to a node of that symbol that starts here.

    wanted[j][C]  = sum of predicted[i][A] * p(A -> B C) * inside[B, i, j]
    predicted[j]  = wanted[j], passed down through any number of left corners
    P(next is w)  = sum of predicted[j][T] * p(T -> w)

Left recursion, unary cycles and empty rules are summed by two closures. Each word's
inside values are divided by its probability, so the prefix so far always has probability 1.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from attrs import evolve, frozen

from deduce import limits
from deduce.core.components import components
from deduce.grammar.analysis import leaves
from deduce.grammar.arrays import Array, Arrays
from deduce.grammar.grammar import Grammar
from deduce.grammar.lexicon import Entry
from deduce.incremental.closure import Closure, sums
from deduce.incremental.precision import Precision, PrecisionError
from deduce.semirings import PROBABILITY


class _Tables:
    """What the charts of one grammar share, in one precision."""

    def __init__(self, grammar: Grammar, precision: Precision) -> None:
        self.precision, self.symbols = precision, grammar.binarized.numbers
        self.arrays = arrays = grammar.derived(Arrays)
        self.parent = arrays.parent[arrays.binary]
        self.weight = precision.exp(arrays.logweight[arrays.binary])
        empty = np.full(arrays.size + 1, -math.inf)
        for symbol, value in grammar.binarized.empty_values(PROBABILITY).items():
            empty[self.symbols[symbol]] = min(value, 0.0)
        self.empty_sentence = precision.exp(empty[[arrays.start]])[0]

        # A symbol that is always empty takes no part, and only such a one can be in a cycle that weighs 1.
        silent = np.where(_has_words(grammar, arrays), 0.0, -math.inf)
        chains = np.array(grammar.binarized.chain_values(PROBABILITY)) + silent[arrays.chain_child]
        self.up = Closure(arrays.chain_child, arrays.chain_parent, chains, precision)
        # A left corner is a first child, or a second child after an empty first one.
        first, second = arrays.left < arrays.size, arrays.binary
        corners = np.concatenate([arrays.left[first], arrays.right[second]])
        logs = np.concatenate(
            [arrays.logweight[first], arrays.logweight[second] + empty[arrays.left[second]]]
        )
        parents = np.concatenate([arrays.parent[first], arrays.parent[second]])
        self.down = Closure(parents, corners, logs + silent[corners], precision)

    def axioms(self, entry: Entry) -> tuple[list[int], Array]:
        found = [axiom[:2] for axiom in entry.axioms]
        return [self.symbols[s] for s, _ in found], self.precision.exp(np.array([log for _, log in found]))


def _has_words(grammar: Grammar, arrays: Arrays) -> Array:
    """For each symbol, whether it has words with a probability above 0."""
    if not grammar.binarized.empty:
        return np.ones(arrays.size, bool)
    parents: list[list[int]] = [[] for _ in range(arrays.size + 1)]
    for production in np.flatnonzero(arrays.logweight > -math.inf).tolist():
        for side in (arrays.left, arrays.right):
            parents[side[production]].append(arrays.parent.item(production))
    above = components([grammar.binarized.numbers[leaf] for leaf in leaves(grammar)], parents.__getitem__)
    return np.isin(np.arange(arrays.size), [symbol for component in above for symbol in component])


@frozen
class _TablesIn:
    precision: Precision

    def __call__(self, grammar: Grammar) -> _Tables | None:
        try:
            return _Tables(grammar, self.precision)
        except PrecisionError:
            return None


class _Column(NamedTuple):
    """What one word adds. Its arrays are by pair of children."""

    predicted: Array
    """The predictions of the pairs that start at this word."""
    lefts: dict[int, Array]
    """The inside values of the left children that end with this word, by their start."""


@frozen(eq=False)
class PrefixChart:
    """The chart of a prefix. It never changes, so parsers can share it. Its methods may raise `PrecisionError`."""

    _tables: _Tables
    predicted: Array
    complete: Any
    """The probability that the sentence ends here."""
    _columns: tuple[_Column, ...] = ()
    _underflow: Any = 0
    """A bound on the probability that has underflowed. It grows as later words are divided out."""

    @classmethod
    def begin(cls, grammar: Grammar, precision: Precision) -> "PrefixChart":
        """The chart of no words. The grammar's weights must be a distribution."""
        tables = grammar.derived(_TablesIn(precision))
        if tables is None:
            raise PrecisionError
        wanted = np.zeros(tables.arrays.size, tables.weight.dtype)
        wanted[tables.arrays.start] = precision.scalar(1)
        with precision.watching() as events:
            chart = cls(tables, tables.down(wanted), tables.empty_sentence)
        return chart._checked(events)

    @property
    def precision(self) -> Precision:
        return self._tables.precision

    def megabytes_needed(self) -> float:
        cells = (len(self._columns) + 2) ** 2 / 2
        bytes_per_cell = len(self._tables.arrays.pair_left) * self._tables.weight.itemsize
        return float(cells * bytes_per_cell / limits.MEGABYTE)

    def probability(self, entry: Entry | None) -> Any:
        """The probability of the next word, or for None of the end."""
        with self.precision.watching() as events:
            if entry is None:
                probability = self.complete
            else:
                symbols, weights = self._tables.axioms(entry)
                probability = (self.predicted[symbols] * weights).sum()
        if (underflow := self._checked(events)._underflow) and not underflow < 1e-12 * probability:
            raise PrecisionError
        return probability

    def extended(self, entry: Entry, probability: Any) -> "PrefixChart":
        with self.precision.watching() as events:
            chart = self._with_column(entry, probability)
        return chart._checked(events)

    def _checked(self, events: set[str]) -> "PrefixChart":
        if events - {"underflow"}:
            raise PrecisionError
        return evolve(self, underflow=self._underflow + self.precision.tiny * 1e20) if events else self

    def _with_column(self, entry: Entry, probability: Any) -> "PrefixChart":
        tables, arrays, dtype = self._tables, self._tables.arrays, self._tables.weight.dtype
        pair_count = len(arrays.pair_left)
        column = _Column(sums(arrays.pair, self.predicted[tables.parent] * tables.weight, pair_count), {})
        columns = (*self._columns, column)
        rights: dict[int, Array] = {}
        wanted, inside = np.zeros(pair_count, dtype), np.zeros(arrays.size, dtype)
        symbols, weights = tables.axioms(entry)
        inside[symbols] = weights / probability
        for start in reversed(range(len(columns))):
            limits.check_time()
            if start < len(columns) - 1:
                pairs = np.zeros_like(wanted)
                for split, right in rights.items():
                    if (left := columns[split - 1].lefts.get(start)) is not None:
                        pairs += left * right
                inside = sums(tables.parent, pairs[arrays.pair] * tables.weight, arrays.size)
            tables.up(inside)
            if (right := inside[arrays.pair_right]).any():
                rights[start] = right
            if (left := inside[arrays.pair_left]).any():
                column.lefts[start] = left
                wanted += columns[start].predicted * left
        predicted = tables.down(sums(arrays.pair_right, wanted, arrays.size))
        return PrefixChart(tables, predicted, inside[arrays.start], columns, self._underflow / probability)
