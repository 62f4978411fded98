"""The compiled backend of CKY. It imports numba only once it is chosen."""

import functools
import importlib
from collections.abc import Hashable, Iterable
from typing import Any, cast

from attrs import frozen

from deduce import limits
from deduce.backends.agenda import AgendaBackend
from deduce.backends.backend import Backend, LikelySpans, Rules, Run, kernel_of
from deduce.core.agendas import Agenda, Exhaustive
from deduce.core.hypergraph import Hypergraph
from deduce.core.ruleset import RuleSet
from deduce.grammar.sentence import Sentence
from deduce.rules.constraints import Constraints
from deduce.semirings import INSIDE


@frozen
class CkyBackend(Backend):
    name = "compiled"
    start_up = 70_000
    speed = 1000

    def can_run(self, rules: Rules, agenda: Agenda) -> bool:
        return kernel_of(rules) == "cky" and agenda == Exhaustive()

    def load(self) -> None:
        _load()

    def chart(self, rules: Rules, sentence: Sentence, run: Run) -> Hypergraph:
        from deduce.backends.cky.arrays.masks import all_of
        from deduce.backends.cky.derivations.graph import CompiledChart
        from deduce.backends.cky.exhaustive.passes import Passes

        length = len(sentence)
        masks = [mask.table(sentence.grammar.binarized.symbols, length) for mask in run.masks]
        if not run.pruning:
            return CompiledChart(Passes(sentence, run.max_memory, all_of(masks, length)))
        from deduce.backends.cky.pruned.search import search

        first, rest = all_of(masks[:1], length), all_of(masks[1:], length)
        beam, later = run.pruning.for_kernel()
        return search(sentence, first, rest, beam, later.choose if later else None, run.max_memory)

    def prove(self, rule_set: RuleSet, run: Run) -> Hypergraph:
        return AgendaBackend().prove(rule_set, run)

    def with_required(self, chart: Hypergraph, constraints: Constraints) -> Hypergraph:
        from deduce.backends.cky.derivations.graph import CompiledChart, WithRequiredSpans

        if isinstance(chart, CompiledChart):
            return WithRequiredSpans(chart, constraints)
        return super().with_required(chart, constraints)

    def spans_above(self, parses: Hypergraph, sentence: Sentence, floor: float) -> LikelySpans:
        from deduce.backends.cky.derivations.values import KernelValues

        assert isinstance(parses, KernelValues), "a chart comes from the backend that it is used in"
        items = (posteriors := parses.marginal_table(INSIDE)).items(floor)
        logs = posteriors.logs(items), parses.passes.inside(INSIDE).logs(items)
        return LikelySpans(items["symbol"], items["start"], items["start"] + items["width"], *logs)

    def expected_counts(self, charts: Iterable[Hypergraph]) -> dict[Hashable, float]:
        from deduce.backends.cky.derivations.graph import summed_counts

        return summed_counts(cast(Iterable[Any], charts))


@functools.cache
def _load() -> None:
    with limits.off_the_clock():
        importlib.import_module("deduce.backends.cky.derivations.graph")
