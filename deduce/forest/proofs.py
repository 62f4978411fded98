"""What users see of a program's proofs: trees of its constituents, or else of its items, and the marginals of facts."""

import math
from collections.abc import Collection
from typing import Any, NamedTuple

from attrs import field, frozen

from deduce.core.edges import Derivation, Hyperedge
from deduce.core.hypergraph import Hypergraph
from deduce.core.items import Constituent, Item, Term, base_item, reading_order
from deduce.errors import DeduceError
from deduce.forest.parses import Display
from deduce.grammar.rule import Rule
from deduce.programs.syntax import CONSTITUENT, GOAL
from deduce.rules.constraints import merged
from deduce.rules.facts import item_of, parts_of
from deduce.rules.program import ProgramRuleSet, WithFactPosteriors
from deduce.semirings import INSIDE
from deduce.text.lattice import Lattice
from deduce.text.source import Bounds
from deduce.trees.tree import Bracket, Tree


class _Placed(NamedTuple):
    start: int
    end: int
    node: Tree | str


@frozen
class ProgramDisplay(Display):
    """How a program's proofs show as trees. A node's children go by their positions, not by the premises' order.

    The words between them are its leaves. In a lattice, the leaves are the words of the facts beneath it.
    """

    word_kinds: Collection[str] = field(kw_only=True)
    """The kinds whose facts are words of the sentence."""
    silent_kinds: Collection[str] = field(kw_only=True)
    """The kinds whose facts a proof leaves out, since they are the same in all."""
    has_constituents: bool = field(kw_only=True)
    has_one_root: bool = field(kw_only=True)
    """Whether one constituent always stands above the others. If not, the goal is the root."""
    grammar_counts_derivations: bool = field(kw_only=True)
    sorts = True

    @classmethod
    def of(cls, rule_set: ProgramRuleSet, plain: Display) -> "ProgramDisplay":
        """The display of a program, from that of its grammar or its words."""
        prepared = rule_set.prepared
        return cls(
            plain.words,
            plain.labels if prepared.has_constituents else None,
            plain.bracket_cost,
            nests=False,
            word_kinds={"word", "scanned"}.intersection(prepared.built_in),
            silent_kinds={"length"}.intersection(prepared.definition.given),
            has_constituents=prepared.has_constituents,
            has_one_root=prepared.has_one_root,
            grammar_counts_derivations=prepared.has_constituents and plain.counts_derivations,
        )

    @property
    def counts_derivations(self) -> bool:
        return self.grammar_counts_derivations

    def leaf(self, item: Item, edge: Hyperedge) -> tuple[int, int] | None:
        item = base_item(item)
        return item.arguments[1:] if isinstance(item, Term) and item.kind in self.word_kinds else None

    def word(self, item: Item, edge: Hyperedge) -> str | None:
        if not (isinstance(self.words, Lattice) and self.leaf(item, edge)):
            return None
        kind, (symbol, *_) = base_item(item)
        return str(
            symbol if kind == "word" else edge.rule.word if isinstance(edge.rule, Rule) else symbol.text
        )

    def bracket(self, item: Item) -> Bracket | None:
        if self.has_constituents and not self.has_one_root and base_item(item) == Term(GOAL):
            return Bracket(GOAL, 0, len(self.words))
        return super().bracket(item) if self.has_constituents else None

    def tree(self, root: Derivation) -> Tree | None:
        return self._tree(root) if self.has_constituents else None

    def _proof_tree(self, root: Derivation) -> Tree:
        return self._tree(root)

    def _tree(self, root: Derivation) -> Tree:
        order, bounds = [root], self._bounds(root)
        for step in order:
            order += [child for child in step.children if child.nodes is None]
        for step in reversed(order):
            below = [part for child in step.children for part in child.nodes or ()]
            step.nodes = (
                self._of_constituents(step, below, bounds)
                if self.has_constituents
                else self._of_items(step, below)
            )
        tops = [part.node for part in root.nodes or ()]
        return tops[0] if len(tops) == 1 and isinstance(tops[0], Tree) else Tree(GOAL, tops)

    def _of_constituents(
        self, step: Derivation, below: list[_Placed], bounds: Bounds | None
    ) -> tuple[_Placed, ...]:
        if (word := self.word(step.item, step.edge)) and (leaf := self.leaf(step.item, step.edge)):
            return (_Placed(*leaf, word),)
        below.sort(key=lambda part: part[:2])
        item, bracket = base_item(step.item), self.bracket(step.item)
        if not isinstance(self.words, Lattice) and (bracket or isinstance(item, Constituent)):
            below = self._with_words(below, *(bracket or item)[1:])
        if not bracket:
            return tuple(below)
        label, start, end = bracket
        offsets = bounds and bounds.of(start, end)
        return (_Placed(start, end, Tree(label, [part.node for part in below], offsets=offsets)),)

    def _with_words(self, parts: list[_Placed], start: int, end: int) -> list[_Placed]:
        filled, at = [], max(start, 0)
        for part in [*parts, _Placed(end, end, "")]:
            stop = max(min(part.start, end, len(self.words)), 0)
            filled += [*(_Placed(i, i + 1, self.words[i]) for i in range(at, stop)), part]
            at = max(at, part.end)
        return filled[:-1]

    def _of_items(self, step: Derivation, below: list[_Placed]) -> tuple[_Placed, ...]:
        if leaf := self.leaf(step.item, step.edge):
            word, tag = self.word(step.item, step.edge) or self.words[leaf[0]], self.proof_label(step.item)
            return (_Placed(*leaf, word if tag is None else Tree(tag, [word])),)
        label = self.proof_label(step.item)
        return (_Placed(0, 0, Tree(label, [part.node for part in below])),) if label else ()

    def proof_label(self, item: Item) -> str | None:
        """An item's label in a proof. It has square brackets, since a tree is written with round ones."""
        kind, arguments = parts_of(base_item(item))
        if kind in self.word_kinds:
            return arguments[0] if kind == "scanned" and isinstance(arguments[0], str) else None
        label = kind.strip("[]") + (f"[{','.join(map(str, arguments))}]" if arguments else "")
        return None if kind in self.silent_kinds else "_".join(label.split())


def marginals(parses: Hypergraph, rule_set: ProgramRuleSet, kind: str) -> Any:
    """How often each item of a kind is expected. A caller's facts come in the form in which they were given."""
    kinds = [own for own in rule_set.prepared.definition.arities if own != CONSTITUENT]
    facts = rule_set.from_caller.get(kind)
    if facts is not None and kind not in kinds:  # other facts have replaced all the rules that use it
        return facts.as_given([0.0] * len(facts))
    if kind not in kinds:
        raise DeduceError(f"the program has no kind {kind!r}; its kinds are {', '.join(kinds)}")
    if facts is not None and parses.proved() and isinstance(parses, WithFactPosteriors):
        return facts.as_given(parses.fact_posteriors(facts))
    logs = merged(parses.marginals(INSIDE).items(), INSIDE.plus) if parses.proved() else {}
    if facts is not None:
        return facts.as_given(
            [math.exp(logs.get(item_of(kind, fact.arguments), -math.inf)) for fact in facts]
        )
    items = sorted((item for item in logs if isinstance(item, Term) and item.kind == kind), key=reading_order)
    return {item.arguments: math.exp(logs[item]) for item in items}
