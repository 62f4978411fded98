"""The search of one sentence: the coarse pass, and then the rule set in the room that it leaves."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Any, Protocol

from attrs import astuple, evolve, frozen

from deduce.core.edges import Derivation
from deduce.core.hypergraph import Hypergraph, Stats, Stored
from deduce.core.items import Constituent
from deduce.errors import announce
from deduce.forest.parses import Display
from deduce.models.lexicalized.events import BARE_WORD
from deduce.models.lexicalized.probabilities import Probabilities
from deduce.models.lexicalized.room import Placed, Room, nodes_of, parent_labels
from deduce.models.lexicalized.rules import Head, HeadDriven
from deduce.pruning.explain import Loss, name_of
from deduce.rules.constraints import merged
from deduce.search.agenda import AgendaEngine
from deduce.search.deduction import TRAINED_BRACKET_COST, GrammarDeduction, RuleSetDeduction
from deduce.semirings import INSIDE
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
class LexicalizedDeduction:
    model: Parameters
    bare: GrammarDeduction
    """The coarse pass, with the constraints and any other pruners."""
    threshold: float
    exhaustive = True

    @property
    def max_memory(self) -> int | None:
        return self.bare.max_memory

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), astuple(self, recurse=False)

    @property
    def display(self) -> Display:
        return Display(self.bare.sentence.words, self.model.labels, TRAINED_BRACKET_COST, one_each=True)

    @property
    def pruned(self) -> bool:
        return bool(self.threshold) or self.bare.pruned

    @property
    def chart(self) -> Hypergraph:
        return self._fine.chart if self._fine else Stored(None, {})

    @property
    def parses(self) -> Hypergraph:
        return self._fine.parses if self._fine else self.chart

    def work(self) -> Stats:
        return self.chart.work()

    def coarse_work(self) -> Stats:
        return self.bare.work()

    @cached_property
    def _coarse_best(self) -> Derivation | None:
        return self.bare.parses.best()

    @cached_property
    def _coarse_tree(self) -> Tree | None:
        best = self._coarse_best
        return self.bare.display.tree(best) if best and best.logweight > -math.inf else None

    @cached_property
    def _fine(self) -> RuleSetDeduction | None:
        model, bare, length = self.model, self.bare, len(self.bare.sentence)
        if not (best := self._coarse_tree):
            return None
        rules = HeadDriven(
            model.probabilities,
            model.heads,
            list(self._words()),
            Room(self._room(), length),
            max(model.tallest, tallest_chain(best)),
        )
        labels = {symbol: frozenset([label]) for symbol, label in model.labels.items()}
        constraints = evolve(bare.constraints, tags={}, labels=labels)
        return RuleSetDeduction(AgendaEngine(max_memory=bare.engine.max_memory), constraints, rules)

    def _room(self) -> Iterator[Placed]:
        """The coarse pass's likely items, and its best tree, so that there is a parse whenever it has one."""
        if not self._coarse_tree:
            return
        yield from nodes_of(self._coarse_tree)
        bare, grammar = self.bare, self.bare.sentence.grammar
        parents, symbols = grammar.derived(parent_labels), grammar.binarized.symbols
        floor = math.log(self.threshold) if self.threshold else -math.inf
        for number, start, end in sorted(bare.engine.likely(bare.parses, bare.sentence, floor).T.tolist()):
            symbol = str(symbols[number])
            if (label := grammar.label(symbol)) is not None or symbol in grammar.tags:
                yield from (
                    (Bracket(label or BARE_WORD, start, end), above) for above in parents.get(symbol, ())
                )

    def _words(self) -> Iterator[Head]:
        """P(word | tag) is the sum, over the tag's splits, of P(split | tag) * P(word | split)."""
        grammar = self.bare.sentence.grammar
        for position, (token, entry) in enumerate(zip(self.bare.sentence.words, self.bare.sentence.entries)):
            tags: dict[str, float] = defaultdict(float)
            for rule in entry.rules:
                tags[grammar.label(rule.lhs) or BARE_WORD] += self.model.splits[rule.lhs] * rule.weight
            word = grammar.terminals_for(token, position)[0]
            yield from (Head(position, word, tag, chance) for tag, chance in tags.items() if chance)

    def is_last_resort(self, best: Derivation) -> bool:
        return bool(self._coarse_best and self.bare.is_last_resort(self._coarse_best))

    def failure(self) -> tuple[str, str]:
        return self._fine.failure() if self._fine else self.bare.failure()

    def exact(self, **changes: Any) -> "LexicalizedDeduction":
        """With nothing cut there is too much to search, unless new constraints leave one tree."""
        threshold = 0.0 if "constraints" in changes else min(self.threshold, WIDEST)
        if threshold:
            announce(
                f"this model is too slow with nothing cut, so coarse-to-fine {threshold:g} stands for that"
            )
        return evolve(self, bare=self.bare.exact(**changes), threshold=threshold)

    def first_loss(self, target: Derivation) -> Loss | None:
        """The narrowest node of it that has no room."""
        room = set(self._room())
        lost = [node for node in nodes_of(self.display.parse(target).tree) if node not in room]
        if not lost:
            return None
        (label, start, end), parent = min(lost, key=lambda node: node[0].end - node[0].start)
        grammar = self.bare.sentence.grammar
        posteriors = _posteriors(self.bare.exact())
        items = [
            Constituent(symbol, start, end)
            for symbol, parents in grammar.derived(parent_labels).items()
            if (grammar.label(symbol) or BARE_WORD) == label and parent in parents
        ]
        item = max(
            items, key=lambda item: posteriors.get(item, -math.inf), default=Constituent(label, start, end)
        )
        if self.bare.pruned and (loss := self.bare.first_lost([item])):
            return loss
        words, floor = " ".join(self.bare.sentence.words[start:end]), math.log(self.threshold or 1e-300)
        pruner = f"coarse-to-fine {self.threshold:g}"
        if self.bare.pruned:  # the item is there, but has lost some of the trees that it was part of
            posteriors = _posteriors(self.bare)
            pruner += f" after {' and '.join(map(name_of, self.bare.pruning))}"
        return Loss(*item, words, pruner, posteriors.get(item, -math.inf), floor)


def _posteriors(bare: GrammarDeduction) -> dict[Constituent, float]:
    return merged(bare.parses.marginals(INSIDE).items(), INSIDE.plus) if bare.parses.proved() else {}


def tallest_chain(tree: Tree) -> int:
    """The most phrases that have one span."""
    spans = ((start, end) for node, start, end in tree.spans() if not node.is_tag or end - start > 1)
    return max(Counter(spans).values(), default=0)
