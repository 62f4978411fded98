"""Hyperedges and derivations."""

from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

from deduce.core.items import Item


class Hyperedge(NamedTuple):
    """One way to prove an item."""

    antecedents: tuple[Item, ...]
    logweight: float = 0.0
    rule: Hashable = None
    inference: str = "axiom"
    conditions: tuple[Item, ...] = ()
    """The side conditions that first licensed the step."""


class Derivation:
    """A whole proof of an item. Derivations share their parts."""

    __slots__ = ("children", "edge", "item", "logweight", "nodes")

    def __init__(self, item: Item, edge: Hyperedge, children: "list[Derivation]") -> None:
        self.item = item
        self.edge = edge
        self.children = children
        self.logweight = edge.logweight
        for child in children:
            self.logweight += child.logweight
        self.nodes: tuple[Any, ...] | None = None
        """What this derivation adds to a tree, once that has been built."""

    def steps(self) -> "Iterator[Derivation]":
        """This derivation and all its parts, top-down and left to right."""
        stack = [self]
        while stack:
            step = stack.pop()
            yield step
            stack.extend(reversed(step.children))
