"""Hyperedges and derivations."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar

from deduce.core.items import Item

T = TypeVar("T")


class Hyperedge(NamedTuple):
    """One way to prove an item."""

    antecedents: tuple[Item, ...]
    logweight: float = 0.0
    rule: Hashable = None
    inference: str = "axiom"
    conditions: tuple[Item, ...] = ()
    """The side conditions that first licensed the step."""


class Derivation:
    """A whole proof of an item.

    It has the `item`, the derivations of its last step's antecedents as `children`, and its whole `logweight`.
    """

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

    @property
    def inference(self) -> str:
        """The name of the inference rule of its last step, or "axiom"."""
        return str(self.edge.inference)

    def __repr__(self) -> str:
        return f"<Derivation of {self.item} by {self.inference}>"

    def steps(self) -> "Iterator[Derivation]":
        """This derivation and all its parts, top-down and left to right."""
        stack = [self]
        while stack:
            step = stack.pop()
            yield step
            stack.extend(reversed(step.children))

    def fold(self, combine: Callable[[Item, Hyperedge, list[T]], T]) -> T:
        """Turn it into a value, bottom-up: `combine` gets each step's item, its hyperedge and its children's values."""
        values: dict[Derivation, T] = {}
        for step in reversed(list(self.steps())):
            values[step] = combine(step.item, step.edge, [values[child] for child in step.children])
        return values[self]


class FlatDerivation(NamedTuple):
    """A derivation as columns of numbers, for one with too many steps to make objects of. Step 0 stands for none.

    The last step is that of the goal, and each has at most two children.
    """

    symbol: Sequence[int]
    """An index into `symbols`."""
    start: Sequence[int]
    end: Sequence[int]
    left: Sequence[int]
    right: Sequence[int]
    symbols: Sequence[Any]
    logweight: float
    rule: Callable[[int], Hashable]
    """The rule of a step."""
