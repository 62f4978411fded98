"""A packed graph as a `Hypergraph`. Items and hyperedges become objects only when they are asked for."""

import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from typing import Any, TypeVar, cast

import numpy as np

from deduce import limits
from deduce.backends.jit.kernel import kernel
from deduce.backends.packed.graph import NOTHING, Graph
from deduce.core.edges import Derivation, Hyperedge
from deduce.core.hypergraph import Hypergraph
from deduce.core.items import Item
from deduce.core.orders import GRID, RANKING, Order
from deduce.grammar.arrays import Array
from deduce.rules.cky import INFERENCES
from deduce.semirings import COUNTING, INSIDE, LOG_COUNT, Semiring

T = TypeVar("T")


class Packed(Hypergraph):
    """The last item is the goal. Every hyperedge leads to it, and weighs more than 0."""

    def __init__(
        self, graph: Graph, logweight: Array, item: Callable[[int], Item], rule: Callable[[int], Hashable]
    ) -> None:
        self._graph, self._logweight, self._make_item, self._rule = graph, logweight, item, rule
        self._size = len(graph.first) - 1
        self._items: dict[int, Item] = {}
        self._numbers: dict[Item, int] = {}
        self._edges: dict[int, list[Hyperedge]] = {}
        self._tables: dict[object, tuple[Array, Array]] = {}
        super().__init__(self._item(self._size - 1))

    def scaled_to(self, log_total: float) -> "Packed":
        logweight = self._logweight.copy()
        logweight[self._graph.first[-2] :] += log_total - self.total(INSIDE)
        return Packed(self._graph, logweight, self._make_item, self._rule)

    def _item(self, number: int) -> Item:
        if number not in self._items:
            self._items[number] = self._make_item(number)
            self._numbers[self._items[number]] = number
        return self._items[number]

    def _edge(self, edge: int) -> Hyperedge:
        below = tuple(
            [self._item(n) for n in (self._graph.left.item(edge), self._graph.right.item(edge)) if n]
        )
        return Hyperedge(below, self._logweight.item(edge), self._rule(edge), INFERENCES[len(below)])

    def edges(self, item: Item) -> Sequence[Hyperedge]:
        number = self._numbers.get(item, NOTHING)
        if number not in self._edges:
            self._edges[number] = list(
                map(self._edge, range(*self._graph.first[number : number + 2].tolist()))
            )
        return self._edges[number]

    def items(self) -> Iterable[Item]:
        return map(self._item, limits.timed(range(NOTHING + 1, self._size)))

    useful_items = items

    def proved(self) -> bool:
        return True

    def has_zero_weights(self) -> bool:
        return False

    def size(self) -> tuple[int, int]:
        return self._size - 1, len(self._logweight)

    def _table(self, semiring: object) -> tuple[Array, Array]:
        """The inside value of each item, and that of each hyperedge."""
        if semiring not in self._tables:
            items, edges = np.zeros(self._size), self._lifted(semiring)
            _inside(self._graph, semiring is not RANKING, items, edges)
            self._tables[semiring] = items, edges
        return self._tables[semiring]

    def _lifted(self, semiring: object) -> Array:
        if semiring is RANKING:
            return np.asarray(np.floor(self._logweight / GRID) * GRID)
        return self._logweight.copy() if semiring is INSIDE else np.zeros_like(self._logweight)

    def _posteriors(self, semiring: object) -> Array:
        logs = np.full(self._size, -math.inf)
        _outside(self._graph, *self._table(semiring), logs)
        return logs

    def _lookup(self, values: Array) -> Callable[[Item], Any]:
        numbers = self._numbers
        return lambda item: values.item(numbers[item]) if item in numbers else -math.inf

    def values_of(self, items: Iterable[Item], semiring: Semiring[T]) -> Callable[[Item], T]:
        if semiring in (RANKING, INSIDE, LOG_COUNT):
            return self._lookup(self._table(semiring)[0])
        return super().values_of(items, semiring)

    def total(self, semiring: Semiring[T]) -> T:
        if semiring is not COUNTING:
            return super().total(semiring)
        (first, left, right), counts = self._graph, [1]
        for item in limits.timed(range(NOTHING + 1, self._size)):
            own = slice(first[item], first[item + 1])
            counts.append(sum(counts[a] * counts[b] for a, b in zip(left[own].tolist(), right[own].tolist())))
        return cast(T, counts[-1])

    def outside(self, semiring: Semiring[T]) -> Callable[[Item], T]:
        if semiring not in (INSIDE, LOG_COUNT):
            return super().outside(semiring)
        items = self._table(semiring)[0]
        return self._lookup(self._posteriors(semiring) + items[-1] - items)

    def marginals(self, semiring: Semiring[float], floor: float = -math.inf) -> dict[Item, float]:
        if semiring is not INSIDE:
            return super().marginals(semiring, floor)
        posteriors = self._posteriors(INSIDE)
        likely = np.flatnonzero(posteriors > floor).tolist()
        return {self._item(item): posteriors.item(item) for item in limits.timed(likely) if item != NOTHING}

    def best(self) -> Derivation:
        """The first of `derivations`, without making ready for the second."""
        graph, chosen = self._graph, np.full(self._size, -1)
        _choose_best(graph, self._table(RANKING)[1], chosen)
        numbers = np.flatnonzero(chosen >= 0)
        edges, made = chosen[numbers], dict[int, Derivation]()
        columns = numbers, edges, graph.left[edges], graph.right[edges], self._logweight[edges]
        for number, edge, left, right, logweight in zip(*(column.tolist() for column in columns)):
            below = [made[own] for own in (left, right) if own]
            antecedents = tuple([child.item for child in below])
            step = Hyperedge(antecedents, logweight, self._rule(edge), INFERENCES[len(below)])
            made[number] = Derivation(self._item(number), step, below)
        return made[self._size - 1]

    def ranked(self, order: Order, item: Item) -> Iterator[tuple[float, Hyperedge]]:
        if order is not RANKING:
            yield from super().ranked(order, item)
            return
        number = self._numbers[item]
        first = self._graph.first.item(number)
        scores = self._table(RANKING)[1][first : self._graph.first.item(number + 1)]
        for edge in (-scores).argsort(kind="stable").tolist() if len(scores) > 1 else [0]:
            yield scores.item(edge), self._edge(first + edge)


