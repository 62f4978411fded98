"""From derivations to the trees that users see."""

from collections.abc import Callable, Container, Hashable, Mapping, Sequence
from typing import Any, ClassVar, cast

from attrs import field, frozen

from deduce import limits, plugins
from deduce.core.edges import Derivation, FlatDerivation, Hyperedge
from deduce.core.items import Constituent, Item, base_item
from deduce.grammar.rule import Rule
from deduce.text.lattice import Lattice
from deduce.text.source import Bounds, Source
from deduce.trees.tree import Bracket, Tree

ROOT_LABEL = "root"
"""What stands for a goal that is no node, where the trees can have different roots."""


@frozen
class Parse:
    """One parse of a sentence."""

    tree: Tree
    """Its `Tree`."""
    logprob: float
    """The natural log of the product of its rules' weights."""
    _derivation: Derivation | Callable[[], Derivation | None] | tuple[Hashable, ...] = field(
        eq=False, repr=False
    )
    """Or the function that makes it; or in a copy, only its rules."""
    share: float | None = field(default=None, eq=False)
    """Its reading's probability given the sentence, if that was asked for and there is one."""
    share_complete: bool = field(default=True, eq=False)
    """If not, the share is summed over only some of the reading's trees, and is a lower bound."""
    difference: str | None = field(default=None, eq=False)
    """In a list of readings by dependencies, how it differs from the first, in words."""

    @property
    def rules(self) -> list[Hashable]:
        """The rules that it applies, top-down and left to right."""
        if not (derivation := self.derivation):
            return list(cast(tuple[Hashable, ...], self._derivation))
        return [step.edge.rule for step in derivation.steps() if step.edge.rule is not None]

    @property
    def derivation(self) -> Derivation | None:
        """Its whole proof, as a `Derivation` of the goal. A parse that was pickled has None."""
        if isinstance(self._derivation, tuple):
            return None
        return self._derivation if isinstance(self._derivation, Derivation) else self._derivation()

    def __reduce__(self) -> tuple[Any, ...]:
        rules = tuple(self.rules)  # flat, however deep the tree
        return Parse, (self.tree, self.logprob, rules, self.share, self.share_complete, self.difference)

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

    relabels: ClassVar[bool] = False
    """Whether `node_label` adds to the labels, so that a tree says more than the items of its derivation."""

    def node_label(self, step: Derivation, label: str, children: Sequence[Tree | str]) -> str:
        return label

    def as_in_chart(self, tree: Tree) -> Tree:
        """A tree less what `node_label` adds."""
        return tree

    @property
    def is_trained(self) -> bool:
        """Whether its trees are those of a model that was trained on a treebank. Only there does a bracket cost."""
        return self.bracket_cost > 0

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
        return root.fold(lambda item, _, children: Tree(self.proof_label(item) or "", children))

    def proof_label(self, item: Item) -> str | None:
        """An item's label in a proof, or None if proofs leave it out."""
        return str(base_item(item)).replace(" ", "")

    def tree(self, root: Derivation) -> Tree | None:
        nodes = self._nodes(root) if self.words or self.labels is not None else ()
        return nodes[0] if len(nodes) == 1 and isinstance(nodes[0], Tree) else None

    def flat_tree(self, flat: FlatDerivation) -> Tree:
        """What `tree` gives, for a derivation in columns."""
        symbol, start, end, left, right, symbols, _, rule = flat
        shown = [(self.labels or {}).get(own, own) if isinstance(own, str) else None for own in symbols]

        def word(step: int) -> str:
            edge = Hyperedge((), rule=rule(step))
            return self.word(Constituent(symbols[symbol[step]], start[step], end[step]), edge) or ""

        leaves = ((start[n], end[n], word(n)) for n in range(len(left)) if not left[n] and start[n] < end[n])
        bounds = None if self.source is None else self.source.bounds_along(leaves)
        words = None if isinstance(self.words, Lattice) else self.words
        nodes: list[Tree | str] = []
        stack, firsts = [len(left) - 1], list[int]()
        while stack:
            if (step := stack.pop()) < 0:  # all the children of this step's node have come
                step, first = -step, firsts.pop()
                offsets = bounds and bounds.of(start[step], end[step])
                nodes[first:] = [Tree(cast(str, shown[symbol[step]]), nodes[first:], offsets=offsets)]
                continue
            if shown[symbol[step]] is not None:
                stack.append(-step)
                firsts.append(len(nodes))
            if left[step]:
                stack += (right[step], left[step]) if right[step] else (left[step],)
            elif start[step] < end[step]:
                nodes.append(words[start[step]] if words else word(step))
        return cast(Tree, nodes[0])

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
        stack: list[Any] = [root]
        while stack:
            step = stack.pop()
            if type(step) is tuple:
                step, label, first, start, end = step
                label = self.node_label(step, label, nodes[first:]) if self.relabels else label
                step.nodes = (Tree(label, nodes[first:], offsets=bounds and bounds.of(start, end)),)
                nodes[first:] = step.nodes
            elif step.nodes is not None:
                nodes += step.nodes
            else:
                if isinstance(item := step.item, Constituent) or isinstance(
                    item := base_item(item), Constituent
                ):
                    symbol, start, end = item.symbol, item.start, item.end
                    if isinstance(symbol, str) and (label := labels.get(symbol, symbol)) is not None:
                        stack.append((step, label, len(nodes), start, end))
                    if not step.children:
                        word = self.word(item, step.edge) if is_lattice else None
                        nodes += (word,) if word else self.words[start:end]
                stack += step.children[::-1]
        return nodes
