"""A graph in arrays as a whole `Hypergraph`: its best, ranked and sampled derivations."""

import heapq
import itertools
import math
from collections.abc import Callable, Hashable, Iterable, Iterator
from functools import cached_property
from typing import TYPE_CHECKING, cast

import numpy as np

from deduce import limits
from deduce.backends.arrays import expansion, schedule
from deduce.backends.arrays.expansion import ANTECEDENTS, STEP, WEIGHT
from deduce.backends.arrays.graph import NO_LABEL, NOTHING, Graph
from deduce.backends.arrays.values import ArrayValues, ItemValues
from deduce.core.edges import Derivation, Hyperedge
from deduce.core.items import Item
from deduce.core.orders import RANKING, Order
from deduce.grammar.arrays import Array
from deduce.semirings import (
    INSIDE,
    Semiring,
)

if TYPE_CHECKING:
    import random

MOST_ROWS = 2**18
"""An item with more hyperedges than this has them listed one by one, and its ties broken as they come."""


class ArrayHypergraph(ArrayValues):
    """The derivations of a graph in arrays. A subclass says what its numbers stand for."""

    _breaks_ties = True
    """If not, the best derivation is left to `ranked` wherever there is a tie."""

    @cached_property
    def _scores_by_semiring(self) -> dict[Semiring[float], expansion.Scores]:
        return {}

    def _scores(self, semiring: Semiring[float]) -> expansion.Scores:
        if semiring not in self._scores_by_semiring:
            logs = np.ascontiguousarray(cast(ItemValues, self._values(semiring)).all())
            self._scores_by_semiring[semiring] = expansion.Scores(self._lifted_logs(semiring), logs)
        return self._scores_by_semiring[semiring]

    @limits.no_collection()
    def best(self) -> Derivation | None:
        """The first of `derivations`, with the search for it left to a kernel."""
        if math.isinf(self.total(RANKING)) or (steps := self._best_steps()) is None:
            return super().best()
        made: dict[int, Derivation] = {}
        for item, (*row, number) in zip(self._items_at(steps[:, -1]), limits.timed(steps.tolist())):
            made[number] = Derivation(item, self._edge(row), [made[own] for own in row[ANTECEDENTS:] if own])
        return made[self._goal]

    def _best_steps(self) -> Array | None:
        """The best derivation's rows, each ending in its item, antecedents first. None if the kernel cannot tell."""
        steps = np.empty((len(self._useful.order), self._rows.shape[1] + 1), np.int32)
        arrays = self._graph, self._labels, self._hiding, self._scores(RANKING), self._goal, self._breaks_ties
        while (count := expansion.best_steps(*arrays, self._rows, np.zeros(self._size, np.uint8), steps)) < 0:
            if count == expansion.TIED or not self._make_room(MOST_ROWS):
                return None
        return steps[:count]

    def ranked(self, order: Order, item: Item) -> Iterator[tuple[float, Hyperedge]]:
        scores = self._scores(order)
        if (rows := self._expanded(self._numbers[item], MOST_ROWS)) is None:
            yield from self._ranked_one_by_one(scores, self._numbers[item])
            return
        totals = _totals(scores, rows)
        for row in (-totals).argsort(kind="stable").tolist() if len(rows) > 1 else [0]:
            if totals.item(row) > -math.inf:
                yield totals.item(row), self._edge(rows[row].tolist())

    def _ranked_one_by_one(self, scores: expansion.Scores, number: int) -> Iterator[tuple[float, Hyperedge]]:
        """A best-first search over rows that may still have hidden items, whose best scores are known."""
        later = itertools.count(
            0, -1
        )  # among ties, the newest row goes first, as it is the nearest to its end
        waiting = [(0.0, 0, [NO_LABEL, NO_LABEL, number])]
        while waiting:
            limits.check_time()
            cost, _, row = heapq.heappop(waiting)
            if not (rows := self._substitutions(row)):
                yield -cost, self._edge(self._in_place(row))
            for own in rows:
                if (score := _totals(scores, np.array([own])).item()) > -math.inf:
                    heapq.heappush(waiting, (-score, next(later), own))

    def _substitutions(self, row: list[int]) -> list[list[int]]:
        """The rows in which one hidden item is replaced, or at first the item itself. There are none at the end."""
        (first, left, right), is_hidden = self._graph, self._hiding.is_hidden
        at = next((at for at in range(ANTECEDENTS, len(row)) if is_hidden[row[at]] or not row[STEP]), 0)
        own = slice(first[row[at]], first[row[at] + 1]) if at else slice(0)
        return [
            [
                row[STEP] or label,
                max(row[WEIGHT], label),
                *row[ANTECEDENTS:at],
                *filter(None, pair),
                *row[at + 1 :],
            ]
            for label, *pair in zip(self._labels[own].tolist(), left[own].tolist(), right[own].tolist())
        ]

    def _in_place(self, row: list[int]) -> list[int]:
        if row[STEP] >= len(self._hiding.places):
            return row
        places = self._hiding.places[row[STEP], : len(row) - ANTECEDENTS].tolist()
        return [*row[:ANTECEDENTS], *(row[ANTECEDENTS + place] for place in places)]

    def _chooser(self, generator: "random.Random") -> Callable[[Item], Hyperedge]:
        scores, choices = self._scores(INSIDE), dict[int, tuple[Array, list[float]] | None]()

        def shares(rows: Array) -> list[float]:
            totals = _totals(scores, rows)
            return list(np.cumsum(np.exp(totals - totals.max())).tolist())

        def choose(item: Item) -> Hyperedge:
            if (number := self._numbers[item]) not in choices:
                rows = self._expanded(number, MOST_ROWS)
                choices[number] = None if rows is None else (rows, shares(rows))
            if choice := choices[number]:
                return self._edge(generator.choices(choice[0], cum_weights=choice[1])[0].tolist())
            row = [NO_LABEL, NO_LABEL, number]
            while options := self._substitutions(row):
                padded = np.array([own + [NOTHING] * (len(row) + 1 - len(own)) for own in options])
                row = generator.choices(options, cum_weights=shares(padded))[0]
            return self._edge(self._in_place(row))

        return choose


