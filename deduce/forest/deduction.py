"""What a forest asks of the search that made it."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Protocol

from attrs import frozen

from deduce.core.edges import Derivation
from deduce.core.hypergraph import Hypergraph, Stats
from deduce.core.items import Item
from deduce.forest.parses import Display
from deduce.rules.constraints import Constraints
from deduce.text.source import Source

if TYPE_CHECKING:
    from deduce.rules.program import ProgramRuleSet


@frozen
class Loss:
    """An item that was pruned. Scores are logs."""

    symbol: str
    start: int
    end: int
    words: str
    pruner: str
    score: float | None
    """What the pruner judged the item by: its figure of merit, or its coarse marginal. None if its span was closed."""
    cutoff: float | None

    @property
    def reason(self) -> str:
        if self.score is None or self.cutoff is None:
            return "it does not allow that span"
        if self.cutoff == math.inf:
            return "it kept nothing over that span"
        if self.score > self.cutoff:
            return f"it did not keep that symbol, whose score is {self.score:.3f}"
        relation = "tied with" if self.score == self.cutoff else "missed"
        return f"its score {self.score:.3f} {relation} the cut-off {self.cutoff:.3f}"

    def __str__(self) -> str:
        return f'{self.symbol} over {self.start}-{self.end}, "{self.words}", was pruned by {self.pruner}: {self.reason}'


class Deduction(Protocol):
    """The search of one sentence. It runs when it is first asked, and pickles as what it was given."""

    @property
    def display(self) -> Display: ...

    @property
    def exhaustive(self) -> bool:
        """Whether the search took every item, and did not stop at the best parse."""

    @property
    def pruned(self) -> bool: ...

    @property
    def max_memory(self) -> int | None:
        """The limit in megabytes, if the user gave one."""

    @property
    def chart(self) -> Hypergraph:
        """The items that the constraints admit and the pruners keep."""

    @property
    def parses(self) -> Hypergraph:
        """The chart, less the parses that lack a required span."""

    @property
    def program(self) -> "ProgramRuleSet | None":
        """The program with its facts, if the rule set is one."""

    def by_thresholds(self) -> "Sequence[Deduction]":
        """Itself; or if the model chose its threshold, the same search under the usual one and under lower ones."""

    def work(self) -> Stats: ...

    def coarse_work(self) -> Stats:
        """The work of the passes which only decide what the last one builds."""

    def is_last_resort(self, best: Derivation) -> bool:
        """Is this what the model gives when it has no real parse?"""

    def failure(self) -> tuple[str, str]:
        """The status and the reason, if there is no parse."""

    def failure_in(self, source: Source) -> tuple[str, str]:
        """The same for a document. The reason begins with its name, and the place if there is one."""

    def explain(self, only_gold: Constraints | None = None) -> Loss | None:
        """The first item that pruning lost of the exact best parse, or of the one tree that `only_gold` allows."""

    def losses(self, items: Sequence[Item]) -> Iterator[Loss | None]:
        """For each item that only the exact search has: why it was pruned, or None if it only needs a pruned item."""
