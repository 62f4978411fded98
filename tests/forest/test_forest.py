import copy
import itertools
import math
import pickle
from collections import Counter

import pytest
from pytest import approx

from deduce import Grammar, Parser, Tree, semirings
from tests.support import CASES, ENGINES, deduce, json_lines

read = Grammar.from_string
OWLS = read("S -> NP VP\nNP -> 'the' N\nN -> 'owl' | 'vole'\nVP -> 'sees' NP")
engines = pytest.mark.parametrize("engine", ENGINES)


@engines
def test_every_tied_tree_is_reached(engine):
    forest = Parser(read("S -> A | B\nA -> A | 'x'\nB -> B | 'x'"), engine=engine).parse("x")
    assert {"(S (A (A (A x))))", "(S (B (B (B x))))"} <= {
        str(parse.tree) for parse in itertools.islice(forest, 20)
    }


@engines
def test_sample_frequencies(engine):
    forest = Parser(Grammar.load("fish"), engine=engine).parse("people fish tanks with rods")
    drawn = Counter(round(parse.logprob, 4) for parse in forest.sample(6000, seed=3))
    expected = {round(best, 4): math.exp(best - CASES[1]["inside"]) for best in CASES[1]["best"]}
    assert {logprob: drawn[logprob] / 6000 for logprob in expected} == approx(expected, abs=0.015)
    assert list(forest.sample(20, seed=1)) == list(forest.sample(20, seed=1))


@engines
def test_the_graph_holds_every_parse(engine):
    import networkx

    graph = Parser(Grammar.load("fish"), engine=engine).parse("people fish tanks with rods").to_networkx()
    counts = {}
    for node in networkx.topological_sort(graph):
        below = [counts[source] for source in graph.predecessors(node)]
        counts[node] = sum(below) if graph.nodes[node]["kind"] == "item" else math.prod(below)
    assert [counts[node] for node, goal in graph.nodes(data="goal") if goal] == [6]


@engines
def test_tags(engine):
    parser = Parser(Grammar.load("fish"), engine=engine)
    everything = list(parser.parse("fish people fish tanks"))
    assert list(parser.parse("fish people fish tanks", tags={0: "V"})) == [
        p for p in everything if p.tree.tags()[0] == "V"
    ]
    assert str(parser.parse("owls hoot", tags=["N", "V"]).best().tree) == "(S (NP (N owls)) (VP (V hoot)))"
    assert parser.parse("people fish", tags=["P", None]).message == "no parse meets the constraints"


@engines
@pytest.mark.parametrize(
    ("grammar", "sentence", "status", "parts"),
    [
        (
            OWLS,
            "the owl sees vole",
            "no-parse",
            ["word 4, 'vole', where only 'the' fits", "are 3: [NP the owl] sees [N vole]"],
        ),
        (OWLS, "the owl sees the", "no-parse", ["ends too early: 'owl' or 'vole'"]),
        (OWLS, "the owl sees the vole the", "no-parse", ["word 6", "only the end of the sentence fits"]),
        (OWLS, "the stoat sees the vole", "unknown-word", ["word 2, 'stoat'", "nearest"]),
        (OWLS, "the owl sees the vol", "unknown-word", ["nearest: 'vole'"]),
        (
            Grammar.load("fish"),
            "Fish people fish tanks.",
            "unknown-word",
            ["'Fish'", "case", "--lowercase", "'tanks.'", "punctuation", "--strip-punctuation"],
        ),
        (read("N -> 'owls'\nS -> N 'hoot'"), "owls hoot", "no-parse", ["start symbol is N, while S covers"]),
        (
            read("S -> 'a' 'b' X | 'a' E 'c'\nX -> X 'b'\nE -> | 'e'"),
            "a b",
            "no-parse",
            ["word 2", "'c'", "'e'"],
        ),
    ],
)
def test_why_there_is_no_parse(engine, grammar, sentence, status, parts):
    forest = Parser(grammar, engine=engine).parse(sentence)
    assert (forest.status, forest.count(), forest.best(), list(forest)) == (status, 0, None, [])
    assert [part for part in parts if part not in forest.message] == []


def test_the_suggested_options_mend_the_sentence():
    assert (
        Parser(Grammar.load("fish"), lowercase=True, strip_punctuation=True)
        .parse("Fish people fish tanks.")
        .count()
        == 6
    )


def test_accents_match_however_they_are_spelled():
    assert (
        Parser(read("S -> 'caf\u00e9' 'au' 'lait'")).parse("cafe\u0301\u00a0au lait").best().tree.words()[0]
        == "cafe\u0301"
    )


def test_brackets_in_words_read_back():
    tree = Parser(read("S -> 'item(s)' E '('\nE -> ':)'")).parse("item(s) :) (").best().tree
    assert Tree.from_string(str(tree)) == tree
    assert tree.words() == ["item(s)", ":)", "("]


def test_nothing_recurses_on_depth():
    forest = Parser(read("S -> S 'x' [0.5] | 'x' [0.5]"), engine="compiled").parse(["x"] * 1200)
    tree = forest.best().tree
    assert (
        pickle.loads(pickle.dumps(tree))
        == Tree.from_string(str(tree))
        == next(forest.sample(1)).tree
        == forest.mbr().tree
    )
    assert forest.value(semirings.ENTROPY)[1] == approx(0)
    assert forest.ambiguity() == []


def test_the_elephant_has_one_choice():
    [choice] = Parser(Grammar.load("elephant")).parse("I shot an elephant in my pajamas").ambiguity()
    assert [alternative.children[-1] for alternative in choice.alternatives] == [("NP", 2, 7), ("PP", 4, 7)]


def test_ambiguity_among_billions_of_parses():
    choice = Parser(Grammar.load("catalan")).parse(["a"] * 30).ambiguity()[0]
    catalan = [math.comb(2 * n, n) // (n + 1) for n in range(30)]
    assert (choice.bracket, choice.alternatives[0].share_of_parses) == (
        ("S", 0, 30),
        approx(catalan[28] / catalan[29]),
    )


def test_every_way_to_build_a_long_rule_is_counted(saved):
    arguments = "ambiguity", saved("S -> A A A A\nA -> A 'a' | 'a'"), "a " * 30
    [choice] = json_lines(*arguments)[0]["choices"]
    assert len(choice["alternatives"]) == math.comb(29, 3)
    assert sum(alternative["probability"] for alternative in choice["alternatives"]) == approx(1)
    assert "and 3,648 more" in deduce(*arguments).stdout


@pytest.mark.parametrize("engine", ENGINES)
def test_deep_parses_and_used_forests_can_be_pickled(engine):
    forest = Parser(Grammar.from_string("S -> 'a' S [0.5] | 'b' [0.5]"), engine=engine).parse(
        "a " * 1200 + "b"
    )
    parse, count = forest.best(), forest.count()
    for twin in (lambda value: pickle.loads(pickle.dumps(value)), copy.deepcopy):
        assert (twin(parse), twin(parse).rules) == (parse, parse.rules)
        assert (twin(forest).count(), twin(forest).best()) == (count, parse)