def _totals(scores: expansion.Scores, rows: Array) -> Array:
    return np.asarray(scores.of_labels[rows[:, WEIGHT]] + scores.of_items[rows[:, ANTECEDENTS:]].sum(1))


class SortedHypergraph(ArrayHypergraph):
    """A graph whose items all lead to the last, and come after their antecedents. Each hyperedge has its own weight."""

    def __init__(
        self, graph: Graph, logweight: Array, item: Callable[[int], Item], rule: Callable[[int], Hashable]
    ) -> None:
        self._make_item, self._rule_of_edge = item, rule
        graph = graph._replace(first=graph.first.astype(np.int64, copy=False))
        labels = np.arange(NO_LABEL + 1, len(logweight) + 1, dtype=np.int32)
        super().__init__(graph, labels, np.append(0.0, logweight), len(graph.first) - 2)
        self._useful = self._everything = schedule.as_numbered(graph)

    def _item(self, number: int) -> Item:
        if number not in self._items:
            self._items[number] = self._make_item(number)
            self._numbers[self._items[number]] = number
        return self._items[number]

    def _make_items(self, numbers: Array) -> Iterable[Item]:
        return map(self._make_item, numbers.tolist())

    def _rule(self, label: int) -> Hashable:
        return self._rule_of_edge(label - 1)

    # With nothing hidden, an item's hyperedges are a slice of one array, and no kernel need be compiled to find them.

    @cached_property
    def _all_rows(self) -> Array:
        return np.column_stack([self._labels, self._labels, self._graph.left, self._graph.right])

    @cached_property
    def _edge_scores(self) -> Array:
        (_, left, right), (of_labels, of_items) = self._graph, self._scores(RANKING)
        return np.asarray(of_labels[1:] + of_items[left] + of_items[right])

    def _edges_to(self, number: int) -> slice:
        return slice(self._graph.first.item(number), self._graph.first.item(number + 1))

    def _expanded(self, number: int, most: float = math.inf) -> Array:
        return self._all_rows[self._edges_to(number)]

    def _row(self, edge: int) -> list[int]:
        return [edge + 1, edge + 1, self._graph.left.item(edge), self._graph.right.item(edge)]

    def _best_steps(self) -> Array:
        (first, left, right), scores = self._graph, self._edge_scores
        numbers, steps = [self._goal], []
        for number in numbers:
            edge, stop = first.item(number), first.item(number + 1)
            if stop > edge + 1:
                edge += scores[edge:stop].argmax().item()
            steps.append((edge + 1, edge + 1, left.item(edge), right.item(edge), number))
            numbers += filter(None, steps[-1][ANTECEDENTS:-1])
        return np.array(steps[::-1])

    def ranked(self, order: Order, item: Item) -> Iterator[tuple[float, Hyperedge]]:
        if order is not RANKING:
            yield from super().ranked(order, item)
            return
        scores = self._edge_scores[edges := self._edges_to(self._numbers[item])]
        for edge in (-scores).argsort(kind="stable").tolist() if len(scores) > 1 else [0]:
            yield scores.item(edge), self._edge(self._row(edges.start + edge))

    def scaled_to(self, log_total: float) -> "SortedHypergraph":
        """The same graph with the goal's hyperedges scaled, so that its derivations add up to this."""
        logweight = self._logweights[1:].copy()
        logweight[self._graph.first[-2] :] += log_total - self.total(INSIDE)
        return SortedHypergraph(self._graph, logweight, self._make_item, self._rule_of_edge)
