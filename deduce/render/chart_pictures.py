"""The chart as the textbook's triangle, in SVG and in LaTeX."""

import itertools
from collections.abc import Iterator
from html import escape
from typing import NamedTuple

from deduce.errors import DeduceError, announce
from deduce.forest.cells import ChartTable, Place
from deduce.render.cells import BEST_WAY_MARK, Extent, cells_of
from deduce.render.svg import picture
from deduce.render.values import latex_text, printable, text_width

MOST_WORDS, MOST_LINES, LONGEST_LINE = 20, 40, 64
TOP, MOST_WAYS = 5, 4
_CHARACTER, _LINE, _SMALL, _PADDING, _MARGIN = 8.5, 19, 0.82, 8, 10  # pixels, but for the ratio
_STYLES = {
    "best": 'fill="#123c80" font-weight="bold"',
    "word": 'text-anchor="middle" fill="#0b6e4f" font-weight="bold"',
    "plain": 'fill="#1c2430"',
    "pruned": 'fill="#8a929e" text-decoration="line-through"',
    "note": 'fill="#566070" font-style="italic"',
    "detail": f'fill="#566070" font-size="{14 * _SMALL:.1f}"',
}
# They define no macro, since a frame of beamer would choke on its parameters.
_MACROS = {
    "best": r"\textbf{%s}",
    "plain": "{%s}",
    "pruned": r"{\sbox0{%s}\rlap{\rule[0.55ex]{\wd0}{0.4pt}}\usebox0}",
    "note": r"\textit{%s}",
    "detail": r"{\scriptsize\ %s}",
}


class _Line(NamedTuple):
    text: str
    kind: str
    tooltip: str = ""


class _Triangle(NamedTuple):
    """A chart with the span from i to j in row i, column j. Spans of no words, if there are any, need a column 0."""

    starts: range
    headings: dict[int, str]
    """The word that ends at each column."""
    cells: dict[tuple[int, int], list[_Line]]
    legend: list[_Line]
    has_spans: bool
    """If not, its one row has a column for each kind of item."""


def check_size(words: int, may_be_wordless: bool) -> None:
    if not (words or may_be_wordless):
        raise DeduceError("the sentence has no words, so there is no chart to draw")
    if words > MOST_WORDS:
        raise DeduceError(
            f"a chart of {words:,} words is too large to draw, since {MOST_WORDS} fill a page;"
            " draw a part of the sentence, or get the chart as text or JSON"
        )


def _triangle(chart: ChartTable, extent: Extent) -> _Triangle:
    check_size(len(chart.words), any(entry.kind for entry in chart.entries))
    texts, length = cells_of(chart, extent), len(chart.words)
    spans = [place for place in texts if isinstance(place, tuple)]
    least = int(all(start < end for start, end in spans))
    places: dict[tuple[int, int], Place]
    if has_spans := bool(spans or not texts):
        starts, words = range(length + 1 - least), ["", *chart.words][least:]
        places = {(i, j): (i, j) for i in starts for j in range(i + least, length + 1)}
    else:
        starts, words = range(1), list(map(str, texts))
        places = {(0, column): kind for column, kind in enumerate(texts, least)}
    cells = {}
    for cell, place in places.items():
        lines = []
        for entry in texts.get(place, ()):
            lines.append(_Line(_shortened(entry.head), entry.kind, entry.loss))
            lines += [_Line(_shortened(line), "detail") for line in entry.details]
        if len(lines) > MOST_LINES:
            announce(f"a cell of a picture is cut to {MOST_LINES} lines; the text and the JSON have them all")
            lines[MOST_LINES - 1 :] = [_Line(f"+{len(lines) - MOST_LINES + 1:,} more lines", "note")]
        cells[cell] = lines
    shown = [line for lines in cells.values() for line in lines]
    pruners = " and ".join(
        dict.fromkeys(printable(entry.loss.pruner) for entry in chart.entries if entry.loss)
    )
    keys = (
        _Line("in the best parse", "best"),
        _Line(f"pruned by {pruners}" if pruners else "pruned", "pruned"),
    )
    legend = [key for key in keys if any(line.kind == key.kind for line in shown)]
    if any(line.kind == "detail" and line.text.startswith(BEST_WAY_MARK) for line in shown):
        legend.append(_Line(f"{BEST_WAY_MARK} the best of several ways", "detail"))
    headings = dict(enumerate((_shortened(printable(word)) for word in words), least))
    return _Triangle(starts, headings, cells, legend, has_spans)


def _shortened(text: str) -> str:
    half = LONGEST_LINE // 2
    return text if len(text) <= LONGEST_LINE else f"{text[:half]}…{text[1 - half :]}"


def _width(line: _Line) -> float:
    characters = text_width(line.text)
    return _CHARACTER * (_SMALL * (characters + 1) if line.kind == "detail" else characters)


def _box(x: float, y: float, width: float, height: float, style: str) -> str:
    return f'<rect x="{x:g}" y="{y:g}" width="{width:g}" height="{height:g}" {style}/>'


