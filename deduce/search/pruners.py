"""What a pruner is, and how each cell of a chart is put to the pruners in turn."""

import math
from collections.abc import Container, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, Protocol, cast, runtime_checkable

from attrs import evolve, frozen

from deduce.backends.backend import Scores
from deduce.core.items import Constituent
from deduce.core.orders import unfloored
from deduce.errors import DeduceError
from deduce.grammar.sentence import Sentence
from deduce.rules.constraints import Span
from deduce.search.masks import Cut

if TYPE_CHECKING:
    from deduce.backends.cky.pruned.search import BeamSettings


class Words(NamedTuple):
    """What a pruner is told of a sentence that has no grammar."""

    words: Sequence[str]
    scores_have_context: bool = False
    """Whether the scores of its cells are log posteriors, and not inside scores."""


@frozen
class Cell:
    """All that was proved over one span from the items kept so far."""

    sentence: Sentence
    """The `Sentence`. Where there is no grammar, it has only `words`."""
    start: int
    """Where the span starts, counted from 0."""
    end: int
    """Where it ends."""
    scores: Mapping[Any, float]
    """Each symbol's best log weight. Nonterminals are strings; words and the prefixes of long rules are not."""


@runtime_checkable
class Pruner(Protocol):
    """Chooses the items of each span, narrow spans first. The whole sentence's cell is never offered.

    Two methods are optional. `wider()` gives a milder pruner for a retry. `judge(cell)` gives each
    symbol's figure of merit and the cut-off, for explanations.
    """

    def keep(self, cell: Cell) -> Iterable[Any]:
        """The symbols that stay. One that can only be built from a dropped one goes with it."""


@runtime_checkable
class Widening(Protocol):
    def wider(self) -> Any: ...


@runtime_checkable
class _Judging(Protocol):
    def judge(self, cell: Cell) -> tuple[Mapping[Any, float], float]: ...


class KernelPruner:
    """A pruner that the CKY kernel can apply by itself. A subclass may choose otherwise, so it is asked in Python."""

    in_kernel: ClassVar[bool]

    def __init_subclass__(cls) -> None:
        cls.in_kernel = KernelPruner in cls.__bases__

    def kernel_settings(self, sentence: Sentence) -> "BeamSettings":
        raise NotImplementedError


def pruner_name(pruner: object) -> str:
    return type(pruner).__name__ if type(pruner).__str__ is object.__str__ else str(pruner)


class Stage(NamedTuple):
    """A cell before and after one pruner."""

    pruner: Pruner
    offered: Cell
    left: Cell

    def cut(self, symbol: Any) -> Cut:
        """Why the pruner dropped a symbol."""
        item = Constituent(symbol, self.offered.start, self.offered.end)
        if isinstance(self.pruner, _Judging):
            merits, cutoff = self.pruner.judge(self.offered)
        else:
            merits, cutoff = self.offered.scores, min(self.left.scores.values(), default=math.inf)
        return Cut(item, pruner_name(self.pruner), merits[symbol], cutoff)


def stages(pruners: Sequence[Pruner], cell: Cell) -> Iterator[Stage]:
    for pruner in pruners:
        symbols: object = pruner.keep(cell) if cell.scores else ()
        if not isinstance(symbols, Iterable):
            raise DeduceError(
                f"{type(pruner).__name__}.keep must return the symbols that stay, not {symbols!r}"
            )
        kept = set(symbols)
        left = evolve(cell, scores={symbol: score for symbol, score in cell.scores.items() if symbol in kept})
        yield Stage(pruner, cell, left)
        cell = left


@frozen
class Selection:
    """The pruners at work on one sentence."""

    sentence: Sentence | Words
    pruners: Sequence[Pruner]
    record: dict[tuple[int, int], Cell] | None = None
    """If given, it gets each cell as the first pruner saw it, so that `cut` can explain."""
    spared: Sequence[Span] = ()
    """The labelled spans that stay whatever the pruners say."""

    def keep(self, start: int, end: int, scores: Scores) -> Container[Any]:
        logs = {symbol: unfloored(score) for symbol, score in scores.items()}
        cell = Cell(cast(Sentence, self.sentence), start, end, logs)
        if self.record is not None:
            self.record[start, end] = cell
        kept = [cell, *(stage.left for stage in stages(self.pruners, cell))][-1].scores
        return (
            {*kept, *(span.label for span in self.spared if span[:2] == (start, end))}
            if self.spared
            else kept
        )

    def as_beam(self) -> "BeamSettings | None":
        from deduce.backends.cky.pruned.search import BeamSettings

        match self.pruners, self.record:
            case [], None:
                return BeamSettings()
            case [KernelPruner(in_kernel=True) as pruner], None:
                return pruner.kernel_settings(cast(Sentence, self.sentence))
        return None

    def cut(self, symbol: Any, start: int, end: int) -> Cut | None:
        """Why a labelled span was dropped, if it was offered and dropped."""
        cell = (self.record or {}).get((start, end))
        if not cell or symbol not in cell.scores:
            return None
        return next((s.cut(symbol) for s in stages(self.pruners, cell) if symbol not in s.left.scores), None)
