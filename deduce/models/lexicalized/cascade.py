"""The search of one sentence: the coarse pass, and then the rule set under the mask that it leaves."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, Protocol

from attrs import evolve, frozen

from deduce.backends.engine import Engine
from deduce.core.edges import Derivation
from deduce.core.hypergraph import Hypergraph, Stats, Stored
from deduce.core.items import Constituent
from deduce.forest.parses import Display
from deduce.models.lexicalized.events import NO_TAG
from deduce.models.lexicalized.mask import ParentMask, Placed, nodes_of, parent_labels
from deduce.models.lexicalized.probabilities import Probabilities
from deduce.models.lexicalized.rules import Head, HeadDriven
from deduce.search.cascade import TRAINED_BRACKET_COST, Pruning, RuleSetCascade
from deduce.search.grammar_cascade import RefiningCascade
from deduce.search.masks import Cut
from deduce.search.pruners import pruner_name
from deduce.trees.heads import RankedHeads
from deduce.trees.tree import Bracket, Tree

WIDEST = 0.003
"""The least threshold that is practical on a real treebank."""


class Parameters(Protocol):
    """What a search needs of its model."""

    @property
    def probabilities(self) -> Probabilities: ...

    @property
    def heads(self) -> RankedHeads: ...

    @property
    def tallest(self) -> int: ...

    @property
    def labels(self) -> Mapping[str, str | None]: ...

    @property
    def splits(self) -> Mapping[str, float]: ...


@frozen(slots=False, eq=False)
class LexicalizedCascade(RefiningCascade):
    """After the coarse grammar, the head-driven rule set."""

    model: Parameters
    least_threshold = WIDEST

    @property
    def display(self) -> Display:
        return Display(self.sentence.words, self.model.labels, TRAINED_BRACKET_COST, one_each=True)

    @property
    def chart(self) -> Hypergraph:
        return self._fine.chart if self._fine else Stored(None, {})

    @cached_property
    def parses(self) -> Hypergraph:
        return self._fine.parses if self._fine else self.chart

    def earlier_work(self) -> list[Stats]:
        return [self.coarse.work()]

    @cached_property
    def _coarse_best(self) -> Derivation | None:
        return self.coarse.parses.best()

    @cached_property
    def _coarse_tree(self) -> Tree | None:
        best = self._coarse_best
        return self.coarse.display.tree(best) if best and best.logweight > -math.inf else None

    @cached_property
    def _fine(self) -> RuleSetCascade | None:
        if not (best := self._coarse_tree):
            return None
        model = self.model
        rules = HeadDriven(
            model.probabilities,
            model.heads,
            list(self._words()),
            ParentMask(self._allowed_nodes(), len(self.sentence)),
            max(model.tallest, tallest_chain(best)),
        )
        labels = {symbol: frozenset([label]) for symbol, label in model.labels.items()}
        constraints = evolve(self.constraints, tags={}, labels=labels)
        return RuleSetCascade(Engine(max_memory=self.max_memory), Pruning(), constraints, rules, nests=True)

    def _allowed_nodes(self) -> Iterator[Placed]:
        """The coarse pass's likely items, and its best tree, so that there is a parse whenever it has one."""
        if not self._coarse_tree:
            return
        yield from nodes_of(self._coarse_tree)
        grammar = self.sentence.grammar
        parents, symbols = grammar.derived(parent_labels), grammar.binarized.symbols
        for number, start, end in sorted(zip(*(column.tolist() for column in self.allowed_spans()[:3]))):
            symbol = str(symbols[number])
            if (label := grammar.label(symbol)) is not None or symbol in grammar.tags:
                yield from (
                    (Bracket(label or NO_TAG, start, end), above) for above in parents.get(symbol, ())
                )

    def _words(self) -> Iterator[Head]:
        """P(word | tag) is the sum, over the tag's splits, of P(split | tag) * P(word | split)."""
        grammar = self.sentence.grammar
        for position, (token, entry) in enumerate(zip(self.sentence.words, self.sentence.entries)):
            tags: dict[str, float] = defaultdict(float)
            for rule in entry.rules:
                tags[grammar.label(rule.lhs) or NO_TAG] += self.model.splits[rule.lhs] * rule.weight
            word = grammar.terminals_for(token, position)[0]
            yield from (Head(position, word, tag, chance) for tag, chance in tags.items() if chance)

    def is_last_resort(self, best: Derivation) -> bool:
        return bool(self._coarse_best and self.coarse.is_last_resort(self._coarse_best))

    def parses_without_pruning(self) -> bool:
        return not self._fine and self.coarse.pruned and self.coarse.parses_without_pruning()

    def cause_of_failure(self) -> tuple[str, str]:
        return (self._fine or self.coarse).cause_of_failure()

    def cuts(self, target: Derivation) -> Iterator[Cut | None]:
        """Of the narrowest node that is not allowed, the likeliest coarse item."""
        allowed = set(self._allowed_nodes())
        if not (lost := [node for node in nodes_of(self.display.parse(target).tree) if node not in allowed]):
            return
        (label, start, end), parent = min(lost, key=lambda node: node[0].end - node[0].start)
        grammar, uncut = self.sentence.grammar, self.exact().mask
        items = [
            Constituent(symbol, start, end)
            for symbol, parents in grammar.derived(parent_labels).items()
            if (grammar.label(symbol) or NO_TAG) == label and parent in parents
        ]
        item = max(items, key=lambda item: uncut.marginal(*item), default=Constituent(label, start, end))
        name = self.mask.name
        if self.coarse.pruned:  # if the item stays, it has lost some of the trees that it was part of
            yield from self.coarse.cuts_among([item])
            name += f" after {' and '.join(map(pruner_name, self.pruning.pruners))}"
        yield Cut(item, name, self.mask.marginal(*item), math.log(self.pruning.threshold or 1e-300))

    def cuts_among(self, items: Sequence[Any]) -> Iterator[Cut | None]:
        """For a node that the coarse pass does not allow, what cut one of the coarse items that show as it."""
        grammar, allowed = self.sentence.grammar, {node for node, _ in self._allowed_nodes()}
        lost = {node for node in map(self.display.bracket, items) if node and node not in allowed}
        coarse = [
            Constituent(symbol, start, end)
            for label, start, end in lost
            for symbol in grammar.nonterminals
            if grammar.label(symbol) == label
        ]
        by_pruners = zip(coarse, self.coarse.cuts_among(coarse))
        by_threshold = sorted(coarse, key=lambda item: self.mask.marginal(*item))
        cuts = {
            (grammar.label(item.symbol), item.start, item.end): cut
            for item, cut in [*((item, self.mask.cut(item)) for item in by_threshold), *by_pruners]
            if cut
        }
        return (cuts.get(node) if node else None for node in map(self.display.bracket, items))


def tallest_chain(tree: Tree) -> int:
    """The most phrases that have one span."""
    spans = ((start, end) for node, start, end in tree.spans() if not node.is_tag or end - start > 1)
    return max(Counter(spans).values(), default=0)
