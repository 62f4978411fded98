"""Small steps that take a treebank's tree to the one that is trained on and scored."""

import re

from deduce.trees.tree import Tree, spliced

ROOT = "ROOT"
WRAPPERS = {"", ROOT, "Root", "root", "TOP", "Top", "top", "VROOT", "S1"}
_TRACE = "-NONE-"
_INDICES = re.compile(r"(?<=.)([-=]\d+)+$")
_CATEGORY = re.compile(r"-[^-]+-|.[^-=]*|")


def category(label: str) -> str:
    """A label without its function tags and indices: `NP` for `NP-SBJ-1`, but `-LRB-` as it is."""
    match = _CATEGORY.match(label)
    return match.group() if match else label


def remove_traces(tree: Tree) -> Tree:
    def keep(node: Tree, children: "list[list[Tree | str] | str]") -> list[Tree | str]:
        return [] if node.label == _TRACE else [Tree(node.label, spliced(children))]

    return _only(tree.fold(keep), tree)


def remove_empty_nodes(tree: Tree) -> Tree:
    def keep(node: Tree, children: "list[list[Tree | str] | str]") -> list[Tree | str]:
        return [Tree(node.label, kept)] if (kept := spliced(children)) else []

    return _only(tree.fold(keep), tree)


def _only(nodes: list[Tree | str], original: Tree) -> Tree:
    return nodes[0] if nodes and isinstance(nodes[0], Tree) else Tree(original.label)


def strip_indices(tree: Tree) -> Tree:
    return tree.fold(lambda node, children: Tree(_INDICES.sub("", node.label), children))


def strip_function_tags(tree: Tree) -> Tree:
    """Tags are left alone, since in many tag sets a hyphen is part of the name."""
    return tree.fold(lambda node, children: node if node.is_tag else Tree(category(node.label), children))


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


def spoken_words(tree: Tree) -> list[str]:
    """The words of a tree, less its traces."""
    return [word for word, tag in zip(tree.words(), tree.tags()) if tag != _TRACE]
