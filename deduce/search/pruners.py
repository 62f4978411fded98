"""What a pruner is, and how each cell of a chart is put to the pruners in turn."""

import functools
import inspect
import itertools
import math
import sys
from collections.abc import Callable, Container, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar, Protocol, cast, runtime_checkable

from attrs import evolve, frozen

from deduce import limits
from deduce.backends.backend import Scores
from deduce.core.items import Constituent
from deduce.core.orders import unfloored
from deduce.errors import DeduceError, warn
from deduce.grammar.sentence import Sentence
from deduce.rules.constraints import Span
from deduce.search.cell import Cell, KernelScores, Words
from deduce.search.masks import Cut
from deduce.search.span_arrays import SpanArrays
from deduce.trees.labels import matches

if TYPE_CHECKING:
    from deduce.backends.cky.pruned.search import BeamSettings, OfferedCells
    from deduce.grammar.arrays import Array


@runtime_checkable
class Pruner(Protocol):
    """Says what a search may skip. It needs only one of the methods `allow`, `merit` and `keep`.

    `allow(words)` gives a boolean array `[start, end]` of the spans that may have a node, or a dict of such arrays by
    label. `merit(words)` gives log weights in either form, which a beam adds to a node's figure of merit.

    Two more methods are optional. `wider()` gives a milder pruner for a retry. `judge(cell)` gives each
    symbol's figure of merit and the cut-off, to explain what `keep` did.
    """

    def keep(self, cell: Cell) -> Iterable[Any]:
        """The symbols that stay, or a boolean array over `cell.values`.

        Narrow spans come first, and the whole sentence's cell is never offered. A symbol that can only be built from
        a dropped one goes with it.
        """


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

    def kernel_settings(self, sentence: Sentence, added: tuple[SpanArrays, ...]) -> "BeamSettings":
        raise NotImplementedError


def pruner_name(pruner: object) -> str:
    return type(pruner).__name__ if type(pruner).__str__ is object.__str__ else str(pruner)


def methods_of(pruner: object) -> dict[str, Callable[[Any], Any]]:
    """Those of `allow`, `merit` and `keep` that a pruner has. It is an error if it has none.

    Beside `keep`, a method with one of the other names may be a mere helper. It counts only if it takes `words`.
    """
    found = {name: own for name in ("allow", "merit", "keep") if callable(own := getattr(pruner, name, None))}
    if isinstance(pruner, type) or not found:
        raise DeduceError(
            f"a pruner is an object with a method keep, allow or merit, such as Beam(10), and not {pruner!r}"
        )
    for name in found.keys() - {"keep"} if "keep" in found else ():
        title, parameters = (
            f"{type(pruner).__name__}.{name}",
            inspect.signature(found[name]).parameters.values(),
        )
        if [each.name for each in parameters if each.default is each.empty] == ["words"]:
            found[name] = functools.partial(_unless_a_helper, title, found[name])
        else:
            warn(f"{title} is not asked, since it does not take just one parameter, called words")
            del found[name]
    return found


def _unless_a_helper(title: str, method: Callable[[Any], Any], words: Sequence[str]) -> Any:
    if not isinstance(answer := method(words), Real):
        return answer
    warn(f"{title} is not used, since it gives one value and not an array")
    return {}


@frozen(slots=False, eq=False)
class Stage:
    """A cell before and after one pruner."""

    pruner: Pruner
    offered: Cell
    left: Cell

    @cached_property
    def _judgement(self) -> tuple[Mapping[Any, float], float]:
        if isinstance(self.pruner, _Judging):
            return self.pruner.judge(self.offered)
        return self.offered.scores, min(self.left.scores.values(), default=math.inf)

    def cut(self, symbol: Any) -> Cut:
        """Why the pruner dropped a symbol."""
        (merits, cutoff), name, cell = self._judgement, pruner_name(self.pruner), self.offered
        if cell._added and isinstance(self.pruner, KernelPruner):
            name += f" with the merit of {' and '.join(own.pruner for own in cell._added)}"
        return Cut(Constituent(symbol, cell.start, cell.end), name, merits[symbol], cutoff)


def stages(pruners: Sequence[Pruner], cell: Cell) -> Iterator[Stage]:
    for pruner in pruners:
        left = cell._only(_choice(pruner, cell)) if cell._size() else cell
        yield Stage(pruner, cell, left)
        cell = left


