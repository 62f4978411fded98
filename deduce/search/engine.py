"""What an engine is."""

from collections.abc import Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Protocol

from deduce.core.chart import Chart
from deduce.core.hypergraph import Hypergraph
from deduce.core.ruleset import RuleSet
from deduce.grammar.sentence import Sentence
from deduce.rules.constraints import Constraints
from deduce.search.masks import SpanMask
from deduce.search.pruners import Selection

if TYPE_CHECKING:
    from deduce.grammar.arrays import Array


class Engine(Protocol):
    """It fills charts. `Parser` chooses one, and no code below that asks which."""

    @property
    def exhaustive(self) -> bool:
        """If not, it stops at the best parse."""

    @property
    def keeps_everything(self) -> bool:
        """Do its charts always hold every constituent, also those that lead nowhere?"""

    @property
    def max_memory(self) -> int | None: ...

    def bottom_up(self) -> "Engine":
        """The same engine, running CKY on the exhaustive agenda."""

    def chart(
        self, sentence: Sentence, masks: Sequence[SpanMask] = (), selection: Selection | None = None
    ) -> Hypergraph:
        """The items that the masks allow and the pruners keep. See also `Sentence.whole`."""

    def with_required(self, chart: Hypergraph, constraints: Constraints) -> Hypergraph:
        """A chart of this engine's, less the parses that lack a required span."""

    def likely(self, parses: Hypergraph, sentence: Sentence, floor: float) -> "Array":
        """Rows of the symbol numbers, starts and ends of the constituents with a log posterior above `floor`."""

    def expected_counts(self, charts: Iterable[Hypergraph]) -> dict[Hashable, float]:
        """The sum over charts of this engine's, all of one grammar. Each is let go before the next is made."""

    def prove(self, rule_set: RuleSet, masks: Sequence[SpanMask], selection: Selection | None) -> Chart:
        """The chart of any rule set, with no grammar behind it."""
