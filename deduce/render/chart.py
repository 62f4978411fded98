"""The chart, and the trace of its deduction, as text and as JSON."""

import itertools
from collections.abc import Iterable, Iterator
from typing import TypeVar

from deduce import limits
from deduce.forest.cells import ChartEntry, ChartTable
from deduce.forest.trace import TraceStep
from deduce.render.cells import BEST_WAY_MARK, EntryText, Extent, cells_of, loss_lines
from deduce.render.tables import rendered
from deduce.render.values import printable, reported, shown_word, text_width
from deduce.semirings import Semiring

T = TypeVar("T")
PRUNED_MARK = "✗"
_CellLines = dict[tuple[int, int], list[list[str]]]
"""For each span, its entries, each as some lines."""


def _lines(entry: EntryText) -> list[str]:
    mark = f"{PRUNED_MARK} " if entry.kind == "pruned" else ""
    return [mark + entry.head, *(f" {line}" for line in entry.details)]


def chart_text(chart: ChartTable, columns: int, extent: Extent) -> str:
    """The chart as a triangle, with the span from i to j in row i and column j, or if too wide, span by span."""
    texts, words = cells_of(chart, extent), [printable(shown_word(word)) for word in chart.words]
    cells = {span: list(map(_lines, own)) for span, own in texts.items() if isinstance(span, tuple)}
    kinds = {kind: list(map(_lines, own)) for kind, own in texts.items() if isinstance(kind, str)}
    has_ways = bool(chart.entries and chart.entries[0]._ways)
    widths = [text_width(word) for word in words]
    for (start, end), entries in cells.items():
        if 0 <= start < end <= len(words):
            widths[end - 1] = max(widths[end - 1], *(text_width(line) for lines in entries for line in lines))
    parts = []
    if words and (cells or not kinds) and sum(widths) + 3 * len(words) + 6 <= columns:
        parts.append(_triangle(cells, words, columns))
        cells = {
            (start, end): entries
            for (start, end), entries in cells.items()
            if not 0 <= start < end <= len(words)
        }
    for heading, entries in [*((_heading(*span, words), own) for span, own in cells.items()), *kinds.items()]:
        parts += _listed(printable(heading), entries, columns, has_ways)
    if any(entry.pruned for entry in chart.entries):
        parts.append(f"{PRUNED_MARK} lost to pruning")
        parts += (f"  {line}" for line in loss_lines(texts))
    if any(
        line.startswith(BEST_WAY_MARK) for own in texts.values() for entry in own for line in entry.details
    ):
        parts.append(f"{BEST_WAY_MARK} the best of several ways")
    return "\n".join(parts)


def _triangle(cells: _CellLines, words: list[str], columns: int) -> str:
    from rich import box
    from rich.table import Table

    grid = Table(
        "", *(f"{word}\n{end}" for end, word in enumerate(words, 1)), box=box.SQUARE, show_lines=True
    )
    for start in range(len(words)):
        spans = (cells.get((start, end), [["·"]]) if end > start else [] for end in range(1, len(words) + 1))
        grid.add_row(
            str(start), *("\n".join(line for lines in entries for line in lines) for entries in spans)
        )
    return rendered(grid, columns)


def _heading(start: int, end: int, words: list[str]) -> str:
    covered = (
        words[start:end] if end - start <= 6 else [*words[start : start + 3], "…", *words[end - 2 : end]]
    )
    return f"{start}-{end}  {' '.join(covered) or '(no words)'}"


def _listed(heading: str, entries: list[list[str]], columns: int, line_each: bool) -> Iterator[str]:
    from rich.cells import chop_cells

    limits.check_time()
    lines = [heading, "  "]
    for entry in itertools.chain(*entries) if line_each else map("".join, entries):
        if lines[-1].strip() and (line_each or text_width(lines[-1] + entry) + 3 > columns):
            lines.append("  ")
        lines[-1] += "   " + entry
    return (piece for line in lines for piece in chop_cells(line, columns))


def chart_json(chart: ChartTable, extent: Extent) -> list[dict[str, object]]:
    return [
        {
            "symbol": entry.symbol,
            "start": entry.start,
            "end": entry.end,
            "value": reported(entry.value, chart.semiring),
            "pruned": entry.pruned,
            **({"pruner": entry.loss.pruner, "reason": entry.loss.reason} if entry.loss else {}),
            **({} if entry.back_pointer is None else {"back_pointer": entry.back_pointer}),
            "label": entry.label,
            "in_best": entry.in_best,
            **_ways_json(entry, chart.semiring, extent.most_ways),
        }
        for entry in limits.timed(chart.entries)
        if extent.internal or not entry.internal
    ]


def _ways_json(entry: ChartEntry, semiring: Semiring[T], most: int | None) -> dict[str, object]:
    if (ways := entry.ways) is None:
        return {}
    listed = [
        {
            "children": [{"symbol": name, "start": start, "end": end} for name, start, end in way.children],
            "splits": way.splits,
            "rule": way.rule,
            "factors": [reported(factor, semiring) for factor in way.factors],
            "value": reported(way.value, semiring),
            "winner": not place,
        }
        for place, way in enumerate(ways[:most])
    ]
    return {"ways": listed, "more_ways": len(ways) - len(listed)}


def trace_lines(steps: Iterable[TraceStep]) -> Iterator[str]:
    """A trace with an item a line. Its further proofs stand beneath it, and may use items that come later."""
    for step in steps:
        head = f"{step.number:>4}  {step.item!s:<28}"
        for edge, antecedents, conditions in step.proofs:
            sources = f" from {', '.join(map(str, antecedents))}" if antecedents else ""
            if conditions:
                sources += f" given {', '.join(map(str, conditions))}"
            yield printable(f"{head} {edge.inference + sources:<22} {edge.rule or ''}".rstrip())
            head = f"{'or':>{len(head)}}"


def step_json(step: TraceStep) -> dict[str, object]:
    proofs = [
        {
            "inference": edge.inference,
            "rule": edge.rule and str(edge.rule),
            "antecedents": antecedents,
            "conditions": conditions,
        }
        for edge, antecedents, conditions in step.proofs
    ]
    return {"number": step.number, "item": str(step.item), "proofs": proofs}