def _choice(pruner: Pruner, cell: Cell) -> "Sequence[bool] | Array":
    """For each of a cell's symbols, whether the pruner keeps it."""
    answer: Any = pruner.keep(cell)
    numpy = sys.modules.get("numpy")
    if numpy and isinstance(answer, numpy.ndarray) and answer.dtype.kind in "biuf":
        if answer.dtype.kind == "b" and answer.shape == (cell._size(),):
            return cast("Array", answer)
        if answer.dtype.kind == "b" or not all(isinstance(symbol, int) for symbol in cell.symbols):
            raise _wrong_answer(pruner, cell, f"an array of {answer.dtype} of shape {answer.shape}")
    if not isinstance(answer, Iterable) or (isinstance(answer, str) and len(answer) > 1):
        raise _wrong_answer(pruner, cell, repr(answer))
    kept = list(answer)
    if kept and all(isinstance(own, numpy.bool_ | bool if numpy else bool) for own in kept):
        if len(kept) != cell._size():
            raise _wrong_answer(pruner, cell, f"{len(kept)} booleans")
        return kept
    if (
        kept
        and all(type(own) is int for own in kept)
        and not any(type(symbol) is int for symbol in cell.symbols)
    ):
        raise _wrong_answer(pruner, cell, "numbers")
    return list(map(set(kept).__contains__, cell.symbols))


def _wrong_answer(pruner: Pruner, cell: Cell, answer: str) -> DeduceError:
    return DeduceError(
        f"{type(pruner).__name__}.keep must return the symbols that stay, not {answer}; it may also return a boolean"
        f" for each of the cell's {cell._size()} values"
    )


@frozen
class Selection:
    """The pruners that have `keep`, at work on one sentence."""

    sentence: Sentence | Words
    pruners: Sequence[Pruner]
    added: tuple[SpanArrays, ...] = ()
    """The merits that beams add to their own."""
    record: dict[tuple[int, int], list[Stage]] | None = None
    """If given, it gets what became of each cell, so that `cut` can explain."""
    spared: Sequence[Span] = ()
    """The labelled spans that stay whatever the pruners say."""

    def keep(self, start: int, end: int, scores: Scores) -> Container[Any]:
        logs = {symbol: unfloored(score) for symbol, score in scores.items()}
        kept = self._left_of(Cell(cast(Sentence, self.sentence), start, end, logs, self.added)).scores
        labels = (span.label for span in self.spared if span[:2] == (start, end))
        spared = [symbol for label in labels for symbol in scores if matches(symbol, label)]
        return {*kept, *spared} if spared else kept

    def choose(self, cells: "OfferedCells", stays: "Array") -> None:
        sentence, (first, *others) = cast(Sentence, self.sentence), self.pruners
        for start, (begin, stop) in enumerate(itertools.pairwise(cells.bounds)):
            if begin < stop:
                limits.check_time()
                cell = Cell(
                    sentence, start, start + cells.width, KernelScores(cells, slice(begin, stop)), self.added
                )
                if others or self.record is not None:
                    stays[cast(KernelScores, self._left_of(cell)._scores).places] = True
                else:
                    stays[begin:stop] = _choice(first, cell)

    def _left_of(self, cell: Cell) -> Cell:
        done = list(stages(self.pruners, cell))
        if self.record is not None:
            self.record[cell.start, cell.end] = done
        return done[-1].left if done else cell

    def for_kernel(self) -> "tuple[BeamSettings, Selection | None]":
        from deduce.backends.cky.pruned.search import BeamSettings

        match self.pruners, self.record:
            case [KernelPruner(in_kernel=True) as beam, *others], None:
                settings = beam.kernel_settings(cast(Sentence, self.sentence), self.added)
                return settings, evolve(self, pruners=others) if others else None
        return BeamSettings(), self if self.pruners else None

    def cut(self, symbol: Any, start: int, end: int) -> Cut | None:
        """Why a labelled span was dropped, if it was offered and dropped."""
        for stage in (self.record or {}).get((start, end), ()):
            if symbol in stage.offered.scores and symbol not in stage.left.scores:
                return stage.cut(symbol)
        return None
