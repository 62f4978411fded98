"""The compiled engine: CKY on the exhaustive agenda, in the kernels. Importing this loads numba."""

from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, cast

import numpy as np
from attrs import frozen

from deduce.backends.cky.arrays.layout import Mask
from deduce.backends.cky.arrays.masks import NO_MASK, both, constraint_mask
from deduce.backends.cky.derivations.graph import CompiledChart, summed_counts
from deduce.backends.cky.derivations.required import WithRequiredSpans
from deduce.backends.cky.derivations.values import KernelValues
from deduce.backends.cky.exhaustive.passes import Passes
from deduce.core.chart import Chart
from deduce.core.hypergraph import Hypergraph
from deduce.core.ruleset import RuleSet
from deduce.grammar.arrays import Array
from deduce.grammar.sentence import Sentence
from deduce.pruning.beam import Beam
from deduce.pruning.gate import Gate
from deduce.pruning.selection import Selection
from deduce.rules.constraints import Constraints
from deduce.search.agenda import AgendaEngine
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

    def chart(self, sentence: Sentence, constraints: Constraints, gate: Gate | None = None) -> CompiledChart:
        mask = both(_gate_mask(gate), constraint_mask(sentence, constraints), len(sentence))
        return CompiledChart(Passes(sentence, self.max_memory, mask))

    def pruned_chart(
        self, selection: Selection, constraints: Constraints, gate: Gate | None
    ) -> CompiledChart:
        from deduce.backends.cky.pruned.search import search

        sentence = selection.sentence
        masks = _gate_mask(gate), constraint_mask(sentence, constraints)
        return search(sentence, *masks, _choice(selection), self.max_memory)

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

    def prove(self, rule_set: RuleSet, constraints: Constraints) -> Chart:
        return AgendaEngine(max_memory=self.max_memory).prove(rule_set, constraints)


def _gate_mask(gate: Gate | None) -> Mask:
    if gate is None:
        return NO_MASK
    assert isinstance(gate.parses, KernelValues), "a gate comes from the engine that it is used in"
    groups = gate.link.groups
    mask = gate.parses.marginal_table(gate.semiring).mask(groups, gate.cutoff)
    return mask._replace(total=len(gate.link.symbols) == len(groups))


def _choice(selection: Selection) -> "BeamSettings | Keep":
    """A lone beam runs inside the kernel. Other pruners are asked cell by cell."""
    from deduce.backends.cky.pruned.search import NO_LIMIT, BeamSettings

    match selection.pruners:
        case [] if selection.record is None:
            return BeamSettings()
        case [Beam() as beam] if selection.record is None and type(beam) is Beam:
            return BeamSettings(
                beam.figures(selection.sentence), min(beam.size or NO_LIMIT, NO_LIMIT), beam.margin
            )
    return selection.keep
