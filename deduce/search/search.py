"""The choices of a search, as a model is handed them."""

from collections.abc import Callable, Sequence

from attrs import evolve, frozen

from deduce.core.agendas import Agenda, Exhaustive
from deduce.core.ruleset import RuleSet
from deduce.errors import DeduceError
from deduce.forest.forest import Forest
from deduce.grammar.grammar import Grammar
from deduce.grammar.sentence import Sentence
from deduce.pruning.coarse_to_fine import CoarseToFine
from deduce.pruning.queue import steps_up
from deduce.rules.constraints import Constraints, Span
from deduce.search.agenda import AgendaEngine
from deduce.search.deduction import GrammarDeduction, Pruning, RuleSetDeduction
from deduce.search.engine import Engine


@frozen
class Search:
    """A model says what there is to search, by calling `parse` or `prove`."""

    engine: Engine
    pruning: Pruning = ()
    whole: bool = False
    """Keep even the items that cannot lead to the goal."""

    def without_gate(self) -> tuple[float, "Search"]:
        """For a model with its own coarse-to-fine: the threshold, and the search of its coarse grammar."""
        gates = [pruner for pruner in self.pruning if isinstance(pruner, CoarseToFine)]
        others = [pruner for pruner in self.pruning if pruner not in gates]
        return gates[0].threshold if gates else 0.0, Search(self.engine, others)

    def parse(self, grammar: Grammar, words: Sequence[str], constraints: Constraints) -> Forest:
        return Forest(self.deduction(grammar, words, constraints))

    def deduction(self, grammar: Grammar, words: Sequence[str], constraints: Constraints) -> GrammarDeduction:
        sentence = evolve(Sentence.look_up(grammar, words, constraints.tags), whole=self.whole)
        return GrammarDeduction(
            self.engine, constraints.under(grammar), constraints.words_that_fit(sentence), self.pruning
        )

    def prove(self, rule_set: RuleSet, constraints: Constraints) -> Forest:
        """With no lexicon to look in, a given tag is a label that its word must have."""
        tags = (Span(position, position + 1, tag) for position, tag in constraints.tags.items())
        spans = evolve(constraints, require=(*constraints.require, *tags), tags={})
        return Forest(RuleSetDeduction(self.engine, spans, rule_set))


def check_pruning(
    grammar: Grammar | None, pruning: Pruning, check_gate: Callable[[CoarseToFine], None]
) -> None:
    """Refuse what cannot work, before any sentence is read."""
    gates = [pruner for pruner in pruning if isinstance(pruner, CoarseToFine)]
    if len(gates) > 1:
        raise DeduceError("give one CoarseToFine with several levels, and not several")
    for gate in gates:
        check_gate(gate)
    if grammar:
        grammar.derived(steps_up)


def prove(rule_set: RuleSet, agenda: Agenda | None = None) -> Forest:
    """Run any deduction system, with or without a grammar behind it."""
    return Search(AgendaEngine(agenda=agenda or Exhaustive())).prove(rule_set, Constraints()).searched()
