"""Small steps that take a treebank's tree to the one that is trained on and scored."""

import re
from collections.abc import Container, Iterable, Iterator

from deduce.errors import Place
from deduce.trees.labels import name_in
from deduce.trees.tree import Tree, spliced

ROOT = "ROOT"
WRAPPERS = {"", ROOT, "Root", "root", "TOP", "Top", "top", "VROOT", "S1"}
TRACE = "-NONE-"
_INDICES = re.compile(r"(?<=.)([-=]\d+)+$")
# No function tag begins inside brackets.
_CATEGORY = re.compile(r"-[^-]+-|.(?:\[[^\[\]]*\]|\{[^{}]*\}|<[^<>]*>|[^-=])*|")


def category(label: str) -> str:
    """A label without its function tags and indices: `NP` for `NP-SBJ-1`, but `-LRB-` as it is."""
    match = _CATEGORY.match(name_in(label))
    return match.group() if match else label


def remove_traces(tree: Tree) -> Tree:
    """Give the tree without its `-NONE-` nodes."""

    def keep(node: Tree, children: "list[list[Tree | str] | str]") -> list[Tree | str]:
        return [] if node.label == TRACE else [Tree(node.label, spliced(children))]

    return _only(tree.fold(keep), tree)


def remove_empty_nodes(tree: Tree) -> Tree:
    """Give the tree without the nodes that have no word beneath them."""

    def keep(node: Tree, children: "list[list[Tree | str] | str]") -> list[Tree | str]:
        return [Tree(node.label, kept)] if (kept := spliced(children)) else []

    return _only(tree.fold(keep), tree)


def _only(nodes: list[Tree | str], original: Tree) -> Tree:
    return nodes[0] if nodes and isinstance(nodes[0], Tree) else Tree(original.label)


def splice(tree: Tree, labels: Container[str]) -> Tree:
    """Put the children of each phrase with one of these labels in its place. The root stays."""

    def keep(node: Tree, children: "list[list[Tree | str] | str]") -> list[Tree | str]:
        goes = node is not tree and not node.is_tag and category(node.label) in labels
        return spliced(children) if goes else [Tree(node.label, spliced(children))]

    return _only(tree.fold(keep), tree)


def merge_repeats(tree: Tree) -> Tree:
    """Merge each phrase with an only child that is a phrase of its category. Removing traces leaves many."""

    def merged(node: Tree, children: list[Tree | str]) -> Tree:
        match children:
            case [Tree() as child] if not child.is_tag and category(child.label) == category(node.label):
                return Tree(node.label, child.children)
        return Tree(node.label, children)

    return tree.fold(merged)


def spliced_trees(
    trees: Iterable[tuple[Place, Tree]], labels: Container[str]
) -> Iterator[tuple[Place, Tree]]:
    """`splice` for a file's trees. A root with one of the labels becomes a plain wrapper."""
    for place, tree in trees:
        kept = splice(tree, labels)
        yield place, Tree(ROOT, kept.children) if category(kept.label) in labels else kept


def strip_indices(tree: Tree) -> Tree:
    """Give the tree with `NP-SBJ` for `NP-SBJ-1`, and so on."""
    return tree.fold(lambda node, children: Tree(_INDICES.sub("", node.label), children))


def strip_function_tags(tree: Tree) -> Tree:
    """Give the tree with `NP` for `NP-SBJ`. Tags are left alone, since a hyphen is often part of their names."""

    def stripped(node: Tree, children: list[Tree | str]) -> Tree:
        return node if node.is_tag and len(children) == 1 else Tree(category(node.label), children)

    return tree.fold(stripped)


def with_root(tree: Tree) -> Tree:
    """Give the tree exactly one wrapper, `ROOT`, whichever it had or lacked."""
    if tree.label not in WRAPPERS:
        return Tree(ROOT, [tree])
    while len(tree.children) == 1 and isinstance(child := tree.children[0], Tree) and child.label in WRAPPERS:
        tree = child
    return Tree(ROOT, tree.children)


def clean(tree: Tree) -> Tree:
    """Remove traces, the nodes that this leaves empty, indices and function tags."""
    return strip_function_tags(strip_indices(remove_empty_nodes(remove_traces(tree))))


def overt_words(tree: Tree) -> list[str]:
    """The words of a tree, less its traces."""
    return [word for word, tag in zip(tree.words(), tree.tags()) if tag != TRACE]
