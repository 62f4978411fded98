"""Trees as trainers see them, with parents, heads and function tags, and labels as parts of symbols."""

import re
from functools import cache

from deduce.trees.cleaning import category
from deduce.trees.heads import HeadRules
from deduce.trees.tree import Tree


class Node:
    """A node of a training tree. A tag has a word and no children."""

    __slots__ = ("children", "functions", "head", "label", "marks", "parent", "word")

    def __init__(self, label: str | None, children: "list[Node]", word: str = "") -> None:
        """A word that the treebank gives no tag of its own gets one with the label None."""
        self.label, self.children, self.word = label, children, word
        self.parent: Node | None = None
        self.functions: list[str] = []
        self.head = 0
        self.marks: dict[str, str] = {}
        """The mark that each refinement gave it."""
        for child in children:
            child.parent = self

    @property
    def parent_label(self) -> str | None:
        return self.parent.label if self.parent else None


def nodes_of(tree: Tree, heads: HeadRules | None) -> list[Node]:
    """The nodes of a tree without traces, children before parents."""
    nodes: list[Node] = []

    def convert(tree: Tree, below: list[Node | str]) -> Node:
        if len(below) == 1 and isinstance(below[0], str):
            node = Node(tree.label, [], below[0])
        else:
            children = [Node(None, [], child) if isinstance(child, str) else child for child in below]
            nodes.extend(child for child in children if child.label is None)
            node = Node(category(tree.label), children)
            node.functions = re.findall(r"[^-=\d]+", tree.label[len(node.label or "") :])
            if heads and len(children) > 1:
                node.head = heads.head(node.label or "", [child.label or "" for child in children])
        nodes.append(node)
        return node

    tree.fold(convert)
    return nodes


@cache
def symbol_name(label: str | None) -> str:
    """A label with the characters that symbols are built from escaped, so that no two symbols collide."""
    return "@" if label is None else re.sub(r"[\s%^~<>|@+]", lambda c: f"%{ord(c.group()):X}", label) or "%"
