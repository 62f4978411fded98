"""The forest explorer, in a real browser."""

import itertools
import math

import pytest

from deduce import Grammar, Parser, Program, Rule, Word, load
from deduce.render.explorer import explorer_html
from tests import oracle
from tests.programs.searches import PROGRAMS
from tests.support import DATA, atis_sentences


@pytest.fixture
def explore(opened):
    return lambda forest, **options: opened(explorer_html(forest, **options))


def count(page):
    text = page.inner_text("#count")
    return math.inf if text.startswith("Infinitely") else int(text.replace(",", ""))


def span_of(button):
    return (
        int(button.get_attribute("data-start")),
        int(button.get_attribute("data-end")),
        button.get_attribute("data-label"),
    )


@pytest.mark.corpus
def test_clicks_narrow_the_first_atis_sentence_as_the_library_does(explore):
    parser, (published, sentence) = Parser(Grammar.load(DATA / "atis/atis.cfg")), atis_sentences()[0]
    page, constraints = explore(parser.parse(sentence)), {"require": [], "forbid": []}
    assert count(page) == published == 2085
    for kind in itertools.islice(itertools.cycle(constraints), 14):
        if count(page) > 1:
            button = page.locator("#open button").first
            constraints[kind].append(span_of(button))
            button.click(modifiers=["Shift"] * (kind == "forbid"))
            assert count(page) == parser.parse(sentence, **constraints).count()
    assert count(page) == 1
    assert sorted(page.locator("#tree button").all_inner_texts()) == sorted(
        n.label for n in parser.parse(sentence, **constraints).best().tree.subtrees()
    )
    page.click("#clear")
    assert count(page) == 2085


@pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
@pytest.mark.parametrize("seed", range(25))
def test_the_script_agrees_with_the_library_on_random_grammars(explore, seed):
    parser = Parser(Grammar.from_string(oracle.notation(oracle.random_grammar(seed))))
    words = max(oracle.sentences(3)[::-1], key=lambda words: parser.parse(words).count())
    page = explore(parser.parse(words))
    for span, required in itertools.product(parser.parse(words).posteriors(), (True, False)):
        if span.start < span.end:
            forest = parser.parse(words, **{"require" if required else "forbid": [span]})
            number, weights, posteriors = page.evaluate(
                """(constraint) => { const f = new Forest(data, [constraint]);
                const weights = [0, 1, 2, 3].flatMap((rank) => f.parse(rank)?.logprob ?? []);
                return [String(f.count()), weights, [...f.brackets().values()]] }""",
                {**span._asdict(), "required": required},
            )
            assert float(number) == forest.count()
            assert weights == pytest.approx([parse.logprob for parse in itertools.islice(forest, 4)])
            expected = {
                bracket: p for bracket, p in forest.posteriors().items() if bracket.start < bracket.end
            }
            assert {(b["label"], b["start"], b["end"]): b["posterior"] for b in posteriors} == pytest.approx(
                expected
            )


def test_counts_stay_exact(explore):
    assert count(explore(Parser(Grammar.load("catalan")).parse(["a"] * 40))) == math.comb(78, 39) // 40


def test_keyboard_and_a_narrow_screen(explore):
    page = explore(Parser(Grammar.load("fish")).parse("fish people fish tanks"))
    page.set_viewport_size({"width": 320, "height": 600})
    assert page.inner_text("#weight") == "weight 0.00018522"
    page.keyboard.press("ArrowRight")
    assert page.inner_text("#rank") == "2"
    while page.evaluate("document.activeElement.dataset.key") != "0 1 NP":
        page.keyboard.press("Tab")
    counts = [page.keyboard.press("Enter") or count(page) for _ in range(3)]
    assert counts == [4, 2, 6]
    assert page.evaluate("document.documentElement.scrollWidth") <= 320


def test_a_large_forest_is_cut_and_says_so(explore):
    forest = Parser(Grammar.load("english")).parse(
        "The children ate the cake with a spoon in the garden of the house."
    )
    with pytest.warns(UserWarning, match="too large for a page"):
        page = explore(forest)
    assert "too large for a page" in page.inner_text(".note")
    assert sorted(page.locator("#tree button").all_inner_texts()) == sorted(
        n.label for n in forest.best().tree.subtrees()
    )


def test_words_stay_text(explore):
    words = ["</script>", "<b>", "&", '"', "\\", "$x_1$", "[red]", "<!--", "$data"]
    forest = Parser(Grammar([Rule("<i>", map(Word, words))])).parse(words)
    page = explore(forest)
    assert page.locator("#tree span").all_inner_texts() == page.inner_text("h1").split() == words
    assert page.inner_text("#tree button") == "<i>"
    page.set_content(forest._repr_html_())
    assert page.locator("svg text").all_text_contents()[2:] == words


@pytest.mark.filterwarnings("ignore:there are too many ways")
@pytest.mark.parametrize("name", ["english", "english-latent"])
def test_it_opens_on_the_readings_and_the_open_choices(explore, name):
    forest = Parser(load(name)).parse("She watched the boy with the binoculars.")
    page, likely = explore(forest), forest.likely(0.01, "brackets").parses
    assert page.locator("#readings b").all_inner_texts() == [f"{parse.share:.1%}" for parse in likely]
    page.locator("#readings button").nth(1).click()
    assert sorted(page.locator("#tree button").all_inner_texts()) == sorted(
        n.label for n in likely[1].tree.subtrees()
    )
    assert page.locator("#choices p").count() == 1 and not page.is_visible("#open")
    for number, alternative in enumerate(forest.ambiguity(0.05)[0].alternatives[:2]):
        page.locator("#choices button").nth(number).click()
        spans = {span_of(button)[:2] for button in page.locator("#tree button").all()}
        assert ((2, 7) in spans) == (len(alternative.children) == 2)
        page.click("#clear")


def test_without_weights_no_reading_is_likelier(explore):
    page = explore(Parser(load("elephant")).parse("I shot an elephant in my pajamas"))
    assert page.is_visible("#open") and not page.is_visible("#readings") and not page.is_visible("#choices")


@pytest.mark.parametrize("rules", PROGRAMS, ids=["cky", "earley", "left-corner", "backwards"])
def test_a_grammars_program_is_explored_as_the_grammar_is(explore, rules):
    grammar, sentence = load("fish"), "people fish tanks with rods"
    page, parser = explore(Parser(grammar, rules=rules).parse(sentence)), Parser(grammar)
    assert count(page) == parser.parse(sentence).count()
    for index in range(page.locator("#chart td > button").count()):
        span = span_of(button := page.locator("#chart td > button").nth(index))
        button.click()
        required = parser.parse(sentence, require=[span])
        assert count(page) == required.count()
        assert page.locator("#tree .word").count() == 5
        page.click("#clear")


def test_a_program_without_constituents_shows_its_proofs(explore):
    page = explore(Program.load("eisner").prove("owls hunt voles"))
    assert count(page) == 7
    assert sorted(page.locator("#tree .word").all_inner_texts()).count("hunt") == 1
