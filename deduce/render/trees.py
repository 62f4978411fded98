"""Trees laid out for drawing, and as text: drawn, indented, and for LaTeX."""

import itertools
from collections import defaultdict
from collections.abc import Callable
from typing import NamedTuple, cast

from deduce.render.values import latex_text, printable, shown_word, text_width
from deduce.trees.brackets import escape
from deduce.trees.labels import RichLabel
from deduce.trees.tree import Tree


class Placed(NamedTuple):
    """A node or a word, with its place in a drawing."""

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


def layout(tree: Tree, measure: Callable[[str], int], gap: int) -> tuple[list[Placed], int]:
    """A tree's nodes, level by level and left to right, and the width of the whole."""

    def word_box(word: str) -> _Box:
        width = max(measure(text := printable(shown_word(word))), 1)
        return _Box(text, width, (width - 1) // 2, [], True)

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


def drawn(tree: Tree, columns: int = 80) -> str:
    """Draw a tree as text, top-down as in a textbook, or as an outline if that would be too wide."""
    for gap in (2, 1):
        nodes, width = layout(tree, text_width, gap)
        if width <= columns:
            break
    else:
        return _outline(tree)
    lines = []
    for _, group in itertools.groupby(nodes, key=lambda node: node.depth):
        level = list(group)
        lines.append(_line([(node.centre - (text_width(node.text) - 1) // 2, node.text) for node in level]))
        lines.append(_line([(node.children[0], _branches(node)) for node in level if node.children]))
    return "\n".join(lines).rstrip()


def _line(pieces: list[tuple[int, str]]) -> str:
    line, column = "", 0
    for start, text in pieces:
        line += " " * (start - column) + text
        column = max(start, column) + text_width(text)
    return line


def _branches(node: Placed) -> str:
    first, last = node.children[0], node.children[-1]
    if first == last:
        return "│"
    middle = ("─┬┴┼"[(x in node.children) + 2 * (x == node.centre)] for x in range(first + 1, last))
    return f"┌{''.join(middle)}┐"


def _outline(tree: Tree) -> str:
    lines = []
    stack: list[tuple[Tree | str, str, str]] = [(tree, "", "")]
    while stack:
        node, branch, indent = stack.pop()
        if isinstance(node, str):
            lines.append(branch + printable(shown_word(node)))
        elif node.is_tag or not node.children:
            lines.append(
                branch + printable(f"{node.label}  {' '.join(map(shown_word, node.words())) or 'ε'}")
            )
        else:
            lines.append(branch + printable(node.label))
            stack.append((node.children[-1], indent + "└─ ", indent + "   "))
            stack += [(child, indent + "├─ ", indent + "│  ") for child in node.children[-2::-1]]
    return "\n".join(lines)


def indented(tree: Tree) -> str:
    """Write a tree's brackets over several lines, as treebanks have them."""
    parts: list[str] = []
    flat: list[bool] = []  # for each open node: are its children words and tags, which fit on its line?
    for node in tree.walk():
        space = "" if not flat else " " if flat[-1] else "\n" + "  " * len(flat)
        if node is None:
            parts.append(")")
            flat.pop()
        elif isinstance(node, str):
            parts.append(space + escape(node))
        else:
            parts.append(f"{space}({escape(node.label)}")
            flat.append(all(isinstance(child, str) or child.is_tag for child in node.children))
    return "".join(parts)


def latex(tree: Tree) -> str:
    """Write a tree for LaTeX's `forest` package."""
    lines, depth = [r"\begin{forest}"], 0
    for node in tree.walk():
        if node is None:
            lines[-1] += "]"
            depth -= 1
        elif isinstance(node, str):
            lines[-1] += f" [{{{latex_text(node)}}}]"
        else:
            depth += 1
            empty = "" if node.children else r" [{$\varepsilon$}]"
            lines.append(f"{'  ' * depth}[{{{latex_text(node.label)}}}{empty}")
    return "\n".join([*lines, r"\end{forest}"])


def feature_fields(tree: Tree) -> dict[str, object]:
    """What JSON adds for a tree with features: the root's, and every node's, from the top and from the left."""
    if not isinstance(tree.label, RichLabel):
        return {}
    spans: dict[int, list[tuple[int, int]]] = defaultdict(list)  # a node of no words can stand twice
    for node, start, end in tree.spans():
        spans[id(node)].append((start, end))
    nodes = []
    for node in tree.subtrees():
        label, (start, end) = cast(RichLabel, node.label), spans[id(node)].pop(0)
        nodes.append({"label": label.name, "start": start, "end": end, "features": label.features})
    return {"features": tree.label.features, "nodes": nodes}
