"""The compiled backend of CKY. It imports numba only once it is chosen."""

import functools
import importlib
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any, cast

from attrs import frozen

from deduce import limits
from deduce.backends.backend import Backend, Rules, Run
from deduce.core.agendas import Agenda, Exhaustive
from deduce.core.hypergraph import Hypergraph
from deduce.grammar.sentence import Sentence
from deduce.rules.constraints import Constraints
from deduce.semirings import INSIDE

if TYPE_CHECKING:
    from deduce.grammar.arrays import Array


@frozen
class CkyBackend(Backend):
    name = "compiled"
    start_up = 70_000
    speed = 1000

    def can_run(self, rules: Rules, agenda: Agenda) -> bool:
        match rules:
            case object(kernel="cky"):
                return agenda == Exhaustive()
        return False

    def load(self) -> None:
        _load()

    def chart(self, rules: Rules, sentence: Sentence, run: Run) -> Hypergraph:
        from deduce.backends.cky.arrays.masks import NO_MASK, both
        from deduce.backends.cky.derivations.graph import CompiledChart
        from deduce.backends.cky.exhaustive.passes import Passes

        first, *others = [mask.table(sentence) for mask in run.masks] or [NO_MASK]
        rest = functools.reduce(lambda a, b: both(a, b, len(sentence)), others, NO_MASK)
        if not run.pruning:
            return CompiledChart(Passes(sentence, run.max_memory, both(first, rest, len(sentence))))
        from deduce.backends.cky.pruned.search import search

        return search(sentence, first, rest, run.pruning.as_beam() or run.pruning.keep, run.max_memory)

    def with_required(self, chart: Hypergraph, constraints: Constraints) -> Hypergraph:
        from deduce.backends.cky.derivations.graph import CompiledChart, WithRequiredSpans

        if isinstance(chart, CompiledChart):
            return WithRequiredSpans(chart, constraints)
        return super().with_required(chart, constraints)

    def spans_above(self, parses: Hypergraph, sentence: Sentence, floor: float) -> "Array":
        import numpy as np

        from deduce.backends.cky.derivations.values import KernelValues

        assert isinstance(parses, KernelValues), "a chart comes from the backend that it is used in"
        items = parses.marginal_table(INSIDE).items(floor)
        return np.stack([items["symbol"], items["start"], items["start"] + items["width"]])

    def expected_counts(self, charts: Iterable[Hypergraph]) -> dict[Hashable, float]:
        from deduce.backends.cky.derivations.graph import summed_counts

        return summed_counts(cast(Iterable[Any], charts))


@functools.cache
def _load() -> None:
    with limits.off_the_clock():
        importlib.import_module("deduce.backends.cky.derivations.graph")
