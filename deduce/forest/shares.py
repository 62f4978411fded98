"""The total weight of the derivations that have a given shape.

This is the inside algorithm over pairs of an item and the part of the shape that it must have.
Readings have most of their parts in common, so the values are kept from one to the next.
"""

import functools
import math
from collections.abc import Iterator, Sequence

from deduce.core.edges import Hyperedge
from deduce.core.equations import solve
from deduce.core.hypergraph import Hypergraph, Stored
from deduce.core.items import Item, base_item, span_of
from deduce.forest.shapes import Shape, Shapes
from deduce.rules.base import ANY_LABEL, Outline
from deduce.semirings import INSIDE

Part = tuple[Item, Shape]


class ShapeSums:
    def __init__(self, graph: Hypergraph, shapes: Shapes) -> None:
        self._graph, self._shapes = graph, shapes
        self._known: dict[Part, float] = {}
        self._cuts = functools.cache(functools.partial(_cuts, shapes))
        self._outline = functools.cache(functools.partial(_outline, shapes))

    def log_total(self, shape: Shape) -> float:
        whole = self._graph.goal, shape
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
        span = span_of(base_item(items[0]))
        return [
            ((items[0], shape[:cut]), *rest)
            for cut in (self._cuts(shape, span[1]) if span else range(len(shape) + 1))
            for rest in self._divisions(items[1:], shape[cut:])
        ]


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
