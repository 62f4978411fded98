"""The page that steps through a deduction, in a real browser."""

import itertools
import json
import math
import re

import pytest
from pytest import approx

from deduce import (
    AStar,
    Beam,
    BestFirst,
    CellByCell,
    CoarseToFine,
    DeduceError,
    Earley,
    Grammar,
    Lattice,
    LeftCorner,
    Parser,
    Program,
    Rule,
    Word,
    load,
)
from deduce.render.steps import steps_html
from deduce.semirings import BOOLEAN, COUNTING, ENTROPY, INSIDE, VITERBI, KBest
from tests import oracle
from tests.support import deduce, json_lines

pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
FISH, ELEPHANT = "fish people fish tanks", "I shot an elephant in my pajamas"
RODS, QUESTION = FISH + " with rods", "which dog does she see near the cats"
SLIDE, PHONES = {"width": 1280, "height": 720}, [{"width": 390, "height": 844}, {"width": 320, "height": 600}]
TITLES = (
    "(kind) => [...document.querySelectorAll(`[data-item].${kind}`)].map((button) => button.dataset.item)"
)
OVERFLOW = """() => [document.documentElement, ...document.querySelectorAll("#board, #chart, #panel")]
    .some((box) => box.scrollHeight > box.clientHeight + 1 || box.scrollWidth > box.clientWidth + 1)"""
LESSONS = {
    "cky": ("fish", RODS, {"agenda": CellByCell()}),
    "beam": ("fish", RODS, {"agenda": CellByCell(), "pruning": Beam(2)}),
    "astar": ("fish", FISH, {"agenda": AStar()}),
    "earley": ("elephant", ELEPHANT, {"rules": Earley}),
    "earley with weights": ("fish", FISH, {"rules": Earley}),
    "left-corner": ("elephant", ELEPHANT, {"rules": LeftCorner}),
    "features": ("agreement", QUESTION, {"agenda": CellByCell()}),
    "program": ("eisner", "owls hunt small voles", {}),
}


def lesson(name):
    model, text, search = LESSONS[name]
    return steps_html(Parser(load(model), **search), text)


def at_end(page):
    page.keyboard.press("End")
    return page


def button(page, item):
    return page.locator(f"[data-item={json.dumps(item, ensure_ascii=False)}]")


def numbers_in(text):
    return [float(number) for number in re.findall(r"(?<= )\d[\d.]*(?:e-\d+)?(?<!\.)", text)]


def drawn_tree(page):
    """The labels and words of the tree, level by level."""
    return page.locator("#tree span").all_inner_texts()


def by_levels(tree):
    nodes = [tree]
    for node in nodes:
        nodes += () if isinstance(node, str) else node.children
    return [node if isinstance(node, str) else node.label for node in nodes]


def titles(page, kind):
    return page.evaluate(TITLES, kind)


