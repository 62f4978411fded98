"""The agenda engine: any rule set on any agenda, in plain Python."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TYPE_CHECKING

from attrs import evolve, frozen

from deduce.core.agendas import Agenda, Exhaustive, Filtered, Queue
from deduce.core.chart import Chart
from deduce.core.hypergraph import Hypergraph, Stored
from deduce.core.items import Constituent, Item
from deduce.core.loop import run
from deduce.core.pruned_loop import run_pruned
from deduce.core.ruleset import RuleSet
from deduce.grammar.sentence import Sentence
from deduce.rules.cky import CKY
from deduce.rules.constraints import Constraints, merged, requiring
from deduce.rules.forecast import check_memory
from deduce.search.cell_queue import CellQueue
from deduce.search.masks import SpanMask
from deduce.search.pruners import Selection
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

    def chart(
        self, sentence: Sentence, masks: Sequence[SpanMask] = (), selection: Selection | None = None
    ) -> Chart:
        if selection:
            return self._pruned_chart(sentence, masks, selection)
        if self.exhaustive and not (masks or sentence.is_tagged):
            check_memory(self.rules, sentence, self.max_memory)
        return self._run(self.rules(sentence), _all_of(mask.admits for mask in masks))

    def _pruned_chart(self, sentence: Sentence, masks: Sequence[SpanMask], selection: Selection) -> Chart:
        """A grammar is pruned by CKY, so that all its rule sets agree. Another then searches among what is left."""
        admits = _all_of(mask.admits for mask in masks)
        queue = CellQueue(sentence, admits or _anything, selection.keep)
        pruned = self._run(CKY(evolve(sentence, whole=True)), admits, queue)  # pruners see every item
        if self == self.bottom_up():
            return pruned
        judged = sentence.grammar.binarized.numbers

        def survived(item: Item) -> bool:
            return item in pruned.popped or not (isinstance(item, Constituent) and item.symbol in judged)

        return self._run(self.rules(sentence), _all_of([survived, *(m.admits for m in masks)]))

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

    def prove(self, rule_set: RuleSet, masks: Sequence[SpanMask], selection: Selection | None) -> Chart:
        admits = _all_of(mask.admits for mask in masks)
        if not selection:
            return self._run(rule_set, admits)
        pruned = run_pruned(rule_set, selection.keep, admits or _anything, self.max_memory)
        return pruned if self.exhaustive else self._run(rule_set, pruned.popped.__contains__)

    def _run(self, rule_set: RuleSet, admits: Filter | None, queue: Queue | None = None) -> Chart:
        queue = queue or self.agenda.queue(rule_set)
        return run(rule_set, Filtered(queue, admits) if admits else queue, self.max_memory)


def _all_of(filters: Iterable[Filter]) -> Filter | None:
    """None if there is nothing to test, since the loop is faster without."""
    tests = list(filters)
    if len(tests) < 2:
        return tests[0] if tests else None
    return lambda item: all(test(item) for test in tests)


def _anything(item: Item) -> bool:
    return True
