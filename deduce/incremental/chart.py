"""Exact prefix probabilities (Stolcke 1995; Jelinek and Lafferty 1991).

Beside the inside probabilities, each position has a prediction for every symbol: the total
probability of the words so far and of all the ways down to a node of that symbol that starts here.

    wanted[j][C]  = sum of predicted[i][A] * p(A -> B C) * inside[B, i, j]
    predicted[j]  = wanted[j], passed down through any number of left corners
    P(next is w)  = sum of predicted[j][T] * p(T -> w)

Left recursion, unary cycles and empty rules are summed by two closures. Each word's
inside values are divided by its probability, so the prefix so far always has probability 1.

Only spans that were predicted are visited, and the members of a right-recursive list are skipped as in Leo (1991).
So under a grammar such as JSON's, a word takes the same time however many came before it.
"""

import heapq
import math
from collections import defaultdict
from functools import cached_property
from typing import Any

import numpy as np
from attrs import Factory, define, evolve, frozen

from deduce import limits
from deduce.core.components import components
from deduce.grammar.analysis import leaves
from deduce.grammar.arrays import Array, Arrays
from deduce.grammar.grammar import Grammar
from deduce.grammar.lexicon import Entry
from deduce.incremental.closure import Closure, sums
from deduce.incremental.precision import Precision, PrecisionError
from deduce.semirings import PROBABILITY

_MOST_PAIRS = 16  # a span with more left children is not worth a shortcut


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
        self._grammar = grammar

    @cached_property
    def is_right_recursive(self) -> Array:
        """For each symbol, whether it can end in itself."""
        lasts: dict[object, list[object]] = defaultdict(list)
        for parent, children, *_ in self._grammar.binarized.productions:
            lasts[parent] += children[-1:]
        for chain in self._grammar.binarized.chains:
            lasts[chain.production.parent].append(chain.child)
        groups = components(list(lasts), lasts.__getitem__)
        cyclic = {own for group in groups for own in group if len(group) > 1 or own in lasts[own]}
        return np.array([symbol in cyclic for symbol in self.symbols])

    def pairs(self, predicted: Array) -> Array:
        """The predictions of the pairs of children, from those of their parents."""
        return sums(self.arrays.pair, predicted[self.parent] * self.weight, len(self.arrays.pair_left))

    def parents(self, pairs: Array) -> Array:
        """The inside values of the parents, from those of their pairs of children."""
        return sums(self.parent, pairs[self.arrays.pair] * self.weight, self.arrays.size)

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


@define(eq=False)
class _Position:
    """A place between two words. It holds the earlier ones that can still matter, so that the others are freed."""

    number: int
    predicted: Array
    """The predictions of the pairs of children that start here."""
    lefts: "dict[_Position, Array]" = Factory(dict)
    """By their start and by pair, the inside values of the left children that end here."""
    shortcuts: "list[tuple[int, _Position, Array]]" = Factory(list)
    """A symbol that starts here, an earlier start, and what each unit of its inside value adds to those from there."""
    size: int = 0
    """Its bytes, with those of the largest position that it holds."""

    def __lt__(self, other: "_Position") -> bool:
        return self.number > other.number  # a heap gives the latest first


class _Pending:
    """What the spans that end at one place have got so far from their right children, by their start."""

    def __init__(self, tables: _Tables) -> None:
        self._tables, self._heap = tables, list[_Position]()
        self._pairs: dict[_Position, Any] = {}
        self._insides: dict[_Position, Any] = {}

    def __bool__(self) -> bool:
        return bool(self._heap)

    def add(self, start: _Position, pairs: Any = None, inside: Any = None) -> None:
        if start not in self._pairs and start not in self._insides:
            heapq.heappush(self._heap, start)
        table, more = (self._pairs, pairs) if inside is None else (self._insides, inside)
        if start in table:
            table[start] += more
        else:
            table[start] = more

    def add_parents(self, split: _Position, inside: Array) -> None:
        """Combine the symbols from some position on with the left children that end there."""
        if (right := inside[self._tables.arrays.pair_right]).any():
            for start, left in split.lefts.items():
                self.add(start, pairs=left * right)
        for symbol, start, values in split.shortcuts:
            if inside[symbol]:
                self.add(start, inside=inside[symbol] * values)

    def pop(self) -> tuple[_Position, Array]:
        """The latest start, with the inside values from there, before any unary rule."""
        start = heapq.heappop(self._heap)
        inside = self._insides.pop(start, 0)
        return start, inside + self._tables.parents(
            self._pairs.pop(start)
        ) if start in self._pairs else inside


