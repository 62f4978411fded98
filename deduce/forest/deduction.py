"""What a forest is made from."""

from typing import Protocol

from deduce.core.edges import Derivation
from deduce.core.hypergraph import Hypergraph, Stats
from deduce.forest.parses import Display


class Deduction(Protocol):
    """The search of one sentence. It runs when it is first asked, and pickles as what it was given."""

    @property
    def display(self) -> Display: ...

    @property
    def exhaustive(self) -> bool:
        """If not, it stopped at the best parse."""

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

    def work(self) -> Stats: ...

    def coarse_work(self) -> Stats:
        """That of the passes which only decide what the last one builds."""

    def is_last_resort(self, best: Derivation) -> bool:
        """Is this what the model gives when it has no real parse?"""

    def failure(self) -> tuple[str, str]:
        """If there is no parse: the status, and why."""
