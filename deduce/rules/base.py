"""What the rule sets of context-free grammars share."""

from collections.abc import Callable, Iterator, Mapping
from functools import cached_property

from deduce.core.items import Constituent, Item
from deduce.core.ruleset import RuleSet, Step
from deduce.grammar.grammar import Grammar
from deduce.grammar.sentence import Sentence

ANY_LABEL = ...
Outline = Mapping[int, tuple[object, object]]
"""Where an item may be split, with the label that each side must have if it shows at all: one, ANY_LABEL or None.

A lone antecedent is the left side of a split at the end.
"""


class GrammarRuleSet(RuleSet):
    """A rule set that parses one sentence with a grammar. Its goal is [start symbol, 0, n]."""

    def __init__(self, sentence: Sentence) -> None:
        self.sentence = sentence
        self.grammar, self.words = sentence.grammar, sentence.words
        self.goal = Constituent(self.grammar.start, 0, len(sentence))
        self.weights_at_most_one = self.grammar.derived(_phrasal_weights_at_most_one) and all(
            axiom.logweight <= 0 for entry in sentence.distinct_entries for axiom in entry.axioms
        )

    def scan(self) -> Iterator[Step]:
        """The axioms that the words give: [A, i, i+1] for A -> w, and [w, i, i+1] for use in longer rules."""
        for start, end, entry in self.sentence.spans():
            for symbol, logweight, rule in entry.axioms:
                yield Step(Constituent(symbol, start, end), logweight, rule)

    def estimate(self, item: Item) -> float:
        return self._estimator(item)

    @cached_property
    def _estimator(self) -> Callable[[Item], float]:
        from deduce.rules.estimates import estimator

        return estimator(self.sentence)


def _phrasal_weights_at_most_one(grammar: Grammar) -> bool:
    return all(rule.weight <= 1 for rule in grammar.phrasal)
