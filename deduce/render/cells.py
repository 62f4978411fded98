"""What each cell of a chart says, in any format."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from deduce import limits
from deduce.errors import how_many
from deduce.forest.backpointers import Way
from deduce.forest.cells import ChartEntry, ChartTable
from deduce.render.values import printable, short_text
from deduce.semirings import BOOLEAN, COUNTING, INSIDE, VITERBI
from deduce.text.tokens import abridged

WINNER = "✓"


class Extent(NamedTuple):
    """How much of a chart to show. None is all."""

    top: int | None = None
    internal: bool = False
    most_ways: int | None = None


class Block(NamedTuple):
    """An entry, or a note of what is left out."""

    head: str
    details: Sequence[str] = ()
    kind: str = "note"
    """Or else best, pruned or plain."""


Cells = dict[tuple[int, int], list[Block]]


def cells_of(chart: ChartTable, extent: Extent) -> Cells:
    return {
        span: [
            *(_block(entry, chart, extent) for entry in entries),
            *([Block(f"+{left_out:,} more")] if left_out else []),
        ]
        for span, (entries, left_out) in limits.timed(chart._cells(extent.top, extent.internal).items())
    }


def times_sign(semiring: Any) -> str:
    """Only some semirings' values are shown as numbers that multiply."""
    return "×" if any(semiring is own for own in (VITERBI, INSIDE, COUNTING)) else "⊗"


def factor_text(value: Any, semiring: Any) -> str:
    text = short_text(value, semiring)
    return f"({text})" if " " in text else text


def _block(entry: ChartEntry, chart: ChartTable, extent: Extent) -> Block:
    value = "" if chart.semiring is BOOLEAN else " " + short_text(entry.value, chart.semiring)
    if (ways := entry.ways) is None:
        details = [f"{'+' if place else '←'} {item}" for place, item in enumerate(entry.back_pointer or ())]
    else:
        details = list(
            _way_lines(ways, abridged(chart.words[entry.start : entry.end]), chart.semiring, extent.most_ways)
        )
    kind = "pruned" if entry.pruned else "best" if entry.in_best else "plain"
    return Block(printable(entry.symbol + value), list(map(printable, details)), kind)


def _way_lines(ways: Sequence[Way], words: str, semiring: Any, most: int | None) -> Iterator[str]:
    for place, way in enumerate(ways[:most]):
        mark = "←" if len(ways) == 1 else "·" if place else WINNER
        children = " + ".join(child.name for child in way.children) or (
            f"'{way.word or words}'" if words else "ε"
        )
        at = f" at {', '.join(map(str, way.splits))}" if way.splits else ""
        factors = f" {times_sign(semiring)} ".join(factor_text(factor, semiring) for factor in way.factors)
        product = f": {f'{factors} = ' if len(way.factors) > 1 else ''}{short_text(way.value, semiring)}"
        yield f"{mark} {children}{at}{product * (semiring is not BOOLEAN)}"
    if left_out := len(ways) - len(ways[:most]):
        yield "+" + how_many(left_out, "more way")
