"""The ways to build the items of a chart, their plain labels, and the choices that are open."""

import functools
import math

import pytest
from pytest import approx

from deduce import Earley, Grammar, Lattice, Parser, load, train, train_latent, train_lexicalized
from deduce.semirings import COUNTING, INSIDE, VITERBI
from tests import oracle
from tests.learning.toy import toy_trees
from tests.models.tiny import tiny_model
from tests.support import ENGINES, deduce, json_lines, seeds

pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
ELEPHANT, BINOCULARS = "I shot an elephant in my pajamas", "She watched the boy with the binoculars."


def entry_of(chart, *place):
    [entry] = [e for e in chart if (e["symbol"], e["start"], e["end"]) == place]
    return entry


def test_the_two_ways_to_build_the_verb_phrase():
    chart = json_lines("chart", "elephant", ELEPHANT, "--ways", "--back-pointers")[0]["chart"]
    ways = (entry := entry_of(chart, "VP", 1, 7))["ways"]
    assert [(way["rule"], way["splits"], way["winner"]) for way in ways] == [
        ("VP -> VBD NP", [2], True),
        ("VP -> VP PP", [4], False),
    ]
    assert (
        entry["back_pointer"] == ["VBD:1-2", "NP:2-7"]
        and entry["in_best"]
        and not entry_of(chart, "VP", 1, 4)["in_best"]
    )
    capped = json_lines("chart", "catalan", "a " * 9, "--ways", "--max-ways", 3)[0]["chart"][-1]
    assert (len(capped["ways"]), capped["more_ways"]) == (3, 5)
    assert "+5 more ways" in deduce("chart", "catalan", "a " * 9, "--ways", "--max-ways", 3).stdout


@pytest.mark.parametrize("engine", ENGINES)
@seeds(15, quick=5)
def test_the_ways_add_up_to_the_value(seed, engine):
    parser = Parser(Grammar.from_string(oracle.notation(oracle.random_grammar(seed))), engine=engine)
    words = max(oracle.sentences(3)[::-1], key=lambda words: parser.parse(words).count())
    for semiring in (COUNTING, INSIDE):
        for entry in parser.chart(words, semiring, ways=True).entries:
            products = [functools.reduce(semiring.times, way.factors) for way in entry.ways]
            assert functools.reduce(semiring.plus, products) == approx(entry.value, abs=1e-6)


@pytest.mark.parametrize(
    "make",
    [
        train,
        functools.partial(train_latent, rounds=1),
        train_lexicalized,
        pytest.param(tiny_model, marks=pytest.mark.torch),
    ],
)
def test_a_trained_models_chart_in_plain_labels(make):
    parser, words = Parser(make(toy_trees(100))), "she saw old fish"
    labels = {"ROOT", *(node.label for tree in toy_trees(100) for node in tree.subtrees())}
    for semiring in (VITERBI, INSIDE):
        entries = parser.chart(words, semiring, ways=True, labels=True).entries
        assert len({(e.symbol, e.start, e.end) for e in entries}) == len(entries)
        assert {e.symbol for e in entries} | {
            c.name for e in entries for w in e.ways for c in w.children
        } <= labels | {"…"}
        for entry in entries:
            assert functools.reduce(semiring.plus, [way.value for way in entry.ways]) == approx(
                entry.value, abs=1e-5
            )
        [root] = [e for e in entries if (e.symbol, e.start, e.end) == ("ROOT", 0, 4)]
        if make in (train, tiny_model):  # the others' last step is not in their chart
            assert root.value == approx(parser.parse(words).value(semiring), abs=1e-5)
    best = {(node.label, i, j) for node, i, j in parser.parse(words).best().tree.spans()}
    assert {(e.symbol, e.start, e.end) for e in entries if e.in_best} == best


def test_english_shows_labels_with_the_likeliest_first_and_keeps_its_json():
    text = deduce("chart", "english", BINOCULARS, "--top", 1).stdout
    assert not set("^~@") & set(text) and "INTJ" not in text
    assert "^" in deduce("chart", "english", "Owls hunt", "--symbols").stdout
    assert any(
        "^" in e["symbol"] and e["label"] == "NP"
        for e in json_lines("chart", "english", "Owls hunt")[0]["chart"]
    )
    assert "^" not in Parser(load("english")).chart("Owls hunt")._repr_html_()


def test_the_chart_of_the_normal_form(saved):
    normal = saved(deduce("cnf", "fish").stdout)
    own, expected = (
        json_lines("chart", *g, "people fish tanks", "--semiring", "inside")[0]["chart"]
        for g in (["fish", "--cnf"], [normal])
    )
    assert own == [entry | {"value": approx(entry["value"])} for entry in expected]
    assert entry_of(own, "S", 0, 3)["value"] == approx(
        Parser(load("fish")).parse("people fish tanks").value(INSIDE)
    )
    assert "written grammar" in deduce("chart", "english", "a", "--cnf").stderr


def test_only_the_open_choices_are_shown():
    every = json_lines("ambiguity", "english", BINOCULARS)[0]["choices"]
    real = [choice for choice in every if choice["alternatives"][1]["probability"] >= 0.05]
    assert json_lines("ambiguity", "english", BINOCULARS, "--min-share", 0.05)[0]["choices"] == real
    text = deduce("ambiguity", "english", BINOCULARS).stdout
    assert len(real) == 1 and "1 open choice\n" in text and f"Left out: {len(every) - 1} choices" in text


def test_without_weights_every_choice_is_shown(saved):
    text = deduce("ambiguity", saved("S -> S S | 'a'"), "a " * 9, "--top", 0).stdout
    assert f" {math.comb(8, 2)} choices\n" in text and "Left out" not in text


def test_a_way_names_its_own_word_of_a_lattice():
    heard = Lattice([(0, 1, "people"), (1, 2, "fish", 0.7), (1, 2, "tanks", 0.3)])
    [verb] = [
        e
        for e in Parser(load("fish")).chart(heard, ways=True).entries
        if (e.symbol, e.start, e.end) == ("V", 1, 2)
    ]
    assert [(way.word, math.exp(way.value)) for way in verb.ways] == [
        ("fish", approx(0.42)),
        ("tanks", approx(0.09)),
    ]


def test_every_child_of_a_way_is_in_the_chart():
    entries = Parser(load("fish"), rules=Earley).chart("people fish tanks", ways=True).entries
    children = {tuple(child) for entry in entries for way in entry.ways for child in way.children}
    assert ("VP -> V NP • (PP)", 1, 3) in children and children <= {
        (e.symbol, e.start, e.end) for e in entries
    }
