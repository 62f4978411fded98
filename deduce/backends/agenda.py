"""The agenda backend: any rule set on any agenda, in plain Python. It is the definition that the others must meet."""

from collections.abc import Callable, Sequence

from attrs import evolve, frozen

from deduce.backends.backend import Backend, CellPruning, Rules, Run, SpanMask
from deduce.backends.cell_queue import CellQueue
from deduce.backends.cost_model import check_memory
from deduce.core import loop
from deduce.core.agendas import Agenda, Exhaustive, Filtered, Queue
from deduce.core.chart import Chart
from deduce.core.items import Constituent, Item
from deduce.core.pruned_loop import run_pruned
from deduce.core.ruleset import RuleSet
from deduce.grammar.sentence import Sentence
from deduce.rules.cky import CKY

Filter = Callable[[Item], bool]


@frozen
class AgendaBackend(Backend):
    name = "agenda"
    keeps_everything = True

    def can_run(self, rules: Rules, agenda: Agenda) -> bool:
        return True

    def chart(self, rules: Rules, sentence: Sentence, run: Run) -> Chart:
        if run.pruning:
            return _pruned_by_cky(rules, sentence, run.pruning, run)
        if run.agenda.exhaustive and not (run.masks or sentence.is_tagged):
            check_memory(rules, sentence, run.max_memory)
        return self.prove(rules(sentence), run)

    def prove(self, rule_set: RuleSet, run: Run) -> Chart:
        admits = _filter(run.masks)
        if not run.pruning:
            return _fill(rule_set, admits, run)
        pruned = run_pruned(rule_set, run.pruning.keep, admits or _anything, run.max_memory)
        return pruned if run.agenda.exhaustive else _fill(rule_set, pruned.popped.__contains__, run)


def _pruned_by_cky(rules: Rules, sentence: Sentence, pruning: CellPruning, run: Run) -> Chart:
    """The chart of a grammar's rule set among the items that pruned CKY keeps, so that all rule sets agree."""
    admits = _filter(run.masks)
    queue = CellQueue(sentence, admits or _anything, pruning.keep)
    pruned = _fill(CKY(evolve(sentence, whole=True)), admits, run, queue)  # pruners see every item
    if (rules, run.agenda) == (CKY, Exhaustive()):
        return pruned
    judged = sentence.grammar.binarized.numbers

    def survived(item: Item) -> bool:
        if isinstance(item, Constituent) and item.symbol in judged:
            return item in pruned.popped
        return not admits or admits(item)

    return _fill(rules(sentence), survived, run)


def _fill(rule_set: RuleSet, admits: Filter | None, run: Run, queue: Queue | None = None) -> Chart:
    queue = queue or run.agenda.queue(rule_set)
    return loop.run(rule_set, Filtered(queue, admits) if admits else queue, run.max_memory)


def _filter(masks: Sequence[SpanMask]) -> Filter | None:
    """The test of all the masks, or None if there are none, since the loop is faster without."""
    if len(masks) < 2:
        return masks[0].admits if masks else None
    return lambda item: all(mask.admits(item) for mask in masks)


def _anything(item: Item) -> bool:
    return True
