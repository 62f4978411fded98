"""The deduction loop."""

from deduce import limits
from deduce.core.agendas import Queue
from deduce.core.chart import Chart
from deduce.core.edges import Hyperedge
from deduce.core.ruleset import RuleSet

BYTES_PER_HYPEREDGE = 400  # with its share of the items and indexes
_HYPEREDGES_PER_CHECK = 4096


@limits.no_collection()
def run(rule_set: RuleSet, queue: Queue, max_memory: int | None = None) -> Chart:
    """Take items from the queue into the chart, and put what follows from each on the queue."""
    chart = Chart(rule_set, queue)
    for item, logweight, rule in rule_set.axioms():
        axiom = Hyperedge((), logweight, rule)
        chart.record(item, axiom)
        queue.push(item, axiom)

    for item in queue:
        for inference, premises in chart.add(item):
            antecedents, conditions = inference.split(premises)
            for consequent, logweight, rule in inference.conclude(*premises):
                edge = Hyperedge(antecedents, logweight, rule, inference.name, conditions)
                if chart.record(consequent, edge):
                    queue.push(consequent, edge)
                if chart.hyperedges % _HYPEREDGES_PER_CHECK == 0:
                    check_limits(chart, max_memory)
    return chart


def check_limits(chart: Chart, max_memory: int | None, more: int = 0) -> None:
    """Raise an error past the limit of time or memory. `more` hyperedges are still to be recorded."""
    limits.check_time()
    hyperedges = chart.hyperedges + more
    megabytes = hyperedges * BYTES_PER_HYPEREDGE / limits.MEGABYTE
    limits.MEMORY.check(megabytes, f"a chart of {hyperedges:,} hyperedges", max_memory)
