"""The best derivation of each key, best first, where an item's key is made from those of its antecedents.

Listing all derivations and dropping repeats can take for ever, so each item keeps one derivation for
each key. Steps are taken in the order of their loss: how far the best whole derivation that uses
them falls short of the best of all. This is A* with exact estimates (Pauls and Klein 2009).
"""

import functools
import heapq
import itertools
import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar, cast

from attrs import define, field

from deduce import limits
from deduce.core.edges import Derivation, Hyperedge
from deduce.core.hypergraph import Hypergraph
from deduce.core.items import Item
from deduce.core.kbest import Ranking
from deduce.core.orders import RANKING, SHORTEST, Order

K = TypeVar("K", bound=Hashable)
KeyOf = Callable[[Item, Hyperedge, Sequence[K]], K]


def distinct_derivations(graph: Hypergraph, key_of: KeyOf[K]) -> Iterator[tuple[Derivation, K]]:
    """The best derivation of each key, with the key. Those that weigh 0 come last."""
    graph.check_best()
    seen: set[Hashable] = set()
    for order in (RANKING, SHORTEST):
        if (order is RANKING or graph.has_zero_weights()) and graph.total(order) > -math.inf:
            for derivation, key in Distinct(graph, order, key_of):
                if key not in seen:
                    seen.add(key)
                    yield derivation, cast(K, key)


class _Found(NamedTuple):
    loss: float
    derivation: Derivation


class _Step(NamedTuple):
    loss: float
    edge: Hyperedge
    children: Sequence[_Found] | None = None
    """None when the hyperedge itself is new."""


@define
class _Open:
    """An item whose derivations are being listed."""

    item: Item
    context: float
    """The least loss of the rest of a whole derivation."""
    depth: int
    found: list[_Found]
    keys: set[Hashable]
    uses: "list[tuple[_Open, _Step, int]]" = field(factory=list)


class Distinct:
    def __init__(self, graph: Hypergraph, order: Order, key_of: KeyOf[Any]) -> None:
        self._goal, self._key_of = graph.goal, key_of
        self._ranked = functools.partial(graph.ranked, order)
        self._best, self._ranking = graph.inside(order), Ranking(self._ranked)
        self._items: dict[Item, _Open] = {}
        self._keys: dict[Derivation, Hashable] = {}
        self._agenda: list[tuple[float, int, int, _Open, _Step, Iterator[_Step]]] = []
        self._arrival = itertools.count()

    def __iter__(self) -> Iterator[tuple[Derivation, Hashable]]:
        goal, listed = self._open(self._goal, 0.0, 0), 0
        while True:
            for _, derivation in goal.found[listed:]:
                listed += 1
                yield derivation, self._keys[derivation]
            if not self._agenda:
                return
            limits.check_time()
            *_, node, step, later = heapq.heappop(self._agenda)
            self._schedule(node, later)
            if step.children is None:
                self._take_edge(node, step)
            else:
                self._take_derivation(
                    node, step.loss, Derivation(node.item, step.edge, [c.derivation for c in step.children])
                )

    def _open(self, item: Item, context: float, depth: int) -> _Open:
        if item not in self._items:
            first, best = self._ranking.best(item), self._best(item)
            self._items[item] = node = _Open(item, context, depth, [_Found(0.0, first)], {self._key(first)})
            self._schedule(node, (_Step(best - score, edge) for score, edge in self._ranked(item)))
        return self._items[item]

    def _schedule(self, node: _Open, steps: Iterator[_Step]) -> None:
        """The steps come best first, so one at a time will do. Among ties, those nearest the goal go first."""
        if step := next(steps, None):
            heapq.heappush(
                self._agenda, (node.context + step.loss, node.depth, next(self._arrival), node, step, steps)
            )

    def _take_edge(self, node: _Open, step: _Step) -> None:
        below = [self._open(item, node.context + step.loss, node.depth + 1) for item in step.edge.antecedents]
        for position, child in enumerate(below):
            child.uses.append((node, step, position))
        if not below:
            self._schedule(node, iter([step._replace(children=())]))
        for found in below[0].found if below else ():
            self._combine(node, step, 0, found)

    def _take_derivation(self, node: _Open, loss: float, derivation: Derivation) -> None:
        if (key := self._key(derivation)) in node.keys:
            del self._keys[derivation]
            return
        node.keys.add(key)
        node.found.append(found := _Found(loss, derivation))
        for user, step, position in node.uses:
            self._combine(user, step, position, found)

    def _combine(self, node: _Open, step: _Step, position: int, found: _Found) -> None:
        choices = [
            [found] if n == position else self._items[a].found for n, a in enumerate(step.edge.antecedents)
        ]
        steps = (
            _Step(step.loss + sum([child.loss for child in children]), step.edge, children)
            for children in itertools.product(*choices)
        )
        self._schedule(node, steps if len(choices) < 3 else iter(sorted(steps, key=lambda step: step.loss)))

    def _key(self, root: Derivation) -> Hashable:
        keys, order = self._keys, [root] if root not in self._keys else []
        for step in order:
            order += [child for child in step.children if child not in keys]
        for step in reversed(order):
            keys[step] = self._key_of(step.item, step.edge, [keys[child] for child in step.children])
        return keys[root]
