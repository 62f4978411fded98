"""Bottom-up parsing with unification. ⊔ unifies, and θ has the values of a rule's variables.

axioms    [A, i, i+1]   for A -> w(i+1)            [A, i, i]   for A -> ε

          [B', i, j]                               [A -> α • B β θ, i, k]   [B', k, j]
begin     ---------------------------   advance    -----------------------------------
          [A -> B • β (B ⊔ B'), i, j]              [A -> α B • β (θ ⊔ B ⊔ B'), i, j]

A rule whose dot has come to its end is the category Aθ. Equal categories over one span are one item, and each way to
build one is a hyperedge, so parses are counted without being listed.

goal      any [S', 0, n] that unifies with the start category
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from typing import cast

from deduce import limits
from deduce.core.items import Constituent, Item
from deduce.core.ruleset import Inference, Premise, Step
from deduce.features.categories import Category, DottedRule, Unifier, growth_error, key_of
from deduce.features.structures import NAME
from deduce.forest.parses import ROOT_LABEL
from deduce.grammar.rule import Rule, Word
from deduce.grammar.sentence import Sentence
from deduce.rules.base import GrammarRuleSet


class _Root:
    """The symbol of the goal. It is no string, and so no node of a tree."""

    def __repr__(self) -> str:
        return ROOT_LABEL


ROOT = _Root()


class Unification(GrammarRuleSet):
    """The rule set of a feature grammar."""

    def __init__(self, sentence: Sentence, unifier: Unifier) -> None:
        super().__init__(sentence)
        self.goal, self.unifier = Constituent(ROOT, 0, len(sentence)), unifier
        self._cells: dict[tuple[int, int], set[Category]] = defaultdict(set)
        self._most_in_a_cell = limits.CATEGORIES.value()

    def axioms(self) -> Iterator[Step]:
        for (symbol, start, end), logweight, rule in self.scan():
            own = symbol if isinstance(symbol, Word) else self.unifier.of_axiom(cast(Rule, rule))
            yield Step(Constituent(own, start, end), logweight, rule)
        for empty in self.unifier.empty_rules:
            for position in range(len(self.sentence) + 1):
                yield Step(
                    Constituent(self.unifier.of_axiom(empty), position, position), empty.logweight, empty
                )

    def inferences(self) -> Iterator[Inference]:
        yield Inference(self.begin, Premise(Constituent, self.offers))
        yield Inference(self.advance, Premise(Constituent, self.wants), Premise(Constituent, self.offers))
        yield Inference(self.accept, Premise(Constituent, self.spans_all))

    def begin(self, child: Constituent) -> Iterable[Step]:
        return [
            self.step(rule, result, child.start, child.end)
            for rule, result in self.unifier.begun(child.symbol)
        ]

    def advance(self, partial: Constituent, child: Constituent) -> Iterable[Step]:
        result = self.unifier.after(partial.symbol, child.symbol)
        return () if result is None else [self.step(partial.symbol, result, partial.start, child.end)]

    def accept(self, whole: Constituent) -> Iterable[Step]:
        return [Step(self.goal)] if self.unifier.is_start(whole.symbol) else ()

    def step(self, before: DottedRule, result: Category | DottedRule, start: int, end: int) -> Step:
        if isinstance(result, DottedRule):
            return Step(Constituent(result, start, end))
        rule = before.rule.written
        (cell := self._cells[start, end]).add(result)
        if len(cell) > self._most_in_a_cell:
            raise growth_error(
                rule, self.grammar.source, "so many categories over one span that they are", limits.CATEGORIES
            )
        return Step(Constituent(result, start, end), rule.logweight, rule)

    def wants(self, item: Constituent) -> Iterable[Hashable]:
        return [(item.symbol.wanted, item.end)] if isinstance(item.symbol, DottedRule) else ()

    def offers(self, item: Constituent) -> Iterable[Hashable]:
        return [(key_of(item.symbol), item.start)] if isinstance(item.symbol, Category | Word) else ()

    def spans_all(self, item: Constituent) -> Iterable[Hashable]:
        is_whole = item[1:] == self.goal[1:] and isinstance(item.symbol, Category)
        return [None] if is_whole and item.symbol.name == self.unifier.start.structure[NAME] else ()

    def stage(self, item: Constituent) -> int:
        return item.end - item.start

    def estimate(self, item: Item) -> float:
        return 0.0

    def is_prunable(self, item: Item) -> bool:
        return isinstance(item.symbol, Category)
