"""What is left of a tree when only some differences count."""

import itertools
from collections.abc import Hashable, Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from deduce.core.edges import Hyperedge
from deduce.core.items import Item
from deduce.errors import DeduceError
from deduce.forest.parses import Display
from deduce.text.lattice import Lattice
from deduce.trees.tree import Bracket, Tree

DISTINCT = ("trees", "phrases", "brackets", "dependencies")

Shape = tuple[int, ...]
"""A row of nodes, by their numbers. A word is a node only in a lattice, where its span does not tell it."""


class Node(NamedTuple):
    label: str | None
    """None if it does not count."""
    start: int
    end: int
    children: Shape
    word: str | None = None


def check_distinct(distinct: str) -> None:
    if distinct not in DISTINCT:
        raise DeduceError(
            f"distinct readings go by {', '.join(DISTINCT[:-1])} or {DISTINCT[-1]}, not {distinct!r}"
        )


class Shapes:
    """Numbers the nodes that it meets, so that shapes of any depth compare at once."""

    def __init__(self, display: Display, distinct: str) -> None:
        check_distinct(distinct)
        self.distinct, self.display = distinct, display
        self._lattice = display.words if isinstance(display.words, Lattice) else None
        self.nodes: list[Node] = []
        self._numbers: dict[Node, int] = {}
        self._brackets: dict[Item, Bracket | None] = {}

    def bracket(self, item: Item) -> Bracket | None:
        if item not in self._brackets:
            self._brackets[item] = self.display.bracket(item)
        return self._brackets[item]

    def over(self, bracket: Bracket | None, children: Shape) -> Shape:
        """The shape that a bracket makes of its children. This is the definition of a reading."""
        if bracket is None:
            return children
        node = Node(*bracket, children)
        if self.distinct == "brackets" and not self._joins_words(node):
            return children
        if self.distinct == "brackets" or (self.distinct == "phrases" and self._is_tag(node)):
            node = node._replace(label=None)
        return self._numbered(node)

    def _joins_words(self, node: Node) -> bool:
        """Whether it is the lowest node over its words, and these are several."""
        if self._lattice:
            return len(node.children) > 1
        return node.end - node.start > 1 and not self.sole(node.children, node.start, node.end)

    def _is_tag(self, node: Node) -> bool:
        if self._lattice:
            return len(node.children) == 1 and self.nodes[node.children[0]].word is not None
        return node.end - node.start == 1 and not node.children

    def _numbered(self, node: Node) -> Shape:
        if node not in self._numbers:
            self._numbers[node] = len(self.nodes)
            self.nodes.append(node)
        return (self._numbers[node],)

    def mark(self, item: Item) -> Hashable:
        """What every derivation of a reading has, if one of them uses this item. None if there is no such thing."""
        if (bracket := self.bracket(item)) is None or self.distinct == "trees":
            return bracket
        span = bracket.start, bracket.end
        may_be_a_word = span in self._word_spans
        if self.distinct == "phrases":
            return span if may_be_a_word else bracket
        return None if may_be_a_word or bracket.start == bracket.end else span

    @cached_property
    def _word_spans(self) -> set[tuple[int, int]]:
        if self._lattice:
            return {(arc.start, arc.end) for arc in self._lattice.arcs}
        return set(itertools.pairwise(range(len(self.display.words) + 1)))

    def under(self, bracket: Bracket | None, shape: Shape) -> Iterator[Shape]:
        """The reverse of `over`: the children of which the bracket makes this shape."""
        if bracket is None or (self.distinct == "brackets" and self.over(bracket, shape) == shape):
            yield shape
        node = bracket and self.sole(shape, bracket.start, bracket.end)
        if bracket and node and node.word is None and node.label in (None, bracket.label):
            yield node.children

    def sole(self, shape: Shape, start: int, end: int) -> Node | None:
        """The shape's node, if it is just one, over this span."""
        node = self.nodes[shape[0]] if len(shape) == 1 else None
        return node if node and node.start == start and node.end == end else None

    def leaf(self, item: Item, edge: Hyperedge) -> Shape:
        """The shape of the word that a step takes."""
        word, span = self.display.word(item, edge), self.display.leaf(item, edge)
        return self._numbered(Node(None, *span, (), word)) if word and span else ()

    def of_step(self, item: Item, edge: Hyperedge, below: Sequence[Any]) -> Shape:
        return self.over(self.bracket(item), self.joined(below) if below else self.leaf(item, edge))

    def joined(self, parts: Sequence[Shape]) -> Shape:
        """The children that some antecedents make together."""
        children = sum(parts, ())
        return tuple(sorted(children, key=lambda n: self.nodes[n][1:3])) if self.display.sorts else children

    def of_tree(self, tree: Tree) -> Shape:
        """The shape of a tree over a row of words, or over letters."""
        opened: list[tuple[str, int, list[int]]] = [("", 0, [])]
        position = 0
        for part in tree.walk():
            if isinstance(part, Tree):
                opened.append((part.label, position, []))
            elif part is None:
                label, start, children = opened.pop()
                opened[-1][2].extend(self.over(Bracket(label, start, position), tuple(children)))
            elif self._lattice:
                opened[-1][2].extend(self._numbered(Node(None, position, position + len(part), (), part)))
                position += len(part)
            else:
                position += 1
        return tuple(opened[0][2])
