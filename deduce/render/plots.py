"""What plots share: their formats, their axes, and labels that do not cover each other."""

import io
import itertools
import math
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from deduce import plugins
from deduce.errors import DeduceError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.lines import Line2D

_FORMATS = ("png", "svg", "pdf", "jpg")
_NEAR = 7  # points; a label any further away gets a line to its point
_DISTANCES = (4.5, *range(12, 260, 7))  # points
_DIRECTIONS = [math.radians(degrees) for degrees in (315, 135, 45, 225, 0, 180, 90, 270)]
_MARGIN, _MARKER = 2, 12  # pixels


def plot_format(path: str) -> str:
    """The format that a plot at this path will have. It fails now if the plot would fail later."""
    plugins.require_extra("matplotlib", "drawing a plot", "plot")
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in _FORMATS:
        raise DeduceError(f"{path}: a plot's name must end in one of {', '.join(_FORMATS)}")
    return suffix


def new_plot(width: float, height: float) -> "tuple[Figure, Axes]":
    """A figure of this size in inches, and its axes."""
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width, height), dpi=130, layout="constrained")
    FigureCanvasAgg(figure)
    axes = figure.add_subplot()
    axes.ticklabel_format(axis="y", useOffset=False)
    axes.spines[["top", "right"]].set_visible(False)
    return figure, axes


def plot_bytes(figure: "Figure", format: str) -> bytes:
    picture = io.BytesIO()
    figure.savefig(picture, format=format)
    return picture.getvalue()


class Label(NamedTuple):
    text: str
    point: tuple[float, float]
    colour: str
    bold: bool = False


def place_labels(axes: "Axes", labels: Sequence[Label], lines: "Sequence[Line2D]") -> None:
    """Put each label in the nearest free place to its point, and if it can, one that no line crosses."""
    from matplotlib.transforms import Bbox

    centres = axes.transData.transform([label.point for label in labels])
    taken = [Bbox.from_bounds(x - _MARKER / 2, y - _MARKER / 2, _MARKER, _MARKER) for x, y in centres]
    paths = [line.get_transform().transform_path(line.get_path()) for line in lines]
    pixels = axes.figure.dpi / 72
    for label, (x, y) in zip(labels, centres):
        text = axes.text(*label.point, label.text, color=label.colour, fontsize=8, ha="center", va="center")
        text.set_fontweight("bold" if label.bold else "normal")
        width, height = text.get_window_extent().padded(_MARGIN).size
        options = []
        for distance, angle in itertools.product(_DISTANCES, _DIRECTIONS):
            right, up = round(math.cos(angle), 9), round(math.sin(angle), 9)
            left = x + right * distance * pixels - width * (1 - _sign(right)) / 2
            bottom = y + up * distance * pixels - height * (1 - _sign(up)) / 2
            box = Bbox.from_bounds(left, bottom, width, height)
            is_inside = axes.bbox.contains(*box.min) and axes.bbox.contains(*box.max)
            clashes = box.count_overlaps(taken) + (not is_inside)
            is_crossed = not clashes and any(path.intersects_bbox(box, filled=False) for path in paths)
            options.append(((clashes, distance + 15 * is_crossed), distance, box))
            if not (clashes or is_crossed):
                break
        _, distance, box = min(options, key=lambda option: option[0])
        taken.append(box)
        to_data = axes.transData.inverted().transform
        text.set_position(tuple(to_data(box.corners().mean(axis=0))))
        if distance > _NEAR:
            edge = min(max(x, box.x0), box.x1), min(max(y, box.y0), box.y1)
            ends = zip(label.point, to_data(edge))
            axes.plot(*ends, color="#999", linewidth=0.5, zorder=1, scalex=False, scaley=False)


def _sign(number: float) -> int:
    return (number > 0) - (number < 0)
