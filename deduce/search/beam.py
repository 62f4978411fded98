"""Beams: keep the best items of each span."""

import math
from typing import TYPE_CHECKING, Any

from attrs import evolve, frozen

from deduce.errors import DeduceError
from deduce.grammar.sentence import Sentence
from deduce.search.cell import MERITS, Cell
from deduce.search.pruners import KernelPruner
from deduce.search.span_arrays import SpanArrays

if TYPE_CHECKING:
    from deduce.backends.cky.pruned.search import BeamSettings


@frozen
class Beam(KernelPruner):
    """Keep the `size` best items of a span, and only those within a factor `threshold` of its best."""

    size: int | None = None
    threshold: float | None = None
    merit: str = MERITS[0]

    def __attrs_post_init__(self) -> None:
        if self.size is not None and self.size < 1:
            raise DeduceError(f"the beam must be a whole number, 1 or more, not {self.size}")
        if self.threshold is not None and not 0 < self.threshold <= 1:
            raise DeduceError(f"the threshold must be above 0 and at most 1, not {self.threshold:g}")
        if self.merit not in MERITS:
            raise DeduceError(f"the merit must be one of {', '.join(MERITS)}, not {self.merit!r}")

    @property
    def margin(self) -> float:
        return -math.log(self.threshold) if self.threshold else math.inf

    def kernel_settings(self, sentence: Sentence, added: tuple[SpanArrays, ...]) -> "BeamSettings":
        from deduce.backends.cky.pruned.search import NO_LIMIT, BeamSettings
        from deduce.search.merit import figures_of_merit

        merit = figures_of_merit(sentence, self.merit, added)
        return BeamSettings(merit, min(self.size or NO_LIMIT, NO_LIMIT), self.margin)

    def judge(self, cell: Cell) -> tuple[dict[Any, float], float]:
        """The merits, best first, and the cut-off. Ties keep the cell's order, with children before unary parents."""
        ranked = sorted(zip(cell.symbols, map(float, cell._merits(self.merit))), key=lambda pair: -pair[1])
        last = ranked[self.size - 1][1] if self.size and self.size < len(ranked) else -math.inf
        return dict(ranked), max(last, ranked[0][1] - self.margin)

    def keep(self, cell: Cell) -> list[Any]:
        merits, cutoff = self.judge(cell)
        return [symbol for symbol, merit in merits.items() if merit >= cutoff][: self.size]

    def wider(self) -> "Beam":
        return evolve(
            self,
            size=self.size and self.size * 3,
            threshold=self.threshold and max(self.threshold / 100, 1e-300),
        )

    def __str__(self) -> str:
        parts = [
            f"beam {self.size}" if self.size else "",
            f"threshold {self.threshold:g}" if self.threshold else "",
            f"merit {self.merit}" if self.merit != MERITS[0] else "",
        ]
        return ", ".join(filter(None, parts))
