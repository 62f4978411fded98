"""Trees as SVG, and forests in a notebook."""

import itertools
from collections.abc import Sequence
from html import escape

from deduce.errors import DeduceError
from deduce.forest.forest import Forest
from deduce.render.trees import layout
from deduce.render.values import counted, printable, probability_text, text_width
from deduce.trees.tree import Tree

_CHARACTER, _LEVEL, _GAP, _MARGIN = 9, 44, 14, 12  # pixels
_TREES_IN_A_NOTEBOOK = 4


def tree_svg(tree: Tree) -> str:
    """Draw a tree as SVG."""
    return trees_svg([(tree, "")])


def trees_svg(trees: Sequence[tuple[Tree, str]]) -> str:
    """One picture of trees with captions, each below the last."""
    parts, top, widest = [], _MARGIN + 12, 0
    for tree, caption in trees:
        if caption:
            parts.append(
                f'<text x="{_MARGIN}" y="{top}" fill="#555" text-anchor="start">{escape(printable(caption))}</text>'
            )
            top += 28
        nodes, width = layout(tree, lambda text: _CHARACTER * text_width(text), _GAP)
        for node in nodes:
            x, y = _MARGIN + node.centre, top + node.depth * _LEVEL
            style = (
                'fill="#0b6e4f" font-style="italic"' if node.is_word else 'fill="#1a3f73" font-weight="bold"'
            )
            parts.append(f'<text x="{x}" y="{y}" {style}>{escape(node.text)}</text>')
            parts += [
                f'<path d="M{x} {y + 6}L{_MARGIN + child} {y + _LEVEL - 15}" stroke="#777"/>'
                for child in node.children
            ]
        top += (nodes[-1].depth + 1) * _LEVEL
        widest = max(widest, width, _CHARACTER * text_width(caption))
    return picture(widest + 2 * _MARGIN, top - _LEVEL + _MARGIN, parts, "middle")


def picture(width: int, height: int, parts: Sequence[str], anchor: str) -> str:
    return "\n".join(
        [
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" viewBox="0 0 {width} {height}"'
            " font-family=\"ui-monospace, Menlo, Consolas, 'DejaVu Sans Mono', monospace\""
            f' font-size="14" text-anchor="{anchor}" role="img">',
            '<rect width="100%" height="100%" fill="white"/>',
            *parts,
            "</svg>",
        ]
    )


def forest_html(forest: Forest) -> str:
    sentence = f"<b>{escape(printable(' '.join(forest.words)))}</b>"
    if not forest:
        return f"<p>{sentence}: no parse: {escape(printable(forest.message or ''))}</p>"
    try:
        heading = counted(forest.count(), "parse", forest.pruned)
        parses = list(itertools.islice(forest, _TREES_IN_A_NOTEBOOK))
    except DeduceError as error:
        heading, parses = str(error), []
    pictures = (trees_svg([(parse.tree, f"p = {probability_text(parse.logprob)}")]) for parse in parses)
    return f"<p>{sentence}: {escape(heading)}</p><div>{' '.join(pictures)}</div>"
