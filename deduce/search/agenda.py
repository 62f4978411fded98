"""The agenda engine: any rule set on any agenda, in plain Python."""

from collections.abc import Callable, Hashable, Iterable
from typing import TYPE_CHECKING

from attrs import evolve, frozen

from deduce.core.agendas import Agenda, Exhaustive, Filtered, Queue
from deduce.core.chart import Chart
from deduce.core.hypergraph import Hypergraph, Stored
from deduce.core.items import Constituent, Item
from deduce.core.loop import run
from deduce.core.ruleset import RuleSet
from deduce.grammar.sentence import Sentence
from deduce.pruning.gate import Gate
from deduce.pruning.queue import CellQueue
from deduce.pruning.selection import Selection
from deduce.rules.cky import CKY
from deduce.rules.constraints import Constraints, merged, requiring
from deduce.rules.forecast import check_memory
from deduce.semirings import INSIDE

if TYPE_CHECKING:
    from deduce.grammar.arrays import Array

Filter = Callable[[Item], bool]


@frozen
class AgendaEngine:
    rules: Callable[[Sentence], RuleSet] = CKY
    agenda: Agenda = Exhaustive()
    max_memory: int | None = None

    @property
    def exhaustive(self) -> bool:
        return self.agenda.exhaustive

    @property
    def keeps_everything(self) -> bool:
        return self == self.bottom_up()

    def bottom_up(self) -> "AgendaEngine":
        return AgendaEngine(max_memory=self.max_memory)

    def chart(self, sentence: Sentence, constraints: Constraints, gate: Gate | None = None) -> Chart:
        admits = _filter(constraints, gate.admits if gate else None)
        if self.exhaustive and not (admits or constraints):
            check_memory(self.rules, sentence, self.max_memory)
        return self._run(self.rules(sentence), admits)

    def pruned_chart(self, selection: Selection, constraints: Constraints, gate: Gate | None) -> Chart:
        """Pruning is decided bottom-up. Another rule set or agenda then searches among what is left."""
        sentence, admits = selection.sentence, _filter(constraints, gate.admits if gate else None)
        queue = CellQueue(sentence, admits or _anything, selection.keep)
        pruned = self._run(CKY(evolve(sentence, whole=True)), admits, queue)  # pruners see every item
        if self == self.bottom_up():
            return pruned
        judged = sentence.grammar.binarized.numbers

        def survived(item: Item) -> bool:
            return item in pruned.popped or not (isinstance(item, Constituent) and item.symbol in judged)

        return self._run(self.rules(sentence), _filter(constraints, survived))

    def with_required(self, chart: Hypergraph, constraints: Constraints) -> Hypergraph:
        return Stored.trimmed(chart.goal, requiring(chart.edges, constraints))

    def likely(self, parses: Hypergraph, sentence: Sentence, floor: float) -> "Array":
        import numpy as np

        numbers, posteriors = (
            sentence.grammar.binarized.numbers,
            merged(parses.marginals(INSIDE).items(), INSIDE.plus),
        )
        items = [item for item, log in posteriors.items() if log > floor and isinstance(item, Constituent)]
        return np.array([(numbers[symbol], start, end) for symbol, start, end in items], int).reshape(-1, 3).T

    def expected_counts(self, charts: Iterable[Hypergraph]) -> dict[Hashable, float]:
        sums: dict[Hashable, float] = {}
        for chart in charts:
            for rule, count in chart.expected_counts().items():
                sums[rule] = sums.get(rule, 0.0) + count
        return sums

    def prove(self, rule_set: RuleSet, constraints: Constraints) -> Chart:
        return self._run(rule_set, _filter(constraints))

    def _run(self, rule_set: RuleSet, admits: Filter | None, queue: Queue | None = None) -> Chart:
        queue = queue or self.agenda.queue(rule_set)
        return run(rule_set, Filtered(queue, admits) if admits else queue, self.max_memory)


def _filter(constraints: Constraints, other: Filter | None = None) -> Filter | None:
    """None if there is nothing to test, since the loop is faster without."""
    if constraints.on_spans and other:
        return lambda item: constraints.admits(item) and other(item)
    return constraints.admits if constraints.on_spans else other


def _anything(item: Item) -> bool:
    return True
