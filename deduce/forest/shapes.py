"""What is left of a tree when only some differences count."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from deduce.errors import DeduceError
from deduce.forest.parses import Display
from deduce.hypergraph.edges import Derivation, Hyperedge, Item
from deduce.rules.constraints import plain
from deduce.trees.tree import Bracket, Tree

DISTINCT = ("trees", "phrases", "brackets")

Shape = tuple[int, ...]
"""A row of nodes, by their numbers. Words are left out, since the nodes' spans say where they are."""


class Node(NamedTuple):
    label: str | None
    """None if it does not count."""
    start: int
    end: int
    children: Shape


def check_distinct(distinct: str) -> None:
    if distinct not in DISTINCT:
        raise DeduceError(
            f"distinct readings go by {', '.join(DISTINCT[:-1])} or {DISTINCT[-1]}, not {distinct!r}"
        )


class Shapes:
    """Numbers the nodes that it meets, so that shapes of any depth compare at once."""

    def __init__(self, display: Display, distinct: str) -> None:
        check_distinct(distinct)
        self.distinct, self._display = distinct, display
        self.nodes: list[Node] = []
        self._numbers: dict[Node, int] = {}
        self._brackets: dict[Item, Bracket | None] = {}

    def bracket(self, item: Item) -> Bracket | None:
        if item not in self._brackets:
            self._brackets[item] = self._display.bracket(item)
        return self._brackets[item]

    def over(self, bracket: Bracket | None, children: Shape) -> Shape:
        """The shape that a bracket makes of its children. This is the definition of a reading."""
        if bracket is None:
            return children
        node = Node(*bracket, children)
        if self.distinct == "brackets":
            if node.end - node.start < 2 or self.sole(children, node.start, node.end):
                return children
            node = Node(None, *node[1:])
        elif self.distinct == "phrases" and node.end - node.start == 1 and not children:
            node = Node(None, *node[1:])
        if node not in self._numbers:
            self._numbers[node] = len(self.nodes)
            self.nodes.append(node)
        return (self._numbers[node],)

    def under(self, bracket: Bracket | None, shape: Shape) -> Iterator[Shape]:
        """The reverse of `over`: the children of which the bracket makes this shape."""
        if bracket is None or (self.distinct == "brackets" and self.over(bracket, shape) == shape):
            yield shape
        node = bracket and self.sole(shape, bracket.start, bracket.end)
        if bracket and node and node.label in (None, bracket.label):
            yield node.children

    def sole(self, shape: Shape, start: int, end: int) -> Node | None:
        """The shape's node, if it is just one, over this span."""
        node = self.nodes[shape[0]] if len(shape) == 1 else None
        return node if node and node.start == start and node.end == end else None

    def leaf(self, item: Item, edge: Hyperedge) -> Shape:
        """In a lattice a span does not tell its word, so trees have a node for it."""
        word = self._display.word(item, edge) if self.distinct == "trees" else None
        return self.over(Bracket(f" {word}", *plain(item)[1:]), ()) if word else ()

    def of_step(self, item: Item, edge: Hyperedge, below: Sequence[Any]) -> Shape:
        return self.over(self.bracket(item), sum(below, ()) if below else self.leaf(item, edge))

    def of_derivation(self, root: Derivation) -> Shape:
        shapes: dict[Derivation, Shape] = {}
        for step in reversed(list(root.steps())):
            shapes[step] = self.of_step(step.item, step.edge, [shapes[child] for child in step.children])
        return shapes[root]

    def of_tree(self, tree: Tree) -> Shape:
        done: list[Shape] = []
        for node, start, end in tree.spans():
            first = len(done) - sum(isinstance(child, Tree) for child in node.children)
            done[first:] = [self.over(Bracket(node.label, start, end), sum(done[first:], ()))]
        return done[0]
