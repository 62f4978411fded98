"""The search of one sentence: sums over all its trees, and then the forest of the likely spans."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from attrs import astuple, evolve, frozen

from deduce.backends.packed.hypergraph import Packed
from deduce.core.edges import Derivation
from deduce.core.hypergraph import Hypergraph, Stats, Stored
from deduce.core.items import Constituent
from deduce.forest.parses import Display
from deduce.models.neural import choices
from deduce.models.neural.kernels.packing import pack
from deduce.models.neural.kernels.phrases import Sums, Table
from deduce.models.neural.labels import Labels
from deduce.pruning.explain import Loss, verdict_of
from deduce.pruning.pruner import Cell, Pruner, kept_by
from deduce.rules.constraints import Constraints, requiring
from deduce.search.deduction import TRAINED_BRACKET_COST


@frozen(slots=False, eq=False)
class NeuralDeduction:
    labels: Labels
    words: Sequence[str]
    scores: Table
    constraints: Constraints
    threshold: float = 0.0
    pruning: Sequence[Pruner] = ()
    max_memory: int | None = None
    exhaustive = True

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), astuple(self, recurse=False)

    @property
    def display(self) -> Display:
        return Display(self.words, self.labels.shown, TRAINED_BRACKET_COST, one_each=True)

    @property
    def pruned(self) -> bool:
        return bool(self.threshold or self.pruning)

    @cached_property
    def _all(self) -> Sums:
        return Sums(self.scores)

    @cached_property
    def _allowed(self) -> Table:
        return choices.allowed_by(self.constraints, self.labels, len(self.words))

    @cached_property
    def _constrained(self) -> Sums:
        if not self.constraints:
            return self._all
        return Sums(Table(*(np.where(may, own, -math.inf) for may, own in zip(self._allowed, self.scores))))

    @cached_property
    def _posteriors(self) -> Table:
        return self._constrained.posteriors()

    def _gated(self) -> Table:
        if self.threshold:
            return choices.likely(self._constrained, self._posteriors, self.threshold)
        return Table(*map(np.copy, self._allowed))

    def _cuts(self, kept: Table) -> Iterator[tuple[Pruner, Cell, Cell]]:
        """Take out of `kept` what the pruners drop. Yields each cell as it was offered, and as it was left."""
        for cell, flags, columns in choices.offers(self.words, self.labels, self._posteriors, kept):
            for pruner in self.pruning:
                names = kept_by(pruner, cell) if cell.scores else ()
                left = evolve(cell, scores={name: x for name, x in cell.scores.items() if name in names})
                flags[[columns[name] for name in cell.scores if name not in names]] = False
                yield pruner, cell, left
                cell = left

    @cached_property
    def chart(self) -> Hypergraph:
        """A tree weighs its probability among all the trees of the sentence, whatever is cut or forbidden."""
        if not self.words or self._constrained.total == -math.inf:
            return Stored(None, {})
        kept = self._gated()
        for _ in self._cuts(kept) if self.pruning else ():
            pass
        if not (packing := pack(self.scores, kept, self.labels.shape, self.max_memory)):
            return Stored(None, {})
        (graph, logweight, places), symbols = packing, self.labels.symbols

        def item(number: int) -> Constituent:
            symbol, start, end = places[number].tolist()
            return Constituent(symbols[symbol], start, end)

        logweight[-1] -= self._all.total
        return Packed(graph, logweight, item, lambda edge: None)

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

    def coarse_work(self) -> Stats:
        length = len(self.words)
        return Stats(
            self.scores.spans.size, self.scores.spans.size, (length**3 - length) // 6 + self.scores.spans.size
        )

    def is_last_resort(self, best: Derivation) -> bool:
        return False

    def failure(self) -> tuple[str, str]:
        if not self.words:
            return "no-parse", "the sentence has no words"
        if self.pruned and self._constrained.total > -math.inf:
            return "pruned", "pruning lost every parse; widen it, or use --retry"
        return "no-parse", "no parse meets the constraints"

    def exact(self, **changes: Any) -> "NeuralDeduction":
        return evolve(self, threshold=0.0, pruning=(), **changes)

    def first_loss(self, target: Derivation) -> Loss | None:
        """The narrowest of its choices that the threshold cuts, or else the first that a pruner does."""
        kept, wanted = self._gated(), choices.made_in(self.display.parse(target).tree, self.labels)
        for choice in wanted:
            if not choice.look_up(kept):
                score = math.log(max(choice.look_up(self._posteriors), 1e-300))
                return self._loss(
                    choice, f"coarse-to-fine {self.threshold:g}", score, math.log(self.threshold)
                )
        by_place = {(choice.name, choice.start, choice.end): choice for choice in wanted}
        for pruner, cell, left in self._cuts(kept):
            for name in cell.scores.keys() - left.scores.keys():
                if lost := by_place.get((name, cell.start, cell.end)):
                    return self._loss(lost, *verdict_of(pruner, cell, left, name))
        return None

    def _loss(self, choice: choices.Choice, pruner: str, score: float, cutoff: float) -> Loss:
        words = " ".join(self.words[choice.start : choice.end])
        return Loss(
            str(choice.name or "the lack of a node"), choice.start, choice.end, words, pruner, score, cutoff
        )
