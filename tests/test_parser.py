"""Known answers: small cases on every engine, and the published figures of the real grammars."""

import itertools
import math

import pytest
from pytest import approx

from deduce import AStar, DeduceError, Earley, Grammar, LeftCorner, Parser, Tree, semirings
from tests.support import CASES, DATA, ENGINES, atis_sentences, reference_sentences

SEARCHES = {
    **{engine: {"engine": engine} for engine in ENGINES},
    "earley": {"rules": Earley},
    "left-corner": {"rules": LeftCorner},
}


@pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
@pytest.mark.parametrize("search", SEARCHES)
@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_case(case, search):
    forest = Parser(Grammar.from_string(case["grammar"]), **SEARCHES[search]).parse(case["sentence"])
    assert str(forest.count()) == case["count"]
    if "inside" in case:
        assert forest.value(semirings.INSIDE) == approx(case["inside"], abs=1e-8)
        assert [parse.logprob for parse in itertools.islice(forest, 5)] == approx(case["best"], abs=1e-8)
    if "trees" in case:
        assert sorted(str(parse.tree) for parse in forest) == case["trees"]
    if forest:
        assert forest.best().tree.words() == case["sentence"].split()
        assert forest.best() == next(iter(forest))


@pytest.mark.parametrize("engine", ENGINES)
def test_textbook_chart(engine):
    parser = Parser(Grammar.load("fish"), engine=engine)
    cells = {
        (e.symbol, e.start, e.end): math.exp(e.value) for e in parser.chart("fish people fish tanks").entries
    }
    expected = {("NP", 0, 2): 0.0049, ("VP", 0, 2): 0.105, ("S", 0, 2): 0.0105, ("S", 0, 4): 0.00018522}
    assert {key: cells[key] for key in expected} == approx(expected)


@pytest.mark.parametrize(
    ("engine", "length"), [("agenda", 45), *(("compiled", n) for n in (20, 21, 31, 45, 300))]
)
def test_catalan_numbers(engine, length):
    forest = Parser(Grammar.load("catalan"), engine=engine).parse(["a"] * length)
    catalan = math.comb(2 * length - 2, length - 1) // length
    assert forest.count() == catalan
    assert forest.value(semirings.INSIDE) == approx(
        math.log(catalan) + (length - 1) * math.log(0.4) + length * math.log(0.6)
    )
    assert len({parse.tree for parse in itertools.islice(forest, 20)}) == 20


@pytest.mark.corpus
@pytest.mark.parametrize("search", SEARCHES)
def test_atis_counts(search):
    parser = Parser(Grammar.load(DATA / "atis/atis.cfg"), **SEARCHES[search])
    counts, sentences = zip(*atis_sentences())
    assert len(counts) == 98
    assert tuple(parser.parse(sentence).count() for sentence in sentences) == counts


@pytest.mark.corpus
def test_atis_listing():
    parser = Parser(Grammar.load(DATA / "atis/atis.cfg"), engine="compiled")
    listed = [[str(parse.tree) for parse in parser.parse(sentence)] for _, sentence in atis_sentences()]
    assert [len(set(trees)) for trees in listed] == [count for count, _ in atis_sentences()]
    assert sum(map(len, listed)) == 92_125


@pytest.mark.corpus
def test_reference_scores():
    grammar = Grammar.load(DATA / "reference/craft.pcfg")
    compiled = Parser(grammar, engine="compiled")
    for case in reference_sentences():
        forest = compiled.parse(case["sentence"])
        assert [parse.logprob for parse in itertools.islice(forest, 10)] == approx(case["best"], abs=1e-5)
        assert forest.value(semirings.INSIDE) == approx(case["inside"], abs=1e-5)
    for case in [case for case in reference_sentences() if 3 < len(case["sentence"].split()) < 7][:5]:
        slow, fast = (Parser(grammar, engine=engine).parse(case["sentence"]) for engine in ENGINES)
        assert slow.best() == fast.best()
        assert slow.posteriors(1e-6) == approx(fast.posteriors(1e-6))
        assert Parser(grammar, agenda=AStar()).parse(case["sentence"]).best().logprob == approx(
            case["best"][0], abs=1e-5
        )


@pytest.mark.parametrize("words", [[1, 2], [("a", "b", "c")], [None], b"fish", 7, None])
def test_what_is_no_sentence(words):
    with pytest.raises(DeduceError, match="a string"):
        Parser(Grammar.load("fish")).parse(words)


@pytest.mark.parametrize("words", [["We", "", "slept"], ["We", ("", "N")]])
def test_an_empty_word_is_refused(words):
    with pytest.raises(DeduceError, match="word 2 is empty"):
        Parser(Grammar.from_string("S -> /.*/+")).parse(words)


@pytest.mark.parametrize("space", " \t\n\r\f\v")
def test_a_word_with_white_space_reads_back_as_one(space):
    tree = Parser(Grammar.from_string("S -> /.+/+")).parse(["We", f"a{space}b"]).best().tree
    assert Tree.from_string(str(tree)).words() == ["We", "a\u00a0b"]


@pytest.mark.parametrize(
    "mistake",
    [lambda text: Grammar(text), lambda text: Grammar([text]), Grammar.load, lambda text: Grammar(None)],
)
def test_rules_as_text_are_sent_to_from_string(mistake):
    with pytest.raises(DeduceError, match="Grammar.from_string"):
        mistake("S -> 'a'")