@kernel
def _inside(graph: Graph, adds: bool, items: Array, edges: Array) -> None:
    """In logs, edge = weight * left * right, and an item is the sum of its edges, or else the best."""
    for item in range(NOTHING + 1, len(items)):
        own, best, total = range(graph.first[item], graph.first[item + 1]), -math.inf, 0.0
        for edge in own:
            edges[edge] += items[graph.left[edge]] + items[graph.right[edge]]
            best = max(best, edges[edge])
        for edge in own if adds else range(0):
            total += math.exp(edges[edge] - best)
        items[item] = best + math.log(total) if adds else best


@kernel
def _choose_best(graph: Graph, edges: Array, chosen: Array) -> None:
    """From the goal down, give each item of the best derivation its first best edge. The others keep -1."""
    chosen[-1] = 0
    for item in range(len(chosen) - 1, NOTHING, -1):
        if chosen[item] >= 0:
            best = graph.first[item]
            for edge in range(best, graph.first[item + 1]):
                best = edge if edges[edge] > edges[best] else best
            chosen[graph.left[best]] = chosen[graph.right[best]] = 0
            chosen[item] = best
    chosen[NOTHING] = -1


@kernel
def _outside(graph: Graph, items: Array, edges: Array, posteriors: Array) -> None:
    """In logs, and from the goal down: both antecedents gain posterior[item] * edge / item."""
    posteriors[-1] = 0.0
    for item in range(len(items) - 1, NOTHING, -1):
        for edge in range(graph.first[item], graph.first[item + 1]):
            share = posteriors[item] + edges[edge] - items[item]
            for below in (graph.left[edge], graph.right[edge]):
                high, low = max(share, posteriors[below]), min(share, posteriors[below])
                posteriors[below] = high + math.log1p(math.exp(low - high))
