"""A sweep as a picture: accuracy against time or work, with a line for each strategy."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from statistics import NormalDist
from typing import TYPE_CHECKING

from deduce.errors import how_many
from deduce.experiments.sweeps.results import CONFIDENCE, Row
from deduce.render.plots import Label, new_plot, place_labels, plot_bytes
from deduce.render.sweep import short_number
from deduce.render.values import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

AXES = ("time", "work")
_MARKERS = "osD^vPX"
_PARAMETER = re.compile(r"(?<=[ =(])(?<!\(row )-?\d[\d.]*(?:e[-+]?\d+)?(?=[,)]|$| \()")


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


def _escaped(name: str) -> str:
    return printable(name).replace("$", r"\$")


def _interval(row: Row, baseline: Row) -> tuple[float, float]:
    """Where the row's accuracy may lie, beside the baseline's. For a percentage, this is Wilson's interval."""
    if row.f1_change_low is not None and row.f1_change_high is not None:
        return baseline.accuracy + row.f1_change_low, baseline.accuracy + row.f1_change_high
    share, extra = row.accuracy / 100, NormalDist().inv_cdf((1 + CONFIDENCE) / 2) ** 2 / row.sentences
    half = math.sqrt(extra * share * (1 - share) + extra**2 / 4)
    return 100 * (share + extra / 2 - half) / (1 + extra), 100 * (share + extra / 2 + half) / (1 + extra)


def figure_of(rows: Sequence[Row], axis: str = "time") -> "Figure":
    figure, axes = new_plot(9, 5.2)
    level = axes.axhline(rows[0].accuracy, color="#bbb", linestyle=":", zorder=0)
    labels, lines, bars, groups = [], [], [], strategies(rows)
    for number, members in enumerate(groups.values()):
        colour = f"C{number - 1}" if number else "black"
        points = [(max(row.work, 1) if axis == "work" else row.seconds, row.accuracy) for _, row in members]
        lines += axes.plot(
            *zip(*points), color=colour, marker=_MARKERS[number % len(_MARKERS)], linewidth=1.2
        )
        for (text, row), point in zip(members, points):
            labels.append(Label(_escaped(text), point, colour, row.recommended))
            if row is not rows[0]:
                ends = [point[0]] * 2, _interval(row, rows[0])
                bars += axes.plot(*ends, color=colour, alpha=0.5, linewidth=0.9, marker="_", markersize=5)
            if axis == "time":
                span = (row.seconds_low, row.seconds_high), [row.accuracy] * 2
                bars += axes.plot(*span, color=colour, alpha=0.3, linewidth=3, solid_capstyle="butt")
    _label_axes(axes, rows, axis)
    names = [_escaped(name.replace(" …", "")) for name in groups]
    figure.legend(lines, names, loc="outside upper center", ncols=3, fontsize=9, frameon=False)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")  # the labels are placed for this very layout
    place_labels(axes, labels, [level, *lines, *bars])
    return figure


def _label_axes(axes: "Axes", rows: Sequence[Row], axis: str) -> None:
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    baseline = rows[0]
    axes.set_xscale("log")
    axes.margins(0.1)
    low, high = axes.get_xlim()
    ticks = (1,) if high > 300 * low else (1, 2, 5) if high > 6 * low else range(1, 10)
    axes.xaxis.set(
        major_locator=LogLocator(subs=ticks),
        major_formatter=FuncFormatter(lambda value, _: short_number(value)),
        minor_formatter=NullFormatter(),
    )
    sentences = how_many(baseline.sentences, "sentence")
    if axis == "work":
        axes.set_xlabel(f"hyperedges for {sentences}, with those of coarse passes")
    else:
        bars = "; a bar spans the repeats" if any(row.repeats > 1 for row in rows) else ""
        caveat = " (too small to compare)" if baseline.too_quick else ""
        axes.set_xlabel(f"seconds for {sentences}{bars}{caveat}")
    if baseline.f1 is None:
        axes.set_ylabel(f"sentences that keep their best parse (%), with {CONFIDENCE:.0%} intervals")
    else:
        axes.set_ylabel(f"labelled F1, with {CONFIDENCE:.0%} intervals of the change")


def plot(rows: Sequence[Row], format: str, axis: str = "time") -> bytes:
    return plot_bytes(figure_of(rows, axis), format)
