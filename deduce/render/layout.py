"""Where each node of a tree goes in a drawing."""

from collections.abc import Callable
from typing import NamedTuple

from deduce.render.values import printable
from deduce.trees.tree import Tree


class Placed(NamedTuple):
    text: str
    centre: int
    depth: int
    children: list[int]
    """The centres of its children."""
    is_word: bool


class _Box(NamedTuple):
    text: str
    width: int
    centre: int
    parts: "list[tuple[int, _Box]]"
    is_word: bool = False


def text_width(text: str) -> int:
    """In terminal columns: two for a wide character, none for an accent."""
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def place(tree: Tree, measure: Callable[[str], int], gap: int) -> tuple[list[Placed], int]:
    """The nodes, level by level and left to right, and the width of the whole."""

    def word_box(word: str) -> _Box:
        width = max(measure(printable(word)), 1)
        return _Box(printable(word), width, (width - 1) // 2, [], True)

    def box(node: Tree, children: list[_Box | str]) -> _Box:
        parts, end = [], -gap
        for child in [word_box(c) if isinstance(c, str) else c for c in children] or [word_box("ε")]:
            parts.append((end + gap, child))
            end += gap + child.width
        centre = (parts[0][0] + parts[0][1].centre + parts[-1][0] + parts[-1][1].centre) // 2
        own = word_box(node.label)
        shift = max(0, own.centre - centre)  # a long label pushes its children to the right
        width = max(end, centre - own.centre + own.width) + shift
        return _Box(own.text, width, centre + shift, [(left + shift, child) for left, child in parts])

    root = tree.fold(box)
    order, placed = [(0, 0, root)], []
    for left, depth, (text, _, centre, parts, is_word) in order:
        placed.append(
            Placed(text, left + centre, depth, [left + x + child.centre for x, child in parts], is_word)
        )
        order += [(left + x, depth + 1, child) for x, child in parts]
    return placed, root.width
