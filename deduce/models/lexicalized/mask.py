"""Where the coarse pass lets the model build."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from deduce.grammar.grammar import Grammar
from deduce.grammar.rule import LAST_RESORT
from deduce.models.lexicalized.events import NO_TAG, TOP
from deduce.trees.tree import Bracket, Tree

Placed = tuple[Bracket, str]
"""A node, and the label of its parent."""


class ParentMask:
    """The labelled spans that the coarse pass allows, each with the labels that its parent may have."""

    def __init__(self, nodes: Iterable[Placed], length: int) -> None:
        self.parents: dict[tuple[str, int, int], dict[str, None]] = {}
        """For each labelled span that may be built, the labels that may stand over it."""
        self._earliest: dict[str, dict[str, list[int]]] = defaultdict(dict)
        """By label, the label above, and end: the first place where such a node may start."""
        for (label, start, end), above in nodes:
            self.parents.setdefault((label, start, end), {})[above] = None
            starts = self._earliest[label].setdefault(above, [length] * (length + 1))
            starts[end] = min(starts[end], start)

    def allows(self, symbol: tuple[str, str], start: int, end: int) -> bool:
        return symbol[1] in self.parents.get((symbol[0], start, end), ())

    def may_end(self, label: str, above: str, start: int, end: int) -> bool:
        """May a phrase end here, and begin here or earlier?"""
        return self._earliest[label][above][end] <= start

    def may_cover(self, label: str, above: str, start: int, end: int) -> bool:
        return min(self._earliest[label][above][end:]) <= start

    def above(self, label: str, start: int, end: int) -> list[str]:
        """The labels under which a phrase may cover these words."""
        return (
            [above for above in self._earliest[label] if self.may_cover(label, above, start, end)]
            if label
            else []
        )


def parent_labels(grammar: Grammar) -> dict[str, list[str]]:
    """For each symbol, the labels that a tree can show directly above it."""
    children: dict[str, dict[str, None]] = defaultdict(dict)
    for rule in grammar.phrasal:
        children[rule.lhs].update((str(child), None) for child in rule.rhs if child != LAST_RESORT)
    parents: dict[str, dict[str, None]] = defaultdict(dict)
    for symbol in list(children):
        if (label := grammar.label(symbol)) is not None:
            below = list(children[symbol])
            for child in below:
                if label not in parents[child]:
                    parents[child][label] = None
                    below += children[child] if grammar.label(child) is None else ()
    return {symbol: list(labels) for symbol, labels in parents.items()}


def nodes_of(tree: Tree) -> Iterator[Placed]:
    ends = {id(node): end for node, _, end in tree.spans()}
    yield Bracket(tree.label, 0, ends[id(tree)]), TOP.parent
    for node, start, _ in tree.spans():
        for child in node.children if len(node.children) > 1 or not node.is_tag else ():
            label, end = (child.label, ends[id(child)]) if isinstance(child, Tree) else (NO_TAG, start + 1)
            yield Bracket(label, start, end), node.label
            start = end
