"""The forest explorer, in a real browser."""

import itertools
import math
import random
import re
from collections import Counter
from xml.etree import ElementTree

import pytest

from deduce import Earley, Forest, Grammar, Lattice, Parser, Program, Rule, Tree, Word, load, train
from deduce.render.explorer import explorer_html
from deduce.render.trees import latex
from tests import oracle
from tests.forest.test_readings import cases, shown
from tests.programs.searches import PROGRAMS
from tests.support import DATA, atis_sentences, seeds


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
            button = (
                page.locator("#tree button:not(.settled, .required)")
                .or_(
                    page.locator("#chart td > button:not(.required, .forbidden)").filter(has_not_text="100%")
                )
                .first
            )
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
    assert page.text_content("#weight") == "weight 0.00018522"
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


TOURISTS = "The tourists saw the guide with the map near the station."


def tree_on(page):
    return page.evaluate("asBrackets(shown)")


def visited(page):
    """The trees that Next goes through."""
    return page.evaluate(
        """() => { const trees = [asBrackets(shown)];
        const next = byId("next");
        while (next.getAttribute("aria-disabled") === "false") trees.push((next.click(), asBrackets(shown)));
        return trees }"""
    )


def nodes_of(tree):
    """Each node with its row of children, in which a word has the label ""."""
    return [(node[:3], node[3]) for node in oracle.nodes(tree)]


def meets(tree, steps):
    def bracket(step):
        return step["label"], step["start"], step["end"]

    def row(step):
        return tuple(
            (label, int(i), int(j)) for i, j, label in re.findall(r"\t(\d+) (\d+) (.*)\n", step["row"])
        )

    def fits(step):
        rows = {row for own, row in nodes_of(tree) if own == bracket(step)}
        if "row" not in step:
            return bool(rows) == step["required"]
        chosen = {row(own) for own in steps if "row" in own and bracket(own) == bracket(step)}
        return row(step) in rows and (rows <= chosen or not step["only"])

    return all(map(fits, steps))


@pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
@seeds(60, quick=15)
def test_after_any_choices_the_parses_are_the_library_s(explore, seed):
    chance = random.Random(seed)
    finite = [case for case in cases(seed) if not case[2].infinite and len(case[2].trees()) <= 200]
    for grammar, words, truth in sorted(finite, key=lambda case: -len(case[2].trees()))[:2]:
        forest = Parser(grammar, **chance.choice([{}, {"rules": Earley}])).parse(words)
        page, trees = explore(forest), [shown(tree, grammar.labels)[0] for tree, _ in truth.trees()]
        assert count(page) == forest.count() == len(trees)
        for _ in range(6):
            steps = page.evaluate("steps")
            left = [tree for tree in trees if meets(tree, steps)]
            assert count(page) == len(left)
            if not left:
                page.click("#undo")
                continue
            assert Counter(visited(page)) == Counter(map(oracle.text, left))
            offers = page.locator("#choices > button")
            assert (
                offers.count()
                or len(set(left)) == 1
                or any(len(nodes_of(t)) > len(dict(nodes_of(t))) for t in left)
            )
            buttons = (
                offers if offers.count() and chance.random() < 0.7 else page.locator("#chart td > button")
            )
            if buttons.count():
                buttons.nth(chance.randrange(buttons.count())).click(
                    modifiers=["Shift"] * chance.randrange(2)
                )


def test_each_alternative_leaves_the_parses_that_ambiguity_gives_it(explore):
    forest = Parser(load("english-latent")).parse(TOURISTS)
    page, alternatives = explore(forest), forest.ambiguity()[0].alternatives[:4]
    assert page.locator("#choices > button b").all_inner_texts()[:4] == [
        f"{a.probability:.1%}" for a in alternatives
    ]
    for number, alternative in enumerate(alternatives):
        page.locator("#choices > button").nth(number).click()
        assert count(page) == round(alternative.share_of_parses * forest.count())
        assert page.is_visible("#readings > button") and page.locator("#constraints button").count() == 1
        page.click("#undo")
    while count(page) > 1:
        before = count(page)
        page.locator("#choices > button").nth(1).click()
        assert 0 < count(page) < before


@pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
@pytest.mark.parametrize("name", ["english", "english-latent"])
def test_the_readings_go_by_dependencies_and_follow_a_choice(explore, name):
    parser = Parser(load(name))
    page, listed = (
        explore(forest := parser.parse(TOURISTS)),
        list(itertools.islice(forest.readings("dependencies"), 9)),
    )

    def shares():
        pairs = (text.split("%", 1) for text in page.locator("#readings > button").all_text_contents())
        return {text: float(share.lstrip("<")) / 100 for share, text in pairs}

    assert page.inner_text("#count-words") == ("derivations" if name == "english" else "parses")
    expected = {parse.difference or "the reading of the best parse": parse for parse in listed}
    assert len(shares()) == 5 and shares() == pytest.approx(
        {t: expected[t].share for t in shares()}, abs=0.002
    )
    page.locator("#readings > button").nth(1).click()
    assert tree_on(page) == str(expected[list(shares())[1]].tree)
    page.click("#clear")
    page.locator("#chart td > button[data-key='6 11 NP']").click(modifiers=["Shift"])
    graph = forest.to_networkx()
    spans = {name: tuple(map(node.get, ["start", "end", "node"])) for name, node in graph.nodes(data=True)}
    graph.remove_nodes_from(name for name, span in spans.items() if span == (6, 11, "NP"))
    narrowed = itertools.islice(Forest.from_networkx(graph).readings("dependencies"), 5)
    assert list(shares().values())[:2] == pytest.approx(sorted(p.share for p in narrowed)[:-3:-1], abs=0.002)


def test_next_visits_each_of_tied_parses_once(explore):
    forest = Parser(load("fish")).parse("fish " * 6)
    assert sorted(visited(explore(forest))) == sorted(str(parse.tree) for parse in forest)


def test_phrases_with_the_same_words_have_their_positions(explore):
    texts = (
        explore(Parser(load("fish")).parse("fish " * 16)).locator("#readings button span").all_inner_texts()
    )
    assert len(set(texts)) == 5 and all(re.search(r"\]:\d+-\d+", text) for text in texts[1:])


def test_undo_back_and_reload(explore):
    page, counts = explore(Parser(load("fish")).parse("fish " * 6)), [42]
    for _ in range(2):
        page.locator("#choices > button").first.click()
        counts.append(count(page))
    assert counts[0] > counts[1] > counts[2]
    page.reload()
    assert count(page) == counts[2]
    page.go_back()
    page.wait_for_function("steps.length === 1")
    assert count(page) == counts[1]
    page.click("#undo")
    assert count(page) == 42
    page.goto(page.url.partition("#")[0] + "#[1,{")
    assert count(page) == 42


def test_the_tree_can_be_kept(explore):
    grammar = Grammar(
        [Rule("S", ["E", "A&B", Word("(")]), Rule("E", []), Rule("A&B", [Word("$x_1$"), Word("<b>")])]
    )
    page = explore(forest := Parser(grammar).parse(["$x_1$", "<b>", "("]))
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    for button, text in (
        ("#copy-brackets", str(forest.best().tree)),
        ("#copy-latex", latex(forest.best().tree)),
    ):
        page.click(button)
        page.wait_for_function("async (text) => await navigator.clipboard.readText() === text", arg=text)
        assert page.evaluate("navigator.clipboard.readText()") == text
    with page.expect_download() as saved:
        page.click("#save-svg")
    texts = ElementTree.parse(saved.value.path()).iter("{http://www.w3.org/2000/svg}text")
    assert [text.text for text in texts] == ["S", "E", "A&B", "(", "ε", "$x_1$", "<b>"]


def test_on_a_phone_the_tree_stays_in_view(explore):
    page = explore(Parser(load("english-latent")).parse(TOURISTS))
    page.set_viewport_size({"width": 390, "height": 844})
    for _ in range(3):
        page.locator("#choices > button").first.click()
    for part in "#tree", "#clear":
        box = page.locator(part).bounding_box()
        assert box["y"] >= 0 and box["y"] + box["height"] <= 844
    assert page.locator("header").bounding_box()["height"] < 0.15 * 844


def test_a_lattice_s_trees_have_their_own_words(explore):
    forest = Parser(load("fish")).parse(
        Lattice([(0, 1, "people"), (0, 1, "fish"), (1, 2, "fish"), (0, 2, "tanks")])
    )
    assert sorted(visited(explore(forest))) == sorted(str(parse.tree) for parse in forest)


def test_a_choice_of_root(explore):
    grammar = Grammar.from_string("%start S\nS[N=?n] -> A[N=?n]\nA[N=sg] -> 'a'\nA[N=pl] -> 'a'")
    page = explore(Parser(grammar).parse("a"))
    page.get_by_text("[S[N=pl] a]").click()
    assert count(page) == 1 and tree_on(page) == "(S[N=pl] (A[N=pl] a))"


def test_without_weights_no_reading_is_likelier(explore):
    page = explore(Parser(load("elephant")).parse("I shot an elephant in my pajamas"))
    assert page.is_visible("#choices") and not page.is_visible("#readings")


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


def test_where_the_head_rules_do_not_fit_it_lists_trees(explore):
    texts = [
        "(PH (GN Marie) (GV (VE voit) (GN (GN Jean) (GP ici))))",
        "(PH (GN Marie) (GV (VE voit) (GN Jean) (GP ici)))",
    ]
    page = explore(Parser(train(map(Tree.from_string, texts), plain=True)).parse("Marie voit Jean ici"))
    assert page.locator("#readings > button span").all_inner_texts()[1].startswith("with")
