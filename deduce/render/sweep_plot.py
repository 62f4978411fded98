"""A sweep as a picture: accuracy against time or work, with a line for each strategy."""

import io
import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from deduce import plugins
from deduce.errors import DeduceError, how_many
from deduce.experiments.sweeps.rows import Row
from deduce.files import reading
from deduce.render.labels import Label, place_labels
from deduce.render.sweep import short_number
from deduce.render.values import printable

AXES = ("time", "work")
_PICTURES = ("png", "svg", "pdf", "jpg")
_MARKERS = "osD^vPX"
_PARAMETER = re.compile(r"(?<=[ =(])(?<!\(row )-?\d[\d.]*(?:e[-+]?\d+)?(?=[,)]|$| \()")


def plot_format(path: reading.PathLike) -> str:
    """The format that a plot at this path will have. It fails now if the plot would fail later."""
    plugins.require_extra("matplotlib", "drawing a plot", "plot")
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in _PICTURES:
        raise DeduceError(f"{path}: a plot's name must end in one of {', '.join(_PICTURES)}")
    return suffix


def strategies(rows: Sequence[Row]) -> dict[str, list[tuple[str, Row]]]:
    """Settings that differ only in their numbers, in the order of these. Each comes with the numbers that vary.

    In a grid of several lists, each line varies just the first number.
    """
    groups: dict[str, list[tuple[list[str], Row]]] = {}
    firsts = Counter(_PARAMETER.sub("\0", row.setting, count=1) for row in rows)
    for row in rows:
        numbers, first = _PARAMETER.findall(row.setting), _PARAMETER.sub("\0", row.setting, count=1)
        pattern = first if firsts[first] > 1 else _PARAMETER.sub("\0", row.setting)
        groups.setdefault(pattern, []).append((numbers[: pattern.count("\0")], row))
    found = {}
    for pattern, members in groups.items():
        members.sort(key=lambda member: list(map(float, member[0])))
        varies = [len(set(values)) > 1 for values in zip(*(numbers for numbers, _ in members))]
        shown = ["…" if varying else number for number, varying in zip(members[0][0], varies)]
        name = "".join(text + number for text, number in zip(pattern.split("\0"), [*shown, ""]))
        found[name] = [
            (", ".join(n for n, varying in zip(numbers, varies) if varying) or name, row)
            for numbers, row in members
        ]
    return found


def _text(name: str) -> str:
    return printable(name).replace("$", r"\$")


def figure_of(rows: Sequence[Row], axis: str = "time") -> Any:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=(9, 5.2), dpi=130, layout="constrained")
    FigureCanvasAgg(figure)
    axes: Any = figure.subplots()
    level = axes.axhline(rows[0].accuracy, color="#bbb", linestyle=":", zorder=0)
    labels, lines, bars, groups = [], [], [], strategies(rows)
    for number, members in enumerate(groups.values()):
        colour = f"C{number - 1}" if number else "black"
        points = [(max(row.work, 1) if axis == "work" else row.seconds, row.accuracy) for _, row in members]
        lines += axes.plot(
            *zip(*points), color=colour, marker=_MARKERS[number % len(_MARKERS)], linewidth=1.2
        )
        for (text, row), point in zip(members, points):
            labels.append(Label(_text(text), point, colour, row.recommended))
            if axis == "time":
                span = (row.seconds_low, row.seconds_high), [row.accuracy] * 2
                bars += axes.plot(*span, color=colour, alpha=0.3, linewidth=3, solid_capstyle="butt")
    _describe(axes, rows, axis)
    names = [_text(name.replace(" …", "")) for name in groups]
    figure.legend(lines, names, loc="outside upper center", ncols=3, fontsize=9, frameon=False)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # the labels are placed for this very layout
    place_labels(axes, labels, [level, *lines, *bars])
    return figure


def _describe(axes: Any, rows: Sequence[Row], axis: str) -> None:
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    exhaustive = rows[0]
    axes.set_xscale("log")
    axes.margins(0.1)
    low, high = axes.get_xlim()
    axes.xaxis.set(
        major_locator=LogLocator(
            subs=(1,) if high > 300 * low else (1, 2, 5) if high > 6 * low else range(1, 10)
        ),
        major_formatter=FuncFormatter(lambda value, _: short_number(value)),
        minor_formatter=NullFormatter(),
    )
    axes.ticklabel_format(axis="y", useOffset=False)
    sentences = how_many(exhaustive.sentences, "sentence")
    if axis == "work":
        axes.set_xlabel(f"hyperedges for {sentences}, with those of coarse passes")
    else:
        bars = "; a bar spans the repeats" if any(row.repeats > 1 for row in rows) else ""
        axes.set_xlabel(
            f"seconds for {sentences}{bars}" + (" (too small to compare)" if exhaustive.too_quick else "")
        )
    axes.set_ylabel(
        "labelled F1" if exhaustive.f1 is not None else "sentences that keep their best parse (%)"
    )
    axes.spines[["top", "right"]].set_visible(False)


def plot(rows: Sequence[Row], kind: str, axis: str = "time") -> bytes:
    picture = io.BytesIO()
    figure_of(rows, axis).savefig(picture, format=kind)
    return picture.getvalue()
