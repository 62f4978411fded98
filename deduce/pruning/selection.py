"""Putting each cell of one sentence to the pruners, in turn."""

from collections.abc import Container, Iterator, Sequence
from typing import NamedTuple

from attrs import evolve, frozen

from deduce.core.orders import unfloored
from deduce.grammar.binarize import ChartSymbol
from deduce.grammar.sentence import Sentence
from deduce.pruning.pruner import Cell, Pruner, kept_by

Scores = dict[ChartSymbol, float]
"""In `FLOORED`."""


class Stage(NamedTuple):
    pruner: Pruner
    offered: Cell
    left: Cell


@frozen
class Selection:
    sentence: Sentence
    pruners: Sequence[Pruner]
    record: dict[tuple[int, int], Cell] | None = None
    """If given, it gets each cell as the first pruner saw it."""

    def stages(self, cell: Cell) -> Iterator[Stage]:
        for pruner in self.pruners:
            kept = kept_by(pruner, cell) if cell.scores else set()
            left = evolve(
                cell, scores={symbol: score for symbol, score in cell.scores.items() if symbol in kept}
            )
            yield Stage(pruner, cell, left)
            cell = left

    def keep(self, start: int, end: int, scores: Scores) -> Container[ChartSymbol]:
        cell = Cell(self.sentence, start, end, {symbol: unfloored(score) for symbol, score in scores.items()})
        if self.record is not None:
            self.record[start, end] = cell
        return [cell, *(stage.left for stage in self.stages(cell))][-1].scores
