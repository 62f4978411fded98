"""The page that steps through a deduction, in a real browser."""

import json

import pytest
from pytest import approx

from deduce import (
    AStar,
    Beam,
    BestFirst,
    CellByCell,
    DeduceError,
    Earley,
    Grammar,
    LeftCorner,
    Parser,
    Rule,
    Word,
    load,
)
from deduce.render.steps import steps_html
from deduce.semirings import COUNTING, INSIDE
from tests import oracle
from tests.support import deduce, json_lines

pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
FISH, ELEPHANT = "fish people fish tanks", "I shot an elephant in my pajamas"
TITLES = "(kind) => [...document.querySelectorAll(`button.${kind}`)].map((button) => button.title)"


def titles(page, kind):
    return page.evaluate(TITLES, kind)


def values(page):
    shown = page.locator("button.item:not(.unseen, .dropped)")
    return {
        title: json.loads(value)
        for title, value in shown.evaluate_all("(all) => all.map((b) => [b.title, b.dataset.value])")
    }


@pytest.mark.parametrize(
    "search",
    [
        {},
        {"agenda": CellByCell()},
        {"agenda": AStar()},
        {"agenda": BestFirst()},
        {"rules": Earley},
        {"rules": LeftCorner},
        {"pruning": Beam(3)},
    ],
    ids=repr,
)
def test_the_steps_are_the_trace_and_going_back_restores_the_page(opened, search):
    parser = Parser(load("fish"), **search)
    page, trace, seen = opened(steps_html(parser, FISH)), list(parser.trace(FISH)), []
    for step in trace:
        seen.append(page.inner_html("main"))
        coming = page.locator("#agenda li").first.text_content()
        page.keyboard.press("ArrowRight")
        assert titles(page, "current") == [str(step.item)]
        assert coming.startswith(page.inner_text("#entering").removesuffix(" enters the chart"))
        usable = [edge for edge, *numbers in step.proofs if max(sum(numbers, ()), default=0) <= step.number]
        assert set(titles(page, "antecedent")) == {str(item) for edge in usable for item in edge.antecedents}
        assert page.locator("#ways b").all_inner_texts().count(str(usable[0].rule)) >= bool(usable[0].rule)
    assert page.inner_text("#position") == f"Step {len(trace)} of {len(trace)}"
    for earlier in reversed(seen):
        page.keyboard.press("ArrowLeft")
        assert page.inner_html("main") == earlier


@pytest.mark.parametrize(
    "options",
    [
        [],
        ["--semiring", "inside"],
        ["--semiring", "counting", "--cnf"],
        ["--semiring", "k-best"],
        ["--semiring", "boolean"],
        ["--rules", "earley"],
        ["--agenda", "astar"],
        ["--beam", "2"],
        ["--forbid", "NP:0-2"],
    ],
    ids=" ".join,
)
def test_the_last_step_has_the_values_of_the_json(opened, options):
    page = opened(deduce("chart", "fish", FISH, *options, "--html", "-").stdout)
    page.keyboard.press("End")
    entries = json_lines("chart", "fish", FISH, *options, "--internal")[0]["chart"]
    expected = {f"[{e['symbol']}, {e['start']}, {e['end']}]": e["value"] for e in entries if not e["pruned"]}
    found = {title: value for title, value in values(page).items() if "•" not in title}
    assert found == {title: approx(value) for title, value in expected.items()}
    assert bool(titles(page, "dropped")) == ("--beam" in options or "--forbid" in options)


@pytest.mark.parametrize("seed", range(12))
def test_values_with_empty_rules_and_cycles(opened, seed):
    parser = Parser(Grammar.from_string(oracle.notation(oracle.random_grammar(seed))))
    words = max(oracle.sentences(3)[::-1], key=lambda words: parser.parse(words).count())
    page = opened(steps_html(parser, words, COUNTING))
    page.keyboard.press("End")
    expected = {
        f"[{e.symbol}, {e.start}, {e.end}]": str(e.value) for e in parser.chart(words, COUNTING).entries
    }
    assert values(page) == expected


def test_by_cell_with_the_arithmetic_and_the_trees(opened):
    page, cells = (
        opened(deduce("chart", "elephant", ELEPHANT, "--semiring", "counting", "--html", "-").stdout),
        [],
    )
    while page.get_attribute("#forward-cell", "aria-disabled") == "false":
        page.click("#forward-cell")
        cells.append(page.inner_text("td.here small"))
    assert cells == [
        *(f"[{i},{i + 1}]" for i in range(7)),
        "[2,4]",
        "[5,7]",
        "[1,4]",
        "[4,7]",
        "[0,4]",
        "[3,7]",
        "[2,7]",
        "[1,7]",
        "[0,7]",
    ]
    page.keyboard.press("Shift+ArrowLeft")
    assert page.locator("#ways b").all_inner_texts() == ["VP -> VBD NP", "VP -> VP PP"]
    assert page.inner_text("#ways .total") == "1 + 1 = 2"
    page.focus("button.current")
    page.keyboard.press("Enter")
    assert page.inner_text("#trees-heading") == "VP [1,7]: tree 1 of 2"
    first = page.locator("#tree span").all_inner_texts()
    page.click("#next")
    assert sorted([first.count("VP"), page.locator("#tree span").all_inner_texts().count("VP")]) == [1, 2]
    assert sorted(page.locator("#tree .word").all_inner_texts()) == sorted(ELEPHANT.split()[1:])
    page.set_viewport_size({"width": 320, "height": 600})
    assert page.evaluate("document.documentElement.scrollWidth") <= 320


def test_the_arithmetic_of_weights(opened):
    page = opened(steps_html(Parser(load("fish"), agenda=CellByCell()), "people fish", INSIDE))
    page.keyboard.press("End")
    page.click("button[title='[S, 0, 2]']")
    assert [text.split(" ✓")[0].strip() for text in page.locator("#all-ways code").all_inner_texts()] == [
        "0.9 × 0.35 × 0.06 = 0.0189",
        "0.1 × 0.007 = 0.0007",
        "0.0189 + 0.0007 = 0.0196",
    ]


def test_words_stay_text(opened):
    words = ["</script>", "<b>", "&", '"', "\\", "$x_1$", "<!--", "$data"]
    page = opened(steps_html(Parser(Grammar([Rule("<i>", map(Word, words))])), words))
    page.keyboard.press("End")
    page.click("button.current")
    assert (
        page.locator("#chart th").all_inner_texts() == page.locator("#tree .word").all_inner_texts() == words
    )


def test_what_is_too_large_is_refused_with_advice():
    for name, text in (("catalan", "a " * 21), ("english", "The owls hunt the voles.")):
        with pytest.raises(DeduceError, match="too (large|long) .*; (draw|use) a"):
            steps_html(Parser(load(name)), text)


@pytest.mark.parametrize("size", [{"width": 1280, "height": 720}, {"width": 390, "height": 760}])
def test_the_item_and_its_arithmetic_stay_in_sight(opened, size):
    page = opened(steps_html(Parser(load("fish"), agenda=CellByCell()), "fish " * 8))
    page.set_viewport_size(size)
    for _ in range(12):
        page.keyboard.press("Shift+ArrowRight")
        for box in (page.locator(part).first.bounding_box() for part in ("button.current", "#ways code")):
            assert 0 <= box["x"] < size["width"] and 0 <= box["y"] <= size["height"] - box["height"]
