"""Aligned tables, as text. Cells are never read as markup."""

import io
import re
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from deduce import limits
from deduce.render.values import printable

if TYPE_CHECKING:
    from rich.table import Table

_FORMULA = re.compile(r'[\s"]*[-+=@]')
_HARMLESS = re.compile(r"[-+]?[\d.,]+(e[-+]?\d+)?|-inf|\W+|-[A-Z]+-")  # numbers, signs alone, and -LRB-
_GUARDED = ("'=", "'+", "'-", "'@")


def rendered(grid: "Table", columns: int) -> str:
    from rich.console import Console

    console = Console(
        file=io.StringIO(), width=columns, color_system=None, markup=False, emoji=False, legacy_windows=False
    )
    text = "".join(segment.text for segment in limits.timed(console.render(grid)))
    return "\n".join(line.rstrip() for line in text.splitlines())


def table(
    headings: Sequence[str], rows: Iterable[Sequence[object]], columns: int = 80, left: Sequence[int] = (0,)
) -> str:
    """An aligned table. The columns in `left` hold text, and the others numbers."""
    from rich import box
    from rich.table import Table

    grid = Table(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True, show_header=any(headings)
    )
    for number, heading in enumerate(headings):
        is_text = number in left
        grid.add_column(heading, justify="left" if is_text else "right", overflow="fold", no_wrap=not is_text)
    for row in limits.timed(rows):
        grid.add_row(*(printable(str(cell)) for cell in row))
    return rendered(grid, columns)


def bar(share: float, width: int) -> str:
    eighths = round(8 * width * min(max(share, 0.0), 1.0))
    return "█" * (eighths // 8) + " ▏▎▍▌▋▊▉"[eighths % 8].strip()


def cell_text(cell: object) -> str:
    """A cell for a tab-separated line. An apostrophe comes before text that a spreadsheet would run as a formula."""
    if not isinstance(cell, str):
        return str(cell)
    text = printable(cell)
    return f"'{text}" if _FORMULA.match(text) and not _HARMLESS.fullmatch(text) else text


def tab_separated(cells: Iterable[object]) -> str:
    """A line whose cells are quoted as R, pandas and spreadsheets expect, so that a word stays in its cell."""
    return "\t".join(
        '"' + text.replace('"', '""') + '"' if '"' in text or text.startswith(_GUARDED) else text
        for text in map(cell_text, cells)
    )