@frozen(eq=False)
class PrefixChart:
    """The chart of a prefix. It never changes, so parsers can share it. Its methods may raise `PrecisionError`."""

    _tables: _Tables
    predicted: Array
    complete: Any
    """The probability that the sentence ends here."""
    _last: _Position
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
            predicted = tables.down(wanted)
            chart = cls(tables, predicted, tables.empty_sentence, _Position(0, tables.pairs(predicted)))
        return chart._checked(events)

    @property
    def precision(self) -> Precision:
        return self._tables.precision

    def megabytes_needed(self) -> float:
        return self._last.size / limits.MEGABYTE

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
            chart = self._with_word(entry, probability)
        return chart._checked(events)

    def _checked(self, events: set[str]) -> "PrefixChart":
        if events - {"underflow"}:
            raise PrecisionError
        return evolve(self, underflow=self._underflow + self.precision.tiny * 1e20) if events else self

    def _with_word(self, entry: Entry, probability: Any) -> "PrefixChart":
        tables, arrays, dtype = self._tables, self._tables.arrays, self._tables.weight.dtype
        wanted, inside = np.zeros(len(arrays.pair_left), dtype), np.zeros(arrays.size, dtype)
        symbols, weights = tables.axioms(entry)
        inside[symbols] = weights / probability
        pending, lefts, complete = _Pending(tables), dict[_Position, Array](), tables.precision.scalar(0)
        pending.add(self._last, inside=inside)
        while pending:
            limits.check_time()
            start, inside = pending.pop()
            if not inside.any():
                continue
            tables.up(inside)
            pending.add_parents(start, inside)
            if (left := inside[arrays.pair_left] * (start.predicted != 0)).any():
                lefts[start] = left
                wanted += start.predicted * left
            complete = inside[arrays.start] if start.number == 0 else complete
        predicted = tables.down(sums(arrays.pair_right, wanted, arrays.size))
        last = _Position(self._last.number + 1, tables.pairs(predicted), lefts)
        self._add_shortcuts(last)
        held = [*last.lefts.items(), *((start, values) for _, start, values in last.shortcuts)]
        last.size = sum(values.nbytes for _, values in held) + max(
            (start.size for start, _ in held), default=0
        )
        return PrefixChart(tables, predicted, complete, last, self._underflow / probability)

    def _add_shortcuts(self, position: _Position) -> None:
        """Where a right child only completes parents that are right children again, go straight to what those do."""
        tables, arrays = self._tables, self._tables.arrays
        tops: dict[int, _Pending] = defaultdict(lambda: _Pending(tables))
        for start, left in list(position.lefts.items()):
            if start.number == 0 or np.count_nonzero(left) > _MOST_PAIRS:
                continue
            for symbol in {
                own for own in arrays.pair_right[left != 0].tolist() if tables.is_right_recursive[own]
            }:
                inside = tables.up(tables.parents(left * (is_own := arrays.pair_right == symbol)))
                if not (inside[arrays.pair_left] * start.predicted).any():
                    tops[symbol].add_parents(start, inside)
                    left *= ~is_own
            if not left.any():
                del position.lefts[start]
        for symbol, pending in tops.items():
            while pending:
                start, values = pending.pop()
                position.shortcuts += [(symbol, start, values)] if values.any() else []
