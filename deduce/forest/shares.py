"""The total weight of the derivations that have a given shape.

This is the inside algorithm over pairs of an item and the part of the shape that it must have.
Readings have most of their parts in common, so the values are kept from one to the next.
"""

import functools
import itertools
import math
import operator
from collections.abc import Iterator, Sequence

from deduce import limits
from deduce.core.components import components
from deduce.core.edges import Hyperedge
from deduce.core.equations import solve
from deduce.core.hypergraph import Hypergraph, SpanVectors, Stored
from deduce.core.items import Item, base_item, span_of
from deduce.forest.shapes import Shape, Shapes
from deduce.rules.base import ANY_LABEL, Outline
from deduce.semirings import INSIDE

Part = tuple[Item, Shape]
_FURTHEST = 10**6  # a program's positions can be any numbers


class ShapeSums:
    def __init__(self, graph: Hypergraph, shapes: Shapes) -> None:
        self._graph, self._shapes = graph, shapes
        self._known: dict[Part, float] = {}
        self._reaches: dict[Item, int] = {}
        self._cuts = functools.cache(functools.partial(_cuts, shapes))
        self._outline = functools.cache(functools.partial(_outline, shapes))

    @functools.cached_property
    def _by_vectors(self) -> "_BracketingSums | None":
        vectors = self._graph.bracketings() if self._shapes.distinct == "brackets" else None
        return _BracketingSums(vectors, self._shapes) if vectors else None

    def log_total(self, shape: Shape) -> float:
        whole = self._graph.goal, shape
        if whole not in self._known and self._by_vectors and (log := self._by_vectors.log_total(shape)):
            self._known[whole] = log
        if whole not in self._known:
            self._known |= solve([whole], self._terms, INSIDE)
        return self._known[whole]

    def derivations(self, shape: Shape) -> Hypergraph:
        """The hypergraph of the derivations that have this shape."""

        def edges(part: Part) -> list[Hyperedge]:
            return [edge._replace(antecedents=parts) for edge, parts in self._hyperedges(part)]

        return Stored.trimmed((self._graph.goal, shape), edges)

    def _terms(self, part: Part) -> Iterator[tuple[float, list[Part]]]:
        known = self._known
        for edge, parts in self._hyperedges(part):
            logweight = edge.logweight + sum([known[p] for p in parts if p in known])
            if logweight > -math.inf:
                yield logweight, [p for p in parts if p not in known]

    def _hyperedges(self, part: Part) -> Iterator[tuple[Hyperedge, tuple[Part, ...]]]:
        item, shape = part
        for children in self._shapes.under(self._shapes.bracket(item), shape):
            outline = functools.partial(self._outline, children)
            for edge in self._graph.edges_within(item, outline):
                if not edge.antecedents and children == self._shapes.leaf(item, edge):
                    yield edge, ()
                for parts in self._divisions(edge.antecedents, children):
                    yield edge, parts

    def _divisions(self, items: Sequence[Item], shape: Shape) -> list[tuple[Part, ...]]:
        """The ways to deal a row of nodes out to a row of items."""
        if len(items) < 2:
            return [((item, shape),) for item in items]
        if self._shapes.display.sorts:
            return self._divisions_in_any_order(items, shape)
        span = span_of(base_item(items[0])) if self._shapes.display.nests else None
        return [
            ((items[0], shape[:cut]), *rest)
            for cut in (self._cuts(shape, span[1]) if span else range(len(shape) + 1))
            for rest in self._divisions(items[1:], shape[cut:])
        ]

    def _divisions_in_any_order(self, items: Sequence[Item], shape: Shape) -> list[tuple[Part, ...]]:
        """Each node can go to any of the items that can cover its words."""
        reaches, takers = list(map(self._reach, items)), []
        for node in map(self._shapes.nodes.__getitem__, shape):
            words = _positions(node.start, node.end)
            takers.append([at for at, reach in enumerate(reaches) if reach & words == words])
        divisions = (
            tuple(
                tuple(node for node, taker in zip(shape, chosen) if taker == at) for at in range(len(items))
            )
            for chosen in limits.timed(itertools.product(*takers))
        )
        fitting = dict.fromkeys(parts for parts in divisions if self._shapes.joined(parts) == shape)
        return [tuple(zip(items, parts)) for parts in fitting]

    def _reach(self, root: Item) -> int:
        """The `_positions` of all the nodes that an item can give to a tree."""
        known, display = self._reaches, self._shapes.display

        def own(item: Item) -> int:
            if bracket := self._shapes.bracket(item):
                return _positions(bracket.start, bracket.end)
            leaves = filter(None, (display.leaf(item, edge) for edge in self._graph.edges(item)))
            return functools.reduce(operator.or_, (_positions(*leaf) for leaf in leaves), 0)

        def below(item: Item) -> list[Item]:
            is_end = item in known or self._shapes.bracket(item)
            return [] if is_end else [own for edge in self._graph.edges(item) for own in edge.antecedents]

        for group in components([root], below) if root not in known else ():
            if group[0] not in known:
                parts = [*map(own, group), *(known.get(other, 0) for item in group for other in below(item))]
                known |= dict.fromkeys(group, functools.reduce(operator.or_, parts))
        return known[root]