def values(page):
    shown = page.locator("[data-item]:not(.unseen, .dropped)")
    return {
        title: json.loads(value)
        for title, value in shown.evaluate_all("(all) => all.map((b) => [b.dataset.item, b.dataset.value])")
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
        assert coming.startswith(page.inner_text("#entering h2").removesuffix(" enters the chart"))
        usable = [edge for edge, *numbers in step.proofs if max(sum(numbers, ()), default=0) <= step.number]
        assert set(titles(page, "antecedent")) == {str(item) for edge in usable for item in edge.antecedents}
        assert page.locator("#entering b").all_inner_texts().count(str(usable[0].rule)) >= bool(
            usable[0].rule
        )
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
    assert page.locator("#entering b").all_inner_texts() == ["VP -> VBD NP", "VP -> VP PP"]
    assert page.inner_text("#entering .total") == "1 + 1 = 2"
    page.focus("button.current")
    page.keyboard.press("Enter")
    assert page.inner_text("#trees-heading") == "VP [1,7]: tree 1 of 2"
    first = page.locator("#tree span").all_inner_texts()
    page.click("#next")
    assert sorted([first.count("VP"), page.locator("#tree span").all_inner_texts().count("VP")]) == [1, 2]
    assert sorted(page.locator("#tree .word").all_inner_texts()) == sorted(ELEPHANT.split()[1:])


def test_the_arithmetic_of_weights(opened):
    page = opened(steps_html(Parser(load("fish"), agenda=CellByCell()), "people fish", INSIDE))
    page.keyboard.press("End")
    button(page, "[S, 0, 2]").click()
    assert page.locator("#chosen code").all_inner_texts() == [
        "0.9 × 0.35 × 0.06 = 0.0189",
        "0.1 × 0.007 = 0.0007",
        "0.0189 + 0.0007 = 0.0196",
    ]


def test_words_stay_text(opened):
    words = ["</script>", "<b>", "&", '"', "\\", "$x_1$", "<!--", "$data"]
    page = opened(steps_html(Parser(Grammar([Rule("<i>", map(Word, words))])), words))
    page.keyboard.press("End")
    button(page, "[<i>, 0, 8]").click()
    assert page.locator("#tree .word").all_inner_texts() == words
    page.set_viewport_size(PHONES[0])
    page.wait_for_selector(".overview")
    assert page.locator("#chart th").all_text_contents() == words
    page = at_end(opened(steps_html(Parser(load("fish")), ["<i>fish</i>"])))
    assert "'<i>fish</i>'" in page.inner_text(".note") and "'<i>fish</i>'" in page.inner_text("#verdict")


def test_what_is_too_large_is_refused_with_advice():
    for name, text in (("catalan", "a " * 21), ("english", "The owls hunt the voles.")):
        with pytest.raises(DeduceError, match="too (large|long) .*; (draw|use) a"):
            steps_html(Parser(load(name)), text)


@pytest.mark.parametrize("size", [{"width": 1280, "height": 720}, {"width": 390, "height": 760}])
def test_the_item_and_its_arithmetic_stay_in_sight(opened, size):
    page = opened(steps_html(Parser(load("fish"), agenda=CellByCell()), "fish " * 8))
    page.set_viewport_size(size)
    page.reload()
    for _ in range(12):
        page.keyboard.press("Shift+ArrowRight")
        for box in (
            page.locator(part).first.bounding_box() for part in ("[data-item].current", "#entering code")
        ):
            assert 0 <= box["x"] < size["width"] and 0 <= box["y"] <= size["height"] - box["height"]


ANNOTATED = Grammar.from_string("""
S -> A^S L [0.8] | R A^S [0.2]
L -> A^L A^L [1]
R -> A^L A^L [1]
A^S -> 'a' [1]
A^L -> 'a' [1]
""")


class NoVerbs:
    def keep(self, cell):
        return [symbol for symbol in cell.symbols if symbol != "V"]


@pytest.mark.parametrize(
    "model, text, search",
    [
        ("fish", RODS, {"pruning": Beam(2), "agenda": CellByCell()}),
        ("fish", RODS, {"pruning": Beam(2), "rules": Earley}),
        ("fish", FISH, {"pruning": Beam(2), "agenda": AStar()}),
        ("fish", FISH, {"pruning": Beam(threshold=0.5)}),
        (ANNOTATED, "a a a", {"pruning": CoarseToFine(0.3)}),
        ("fish", FISH, {"pruning": NoVerbs()}),
        ("agreement", QUESTION, {"pruning": Beam(1)}),
        ("hmm", "time flies fast", {"pruning": Beam(1, merit="inside")}),
    ],
    ids=["beam", "earley", "astar", "threshold", "coarse-to-fine", "own", "features", "program"],
)
def test_a_struck_item_has_its_merit_and_the_end_has_the_loss(opened, model, text, search):
    parser = Parser(load(model) if isinstance(model, str) else model, **search)
    page = at_end(opened(steps_html(parser, text)))
    entries = parser.chart(text).entries
    losses = {f"[{e.symbol}, {e.start}, {e.end}]": e.loss for e in entries if e.loss}
    struck = [item for item in titles(page, "dropped") if item in losses]
    assert struck
    if loss := parser.explain(text):
        verdict = page.inner_text("#verdict").partition("The best parse was lost when ")[2]
        assert verdict.startswith(f"{loss.symbol} [{loss.start},{loss.end}] was dropped by {loss.pruner}")
        assert numbers_in(verdict)[-2:] == approx([math.exp(loss.score), math.exp(loss.cutoff)], rel=1e-4)
    else:
        assert "lost" not in page.inner_text("#verdict")
    for item in struck[:4]:
        button(page, item).click()
        expected = [math.exp(losses[item].score), math.exp(losses[item].cutoff)]
        assert numbers_in(page.inner_text("#chosen .reason"))[-2:] == approx(expected, rel=1e-4)
        assert "the merit is" in page.inner_text("#chosen")


def test_a_constraint_is_not_blamed_on_the_beam(opened):
    page = at_end(opened(steps_html(Parser(load("fish"), pruning=Beam(3)), FISH, forbid=[(1, 2, "V")])))
    assert "dropped by the constraints" in button(page, "[V, 1, 2]").get_attribute("title")
    assert "dropped by beam 3" in button(page, "[VP, 0, 1]").get_attribute("title")


@pytest.mark.parametrize("agenda", [BestFirst(), AStar()], ids=repr)
def test_priorities_fall_and_nothing_that_waits_beats_the_goal(opened, agenda):
    parser = Parser(load("fish"), agenda=agenda)
    page, taken = opened(steps_html(parser, FISH)), []
    for _ in parser.trace(FISH):
        page.keyboard.press("ArrowRight")
        *factors, priority = numbers_in(page.inner_text(".priority"))
        assert not factors or math.prod(factors) == approx(priority, rel=1e-3)
        taken.append(priority)
    assert taken == sorted(taken, reverse=True)
    # The best word, V over "fish", weighs 0.6. The best parse weighs 0.9 × 0.0049 × 0.042.
    assert (taken[0] == 0.6) == (agenda == BestFirst()) and taken[-1] == 0.00018522
    reason = page.inner_text("#verdict").partition("Nothing that waits can win.")[2]
    assert numbers_in(reason)[-1] == numbers_in(page.locator("#agenda li").first.inner_text())[-1] < taken[-1]


@pytest.mark.parametrize("rules", [{}, {"rules": Earley}, {"rules": LeftCorner}], ids=repr)
@pytest.mark.parametrize("model, text", [("elephant", ELEPHANT), ("catalan", "a a a a a"), ("fish", FISH)])
def test_the_first_tree_is_the_best_parse(opened, model, text, rules):
    parser = Parser(load(model), **rules)
    page, tree = at_end(opened(steps_html(parser, text))), parser.parse(text).best().tree
    button(page, f"[S, 0, {len(text.split())}]").click()
    assert drawn_tree(page) == by_levels(tree)


def test_the_first_tree_takes_the_way_marked_best(opened):
    page = at_end(opened(steps_html(Parser(load("elephant")), ELEPHANT)))
    button(page, "[VP, 1, 7]").click()
    assert page.inner_text("#chosen .winner b") == "{} -> {} {}".format(*drawn_tree(page))
    page = at_end(opened(steps_html(Parser(Grammar.from_string("S -> S | A A\nA -> 'a'")), "a a")))
    button(page, "[S, 0, 2]").click()
    assert page.inner_text("#chosen .winner b") == "S -> A A" and drawn_tree(page)[:3] == ["S", "A", "A"]


@pytest.mark.parametrize(
    "semiring, name, ending, has_best",
    [
        (VITERBI, "viterbi", ", with the value 1: the weight of its best derivation.", True),
        (KBest(2), "k-best", ", with the value (1 1): the weights of its 2 best derivations.", True),
        (COUNTING, "counting", ", with the value 2: the number of its derivations.", False),
        (INSIDE, "inside", ", with the value 2: the total weight of its derivations.", False),
        (ENTROPY, "entropy", ", with the value 1: the entropy of its derivations, in bits.", False),
        (BOOLEAN, "boolean", ".", False),
    ],
)
def test_the_semiring_is_named_and_only_some_have_a_best(opened, semiring, name, ending, has_best):
    page = at_end(opened(steps_html(Parser(load("elephant")), ELEPHANT, semiring)))
    assert page.inner_text("#semiring").startswith(f"Semiring {name}")
    assert page.inner_text("#verdict") == f"The goal S [0,7] is proved{ending}"
    button(page, "[VP, 1, 7]").click()
    assert ("✓ best" in page.inner_text("#chosen")) == bool(titles(page, "best")) == has_best


def test_a_lattice_has_the_words_of_its_path(opened):
    arcs = [(0, 1, "people"), (1, 2, "fish", 0.7), (1, 2, "rods", 0.3), (2, 3, "tanks"), (1, 3, "fish", 0.1)]
    parser, lattice = Parser(load("fish")), Lattice(arcs)
    page = at_end(opened(steps_html(parser, lattice)))
    button(page, "[S, 0, 3]").click()
    for parse in itertools.islice(parser.parse(lattice).readings(), 3):
        assert drawn_tree(page) == by_levels(parse.tree)
        page.click("#next")


@pytest.mark.parametrize("rules", [Earley, Program.load("earley")], ids=["rule set", "program"])
def test_dotted_rules_are_whole(opened, rules):
    page = at_end(opened(steps_html(Parser(load("fish"), rules=rules), "fish")))
    chart = " ".join(page.inner_text("#chart").split())
    assert "PP -> • P NP" in chart and "VP -> V • | V • NP | V • NP PP | V • PP" in chart
    assert "…" not in chart


def test_earley_goes_set_by_set(opened):
    parser = Parser(load("elephant"), rules=Earley)
    page, items = opened(steps_html(parser, ELEPHANT)), [step.item for step in parser.trace(ELEPHANT)]
    for end in range(8):
        page.keyboard.press("Shift+ArrowRight")
        assert page.inner_text(".here h3").startswith(f"Set {end}")
        assert titles(page, "current") == [str(item) for item in items if item.end == end]


@pytest.mark.parametrize("name", LESSONS)
def test_a_lesson_fits_a_slide_at_every_step(opened, name):
    page = opened(lesson(name))
    assert page.viewport_size == SLIDE and page.locator("#agenda li").first.is_visible()
    for key in ("ArrowRight", "Shift+ArrowRight"):
        page.keyboard.press("Home")
        while not page.evaluate(OVERFLOW) and page.get_attribute("#last", "aria-disabled") == "false":
            page.keyboard.press(key)
        assert not page.evaluate(OVERFLOW), page.inner_text("#position")
    assert not at_end(page).evaluate(OVERFLOW)
    model, text, search = LESSONS[name]
    assert values(page).keys() == {str(step.item) for step in Parser(load(model), **search).trace(text)}
    sizes = page.locator(".name").evaluate_all("(all) => all.map((name) => getComputedStyle(name).fontSize)")
    assert min(float(size.removesuffix("px")) for size in sizes) >= 12


@pytest.mark.parametrize("agenda", [CellByCell(), BestFirst()], ids=repr)
def test_a_step_by_cell_explains_every_item_of_the_cell(opened, agenda):
    parser = Parser(load("fish"), agenda=agenda)
    page, items = opened(steps_html(parser, FISH)), [step.item for step in parser.trace(FISH)]
    for key in ["Shift+ArrowRight"] * 9 + ["End"]:
        page.keyboard.press(key)
        entered = items[: int(page.input_value("#slider"))]
        cell = [f"{i.symbol} [{i.start},{i.end}]" for i in entered if i[1:] == entered[-1][1:]]
        assert page.locator("#entering h2").all_inner_texts() == cell
        assert page.locator("#entering .ways").count() == len(cell)


@pytest.mark.parametrize(
    "name, item, caption",
    [
        ("cky", "[<V NP>, 0, 2]", "the first children of a longer rule"),
        ("earley", "[S -> NP • VP, 0, 1]", "found as far as the dot"),
        ("left-corner", "[S?, 0]", "could use that symbol"),
        ("features", "[PP -> P • NP, 5, 6]", "values are in braces"),
    ],
)
def test_a_helper_is_explained(opened, name, item, caption):
    page = opened(lesson(name))
    assert caption in page.inner_text("#panel")
    button(at_end(page), item).first.click()
    assert caption in page.inner_text("#chosen")


@pytest.mark.parametrize("size", PHONES, ids=str)
@pytest.mark.parametrize("name", ["cky", "beam", "earley", "program"])
def test_a_phone_has_the_whole_chart_and_targets_for_a_finger(opened, name, size):
    page = opened(lesson(name))
    on_a_slide = values(at_end(page))
    page.set_viewport_size(size)
    page.reload()
    chart, reached = at_end(page).locator("#chart").bounding_box(), {}
    assert chart["y"] + chart["height"] <= size["height"]
    for cell in page.locator("button.summary").all():
        cell.click()
        reached |= values(page)
        least = "(all) => Math.min(...all.flatMap((own) => [own.offsetWidth, own.offsetHeight]))"
        assert page.locator("button:visible").evaluate_all(least) >= 44
        assert page.evaluate("document.documentElement.scrollWidth") <= size["width"]
    assert reached == on_a_slide


@pytest.mark.parametrize(
    "model, text, search",
    [
        ("fish", "fish zips", {}),
        ("fish", "fish zips", {"rules": Earley}),
        ("fish", "fish zips", {"pruning": Beam(2)}),
        ("fish", "fish zips", {"agenda": AStar()}),
        ("fish", Lattice([(0, 1, "fish"), (1, 2, "zips", 0.5)]), {}),
        ("agreement", "she zips", {}),
        ("hmm", "time zips", {}),
    ],
    ids=["cky", "earley", "beam", "astar", "lattice", "features", "program"],
)
def test_an_unknown_word_is_named(opened, model, text, search):
    verdict = at_end(opened(steps_html(Parser(load(model), **search), text))).inner_text("#verdict")
    assert "is not proved" in verdict and "word 2, 'zips'" in verdict


def test_every_list_that_is_cut_short_opens(opened):
    page = opened(steps_html(Parser(load("catalan")), "a " * 14, COUNTING))
    for part in ("#follows", "#agenda"):
        page.click(f"{part} .more button")
        assert page.locator(f"{part} li").count() == 14
    at_end(page).click("#entering .more button")
    assert page.locator("#entering b").all_inner_texts() == ["S -> S S"] * 13  # one for each split
