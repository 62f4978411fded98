"""The chart as the textbook's triangle, and the trace of a deduction."""

from collections.abc import Iterable, Iterator
from html import escape
from typing import Any

from deduce import limits
from deduce.forest.cells import ChartEntry, ChartTable, TraceStep
from deduce.render.layout import text_width
from deduce.render.tables import rendered
from deduce.render.values import printable, reported, short_text
from deduce.semirings import BOOLEAN

PRUNED_MARK = "✗"
Cells = dict[tuple[int, int], list[list[str]]]
"""For each span, its entries, each as some lines."""


def _cells(chart: ChartTable, top: int | None, internal: bool) -> Cells:
    spans: dict[tuple[int, int], list[ChartEntry]] = {}
    for entry in limits.timed(chart.entries):
        if internal or not entry.internal:
            spans.setdefault((entry.start, entry.end), []).append(entry)
    cells: Cells = {}
    for span, entries in spans.items():
        limits.check_time()
        entries.sort(
            key=lambda entry: (entry.pruned, -entry.value if isinstance(entry.value, int | float) else 0)
        )
        cells[span] = [_lines(entry, chart) for entry in entries[:top]]
        if top is not None and len(entries) > top:
            cells[span].append([f"+{len(entries) - top:,} more"])
    return cells


def _lines(entry: ChartEntry, chart: ChartTable) -> list[str]:
    value = "" if chart.semiring is BOOLEAN else " " + short_text(entry.value, chart.semiring)
    lines = [f"{f'{PRUNED_MARK} ' * entry.pruned}{entry.symbol}{value}"]
    lines += [f" {'+' if position else '←'} {item}" for position, item in enumerate(entry.back_pointer or ())]
    return [printable(line) for line in lines]


def chart_text(chart: ChartTable, columns: int = 80, top: int | None = None, internal: bool = False) -> str:
    """Row i, column j holds the span from i to j. A chart too wide for that is listed span by span."""
    cells, words = _cells(chart, top, internal), [printable(word) for word in chart.words]
    widths = [text_width(word) for word in words]
    for (start, end), entries in cells.items():
        if start < end:
            widths[end - 1] = max(widths[end - 1], *(text_width(line) for lines in entries for line in lines))
    if words and sum(widths) + 3 * len(words) + 6 <= columns:
        parts = [
            _triangle(cells, words, columns),
            *_listed({s: e for s, e in cells.items() if s[0] == s[1]}, words, columns),
        ]
    else:
        parts = list(_listed(cells, words, columns))
    if any(entry.pruned for entry in chart.entries):
        parts.append(f"{PRUNED_MARK} lost to pruning")
    return "\n".join(parts)


def _triangle(cells: Cells, words: list[str], columns: int) -> str:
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


def _listed(cells: Cells, words: list[str], columns: int) -> Iterator[str]:
    from rich.cells import chop_cells

    for (start, end), entries in cells.items():
        limits.check_time()
        covered = (
            words[start:end] if end - start <= 6 else [*words[start : start + 3], "…", *words[end - 2 : end]]
        )
        lines = [f"{start}-{end}  {' '.join(covered) or '(no words)'}", "  "]
        for entry in map("".join, entries):
            if lines[-1].strip() and text_width(lines[-1] + entry) + 3 > columns:
                lines.append("  ")
            lines[-1] += "   " + entry
        yield from (piece for line in lines for piece in chop_cells(line, columns))


def chart_html(chart: ChartTable) -> str:
    cells, length = _cells(chart, 12, internal=False), len(chart.words)
    rows = [
        "<tr><th></th>" + "".join(f"<th>{escape(printable(word))}</th>" for word in chart.words) + "</tr>"
    ]
    for start in range(length):
        texts = [
            "<br>".join(escape("".join(lines)) for lines in cells.get((start, end), []))
            for end in range(start + 1, length + 1)
        ]
        filled = "".join(
            f'<td style="border:1px solid #999;text-align:left;vertical-align:top">{text}</td>'
            for text in texts
        )
        rows.append(f"<tr><th>{start}</th>{'<td></td>' * start}{filled}</tr>")
    return f'<table style="border-collapse:collapse">{"".join(rows)}</table>'


def trace_lines(steps: Iterable[TraceStep]) -> Iterator[str]:
    """An item a line. Its further proofs stand beneath it, and may use items that come later."""
    for step in steps:
        head = f"{step.number:>4}  {step.item!s:<28}"
        for edge, antecedents, conditions in step.proofs:
            sources = f" from {', '.join(map(str, antecedents))}" * bool(
                antecedents
            ) + f" given {', '.join(map(str, conditions))}" * bool(conditions)
            yield printable(f"{head} {edge.inference + sources:<22} {edge.rule or ''}".rstrip())
            head = f"{'or':>{len(head)}}"


def chart_json(chart: ChartTable, internal: bool) -> list[dict[str, Any]]:
    return [
        {
            "symbol": entry.symbol,
            "start": entry.start,
            "end": entry.end,
            "value": reported(entry.value, chart.semiring),
            "pruned": entry.pruned,
            **({} if entry.back_pointer is None else {"back_pointer": entry.back_pointer}),
        }
        for entry in limits.timed(chart.entries)
        if internal or not entry.internal
    ]


def step_json(step: TraceStep) -> dict[str, Any]:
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
