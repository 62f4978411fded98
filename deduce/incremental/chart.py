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
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from typing import Any

import numpy as np
from attrs import frozen

from deduce import limits
from deduce.grammar.grammar import Grammar
from deduce.grammar.lexicon import Entry
from deduce.grammar.rule import Symbol
from deduce.grammar.statistics import Array, Arrays
from deduce.incremental.closure import Closure, sums
from deduce.semirings import INSIDE

NUMBERS = (np.float64, np.longdouble, Decimal)
"""Each has a wider range than the last, and is slower."""


def axioms(entry: Entry) -> list[tuple[Symbol, float]]:
    return [*((rule.lhs, rule.weight) for rule in entry.rules), *([(entry.word, 1.0)] if entry.word else [])]


@frozen
class _Closures:
    """Makes the two closures of a grammar, in one kind of number."""

    number: Any

    def convert(self, values: Array) -> Array:
        if self.number is Decimal:
            return np.asarray(np.frompyfunc(Decimal, 1, 1)(values), object)
        return values.astype(self.number)

    def __call__(self, grammar: Grammar) -> tuple[Closure, Closure, float]:
        """Up through chains, down through left corners, and the probability of the empty sentence."""
        binarized, arrays = grammar.binarized, grammar.derived(Arrays)
        weight, empty = np.exp(arrays.logweight), np.zeros(arrays.size + 1)
        for symbol, value in binarized.empty_values(INSIDE).items():
            empty[binarized.numbers[symbol]] = math.exp(value)
        up = Closure(
            arrays.chain_child, arrays.chain_parent, np.exp(binarized.chain_values(INSIDE)), self.convert
        )
        # A left corner is a first child, or a second child after an empty first one.
        first, second = arrays.left < arrays.size, arrays.binary
        down = Closure(
            np.concatenate([arrays.parent[first], arrays.parent[second]]),
            np.concatenate([arrays.left[first], arrays.right[second]]),
            np.concatenate([weight[first], weight[second] * empty[arrays.left[second]]]),
            self.convert,
        )
        return up, down, empty[arrays.start]


class PrefixChart:
    def __init__(self, grammar: Grammar, number: Any) -> None:
        """The grammar's weights must be a distribution."""
        self.number, self._convert = number, _Closures(number).convert
        self._numbers, self._arrays = grammar.binarized.numbers, grammar.derived(Arrays)
        self._close_up, self._close_down, empty = grammar.derived(_Closures(number))
        arrays = self._arrays
        self._parent, self._weight = (
            arrays.parent[arrays.binary],
            self._convert(np.exp(arrays.logweight[arrays.binary])),
        )
        # By start: each end, with the inside value of each pair's left child.
        self._as_left: list[list[tuple[int, Array]]] = []
        self._pair_predictions: list[Array] = []
        self._lost = number(0)
        """A bound on the probability that has underflowed. It grows as later words are divided out."""
        self.complete = number(empty)
        with self._watching():
            self.predicted = self._close_down(self._convert(np.eye(1, arrays.size, arrays.start)[0]))

    @contextmanager
    def _watching(self) -> Iterator[None]:
        events: set[str] = set()
        with np.errstate(all="call", call=lambda event, _: events.add(event)):
            yield
        if events:
            self._lost += np.finfo(self.number).tiny * 1e20 if events == {"underflow"} else math.inf

    def megabytes_needed(self) -> float:
        cells = (len(self._as_left) + 2) ** 2 / 2
        return float(cells * len(self._arrays.pair_left) * self._weight.itemsize / limits.MEGABYTE)

    def probability(self, entry: Entry | None) -> Any:
        """Of the next word, or for None of the end. It is None if this kind of number cannot tell."""
        with self._watching():
            terms = (
                (
                    self.predicted[self._numbers[symbol]] * self.number(weight)
                    for symbol, weight in axioms(entry)
                )
                if entry
                else ()
            )
            probability = self.complete if entry is None else sum(terms)
        return probability if not self._lost or self._lost < 1e-12 * probability else None

    def extend(self, entry: Entry, probability: Any) -> None:
        with self._watching():
            self._lost /= probability
            self._add_column(entry, probability)

    def _add_column(self, entry: Entry, probability: Any) -> None:
        arrays, end = self._arrays, len(self._as_left) + 1
        pair_count, lexical = len(arrays.pair_left), np.zeros(arrays.size)
        for symbol, weight in axioms(entry):
            lexical[self._numbers[symbol]] = weight
        self._as_left.append([])
        self._pair_predictions.append(
            sums(arrays.pair, self.predicted[self._parent] * self._weight, pair_count)
        )
        as_right: dict[int, Array] = {}
        wanted = np.zeros(pair_count, self._weight.dtype)
        for start in reversed(range(end)):
            limits.check_time()
            if start == end - 1:
                inside = self._convert(lexical) / probability
            else:
                pairs = np.zeros_like(wanted)
                for split, lefts in self._as_left[start]:
                    if split in as_right:
                        pairs += lefts * as_right[split]
                inside = sums(self._parent, pairs[arrays.pair] * self._weight, arrays.size)
            self._close_up(inside)
            if (rights := inside[arrays.pair_right]).any():
                as_right[start] = rights
            if (lefts := inside[arrays.pair_left]).any():
                self._as_left[start].append((end, lefts))
                wanted += self._pair_predictions[start] * lefts
        self.complete = inside[arrays.start]
        self.predicted = self._close_down(sums(arrays.pair_right, wanted, arrays.size))
