"""What a backend is, and what it is given."""

from collections.abc import Callable, Container, Hashable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol

from attrs import frozen

from deduce.core.agendas import Agenda, Exhaustive
from deduce.core.hypergraph import Hypergraph, Stored
from deduce.core.items import Constituent, Item, span_of, symbol_of
from deduce.core.ruleset import RuleSet
from deduce.grammar.sentence import Sentence
from deduce.rules.constraints import Constraints, merged, requiring
from deduce.semirings import INSIDE

if TYPE_CHECKING:
    from deduce.backends.cky.arrays.layout import Mask
    from deduce.backends.cky.pruned.search import BeamSettings, OfferedCells
    from deduce.grammar.arrays import Array

Rules = Callable[[Sentence], RuleSet]
"""Makes a grammar's rule set for a sentence. It is usually the rule set's class."""
Scores = dict[Any, float]
"""The best score of each symbol over one span, in `FLOORED`."""


def kernel_of(rules: Rules) -> str | None:
    """The name of the compiled code that computes what these rules do, if they declare one."""
    match rules:
        case object(kernel=str(name)):
            return name
    return None


class SpanMask:
    """Says of each labelled span whether it may be built. `search/masks.py` makes them."""

    def allows(self, symbol: Any, start: int, end: int) -> bool:
        raise NotImplementedError

    def admits(self, item: Item) -> bool:
        """Whether an item of any rule set may be built. One without a span always may."""
        span = span_of(item)
        return not span or self.allows(symbol_of(item), *span)

    def table(self, symbols: Sequence[Any], length: int) -> "Mask":
        """The mask over some symbols and a sentence's spans, as the arrays that kernels read."""
        raise NotImplementedError


class CellPruning(Protocol):
    """The pruners at work on one sentence."""

    def keep(self, start: int, end: int, scores: Scores) -> Container[Any]:
        """The symbols that stay over a span."""

    def choose(self, cells: "OfferedCells", stays: "Array") -> None:
        """Set `stays` for the symbols to keep, in all the cells of one width."""

    def for_kernel(self) -> "tuple[BeamSettings, CellPruning | None]":
        """The beam that a kernel can apply by itself, and any pruners that come after it."""


class LikelySpans(NamedTuple):
    """Constituents as arrays, with their values in logs."""

    symbol: "Array"
    start: "Array"
    end: "Array"
    posterior: "Array"
    inside: "Array"
    """On a required span, this can leave out some derivations."""


@frozen
class Run:
    """How a rule set is to be run."""

    agenda: Agenda = Exhaustive()
    masks: Sequence[SpanMask] = ()
    pruning: CellPruning | None = None
    max_memory: int | None = None


class Backend:
    """A way to run rule sets. It overrides the last three methods only to be faster on its own charts."""

    name: ClassVar[str]
    """What `--engine` calls it."""
    start_up: ClassVar[float] = 0
    """The time that it takes to load, in hyperedges of the agenda backend."""
    speed: ClassVar[float] = 1
    """How many times as fast as the agenda backend it then is, roughly."""
    is_for_long_inputs: ClassVar[bool] = False
    """Whether it goes from left to right, with no table of all spans. Its charts know their `dead_end`."""
    keeps_everything: ClassVar[bool] = False
    """Whether its charts of CKY hold every constituent, also those that lead nowhere."""

    def can_run(self, rules: Rules, agenda: Agenda) -> bool:
        raise NotImplementedError

    def load(self) -> None:
        """Import what it needs."""

    def for_cky(self) -> "Backend":
        """The backend of the same name that runs CKY, as coarse passes and pruning do."""
        return self

    def prove(self, rule_set: RuleSet, run: Run) -> Hypergraph:
        """The chart of a rule set that has no grammar behind it."""
        raise NotImplementedError

    def chart(self, rules: Rules, sentence: Sentence, run: Run) -> Hypergraph:
        """The items that the masks allow and the pruners keep. See also `Sentence.whole`."""
        raise NotImplementedError

    def with_required(self, chart: Hypergraph, constraints: Constraints) -> Hypergraph:
        """A chart, less the parses that lack a required span."""
        return Stored.trimmed(chart.goal, requiring(chart.edges, constraints))

    def spans_above(self, parses: Hypergraph, sentence: Sentence, floor: float) -> LikelySpans:
        """The constituents with a log posterior above `floor`."""
        import numpy as np

        numbers, inside = sentence.grammar.binarized.numbers, parses.inside(INSIDE)
        posteriors = merged(parses.marginals(INSIDE).items(), INSIDE.plus)
        items = [item for item, log in posteriors.items() if log > floor and isinstance(item, Constituent)]
        places = (
            np.array([(numbers[symbol], start, end) for symbol, start, end in items], int).reshape(-1, 3).T
        )
        logs = np.array([(posteriors[item], inside(item)) for item in items], float).reshape(-1, 2).T
        return LikelySpans(*places, *logs)

    def expected_counts(self, charts: Iterable[Hypergraph]) -> dict[Hashable, float]:
        """The sum over charts that are all of one grammar. Each is let go before the next is made."""
        sums: dict[Hashable, float] = {}
        for chart in charts:
            for rule, count in chart.expected_counts().items():
                sums[rule] = sums.get(rule, 0.0) + count
        return sums
