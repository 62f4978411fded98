"""The relations between nodes that tree patterns can ask for, under tgrep2's names."""

import re
from collections.abc import Callable, Iterable, Iterator

from deduce.trees.brackets import escape
from deduce.trees.tree import Tree


class Node:
    """A node or a word, with its place in the tree."""

    __slots__ = ("children", "end", "index", "label", "last", "nodes", "number", "parent", "start", "value")

    def __init__(self, value: Tree | str, parent: "Node | None", start: int, nodes: "list[Node]") -> None:
        """The node adds itself to `nodes`, which are all those of its tree."""
        self.value, self.parent, self.nodes = value, parent, nodes
        self.label = value.label if isinstance(value, Tree) else escape(value)
        self.children: list[Node] = []
        self.index = len(parent.children) if parent else 0
        self.number = self.last = len(nodes)  # in reading order; `last` is that of its last descendant
        self.start, self.end = start, start + 1
        nodes.append(self)
        if parent:
            parent.children.append(self)

    @property
    def siblings(self) -> "list[Node]":
        return self.parent.children if self.parent else [self]


def nodes_of(tree: Tree) -> list[Node]:
    nodes: list[Node] = []
    current: Node | None = None
    position = 0
    for value in tree.walk():
        if value is not None:
            current = Node(value, current, position, nodes)
        if current and not isinstance(value, Tree):
            position += not current.children  # an empty node takes a place too
            current.end, current.last, current = position, len(nodes) - 1, current.parent
    return nodes


Relation = Callable[[Node], Iterable[Node]]


def _child(index: int) -> Relation:
    return lambda node: node.children[index : index + 1 or None]


def _only_child(node: Node) -> list[Node]:
    return node.children if len(node.children) == 1 else []


def _parent(node: Node) -> list[Node]:
    return [node.parent] if node.parent else []


def _inverse(down: Relation) -> Relation:
    return lambda node: [parent for parent in _parent(node) if node in down(parent)]


def _transitive(step: Relation) -> Relation:
    def chain(node: Node) -> Iterator[Node]:
        while following := list(step(node)):
            node = following[0]
            yield node

    return chain


_DOWN = {",": _child(0), "-": _child(-1), "'": _child(-1), "`": _child(-1), ":": _only_child}
_RELATIONS: dict[str, Relation] = {
    "<": lambda node: node.children,
    ">": _parent,
    "<<": lambda node: node.nodes[node.number + 1 : node.last + 1],
    ">>": _transitive(_parent),
    **{f"<{mark}": down for mark, down in _DOWN.items()},
    **{f">{mark}": _inverse(down) for mark, down in _DOWN.items()},
    **{f"<<{mark}": _transitive(down) for mark, down in _DOWN.items()},
    **{f">>{mark}": _transitive(_inverse(down)) for mark, down in _DOWN.items()},
    ".": lambda node: [other for other in node.nodes if other.start == node.end],
    ",": lambda node: [other for other in node.nodes if other.end == node.start],
    "..": lambda node: node.nodes[node.last + 1 :],
    ",,": lambda node: [other for other in node.nodes if other.end <= node.start],
    "$": lambda node: [other for other in node.siblings if other is not node],
    "$.": lambda node: node.siblings[node.index + 1 : node.index + 2],
    "$,": lambda node: node.siblings[: node.index][-1:],
    "$..": lambda node: node.siblings[node.index + 1 :],
    "$,,": lambda node: node.siblings[: node.index],
    "=": lambda node: [node],
    "~": lambda node: [other for other in node.nodes if other.label == node.label],
}
OPERATOR = re.compile(
    r"[<>]-?[1-9]\d{0,5}|(?:<<?|>>?)(?:[,'`:]|-(?![A-Z]+-))?|[$%](?:\.\.?|,,?)?|\.\.?|,,?|~|=(?=[\s(])"
)


def relation(operator: str) -> Relation:
    if operator[-1].isdigit():
        number = int(operator[1:])
        down = _child(number - 1 if number > 0 else number)
        return down if operator[0] == "<" else _inverse(down)
    return _RELATIONS[operator.replace("%", "$")]


def or_equal(related: Relation) -> Relation:
    return lambda node: [node, *related(node)]
