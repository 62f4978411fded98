import subprocess
from xml.etree import ElementTree

import pytest

from deduce import Beam, DeduceError, DeduceWarning, Grammar, Parser, Rule, Word, load
from deduce.render.chart_pictures import chart_latex, chart_svg
from deduce.semirings import BOOLEAN, ENTROPY
from tests.support import deduce, needs_program

ODD = ["</script>", "&", '"', "$x_1$", "[red]", "*", "\\", "%s", "#1"]


def odd_chart():
    rules = [
        Rule("<S>", [f"[{n}]" for n in range(len(ODD))]),
        *(Rule(f"[{n}]", [Word(w)]) for n, w in enumerate(ODD)),
    ]
    return Parser(Grammar(rules)).chart(ODD, ways=True)


def texts(svg, **attributes):
    found = ElementTree.fromstring(svg).iter("{http://www.w3.org/2000/svg}text")
    return [
        text.text for text in found if all(text.get(k.replace("_", "-")) == v for k, v in attributes.items())
    ]


def test_the_best_parse_stands_out_and_what_is_pruned_is_struck():
    parser, words = Parser(load("fish"), pruning=Beam(3)), "fish people fish tanks"
    chart = parser.chart(words, BOOLEAN)
    svg = chart_svg(chart, top=None)
    best = [node.label for node in parser.parse(words).best().tree.subtrees()]
    assert sorted(texts(svg, font_weight="bold", text_anchor=None)) == sorted([*best, "in the best parse"])
    pruned = [entry.symbol for entry in chart.entries if entry.pruned and not entry.internal]
    assert pruned and sorted(texts(svg, text_decoration="line-through")) == sorted(
        [*pruned, "pruned by beam 3"]
    )
    assert chart_svg(chart) in chart._repr_html_()


def test_words_stay_text_in_svg():
    assert texts(chart_svg(odd_chart()), text_anchor="middle") == ODD


def test_no_text_leaves_its_cell(opened):
    page = opened(
        chart_svg(Parser(load("fish")).chart("fish people fish tanks", ENTROPY, ways=True), internal=True)
    )
    assert page.evaluate("""() => {
      let cell;
      return [...document.querySelectorAll("rect[stroke], text")].slice(4, -2).every((part) => {
        const box = part.getBBox();
        if (part.tagName === "rect") cell = box;
        return box.x + box.width <= cell.x + cell.width && box.y + box.height <= cell.y + cell.height;
      });
    }""")


@needs_program("pdflatex")
def test_latex_compiles_to_one_page_each(tmp_path):
    empty = Parser(Grammar.from_string("S -> A S | \nA -> 'a'")).chart("a a", ways=True)
    charts = [odd_chart(), empty, Parser(load("fish"), pruning=Beam(2)).chart("fish " * 20, ways=True)]
    body = "\n\\newpage\n".join(chart_latex(chart, internal=True) for chart in charts)
    (tmp_path / "t.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{adjustbox}}\begin{{document}}{chr(10)}{body}\end{{document}}",
        "utf-8",
    )
    result = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "t.tex"], cwd=tmp_path, capture_output=True, errors="replace"
    )
    assert (result.returncode, "(3 pages" in result.stdout) == (0, True), result.stdout[-2000:]
    assert r"\textit{\$x\_1\$}" in body and r"\rlap" in body and "\\def" not in body


def test_a_chart_too_large_is_cut_or_refused():
    with pytest.warns(DeduceWarning, match="cut to 40 lines"):
        assert "more lines" in chart_svg(Parser(load("english")).chart("owls hunt"), top=None)
    with pytest.raises(DeduceError, match="too large to draw"):
        chart_svg(chart := Parser(load("catalan")).chart("a " * 21))
    assert "too large to draw" in chart._repr_html_()
    assert deduce("chart", "catalan", "a " * 500, "--format", "latex").returncode == 2
