"""One sentence under one set of choices: running the right engine, and saying why it found nothing."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from attrs import evolve, frozen

from deduce.engine.agendas import Agenda, Exhaustive, Filtered
from deduce.engine.chart import Chart
from deduce.engine.loop import run
from deduce.engine.ruleset import RuleSet
from deduce.errors import DeduceError, LimitError
from deduce.forest import diagnosis
from deduce.forest.forest import Forest, Stats
from deduce.forest.parses import Display
from deduce.grammar.sentence import Sentence
from deduce.hypergraph.edges import Item
from deduce.hypergraph.graph import Hypergraph, Stored
from deduce.pruning.search import Pruning, Search
from deduce.rules.base import Constituent
from deduce.rules.cky import CKY
from deduce.rules.constraints import Constraints, requiring, span_of
from deduce.rules.forecast import check_memory


@frozen(slots=False, eq=False)
class Deduction:
    sentence: Sentence
    constraints: Constraints
    rules: Callable[[Sentence], RuleSet]
    agenda: Agenda
    pruning: Pruning
    compiled: bool
    max_memory: int | None
    whole: bool = False
    """Keep even the items that cannot lead to the goal, which the compiled engine would skip."""

    @property
    def _is_bottom_up(self) -> bool:
        return self.rules is CKY and self.agenda == Exhaustive()

    def exact(self, **changes: Any) -> "Deduction":
        """The same sentence by plain, unpruned CKY."""
        return evolve(self, rules=CKY, agenda=Exhaustive(), pruning=(), **changes)

    @cached_property
    def search(self) -> Search:
        return Search(self.sentence, self.pruning, self.constraints, self.compiled, self.max_memory)

    @cached_property
    def chart(self) -> Any:
        """The items that the constraints admit and the pruners keep."""
        if self.pruning and self._is_bottom_up:
            return self.search.run()
        if self.compiled:
            from deduce.compiled.graph import CompiledChart, constraint_mask
            from deduce.compiled.passes import Passes

            mask = constraint_mask(self.sentence, self.constraints)
            return CompiledChart(Passes(self.sentence, self.max_memory, mask, whole=self.whole))
        rule_set = self.rules(self.sentence)
        queue = self.agenda.queue(rule_set)
        if self.constraints or self.pruning:
            queue = Filtered(queue, self._admits)
        elif self.agenda.exhaustive:
            check_memory(self.rules, self.sentence, self.max_memory)
        return run(rule_set, queue, self.max_memory)

    @cached_property
    def _survivors(self) -> set[Item]:
        """Pruning is decided bottom-up; another rule set or agenda searches among what it leaves."""
        return set(self.search.run().items())

    def _admits(self, item: Item) -> bool:
        grammar, span = self.sentence.grammar, span_of(item)
        prunable = self.pruning and isinstance(item, Constituent) and item.symbol in grammar.binarized.numbers
        if prunable and item not in self._survivors:
            return False
        return not span or self.constraints.admits(grammar.label(getattr(item, "symbol", None)), *span)

    @cached_property
    def parses(self) -> Hypergraph:
        """The chart, less the parses that lack a required span."""
        if self.sentence.unknown():
            return Stored(None, {})
        if self.constraints.require and not self.agenda.exhaustive:
            raise DeduceError("a required span needs the whole chart; use the exhaustive agenda")
        chart: Hypergraph = self.chart
        if not self.constraints.require:
            return chart
        if self.compiled:
            from deduce.compiled.graph import WithRequiredSpans

            return WithRequiredSpans(self.chart, self.constraints)
        return Stored.trimmed(
            chart.goal, requiring(chart.edges, self.constraints.needs(), self.sentence.grammar)
        )

    def forest(self) -> Forest:
        display = Display(self.sentence.words, self.sentence.grammar)
        return Forest(
            self.parses, display, self._stats, self._failure, self.agenda.exhaustive, bool(self.pruning)
        )

    def _stats(self) -> Stats:
        if self.sentence.unknown():
            return Stats(0, 0, 0)
        if not self.compiled:
            return _stats_of(self.chart)
        items, hyperedges = self.chart.work()
        return Stats(max(self.search.built if self.pruning else 0, items), items, hyperedges)

    def _failure(self) -> tuple[str, str]:
        if self.sentence.unknown():
            return "unknown-word", diagnosis.unknown_words(self.sentence)
        try:
            lost = bool(self.pruning) and self.exact().parses.proved()
        except LimitError:
            lost = True  # too large to tell, and "no parse" must never be a guess
        if lost:
            return "pruned", "pruning lost every parse; widen it, or use --retry"
        free = self
        if self.compiled or self.pruning or self.constraints or not self._is_bottom_up:
            sentence = Sentence.look_up(self.sentence.grammar, self.sentence.words)
            free = self.exact(sentence=sentence, constraints=Constraints(), whole=True)
        items = list(free.chart.named_items())
        if self.constraints and (free.sentence.unknown() or free.chart.goal in items):
            return "no-parse", "no parse meets the constraints"
        if free.chart.goal in items:
            return "no-parse", "the rule set did not prove its goal, though the grammar has a parse"
        return "no-parse", diagnosis.no_parse(free.sentence, items)


def _stats_of(chart: Chart) -> Stats:
    return Stats(len(chart.pushed), len(chart.popped), chart.hyperedges)


def prove(rule_set: RuleSet, agenda: Agenda | None = None) -> Forest:
    """Run any deduction system, with or without a grammar behind it."""
    agenda = agenda or Exhaustive()
    chart = run(rule_set, agenda.queue(rule_set))
    display = Display(getattr(rule_set, "words", ()))
    return Forest(chart, display, lambda: _stats_of(chart), exhaustive=agenda.exhaustive)