class _BracketingSums:
    """The same sums for unlabelled brackets, with a vector of all symbols for each span and part of the shape."""

    def __init__(self, vectors: SpanVectors, shapes: Shapes) -> None:
        self._vectors, self._shapes = vectors, shapes
        self._numbers: dict[tuple[int, int, Shape], int] = {}

    def log_total(self, shape: Shape) -> float | None:
        """None if the vectors cannot give it."""
        numbers, whole = self._numbers, (0, len(self._shapes.display.words), shape)
        if 2 * len(numbers) > self._vectors.capacity:
            numbers.clear()
        stack: list[tuple[tuple[int, int, Shape], list[tuple[int, int, Shape]] | None]] = [(whole, None)]
        while stack:
            part, halves = stack.pop()
            if part in numbers:
                continue
            if len(numbers) == self._vectors.capacity:
                return None
            start, end, row = part
            node = self._shapes.sole(row, start, end)
            if halves is None:
                halves = list(self._halves(start, end, node.children if node else row))
                stack += [(part, halves), *((half, None) for half in halves if half not in numbers)]
                continue
            limits.check_time()
            below = [numbers[half] for half in halves]
            self._vectors.fill(len(numbers), start, end, list(zip(below[::2], below[1::2])), bool(node))
            numbers[part] = len(numbers)
        return self._vectors.log_total(numbers[whole])

    def _halves(self, start: int, end: int, row: Shape) -> Iterator[tuple[int, int, Shape]]:
        """For each split that lies in none of a row of nodes, its left half and then its right."""
        split, cut = start, 0
        while True:
            node = self._shapes.nodes[row[cut]] if cut < len(row) else None
            split, cut = (node.end, cut + 1) if node and node.start == split else (split + 1, cut)
            if split >= end:
                return
            yield from ((start, split, row[:cut]), (split, end, row[cut:]))


def _positions(start: int, end: int) -> int:
    """A span as bits: one for each position from its start to its end, and one for each word between."""
    start, end = sorted(max(min(position, _FURTHEST), 0) for position in (start, end))
    return (2 << 2 * end) - (1 << 2 * start)


def _cuts(shapes: Shapes, shape: Shape, position: int) -> range:
    """How many nodes can lie before a position. There is a choice only for empty ones."""
    nodes = [shapes.nodes[number] for number in shape]
    return range(
        sum(node.start < position for node in nodes), sum(node.end <= position for node in nodes) + 1
    )


def _outline(shapes: Shapes, shape: Shape, start: int, end: int) -> Outline:
    def label(part: Shape, start: int, end: int) -> object:
        if node := shapes.sole(part, start, end):
            return ANY_LABEL if node.label is None else node.label
        return ANY_LABEL if end - start < 2 and shapes.distinct == "brackets" else None

    found: dict[int, tuple[object, object]] = {}
    for split in range(start, end + 1):
        if cuts := _cuts(shapes, shape, split):
            sides = label(shape[: cuts[0]], start, split), label(shape[cuts[0] :], split, end)
            found[split] = sides if len(cuts) == 1 else (ANY_LABEL, ANY_LABEL)
    return found