def _drawn(line: _Line, x: float, y: float) -> Iterator[str]:
    if line.kind == "best":
        yield _box(x - 3, y - 14, _width(line) + 6, _LINE - 1, 'rx="3" fill="#ffe9a3"')
    text = f'<text x="{x + 6 * (line.kind == "detail"):g}" y="{y}" {_STYLES[line.kind]}>{escape(line.text)}</text>'
    yield f"<g><title>{escape(line.tooltip)}</title>{text}</g>" if line.tooltip else text


def chart_svg(
    chart: ChartTable, top: int | None = TOP, internal: bool = False, most_ways: int | None = MOST_WAYS
) -> str:
    """Draw what `Parser.chart` gives, with `top` entries a cell. `internal` adds words and prefixes of rules."""
    starts, headings, cells, legend, has_spans = _triangle(chart, Extent(top, internal, most_ways))
    widths = {end: _CHARACTER * max(text_width(word), 5) for end, word in headings.items()}
    heights = dict.fromkeys(starts, 1)
    for (start, end), lines in cells.items():
        widths[end], heights[start] = max([widths[end], *map(_width, lines)]), max(heights[start], len(lines))
    xs = list(itertools.accumulate((round(own) + 2 * _PADDING for own in widths.values()), initial=_MARGIN))
    ys = list(itertools.accumulate((own * _LINE + 20 for own in heights.values()), initial=_MARGIN + 26))
    columns = dict(zip(headings, itertools.pairwise(xs)))
    parts = [
        f'<text x="{(left + right) / 2:g}" y="{_MARGIN + 16}" {_STYLES["word"]}>{escape(headings[end])}</text>'
        for end, (left, right) in columns.items()
    ]
    for (start, end), lines in cells.items():
        (left, right), y, fill = columns[end], ys[start], "white" if lines else "#f3f5f8"
        parts.append(_box(left, y, right - left, ys[start + 1] - y, f'fill="{fill}" stroke="#9aa4b2"'))
        if has_spans:
            parts.append(
                f'<text x="{left + 4}" y="{y + 11}" font-size="10" fill="#6b7583">[{start},{end}]</text>'
            )
        for number, line in enumerate(lines):
            parts += _drawn(line, left + _PADDING, y + 29 + number * _LINE)
    x = float(_MARGIN + 3)
    for line in legend:
        parts += _drawn(line, x, ys[-1] + 22)
        x += _width(line) + 20
    width, height = max(xs[-1] + _MARGIN, round(x)), ys[-1] + _MARGIN + 22 * bool(legend)
    return picture(width, height, parts, "start")


def chart_latex(
    chart: ChartTable, top: int | None = TOP, internal: bool = False, most_ways: int | None = MOST_WAYS
) -> str:
    """The same as a table, which shrinks to fit a page or a slide. It needs the package `adjustbox`."""
    starts, headings, cells, legend, has_spans = _triangle(chart, Extent(top, internal, most_ways))

    def written(line: _Line) -> str:
        return _MACROS[line.kind] % latex_text(line.text)

    def cell(start: int, end: int) -> str:
        if (start, end) not in cells:
            return r"\multicolumn{1}{l}{}"
        span = [rf"{{\tiny [{start},{end}]}}"] if has_spans else []
        lines = r" \\ ".join([*span, *map(written, cells[start, end])])
        text = rf"\begin{{tabular}}[t]{{@{{}}l@{{}}}}{lines}\end{{tabular}}"
        return text if (start, end - 1) in cells else rf"\multicolumn{{1}}{{|l|}}{{{text}}}"

    words = (rf"\multicolumn{{1}}{{c}}{{\textit{{{latex_text(word)}}}}}" for word in headings.values())
    source = [
        r"% This needs \usepackage{adjustbox}. Scripts other than Latin need lualatex and a font for them.",
        r"\begin{adjustbox}{max totalsize={\linewidth}{0.8\textheight}}",
        rf"\begin{{tabular}}{{{'l|' * len(headings)}}}",
        " & ".join(words) + r" \\ \hline",
    ]
    for start in starts:
        row = " &\n  ".join(cell(start, end) for end in headings)
        source.append(rf"{row} \\ \cline{{{start + 1}-{len(headings)}}}")
    if notes := r"\quad ".join(map(written, legend)):
        source.append(rf"\multicolumn{{{len(headings)}}}{{l}}{{\small\rule{{0pt}}{{3ex}}{notes}}}")
    return "\n".join([*source, r"\end{tabular}", r"\end{adjustbox}"])


def notebook_html(chart: ChartTable) -> str:
    try:
        check_size(len(chart.words), any(entry.kind for entry in chart.entries))
    except DeduceError as error:
        return f"<p>{escape(str(error))}</p>"
    internal = any(entry.back_pointer is not None or entry._ways for entry in chart.entries[:1])
    drawn = chart_svg(chart._plain() if chart._plain else chart, internal=internal)
    return f'<div style="overflow-x:auto">{drawn}</div>'
