"""The choices of a search, as a model is handed them."""

from collections.abc import Sequence
from typing import Any

from attrs import evolve, frozen

from deduce.backends.engine import Engine
from deduce.core.agendas import Agenda, Exhaustive
from deduce.core.ruleset import RuleSet
from deduce.forest.forest import Forest
from deduce.grammar.grammar import Grammar
from deduce.rules.constraints import Constraints, Span
from deduce.search.cascade import Pruning, RuleSetCascade
from deduce.search.grammar_cascade import GrammarCascade, look_up


@frozen
class Search:
    """The user's choice of agenda, engine, pruners and limits. A model calls `parse` or `prove` to apply them."""

    engine: Engine
    pruning: Pruning = Pruning()
    whole: bool = False
    """Keep even the items that cannot lead to the goal."""

    def parse(self, grammar: Grammar, words: Sequence[str], constraints: Constraints) -> Forest:
        """Give the forest of some words under a grammar."""
        return Forest(
            GrammarCascade(self.engine, self.pruning, *look_up(grammar, words, constraints, self.whole))
        )

    def prove(self, rule_set: RuleSet, constraints: Constraints) -> Forest:
        """Give the forest of a rule set. With no lexicon to look in, a given tag is a label that its word must have."""
        tags = (Span(position, position + 1, tag) for position, tag in constraints.tags.items())
        spans = evolve(constraints, require=(*constraints.require, *tags), tags={})
        return Forest(RuleSetCascade(self.engine, self.pruning, spans, rule_set))


def prove(rule_set: RuleSet, agenda: Agenda | None = None, pruning: Any = None) -> Forest:
    """Run any deduction system, with or without a grammar behind it.

    `pruning` is a pruner or a list of them. It applies to the items that have a `start` and an `end`.
    """
    search = Search(Engine(agenda=agenda or Exhaustive()), Pruning.of(pruning))
    return search.prove(rule_set, Constraints()).searched()
