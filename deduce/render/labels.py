"""Putting labels beside the points of a plot, so that none covers another."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

_NEAR = 7  # points; a label any further away gets a line to its point
_DIRECTIONS = [math.radians(degrees) for degrees in (315, 135, 45, 225, 0, 180, 90, 270)]
_MARGIN, _MARKER = 2, 12  # pixels


class Label(NamedTuple):
    text: str
    point: tuple[float, float]
    colour: str
    bold: bool = False


def place_labels(axes: Any, labels: Sequence[Label], lines: Sequence[Any]) -> None:
    """Each takes the nearest free place, and if it can, one that no line crosses."""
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
        for distance, angle in _places():
            right, up = round(math.cos(angle), 9), round(math.sin(angle), 9)
            left = x + right * distance * pixels - width * (1 - _sign(right)) / 2
            box = Bbox.from_bounds(
                left, y + up * distance * pixels - height * (1 - _sign(up)) / 2, width, height
            )
            is_inside = axes.bbox.contains(*box.min) and axes.bbox.contains(*box.max)
            clashes = box.count_overlaps(taken) + (not is_inside)
            is_crossed = not clashes and any(path.intersects_bbox(box, filled=False) for path in paths)
            options.append(((clashes, distance + 15 * is_crossed), distance, box))
            if not (clashes or is_crossed):
                break
        _, distance, box = min(options, key=lambda option: option[0])
        taken.append(box)
        text.set_position(axes.transData.inverted().transform(box.corners().mean(axis=0)))
        if distance > _NEAR:
            edge = min(max(x, box.x0), box.x1), min(max(y, box.y0), box.y1)
            ends = zip(label.point, axes.transData.inverted().transform(edge))
            axes.plot(*ends, color="#999", linewidth=0.5, zorder=1, scalex=False, scaley=False)


def _sign(number: float) -> int:
    return (number > 0) - (number < 0)


def _places() -> Iterator[tuple[float, float]]:
    return ((distance, angle) for distance in (4.5, *range(12, 260, 7)) for angle in _DIRECTIONS)
