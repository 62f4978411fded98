"""Beams: keep the best items of each span."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import TYPE_CHECKING, Any, cast

from attrs import evolve, frozen

from deduce.errors import DeduceError
from deduce.grammar.sentence import Sentence
from deduce.search.pruners import Cell, KernelPruner, Words

if TYPE_CHECKING:
    from deduce.backends.cky.pruned.merit import Merit
    from deduce.backends.cky.pruned.search import BeamSettings

MERITS = ("context", "prior", "inside")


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

    def figures_of_merit(self, sentence: Sentence) -> "Merit":
        return _figures(sentence, self.merit)

    def kernel_settings(self, sentence: Sentence) -> "BeamSettings":
        from deduce.backends.cky.pruned.search import NO_LIMIT, BeamSettings

        return BeamSettings(
            self.figures_of_merit(sentence), min(self.size or NO_LIMIT, NO_LIMIT), self.margin
        )

    def judge(self, cell: Cell) -> tuple[dict[Any, float], float]:
        """The merits, best first, and the cut-off. Ties go to children before their unary parents."""
        ranked = sorted(self._merits(cell), key=lambda pair: -pair[1])
        last = ranked[self.size - 1][1] if self.size and self.size < len(ranked) else -math.inf
        return dict(ranked), max(last, ranked[0][1] - self.margin)

    def _merits(self, cell: Cell) -> Iterable[tuple[Any, float]]:
        if isinstance(sentence := cast(Sentence | Words, cell.sentence), Words):
            if sentence.scores_have_context and self.merit != MERITS[0]:
                raise DeduceError(
                    f"this model's scores have their context in them, so the merit cannot be {self.merit}"
                )
            if self.merit == "prior":
                raise DeduceError(
                    "the merit prior needs a grammar; without one, the merit is the inside score"
                )
            return cell.scores.items()
        numbers = cell.sentence.grammar.binarized.numbers
        symbols = sorted(cell.scores, key=numbers.__getitem__)
        bonuses = self.figures_of_merit(cell.sentence).bonuses(
            [numbers[symbol] for symbol in symbols], cell.start, cell.end
        )
        return ((symbol, cell.scores[symbol] + bonus) for symbol, bonus in zip(symbols, bonuses.tolist()))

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


@lru_cache(maxsize=2)
def _figures(sentence: Sentence, merit: str) -> "Merit":
    from deduce.search.merit import figures_of_merit

    return figures_of_merit(sentence, merit)
