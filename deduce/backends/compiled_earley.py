"""The compiled backend of long inputs. It imports numba only once it is chosen."""

import functools
import importlib
import math

from attrs import frozen

from deduce import limits
from deduce.backends.backend import Backend, Rules, Run, kernel_of
from deduce.backends.compiled_cky import CkyBackend
from deduce.backends.compiled_joins import JoinBackend
from deduce.core.agendas import Agenda, Exhaustive
from deduce.core.hypergraph import Hypergraph, Stored
from deduce.core.ruleset import RuleSet
from deduce.errors import LimitError, ParseTimeout
from deduce.grammar.sentence import Sentence
from deduce.rules.constraints import Constraints


@frozen
class EarleyBackend(Backend):
    """Finds the useful items of `CKY` or `Earley` from left to right, which most written grammars allow in linear time.

    What needs a table of all spans, or fills one anyway, it leaves to the backend that has such a table.
    """

    name = "compiled"
    is_for_long_inputs = True

    def can_run(self, rules: Rules, agenda: Agenda) -> bool:
        return kernel_of(rules) in ("cky", "earley") and agenda == Exhaustive()

    def load(self) -> None:
        _load()

    def for_cky(self) -> Backend:
        return CkyBackend()

    def chart(self, rules: Rules, sentence: Sentence, run: Run) -> Hypergraph:
        from deduce.backends.earley.chart import EarleyChart
        from deduce.backends.earley.grammar import with_dots, with_prefixes

        is_cky, spans = kernel_of(rules) == "cky", len(sentence) ** 2
        other = CkyBackend() if is_cky else JoinBackend()
        table_size = 4 * spans * len(sentence.grammar.binarized.symbols) / limits.MEGABYTE
        prefers_table = is_cky and table_size < limits.MEMORY.value(run.max_memory)
        if run.pruning or sentence.whole or (run.masks and prefers_table):
            return other.chart(rules, sentence, run)
        grammar = sentence.grammar.derived(with_prefixes if is_cky else with_dots)
        try:
            chart = EarleyChart(grammar, sentence, run.max_memory, spans if prefers_table else math.inf)
        except LimitError as error:
            if isinstance(error, ParseTimeout) or not prefers_table:
                raise
            return other.chart(rules, sentence, run)
        if not (run.masks and chart.proved()):
            return chart
        return Stored.trimmed(
            chart.goal, lambda item: chart.edges(item) if all(mask.admits(item) for mask in run.masks) else ()
        )

    def prove(self, rule_set: RuleSet, run: Run) -> Hypergraph:
        return JoinBackend().prove(rule_set, run)

    def with_required(self, chart: Hypergraph, constraints: Constraints) -> Hypergraph:
        return CkyBackend().with_required(chart, constraints)


@functools.cache
def _load() -> None:
    with limits.off_the_clock():
        importlib.import_module("deduce.backends.earley.chart")
