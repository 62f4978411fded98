"""Why a pruned search lost a parse."""

import math
from collections.abc import Container, Sequence

from attrs import frozen

from deduce.core.items import Constituent, Item
from deduce.pruning.gate import Gate
from deduce.pruning.pruner import Cell
from deduce.pruning.selection import Selection


@frozen
class Loss:
    """The first item of a parse that was pruned. Scores are logs."""

    symbol: str
    start: int
    end: int
    words: str
    pruner: str
    score: float
    """What the pruner judged the item by: its figure of merit, or its coarse marginal."""
    cutoff: float

    def __str__(self) -> str:
        verdict = "tied with" if self.score == self.cutoff else "missed"
        return (
            f'{self.symbol} over {self.start}-{self.end}, "{self.words}", was pruned by {self.pruner}:'
            f" its score {self.score:.3f} {verdict} the cut-off {self.cutoff:.3f}"
        )


def first_loss(
    items: Sequence[Constituent],
    survivors: Container[Item],
    selection: Selection,
    gate: Gate | None,
    gate_name: str,
) -> Loss | None:
    """The first item of a parse, bottom-up, that did not survive. `selection` has recorded its cells."""
    for item in sorted(items, key=lambda item: (item.end - item.start, item.start)):
        if item not in survivors:
            gated = gate and not gate.admits(item)
            verdict = (
                (gate_name, gate.marginal(*item), gate.cutoff)
                if gate and gated
                else _verdict(selection, item)
            )
            words = " ".join(selection.sentence.words[item.start : item.end])
            return Loss(str(item.symbol), item.start, item.end, words, *verdict)
    return None


def _verdict(selection: Selection, item: Constituent) -> tuple[str, float, float]:
    cell = (selection.record or {})[item.start, item.end]
    pruner, offered, left = next(s for s in selection.stages(cell) if item.symbol not in s.left.scores)
    return verdict_of(pruner, offered, left, item.symbol)


def verdict_of(pruner: object, offered: Cell, left: Cell, symbol: object) -> tuple[str, float, float]:
    """The pruner's name, what it judged the symbol by, and its cut-off."""
    if hasattr(pruner, "judge"):
        merits, cutoff = pruner.judge(offered)
        return name_of(pruner), merits[symbol], cutoff
    return name_of(pruner), offered.scores[symbol], min(left.scores.values(), default=math.inf)


def name_of(pruner: object) -> str:
    return type(pruner).__name__ if type(pruner).__str__ is object.__str__ else str(pruner)
