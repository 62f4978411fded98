"""The search of one sentence: sums over all its trees, and then the forest of the likely spans."""

import math
from collections.abc import Container, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from attrs import frozen

from deduce.backends.arrays.hypergraph import SortedHypergraph
from deduce.core.edges import Derivation
from deduce.core.hypergraph import Hypergraph, Stats, Stored
from deduce.core.items import Constituent
from deduce.forest.parses import Display
from deduce.models.neural.kernels.packing import pack
from deduce.models.neural.kernels.tree_crf import Table, TreeCRF
from deduce.models.neural.labels import Labels
from deduce.models.neural.pruning import allowed_by, choices_of, likely, offers
from deduce.rules.constraints import Constraints, requiring
from deduce.search.cascade import TRAINED_BRACKET_COST, UNMET_CONSTRAINTS, Cascade
from deduce.search.masks import Cut
from deduce.search.pruners import Stage, stages


@frozen(slots=False, eq=False)
class NeuralCascade(Cascade):
    """A pass that sums over all trees, and then the forest of the spans that are likely."""

    labels: Labels
    words: Sequence[str]
    scores: Table

    @property
    def display(self) -> Display:
        return Display(self.words, self.labels.shown, TRAINED_BRACKET_COST, one_each=True)

    @cached_property
    def _all(self) -> TreeCRF:
        return TreeCRF(self.scores)

    @cached_property
    def _allowed(self) -> Table:
        return allowed_by(self.effective_constraints, self.labels, len(self.words))

    @cached_property
    def _constrained(self) -> TreeCRF:
        if not self.effective_constraints:
            return self._all
        return TreeCRF(
            Table(*(np.where(may, own, -math.inf) for may, own in zip(self._allowed, self.scores)))
        )

    @cached_property
    def _posteriors(self) -> Table:
        return self._constrained.posteriors()

    def _likely(self) -> Table:
        if self.pruning.threshold:
            return likely(self._constrained, self._posteriors, self.pruning.threshold)
        return Table(*map(np.copy, self._allowed))

    def _prune(self, kept: Table) -> Iterator[Stage]:
        """Take out of `kept` what the pruners drop, stage by stage."""
        for cell, flags, columns in offers(self.words, self.labels, self._posteriors, kept, self.merits):
            for stage in stages(self.pruning.choosers, cell):
                flags[[columns[name] for name in stage.offered.scores if name not in stage.left.scores]] = (
                    False
                )
                yield stage

    @cached_property
    def chart(self) -> Hypergraph:
        """A tree weighs its probability among all the trees of the sentence, whatever is cut or forbidden."""
        if not self.words or self._constrained.total == -math.inf:
            return Stored(None, {})
        kept = self._likely()
        for _ in self._prune(kept) if self.pruning.choosers else ():
            pass
        if not (packing := pack(self.scores, kept, self.labels.shape, self.max_memory)):
            return Stored(None, {})
        (graph, logweight, places), symbols = packing, self.labels.symbols

        def item(number: int) -> Constituent:
            symbol, start, end = places[number].tolist()
            return Constituent(symbols[symbol], start, end)

        logweight[-1] -= self._all.total
        return SortedHypergraph(graph, logweight, item, lambda edge: None)

    @cached_property
    def parses(self) -> Hypergraph:
        either = self.labels.phrases.intersection(self.labels.tags)
        undecided = [
            span for span in self.constraints.require if span.end - span.start == 1 and span.label in either
        ]
        if not (undecided and self.chart.proved()):
            return self.chart
        shown = {symbol: frozenset([label]) for symbol, label in self.labels.shown.items()}
        return Stored.trimmed(
            self.chart.goal, requiring(self.chart.edges, Constraints(undecided, labels=shown))
        )

    def work(self) -> Stats:
        items, hyperedges = self.chart.size()
        return Stats(items, items, hyperedges)

    def earlier_work(self) -> list[Stats]:
        spans, length = self.scores.spans.size, len(self.words)
        return [Stats(spans, spans, (length**3 - length) // 6 + spans)]

    def parses_without_pruning(self) -> bool:
        return bool(self.words) and self.exact()._constrained.total > -math.inf

    def known_labels(self) -> Container[str | None]:
        return {*self.labels.shown.values()}

    def cuts_among(self, items: Sequence[Any]) -> Iterator[Cut | None]:
        cuts = {
            Constituent(name, stage.offered.start, stage.offered.end): stage
            for stage in self._prune(self._likely())
            for name in stage.offered.scores.keys() - stage.left.scores.keys()
        }
        return (cuts[item].cut(item.symbol) if item in cuts else None for item in items)

    def cause_of_failure(self) -> tuple[str, str]:
        return UNMET_CONSTRAINTS if self.words else ("no-parse", "the sentence has no words")

    def cuts(self, target: Derivation) -> Iterator[Cut]:
        """The choices that the threshold cuts, narrow ones first, and then those that a pruner does."""
        kept, wanted = self._likely(), choices_of(self.display.parse(target).tree, self.labels)
        for choice in (choice for choice in wanted if not choice.look_up(kept)):
            score = math.log(max(choice.look_up(self._posteriors), 1e-300))
            yield Cut(choice.item, f"coarse-to-fine {self.pruning.threshold:g}", score, self.pruning.cutoff)
        by_place = {(choice.name, choice.start, choice.end): choice for choice in wanted}
        for stage in self._prune(kept):
            for name in stage.offered.scores.keys() - stage.left.scores.keys():
                if lost := by_place.get((name, stage.offered.start, stage.offered.end)):
                    yield stage.cut(name)._replace(item=lost.item)
