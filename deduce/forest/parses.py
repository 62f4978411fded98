"""From derivations to the trees that users see."""

from collections.abc import Hashable, Sequence
from typing import Any

from attrs import field, frozen

from deduce import notebook
from deduce.grammar.grammar import Grammar
from deduce.hypergraph.edges import Derivation, Item
from deduce.rules.base import Constituent
from deduce.rules.constraints import plain
from deduce.trees.tree import Bracket, Tree


@frozen
class Parse:
    tree: Tree
    logprob: float
    """The natural log of the product of its rules' weights."""
    _derivation: Derivation = field(eq=False, repr=False)

    @property
    def rules(self) -> list[Hashable]:
        """The rules that it applies, top-down and left to right."""
        return [step.edge.rule for step in self._derivation.steps() if step.edge.rule is not None]

    def _repr_svg_(self) -> str:
        return notebook.drawn_by("svg", "tree_svg", self.tree)


@frozen
class Display:
    """Which items are nodes of a tree, and under what labels."""

    words: Sequence[str] = ()
    grammar: Grammar | None = None

    def bracket(self, item: Item) -> Bracket | None:
        item = plain(item)
        if isinstance(item, Constituent) and isinstance(item.symbol, str):
            label = self.grammar.label(item.symbol) if self.grammar else item.symbol
            return None if label is None else Bracket(label, item.start, item.end)
        return None

    def parse(self, root: Derivation, logprob: float | None = None) -> Parse:
        """Without any constituents, as for a dependency parser, the tree is the proof itself."""
        nodes = self._nodes(root, proof=False) if self.words or self.grammar else ()
        if len(nodes) != 1 or not isinstance(nodes[0], Tree):
            nodes = self._nodes(root, proof=True)
        return Parse(nodes[0], root.logweight if logprob is None else logprob, root)

    def _nodes(self, root: Derivation, proof: bool) -> tuple[Any, ...]:
        labels = self.grammar.labels if self.grammar else {}
        order = [root]
        for step in order:
            order += [child for child in step.children if proof or child.nodes is None]
        for step in reversed(order):
            nodes: tuple[Any, ...] = ()
            for child in step.children:
                nodes += child.nodes or ()
            item = plain(step.item)
            if proof:
                nodes = (Tree(str(item).replace(" ", ""), nodes),)
            elif isinstance(item, Constituent):
                if not step.children:
                    nodes = tuple(self.words[item.start : item.end])
                if (
                    isinstance(item.symbol, str)
                    and (label := labels.get(item.symbol, item.symbol)) is not None
                ):
                    nodes = (Tree(label, nodes),)
            step.nodes = nodes
        return root.nodes or ()
