"""The compiled engine: CKY on the exhaustive agenda, in the kernels. Importing this loads numba."""

import functools
from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, cast

import numpy as np
from attrs import frozen

from deduce.backends.cky.arrays.masks import NO_MASK, both
from deduce.backends.cky.derivations.graph import CompiledChart, summed_counts
from deduce.backends.cky.derivations.required import WithRequiredSpans
from deduce.backends.cky.derivations.values import KernelValues
from deduce.backends.cky.exhaustive.passes import Passes
from deduce.core.chart import Chart
from deduce.core.hypergraph import Hypergraph
from deduce.core.ruleset import RuleSet
from deduce.grammar.arrays import Array
from deduce.grammar.sentence import Sentence
from deduce.rules.constraints import Constraints
from deduce.search.agenda import AgendaEngine
from deduce.search.beam import Beam
from deduce.search.masks import SpanMask
from deduce.search.pruners import Selection
from deduce.semirings import INSIDE

if TYPE_CHECKING:
    from deduce.backends.cky.pruned.search import BeamSettings, Keep


@frozen
class CompiledEngine:
    max_memory: int | None = None
    exhaustive = True
    keeps_everything = False

    def bottom_up(self) -> "CompiledEngine":
        return self

    def chart(
        self, sentence: Sentence, masks: Sequence[SpanMask] = (), selection: Selection | None = None
    ) -> CompiledChart:
        first, *others = [mask.table(sentence) for mask in masks] or [NO_MASK]
        rest = functools.reduce(lambda a, b: both(a, b, len(sentence)), others, NO_MASK)
        if not selection:
            return CompiledChart(Passes(sentence, self.max_memory, both(first, rest, len(sentence))))
        from deduce.backends.cky.pruned.search import search

        return search(sentence, first, rest, _choice(sentence, selection), self.max_memory)

    def with_required(self, chart: Hypergraph, constraints: Constraints) -> Hypergraph:
        if isinstance(chart, CompiledChart):
            return WithRequiredSpans(chart, constraints)
        return AgendaEngine().with_required(chart, constraints)

    def likely(self, parses: Hypergraph, sentence: Sentence, floor: float) -> Array:
        assert isinstance(parses, KernelValues), "a chart comes from the engine that it is used in"
        items = parses.marginal_table(INSIDE).items(floor)
        return np.stack([items["symbol"], items["start"], items["start"] + items["width"]])

    def expected_counts(self, charts: Iterable[Hypergraph]) -> dict[Hashable, float]:
        return summed_counts(cast(Iterable[CompiledChart], charts))

    def prove(self, rule_set: RuleSet, masks: Sequence[SpanMask], selection: Selection | None) -> Chart:
        return AgendaEngine(max_memory=self.max_memory).prove(rule_set, masks, selection)


def _choice(sentence: Sentence, selection: Selection) -> "BeamSettings | Keep":
    """A lone beam runs inside the kernel. Other pruners are asked cell by cell."""
    from deduce.backends.cky.pruned.search import NO_LIMIT, BeamSettings

    match selection.pruners:
        case [] if selection.record is None:
            return BeamSettings()
        case [Beam() as beam] if selection.record is None and type(beam) is Beam:
            return BeamSettings(beam.figures(sentence), min(beam.size or NO_LIMIT, NO_LIMIT), beam.margin)
    return selection.keep
