"""Constituency trees. Nothing here recurses, so depth is no limit."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple, TypeVar, cast

from attrs import field, frozen

from deduce import plugins
from deduce.errors import DeduceError
from deduce.files.reading import string_lines
from deduce.trees.brackets import escape, parse_brackets
from deduce.trees.labels import RichLabel

T = TypeVar("T")
NO_PARSE = "(())"


class Bracket(NamedTuple):
    """A label over the words from `start` up to but not including `end`, counted from 0."""

    label: str
    start: int
    end: int


def _children(children: "Iterable[Tree | str]") -> "tuple[Tree | str, ...]":
    return tuple(children)


@frozen(eq=False, repr=False)
class Tree:
    """A label over children, each a tree or a word. `str(tree)` is its one-line brackets."""

    label: str
    children: "tuple[Tree | str, ...]" = field(default=(), converter=_children)
    offsets: tuple[int, int] | None = field(default=None, kw_only=True)
    """Where it starts and ends in the text that was parsed, in letters from 0. Without a text, it is None."""

    @staticmethod
    def from_string(text: str) -> "Tree":
        """Read one tree in brackets, such as `(NP (N owls))`."""
        trees = [tree for _, tree in parse_brackets(string_lines(text), Tree)]
        if len(trees) != 1:
            raise DeduceError(f"expected one tree, found {len(trees)}")
        return trees[0]

    @property
    def is_tag(self) -> bool:
        """Is this a preterminal, with nothing beneath it but words?"""
        children = self.children
        return bool(children) and isinstance(children[0], str) and all(isinstance(c, str) for c in children)

    def walk(self) -> "Iterator[Tree | str | None]":
        """Each node and word as its bracketing is read from the left, with None for each `)`."""
        stack: list[Tree | str | None] = [self]
        while stack:
            node = stack.pop()
            yield node
            if isinstance(node, Tree):
                stack.append(None)
                stack += node.children[::-1]

    def fold(self, combine: "Callable[[Tree, list[T | str]], T]") -> T:
        """Turn it into a value, bottom-up: `combine` gets each node, and for each child its word or its value."""
        stack: list[tuple[Tree, Iterator[Tree | str], list[T | str]]] = [(self, iter(self.children), [])]
        while True:
            node, remaining, results = stack[-1]
            for child in remaining:
                if isinstance(child, Tree):
                    stack.append((child, iter(child.children), []))
                    break
                results.append(child)
            else:
                stack.pop()
                result = combine(node, results)
                if not stack:
                    return result
                stack[-1][2].append(result)

    def subtrees(self) -> "Iterator[Tree]":
        """Yield it and every tree beneath it, top-down and left to right."""
        return (node for node in self.walk() if isinstance(node, Tree))

    def words(self) -> list[str]:
        """Give its words from left to right."""
        return [node for node in self.walk() if isinstance(node, str)]

    def tags(self) -> list[str]:
        """Give the label directly above each word."""
        above: list[str] = []
        tags = []
        for node in self.walk():
            if node is None:
                above.pop()
            elif isinstance(node, Tree):
                above.append(node.label)
            else:
                tags.append(above[-1])
        return tags

    def spans(self) -> "Iterator[tuple[Tree, int, int]]":
        """Each node with its start and end, children before parents."""
        opened: list[tuple[Tree, int]] = []
        position = 0
        for node in self.walk():
            if node is None:
                yield *opened.pop(), position
            elif isinstance(node, Tree):
                opened.append((node, position))
            else:
                position += 1

    def to_nltk(self) -> Any:
        """Convert it to an NLTK tree. Labels keep their features."""
        nltk = plugins.require("nltk", "converting a tree", "nltk")

        def converted(node: Tree, children: list[Any]) -> Any:
            return nltk.Tree(
                node.label.to_nltk() if isinstance(node.label, RichLabel) else node.label, children
            )

        return self.fold(converted)

    @staticmethod
    def from_nltk(tree: Any) -> "Tree":
        """Convert an NLTK tree."""
        outline: list[tuple[str] | str | None] = []
        stack = [tree]
        while stack:
            node = stack.pop()
            if isinstance(node, list):
                label = node.label()  # type: ignore[attr-defined]
                outline.append(
                    (repr(label) if isinstance(label, dict) else str(label),)
                )  # features, on one line
                stack += [None, *reversed(node)]
            else:
                outline.append(None if node is None else str(node))
        return _from_outline(outline)

    def _outline(self) -> tuple[tuple[str] | str | None, ...]:
        """The tree as a flat value: `walk`, with `(label,)` for each node."""
        return tuple((node.label,) if isinstance(node, Tree) else node for node in self.walk())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tree) and self._outline() == other._outline()

    def __hash__(self) -> int:
        return hash(self._outline())

    def __reduce__(self) -> tuple[object, ...]:
        outline = ((node.label, node.offsets) if isinstance(node, Tree) else node for node in self.walk())
        return _from_outline, (tuple(outline),)

    def __str__(self) -> str:
        parts = []
        stack: list[Tree | str | None] = [self]
        while stack:
            node = stack.pop()
            if node is None:
                parts.append(")")
            elif isinstance(node, str):
                parts.append(" " + escape(node))
            else:
                parts.append(" (" + escape(node.label))
                stack.append(None)
                stack += node.children[::-1]
        return "".join(parts)[1:]

    def __repr__(self) -> str:
        return f"Tree.from_string({str(self)!r})"

    def _repr_svg_(self) -> str:
        return plugins.drawn_by("svg", "tree_svg", self)


def _from_outline(outline: Iterable[tuple[Any, ...] | str | None]) -> Tree:
    """The reverse of `Tree._outline`. A label may be followed by offsets."""
    stack: list[tuple[tuple[Any, ...], list[Tree | str]]] = [((), [])]
    for entry in outline:
        if entry is None:
            (label, *offsets), children = stack.pop()
            stack[-1][1].append(Tree(label, children, offsets=offsets[0] if offsets else None))
        elif isinstance(entry, tuple):
            stack.append((entry, []))
        else:
            stack[-1][1].append(entry)
    return cast(Tree, stack[0][1][0])


def spliced(results: "Iterable[Sequence[Tree | str] | str]") -> "list[Tree | str]":
    """The children's results as one list, for a `fold` in which a node becomes any number of nodes."""
    return [node for result in results for node in ([result] if isinstance(result, str) else result)]
