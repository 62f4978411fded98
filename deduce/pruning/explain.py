"""Why a pruned search lost a parse."""

import math

from attrs import frozen

from deduce.hypergraph.edges import Derivation
from deduce.pruning.search import Search
from deduce.rules.base import Constituent
from deduce.rules.constraints import plain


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


def first_loss(search: Search, target: Derivation) -> Loss | None:
    """Search bottom-up, and report the first item of `target` that did not survive."""
    search.cells = {}
    survivors = set(search.run().items())
    items = [plain(step.item) for step in target.steps()][::-1]
    for item in sorted(items, key=lambda item: (item.end - item.start, item.start)):
        if item not in survivors:
            words = " ".join(search.sentence.words[item.start : item.end])
            return Loss(str(item.symbol), item.start, item.end, words, *_verdict(search, item))
    return None


def _verdict(search: Search, item: Constituent) -> tuple[str, float, float]:
    if search.gate and not search.gate.admits(item):
        return str(search.coarse), search.gate.marginal(*item), search.gate.cutoff
    cell = (search.cells or {})[item.start, item.end]
    pruner, offered, left = next(stage for stage in search.stages(cell) if item.symbol not in stage[2].scores)
    if hasattr(pruner, "judge"):
        merits, cutoff = pruner.judge(offered)
        return name_of(pruner), merits[item.symbol], cutoff
    return name_of(pruner), offered.scores[item.symbol], min(left.scores.values(), default=math.inf)


def name_of(pruner: object) -> str:
    return type(pruner).__name__ if type(pruner).__str__ is object.__str__ else str(pruner)
