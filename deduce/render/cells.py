"""What each cell of a chart says, in any format."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Literal, NamedTuple, TypeVar

from deduce import limits
from deduce.errors import how_many
from deduce.forest.backpointers import Way
from deduce.forest.cells import ChartEntry, ChartTable, Place
from deduce.render.values import printable, short_text
from deduce.semirings import BOOLEAN, COUNTING, INSIDE, VITERBI, Semiring
from deduce.text.tokens import abridged

T = TypeVar("T")
BEST_WAY_MARK = "✓"
_Kind = Literal["best", "pruned", "plain", "note"]


class Extent(NamedTuple):
    """How much of a chart to show. None is all."""

    top: int | None = None
    internal: bool = False
    most_ways: int | None = None


class EntryText(NamedTuple):
    """What is written for an entry of the chart, or a note of what is left out."""

    head: str
    details: Sequence[str] = ()
    kind: _Kind = "note"
    loss: str = ""
    """Which pruner cut it, and why."""


def cells_of(chart: ChartTable, extent: Extent) -> dict[Place, list[EntryText]]:
    cells = {}
    for span, (entries, left_out) in limits.timed(chart._cells(extent.top, extent.internal).items()):
        cells[span] = [_entry_text(entry, chart, extent) for entry in entries]
        if left_out:
            cells[span].append(EntryText(f"+{left_out:,} more"))
    return cells


def loss_lines(cells: Mapping[Place, Sequence[EntryText]]) -> list[str]:
    """Why each entry that is shown was pruned."""
    pruned = [entry for entries in cells.values() for entry in entries if entry.kind == "pruned"]
    lines = [entry.loss for entry in pruned if entry.loss]
    return [*lines, "the others were lost with these"] if 0 < len(lines) < len(pruned) else lines


def times_sign(semiring: Semiring[T]) -> str:
    """The sign for `times`. Only some semirings' values are shown as numbers that multiply."""
    return "×" if any(semiring is own for own in (VITERBI, INSIDE, COUNTING)) else "⊗"


def factor_text(value: T, semiring: Semiring[T]) -> str:
    text = short_text(value, semiring)
    return f"({text})" if " " in text else text


def _entry_text(entry: ChartEntry, chart: ChartTable, extent: Extent) -> EntryText:
    value = "" if chart.semiring is BOOLEAN else " " + short_text(entry.value, chart.semiring)
    if (ways := entry.ways) is None:
        details = [f"{'+' if place else '←'} {item}" for place, item in enumerate(entry.back_pointer or ())]
    else:
        words = "" if entry.kind else abridged(chart.words[entry.start : entry.end])
        details = list(_way_lines(ways, words, chart.semiring, extent.most_ways))
    kind: _Kind = "pruned" if entry.pruned else "best" if entry.in_best else "plain"
    loss = (
        entry.loss
        and f"{entry.symbol} {entry.start}-{entry.end}, by {entry.loss.pruner}: {entry.loss.reason}"
    )
    return EntryText(
        printable(entry.symbol + value), list(map(printable, details)), kind, printable(loss or "")
    )


def _way_lines(ways: Sequence[Way], words: str, semiring: Semiring[T], most: int | None) -> Iterator[str]:
    for place, way in enumerate(ways[:most]):
        mark = "←" if len(ways) == 1 else "·" if place else BEST_WAY_MARK
        children = " + ".join(child.name for child in way.children) or (
            f"'{way.word or words}'" if words else "ε"
        )
        at = f" at {', '.join(map(str, way.splits))}" if way.splits else ""
        factors = f" {times_sign(semiring)} ".join(factor_text(factor, semiring) for factor in way.factors)
        product = f": {f'{factors} = ' if len(way.factors) > 1 else ''}{short_text(way.value, semiring)}"
        yield f"{mark} {children}{at}{'' if semiring is BOOLEAN else product}"
    if left_out := len(ways) - len(ways[:most]):
        yield "+" + how_many(left_out, "more way")
