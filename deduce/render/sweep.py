"""A sweep as a table, as CSV and as a plot."""

import csv
import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from attrs import asdict

from deduce import plugins
from deduce.errors import DeduceError
from deduce.experiments.sweep import Row, pareto_front
from deduce.files import reading
from deduce.render.tables import table
from deduce.render.values import percent_text, printable

_PICTURES = ("png", "svg", "pdf", "jpg")


def _short(number: int) -> str:
    return next(
        (
            f"{number / size:.3g}{unit}"
            for size, unit in ((1e9, "G"), (1e6, "M"), (1e3, "k"))
            if number >= size
        ),
        str(number),
    )


def sweep_text(rows: Sequence[Row], columns: int) -> str:
    scored = rows[0].f1 is not None
    headings = [
        "",
        "setting",
        "seconds",
        "speed\n-up",
        "items",
        "hyper\nedges",
        "search\nerrors",
        "fail\nures",
        "prob.\nkept",
        *["F1"] * scored,
    ]
    cells = [
        [
            "*" * best,
            row.setting,
            f"{row.seconds:.3g}",
            f"{row.speedup:.1f}",
            _short(row.items),
            _short(row.hyperedges),
            row.search_errors,
            row.failures,
            percent_text(row.probability_kept),
            *[f"{row.accuracy:.2f}"] * scored,
        ]
        for row, best in zip(rows, pareto_front(rows))
    ]
    measure = "a better F1" if scored else "fewer search errors"
    return (
        table(headings, cells, columns, left=[1])
        + f"\n* Pareto front: no other setting is faster with {measure}."
    )


def sweep_csv(rows: Sequence[Row]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, [*asdict(rows[0]), "pareto"], lineterminator="\n")
    writer.writeheader()
    for row, best in zip(rows, pareto_front(rows)):
        # A spreadsheet would run a cell that begins like a formula.
        guard = "'" * row.setting.lstrip().startswith(("=", "+", "-", "@"))
        writer.writerow(
            {**asdict(row), "setting": guard + printable(row.setting), "pareto": str(best).lower()}
        )
    return text.getvalue()


def plot_format(path: reading.PathLike) -> str:
    """The format that a plot at this path will have. It fails now if the plot would fail later."""
    plugins.require("matplotlib", "drawing a plot", "deduce-parser[plot]")
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in _PICTURES:
        raise DeduceError(f"{path}: a plot's name must end in one of {', '.join(_PICTURES)}")
    return suffix


def plot(rows: Sequence[Row], kind: str) -> bytes:
    """Accuracy against time. Points are numbered by row, since their names would overlap."""
    from matplotlib.figure import Figure
    from matplotlib.ticker import FormatStrFormatter, LogLocator, NullFormatter

    figure = Figure(figsize=(9, max(4.8, 0.22 * len(rows) + 0.8)), layout="constrained")
    axes: Any = figure.subplots()
    front = sorted((row for row, best in zip(rows, pareto_front(rows)) if best), key=lambda row: row.seconds)
    axes.plot(
        [r.seconds for r in front],
        [r.accuracy for r in front],
        color="#999",
        linewidth=1,
        zorder=1,
        label="Pareto front",
    )
    axes.axhline(rows[0].accuracy, color="#ccc", linestyle=":", zorder=0)
    kinds: dict[tuple[str, ...], int] = {}
    for number, row in enumerate(rows, 1):
        style = kinds.setdefault(
            tuple(part.split()[0] for part in row.setting.split(", ") if part.strip()), len(kinds)
        )
        name = printable(row.setting).replace("$", r"\$")
        axes.scatter(
            row.seconds,
            row.accuracy,
            color=f"C{style}",
            marker="osD^vP"[style % 6],
            label=f"{number}  {name}",
        )
        axes.annotate(
            str(number),
            (row.seconds, row.accuracy),
            xytext=(4, -10 if style % 2 else 4),
            textcoords="offset points",
            fontsize=8,
            color=f"C{style}",
        )
    axes.set_xscale("log")
    axes.xaxis.set(
        major_locator=LogLocator(subs=(1, 2, 5)),
        major_formatter=FormatStrFormatter("%g"),
        minor_formatter=NullFormatter(),
    )
    axes.set_xlabel(f"seconds for {rows[0].sentences:,} sentences")
    axes.set_ylabel("labelled F1" if rows[0].f1 is not None else "sentences that keep their best parse (%)")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside right upper", fontsize=8, frameon=False)
    picture = io.BytesIO()
    figure.savefig(picture, format=kind, dpi=130)
    return picture.getvalue()
