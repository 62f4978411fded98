"""The items and hyperedges of a graph in arrays. They become objects only when they are asked for."""

import math
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import cast

import numpy as np

from deduce import limits
from deduce.backends.arrays import expansion, schedule
from deduce.backends.arrays.expansion import ANTECEDENTS, STEP, WEIGHT, Hiding
from deduce.backends.arrays.graph import NOTHING, Graph
from deduce.backends.arrays.inside import (
    Equations,
    Sums,
    fill,
    new_values,
)
from deduce.backends.arrays.schedule import Schedule
from deduce.core.edges import Hyperedge
from deduce.core.hypergraph import Hypergraph, Stats
from deduce.core.items import Item
from deduce.grammar.arrays import Array
from deduce.rules.cky import INFERENCES
from deduce.semirings import (
    LOG_COUNT,
)

FIRST_ROWS = 256
_BYTES_PER_HYPEREDGE = 300
_BATCH = 2**14


class ArrayItems(Hypergraph):
    """A graph in which every item has a derivation. A subclass says what its items and labels stand for."""

    def __init__(
        self, graph: Graph, labels: Array, logweights: Array, goal: int, hiding: Hiding | None = None
    ) -> None:
        """`labels` are by hyperedge and `logweights` by label. The goal is NOTHING if it was not proved."""
        self._graph, self._labels, self._logweights, self._goal = graph, labels, logweights, goal
        self._size = size = len(graph.first) - 1
        self._hiding = hiding or Hiding(
            np.zeros(size, bool), np.empty((0, 2), np.int32), np.empty((size, 0), np.int32)
        )
        self._items: dict[int, Item] = {}
        self._numbers: dict[Item, int] = {}
        self._edges: dict[int, list[Hyperedge]] = {}
        self._rows = np.empty((FIRST_ROWS, ANTECEDENTS + self._hiding.places.shape[1]), np.int32)
        super().__init__(self._item(goal) if goal else None)

    def _make_items(self, numbers: Array) -> Iterable[Item]:
        raise NotImplementedError

    def _rule(self, label: int) -> Hashable:
        raise NotImplementedError

    def _inference(self, label: int, antecedents: int) -> str:
        return INFERENCES[antecedents]

    def _item(self, number: int) -> Item:
        if number not in self._items:
            self._items_at(np.array([number]))
        return self._items[number]

    def _items_at(self, numbers: Array) -> list[Item]:
        items: list[Item] = []
        for first in range(0, len(numbers), _BATCH):
            limits.check_time()
            items += self._make_items(numbers[first : first + _BATCH])
        self._items.update(zip(listed := numbers.tolist(), items))
        self._numbers.update(zip(items, listed))
        return items

    def _edge(self, row: Sequence[int]) -> Hyperedge:
        antecedents = tuple([self._item(number) for number in row[ANTECEDENTS:] if number])
        inference = self._inference(row[STEP], len(antecedents))
        return Hyperedge(antecedents, self._logweights.item(row[WEIGHT]), self._rule(row[WEIGHT]), inference)

    def _edges_of(self, rows: Array) -> list[Hyperedge]:
        if len(rows) > 8:
            wanted = set(rows[:, ANTECEDENTS:].ravel().tolist()) - {NOTHING}
            self._items_at(np.array([number for number in wanted if number not in self._items], int))
        return list(map(self._edge, limits.timed(rows.tolist())))

    def _expanded(self, number: int, most: float = math.inf) -> Array | None:
        """An item's hyperedges as rows, in the order that breaks ties. None if they are more than `most`."""
        while (count := expansion.expand(self._graph, self._labels, self._hiding, number, self._rows)) < 0:
            if not self._make_room(most):
                return None
        rows, arguments = self._rows[:count], self._hiding.arguments
        keys = arguments[rows[:, ANTECEDENTS:]].reshape(count, -1).T[::-1]
        return np.asarray(
            rows[np.lexsort((rows[:, WEIGHT], *keys, rows[:, STEP]))] if count > 1 else rows.copy()
        )

    def _make_room(self, most: float) -> bool:
        if (count := len(self._rows)) > most:
            return False
        limits.MEMORY.check(count * _BYTES_PER_HYPEREDGE / limits.MEGABYTE, f"a list of {count:,} hyperedges")
        self._rows = np.empty((2 * count, self._rows.shape[1]), np.int32)
        return True

    def edges(self, item: Item) -> Sequence[Hyperedge]:
        if item not in self._numbers:
            return ()
        if (number := self._numbers[item]) not in self._edges:
            self._edges[number] = self._edges_of(cast(Array, self._expanded(number)))
        return self._edges[number]

    def _shown(self, numbers: Array) -> Array:
        return np.asarray(numbers[~self._hiding.is_hidden[numbers]])

    def items(self) -> Iterable[Item]:
        return self._items_at(self._shown(np.arange(NOTHING + 1, self._size)))

    def useful_items(self) -> Iterable[Item]:
        return self._items_at(self._shown(self._useful.order))

    def proved(self) -> bool:
        return self._goal != NOTHING

    def has_zero_weights(self) -> bool:
        return bool(self._logweights.min() == -math.inf)

    def size(self) -> tuple[int, int]:
        return self._size_of(self._shown(self._useful.order))

    def work(self) -> Stats:
        items, hyperedges = self._size_of(self._shown(np.arange(NOTHING + 1, self._size, dtype=np.int32)))
        return Stats(items, items, hyperedges)

    def _size_of(self, numbers: Array) -> tuple[int, int]:
        """Count some items, and the hyperedges that they have once the hidden items are expanded."""
        (first, left, right), is_hidden = self._graph, self._hiding.is_hidden
        if not is_hidden.any():
            return len(numbers), int(np.diff(first)[numbers].sum())
        graph = Graph(first, left * is_hidden[left], right * is_hidden[right])
        weights, values = (
            Sums().encode(np.zeros(len(self._logweights))),
            new_values(Sums(), LOG_COUNT, self._size),
        )
        order = schedule.topological_order(graph, self._labels, numbers)
        fill(Sums(), LOG_COUNT, Equations(graph, self._labels, weights, values), order)
        return len(numbers), round((values[numbers, 0] * np.exp2(values[numbers, 1])).sum())

    @cached_property
    def _useful(self) -> Schedule:
        return schedule.topological_order(self._graph, self._labels, np.array([self._goal], np.int32))

    @cached_property
    def _everything(self) -> Schedule:
        return schedule.topological_order(self._graph, self._labels, np.arange(self._size, dtype=np.int32))
