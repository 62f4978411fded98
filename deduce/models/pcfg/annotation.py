"""Annotating and binarising the training trees.

    NP~B^S           an NP with the mark B, whose parent is an S
    @NP^S<DT|NN>     the rest of an NP with the head NN, after a DT was taken off on the left
    @VP^S<VBD||PP>   the rest of a VP with the head VBD, after a PP was taken off on the right

A symbol's label is recorded and never parsed back out of its name, so any label is safe.
"""

from collections.abc import Container

from attrs import field, frozen

from deduce.learning.nodes import Node, nodes_of, symbol_name
from deduce.models.pcfg.refinements import MARKS
from deduce.text.tokens import as_typed
from deduce.trees.heads import HeadRules
from deduce.trees.tree import Tree

_WORD_MARKS = ("auxiliaries", "conjunctions")  # those that a tag's word decides


@frozen
class SymbolTable:
    """The symbols that annotation has made so far."""

    labels: dict[str, str | None] = field(factory=dict)
    """What each symbol is in a tree of the treebank; None for no node at all."""
    groups: dict[str, str] = field(factory=dict)
    """Each tag with only those marks that its word decides."""


@frozen
class Annotator:
    """Parent annotation, Markovization and refinements, to the given orders."""

    vertical: float
    horizontal: float
    refinements: frozenset[str]
    function_words: Container[tuple[str | None, str]] = ()
    """The pairs of tag and lower-case word that get a tag of their own."""
    heads: HeadRules | None = None

    def annotate(self, tree: Tree, symbols: SymbolTable) -> Tree:
        """The binarised tree of symbols for a rooted tree without traces. New symbols go into `symbols`."""
        marks = {name: mark for name, mark in MARKS.items() if name in self.refinements}
        built: dict[Node, Tree] = {}
        for node in nodes_of(tree, self.heads):
            if node.parent:
                node.marks = {name: value for name, mark in marks.items() if (value := mark(node))}
            symbol = self._symbol(node)
            symbols.labels[symbol] = node.label
            if node.word:
                symbols.groups[symbol] = self._group(node)
                built[node] = Tree(symbol, [node.word])
            else:
                children = [built.pop(child) for child in node.children]
                built[node] = Tree(symbol, self._binarized(node, symbol, children, symbols))
        return built[node]

    def _group(self, node: Node) -> str:
        """A tag with the marks that its word decides."""
        word = as_typed(node.word).lower()
        if (node.label, word) in self.function_words:
            return f"{symbol_name(node.label)}~={symbol_name(word)}"
        return "~".join([symbol_name(node.label), *(node.marks[m] for m in _WORD_MARKS if m in node.marks)])

    def _symbol(self, node: Node) -> str:
        if node.word:
            parts = [self._group(node), *(value for m, value in node.marks.items() if m not in _WORD_MARKS)]
            ancestors = 1 if "tag-parents" in self.refinements or node.label is None else 0.0
        else:
            parts, ancestors = [symbol_name(node.label), *node.marks.values()], self.vertical - 1
        names, above = ["~".join(parts)], node.parent
        while above and len(names) <= ancestors:
            names.append(symbol_name(above.label))
            above = above.parent
        return "^".join(names)

    def _binarized(self, node: Node, symbol: str, children: list[Tree], symbols: SymbolTable) -> list[Tree]:
        """Take children off from the outside in: those left of the head, and then those right of it."""
        outward = "head-outward" in self.refinements
        head = node.head if outward else len(children) - 1
        order = [*range(head), *range(len(children) - 1, head, -1), head]
        labels = [symbol_name(node.children[position].label) for position in order]
        rest = [children[position] for position in sorted(order[-2:])]
        for step in reversed(range(len(order) - 2)):
            child, from_left = children[order[step]], order[step] < head
            history = "+".join(labels[int(max(0, step + 1 - self.horizontal)) : step + 1])
            if outward:
                history = f"{history}|{labels[-1]}" if from_left else f"{labels[-1]}||{history}"
            inner = Tree(f"@{symbol}<{history}>", rest)
            symbols.labels[inner.label] = None
            rest = [child, inner] if from_left else [inner, child]
        return rest
