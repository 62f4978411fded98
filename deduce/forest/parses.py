"""From derivations to the trees that users see."""

from collections.abc import Container, Hashable, Mapping, Sequence
from typing import Any, ClassVar, cast

from attrs import field, frozen

from deduce import limits, plugins
from deduce.core.edges import Derivation, Hyperedge
from deduce.core.items import Constituent, Item, base_item
from deduce.grammar.rule import Rule
from deduce.text.lattice import Lattice
from deduce.text.source import Bounds, Source
from deduce.trees.tree import Bracket, Tree


@frozen
class Parse:
    """One parse of a sentence."""

    tree: Tree
    """Its `Tree`."""
    logprob: float
    """The natural log of the product of its rules' weights."""
    _derivation: Derivation | tuple[Hashable, ...] = field(eq=False, repr=False)
    """In a copy, only its rules."""
    share: float | None = field(default=None, eq=False)
    """Its reading's probability given the sentence, if that was asked for and there is one."""

    @property
    def rules(self) -> list[Hashable]:
        """The rules that it applies, top-down and left to right."""
        if isinstance(self._derivation, tuple):
            return list(self._derivation)
        return [step.edge.rule for step in self._derivation.steps() if step.edge.rule is not None]

    @property
    def derivation(self) -> Derivation | None:
        """Its whole proof, as a `Derivation` of the goal. A parse that was pickled has None."""
        return None if isinstance(self._derivation, tuple) else self._derivation

    def __reduce__(self) -> tuple[Any, ...]:
        return Parse, (self.tree, self.logprob, tuple(self.rules), self.share)  # flat, however deep the tree

    def _repr_svg_(self) -> str:
        return plugins.drawn_by("svg", "tree_svg", self.tree)


@frozen
class Display:
    """Which items are nodes of a tree, and under what labels."""

    words: Sequence[str] = ()
    labels: Mapping[str, str | None] | None = None
    """The symbols that show under another label, or for None not at all."""
    bracket_cost: float = 0.0
    """What minimum-risk decoding takes off for a bracket, unless it is told."""
    one_each: bool = False
    """Is each tree known to have just one derivation?"""
    nests: bool = True
    """Whether every hyperedge is known to divide its item's words among its antecedents, from left to right."""
    nullable: Container[Hashable] = ()
    """The symbols that can be empty."""
    source: Source | None = None
    """The words with the text that they were cut from, if there was one."""
    sorts: ClassVar[bool] = False
    """Whether a node's children go by their positions, and not by the order of the antecedents."""

    @property
    def counts_derivations(self) -> bool:
        """Whether some symbols show alike, so that a tree can have several derivations."""
        return self.labels is not None and not self.one_each

    def leaf(self, item: Item, edge: Hyperedge) -> tuple[int, int] | None:
        """The span of the words that this step takes, if it takes any."""
        item = base_item(item)
        is_leaf = not edge.antecedents and isinstance(item, Constituent) and item.start < item.end
        return (item.start, item.end) if is_leaf else None

    def word(self, item: Item, edge: Hyperedge) -> str | None:
        """In a lattice, the word that this step takes, if it takes one."""
        if not (isinstance(self.words, Lattice) and self.leaf(item, edge)):
            return None
        return str(cast(Rule, edge.rule).word if edge.rule else base_item(item).symbol.text)

    def bracket(self, item: Item) -> Bracket | None:
        item = base_item(item)
        if isinstance(item, Constituent) and isinstance(item.symbol, str):
            label = self.labels.get(item.symbol, item.symbol) if self.labels else item.symbol
            return None if label is None else Bracket(label, item.start, item.end)
        return None

    def parse(self, root: Derivation, logprob: float | None = None) -> Parse:
        """The parse of a derivation. Without constituents, as for a dependency parser, its tree is the proof."""
        tree = self.tree(root) or self._proof_tree(root)
        return Parse(tree, root.logweight if logprob is None else logprob, root)

    def _proof_tree(self, root: Derivation) -> Tree:
        order, trees = [root], dict[Derivation, Tree]()
        for step in order:
            order += step.children
        for step in reversed(order):
            trees[step] = Tree(
                str(base_item(step.item)).replace(" ", ""), map(trees.__getitem__, step.children)
            )
        return trees[root]

    def tree(self, root: Derivation) -> Tree | None:
        nodes = self._nodes(root) if self.words or self.labels is not None else ()
        return nodes[0] if len(nodes) == 1 and isinstance(nodes[0], Tree) else None

    def _bounds(self, root: Derivation) -> Bounds | None:
        """Where the positions of a derivation lie in the text, if that is known."""
        steps = ((self.leaf(step.item, step.edge), step) for step in root.steps())
        leaves = ((*leaf, self.word(step.item, step.edge) or "") for leaf, step in steps if leaf)
        return None if self.source is None else self.source.bounds_along(leaves)

    @limits.no_collection()
    def _nodes(self, root: Derivation) -> list[Tree | str]:
        """What a derivation adds to a tree. Each node is kept on its step, since many parses share it."""
        labels, is_lattice, bounds = self.labels or {}, isinstance(self.words, Lattice), self._bounds(root)
        nodes: list[Tree | str] = []
        stack: list[Derivation | tuple[Derivation, str, int]] = [root]
        while stack:
            if isinstance(step := stack.pop(), tuple):
                step, label, first = step
                item = base_item(step.item)
                step.nodes = (Tree(label, nodes[first:], offsets=bounds and bounds.of(item.start, item.end)),)
                del nodes[first:]
            if step.nodes is not None:
                nodes += step.nodes
                continue
            if isinstance(item := base_item(step.item), Constituent):
                if (
                    isinstance(item.symbol, str)
                    and (shown := labels.get(item.symbol, item.symbol)) is not None
                ):
                    stack.append((step, shown, len(nodes)))
                if not step.children:
                    word = self.word(item, step.edge) if is_lattice else None
                    nodes += (word,) if word else self.words[item.start : item.end]
            stack += step.children[::-1]
        return nodes
