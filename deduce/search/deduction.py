"""The search of one sentence, with a grammar or with any rule set, and why it found nothing."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

from attrs import astuple, evolve, frozen

from deduce import limits
from deduce.core.edges import Derivation
from deduce.core.hypergraph import Hypergraph, Stats, Stored, total_work
from deduce.core.items import Constituent, base_item
from deduce.core.ruleset import RuleSet
from deduce.errors import DeduceError, LimitError
from deduce.forest.parses import Display
from deduce.grammar.rule import LAST_RESORT
from deduce.grammar.segmentation import letters_of, segmented
from deduce.grammar.sentence import Sentence
from deduce.pruning.coarse_to_fine import CoarseToFine
from deduce.pruning.gate import Gate
from deduce.pruning.pruner import Pruner
from deduce.pruning.selection import Selection
from deduce.rules.constraints import Constraints
from deduce.rules.uniqueness import one_each
from deduce.search.engine import Engine

if TYPE_CHECKING:
    from deduce.pruning.explain import Loss

Pruning = Sequence[Pruner | CoarseToFine]
_MOST_LETTERS = 120
TRAINED_BRACKET_COST = 0.4  # a trained grammar can stack unlikely brackets on any span


@frozen(slots=False, eq=False)
class _Deduction:
    engine: Engine
    constraints: Constraints

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), astuple(self, recurse=False)

    @property
    def exhaustive(self) -> bool:
        return self.engine.exhaustive

    @property
    def max_memory(self) -> int | None:
        return self.engine.max_memory

    def is_last_resort(self, best: Derivation) -> bool:
        return False

    def coarse_work(self) -> Stats:
        return Stats(0, 0, 0)

    def _meeting_requirements(self, chart: Hypergraph, constraints: Constraints) -> Hypergraph:
        return self.engine.with_required(chart, constraints) if constraints.require else chart

    def _check_requirements(self) -> None:
        if self.constraints.require and not self.exhaustive:
            raise DeduceError("a required span needs the whole chart; use the exhaustive agenda")


@frozen(slots=False, eq=False)
class RuleSetDeduction(_Deduction):
    rule_set: RuleSet
    pruned = False

    @property
    def display(self) -> Display:
        return Display(getattr(self.rule_set, "words", ()))

    @cached_property
    def chart(self) -> Hypergraph:
        chart = self.engine.prove(self.rule_set, self.constraints)
        for item, edges in limits.timed(chart.pushed.items()):
            if wrong := [edge.logweight for edge in edges if not edge.logweight < math.inf]:
                raise DeduceError(f"a step to {item} has the log weight {wrong[0]}")
        if (
            self.constraints
            and chart.pushed
            and not any(isinstance(item, Constituent) for item in chart.pushed)
        ):
            raise DeduceError(
                "spans and tags cannot be asked for, since no item of this model is a Constituent"
            )
        return chart

    @cached_property
    def parses(self) -> Hypergraph:
        self._check_requirements()
        return self._meeting_requirements(self.chart, self.constraints)

    def work(self) -> Stats:
        return self.chart.work()

    def failure(self) -> tuple[str, str]:
        return "no-parse", "no parse meets the constraints" if self.constraints else "the goal was not proved"


@frozen(slots=False, eq=False)
class GrammarDeduction(_Deduction):
    sentence: Sentence
    pruning: Pruning = ()

    @property
    def display(self) -> Display:
        grammar = self.sentence.grammar
        cost = TRAINED_BRACKET_COST if grammar.is_trained else 0.0
        return Display(self.sentence.words, grammar.labels, cost, one_each(self.sentence))

    def is_last_resort(self, best: Derivation) -> bool:
        return self.sentence.grammar.is_trained and getattr(best.edge.rule, "rhs", ()) == (LAST_RESORT,)

    @property
    def pruned(self) -> bool:
        return bool(self.pruning)

    @cached_property
    def chart(self) -> Hypergraph:
        if self.pruning:
            return self.engine.pruned_chart(
                Selection(self.sentence, self._pruners), self.constraints, self._gate
            )
        return self.engine.chart(self.sentence, self.constraints)

    @cached_property
    def parses(self) -> Hypergraph:
        if self.sentence.unknown():
            return Stored(None, {})
        self._check_requirements()
        return self._meeting_requirements(self.chart, self.constraints)

    def work(self) -> Stats:
        return Stats(0, 0, 0) if self.sentence.unknown() else self.chart.work()

    def coarse_work(self) -> Stats:
        if self.sentence.unknown():
            return Stats(0, 0, 0)
        if (
            self.pruning and (bottom_up := self.engine.bottom_up()) != self.engine
        ):  # that is where it is pruned
            deciding = evolve(self, engine=bottom_up)
            return total_work([deciding.coarse_work(), deciding.work()])
        return total_work(chart.work() for chart in self._coarse_passes[1])

    def exact(self, **changes: Any) -> "GrammarDeduction":
        """The same sentence by plain, unpruned CKY."""
        return evolve(self, engine=self.engine.bottom_up(), pruning=(), **changes)

    def first_loss(self, target: Derivation) -> "Loss | None":
        return self.first_lost([base_item(step.item) for step in target.steps()][::-1])

    def first_lost(self, items: Sequence[Constituent]) -> "Loss | None":
        from deduce.pruning.explain import first_loss

        selection = Selection(self.sentence, self._pruners, record={})
        chart = self.engine.bottom_up().pruned_chart(selection, self.constraints, self._gate)
        return first_loss(items, set(chart.items()), selection, self._gate, str(self._coarse))

    @property
    def _pruners(self) -> list[Pruner]:
        return [pruner for pruner in self.pruning if not isinstance(pruner, CoarseToFine)]

    @property
    def _coarse(self) -> CoarseToFine | None:
        return next((pruner for pruner in self.pruning if isinstance(pruner, CoarseToFine)), None)

    @property
    def _gate(self) -> Gate | None:
        return self._coarse_passes[0]

    @cached_property
    def _coarse_passes(self) -> tuple[Gate | None, list[Hypergraph]]:
        charts = []

        def parse(sentence: Sentence, constraints: Constraints, gate: Gate | None) -> Hypergraph:
            charts.append(self.engine.bottom_up().chart(sentence, constraints, gate))
            return self._meeting_requirements(charts[-1], constraints)

        return self._coarse.gate(self.sentence, self.constraints, parse) if self._coarse else None, charts

    def failure(self) -> tuple[str, str]:
        status, message = self._cause()
        return (
            status,
            message + "; it has a parse letter by letter (try --characters)" * self._parses_as_letters(),
        )

    def _parses_as_letters(self) -> bool:
        """This is tried only where the words do not look like the grammar's, since it can take long."""
        grammar, words = self.sentence.grammar, self.sentence.words
        is_odd = len(words) == 1 or 3 * len(self.sentence.unknown()) >= len(words)
        letters = sum(map(len, words))
        if (
            not is_odd
            or self.sentence.is_lattice
            or self.constraints
            or not len(words) < letters <= _MOST_LETTERS
        ):
            return False
        grammar = grammar.letter_grammar or grammar
        try:
            lattice = segmented(grammar, letters_of(grammar, " ".join(words)), self.max_memory)
            return self.exact(sentence=Sentence.look_up(grammar, lattice)).parses.proved()
        except LimitError:
            return False

    def _cause(self) -> tuple[str, str]:
        from deduce.forest import diagnosis

        if self.sentence.unknown():
            return "unknown-word", diagnosis.unknown_words(self.sentence)
        try:
            lost = bool(self.pruning) and self.exact().parses.proved()
        except LimitError:
            lost = True  # too large to tell, and "no parse" must never be a guess
        if lost:
            return "pruned", "pruning lost every parse; widen it, or use --retry"
        free = self
        if self.pruning or self.constraints or not self.engine.keeps_everything:
            sentence = evolve(Sentence.look_up(self.sentence.grammar, self.sentence.words), whole=True)
            free = self.exact(sentence=sentence, constraints=Constraints())
        items = list(free.chart.named_items())
        if self.constraints and (free.sentence.unknown() or free.chart.goal in items):
            return "no-parse", "no parse meets the constraints"
        if free.chart.goal in items:
            return "no-parse", "the rule set did not prove its goal, though the grammar has a parse"
        return "no-parse", diagnosis.no_parse(free.sentence, items)
