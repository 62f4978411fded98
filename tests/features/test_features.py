"""Feature grammars as their users meet them."""

import math
import pickle
import sys

import pytest

from deduce import DeduceError, Grammar, LimitError, Parser, check_grammar, run_suite
from deduce.features import meanings
from tests.files.samples import SAVINGS, each_saving
from tests.support import ROOT, deduce, json_lines

AGREEMENT = Grammar.load("agreement")
LAMBDAS = r"""S[SEM=<?vp(?np)>] -> NP[SEM=?np] VP[SEM=?vp]
NP[SEM=<both(?a, ?b)>] -> NP[SEM=?a] 'and' NP[SEM=?b]
NP[SEM=<kim>] -> 'Kim'
VP[SEM=<\x.walk(x)>] -> 'walk'
"""
SHEEP = "S[NUM=?n] -> N[NUM=?n] 'slept'\nN[NUM=sg] -> 'sheep'\nN[NUM=pl] -> 'sheep'"


@pytest.mark.parametrize(
    "sentence, parts",
    [
        ("this dogs walk", ["agreement:5", "[Det this], which has NUM=sg", "[N dogs], which has NUM=pl"]),
        (
            "these dogs walks",
            ["agreement:4", "[NP these dogs], which has NUM=pl", "[VP walks], which has NUM=sg"],
        ),
        ("her walks", ["needs CASE=nom, but [NP her] has CASE=acc"]),
        ("which dog does she see the cats", ["needs a gap", "[VP see the cats] has no gap"]),
        ("this dogs see she", ["[Det this]", "; and ", "[NP she] has CASE=nom"]),
        ("dog the walks", ["even with no features, it fails at word 3, 'walks'"]),
    ],
)
def test_why_it_failed(sentence, parts):
    message = Parser(AGREEMENT).parse(sentence).message
    assert [part for part in parts if part not in message] == [], message


def test_a_clash_deep_in_a_structure_and_at_the_start():
    grammar = Grammar.from_string(
        "%start S[+Q]\nS[-Q] -> A[X=?x] B[X=?x]\nA[X=[N=1]] -> 'a'\nB[X=[N=2]] -> 'b'\nB -> 'c'"
    )
    assert "[A a], which has X.N=1, and [B b], which has X.N=2" in Parser(grammar).parse("a b").message
    assert Parser(grammar).parse("a c").message == "[S a c] has -Q, but the start category needs +Q"


def test_two_rules_for_one_tree_are_two_parses():
    grammar = Grammar.from_string("S -> A[F=a] | A[F=?x]\nA[F=a] -> 'x'")
    assert [str(parse.tree) for parse in Parser(grammar).parse("x")] == ["(S (A[F=a] x))"] * 2
    assert Parser(grammar).parse("x").causes()[0].readings == ("by S -> A[F=a]", "by S -> A[F=?x]")


def test_a_choice_of_root(saved):
    (choice,) = Parser(Grammar.from_string(SHEEP)).parse("sheep slept").ambiguity()
    assert [a.children[0].label for a in choice.alternatives] == ["S[NUM=pl]", "S[NUM=sg]"]
    named = deduce("ambiguity", saved(SHEEP), "sheep slept", "--no-features")
    assert "differ only in their rules or features" in named.stdout


def test_a_cause_is_reported_once_whatever_its_features():
    rules = [[rule.text for rule in own.rules] for own in check_grammar(AGREEMENT, 6).ambiguities]
    assert rules.count(["VP -> TV NP", "VP -> VP PP"]) == 1


def test_meanings_stay_out_of_the_chart():
    parser, sentence = Parser(Grammar.from_string(LAMBDAS)), " and ".join(["Kim"] * 30) + " walk"
    forest = parser.parse(sentence)
    assert forest.count() == math.comb(58, 29) // 30
    assert forest.size()[0] < 2000
    found = {parse.tree.label.feature_text("SEM") for parse in parser.parse("Kim and Kim and Kim walk")}
    assert found == {"walk(both(kim,both(kim,kim)))", "walk(both(both(kim,kim),kim))"}


def test_a_meaning_that_a_rule_tests_stays_in():
    grammar = Grammar.from_string(
        "S -> A[M=?m] A[M=?m]\nA[M=(?a + ?b)] -> B[M=?a] B[M=?b]\nB[M=(x,)] -> 'x'\nB[M=(y,)] -> 'y'"
    )
    assert [Parser(grammar).parse(sentence).count() for sentence in ("x y x y", "x y y x")] == [1, 0]


def test_without_nltk(saved, monkeypatch):
    monkeypatch.setitem(sys.modules, "nltk.sem.logic", None)
    monkeypatch.setattr("deduce.features.grammar.has_logic", lambda: False)
    meanings._expression.cache_clear()
    path = saved(LAMBDAS)
    counted, parsed = deduce("count", path, "Kim walk"), deduce("parse", path, "Kim walk")
    assert (counted.stdout, counted.stderr) == ("1\n", "")
    assert parsed.stdout == "(S (NP Kim) (VP walk))\n" and "lack their meanings" in parsed.stderr
    assert ".[logic]" in deduce("parse", path, "Kim walk", "--show-feature", "SEM").stderr
    joined = saved("S[Q=(?a + FROM + ?b)] -> A[Q=?a] A[Q=?b]\nA[Q='a b'] -> 'x'")
    assert deduce("parse", joined, "x x", "--show-feature", "Q").stdout == "a b FROM a b\n"


def test_show_feature(saved):
    path = saved(LAMBDAS)
    assert (
        deduce("parse", path, "--show-feature", "SEM", stdin="Kim walk\nwalk\n").stdout == "walk(kim)\n(())\n"
    )
    assert (
        json_lines("parse", path, "Kim walk", "--show-feature", "SEM")[0]["parses"][0]["value"] == "walk(kim)"
    )
    assert "it has SEM" in deduce("parse", path, "Kim walk", "--show-feature", "sem").stderr
    assert "has no features" in deduce("parse", "fish", "fish", "--show-feature", "SEM").stderr
    deep = saved("S[SEM=[CORE=?c]] -> A[C=?c]\nA[C=x] -> 'x'")
    assert deduce("parse", deep, "x", "--show-feature", "SEM.CORE").stdout == "x\n"
    assert "has no feature SEM.OTHER" in deduce("parse", deep, "x", "--show-feature", "SEM.OTHER").stderr


def test_json_has_features_as_objects():
    (parse,) = json_lines("parse", "agreement", "which dog does she see")[0]["parses"]
    assert parse["features"] == {"INV": False}
    assert parse["nodes"][1] == {"label": "NP", "start": 0, "end": 2, "features": {"NUM": "sg", "WH": True}}
    assert parse["nodes"][-1] == {
        "label": "NP",
        "start": 5,
        "end": 5,
        "features": {"*slash*": {"*type*": "NP"}},
    }
    assert "nodes" not in json_lines("parse", "agreement", "she walks", "--no-features")[0]["parses"][0]


@pytest.mark.parametrize("style", ["brackets", "drawn", "indented", "latex", "svg"])
def test_every_format_shows_features_or_leaves_them_out(style):
    arguments = "parse", "agreement", "she walks", "--format", style
    assert "NUM=sg" in deduce(*arguments).stdout and "NUM" not in deduce(*arguments, "--no-features").stdout


def test_a_printed_tree_is_read_back(saved):
    path = saved(LAMBDAS)
    assert deduce("score", path, "--tree", stdin=deduce("parse", path, "Kim walk").stdout).stdout == "0.0\n"


@pytest.mark.parametrize(
    "constraint, count",
    [
        ({"require": [(2, 5, "NP[NUM=pl]")]}, 1),
        ({"require": [(2, 5, "NP[NUM=sg]")]}, 0),
        ({"tags": ["N", "TV", None, "P", "N"]}, 2),
    ],
)
def test_constraints(constraint, count):
    assert Parser(AGREEMENT).parse("dogs see dogs near dogs", **constraint).count() == count


def test_jobs_suites_and_pickles(saved):
    text = "she walks\ndogs see dogs near dogs\nher walks\n"
    assert deduce("count", "agreement", "-j", 2, stdin=text).stdout == "1\n2\n0\n"
    report = run_suite(AGREEMENT, saved("she walks\n* her walks\n1: this dogs walk", "suite.txt"))
    assert [(failure.line, "NUM=sg" in failure.reason) for failure in report.failures] == [(3, True)]
    tree = pickle.loads(pickle.dumps(Parser(AGREEMENT).parse("she walks"))).best().tree
    assert pickle.loads(pickle.dumps(tree)).children[0].label.features["CASE"] == "nom"


def test_check_finds_slips():
    text = """S -> N[NUM=?n] V[NUMB=?n]
    N[NUM=sg] -> 'a' | 'b'
    V[NUM=sg] -> 'c'
    V[NUM=sgg, SEM=<f(>] -> 'd'
    V[SEM=x] -> 'e'
    """
    problems = [(own.line, own.message) for own in check_grammar(Grammar.from_string(text), 4).problems]
    assert problems[:2] == [
        (1, "the feature NUMB is used only once; is it NUM?"),
        (4, "the value sgg of NUM is used only once; is it sg?"),
    ]
    assert problems[2][1].startswith("<f(> is no term of logic")
    assert not check_grammar(AGREEMENT, 3).problems


@pytest.mark.parametrize(
    "rule",
    [
        "A[N=[S=?n]] -> A[N=?n]",
        "A[N=[L=?n, R=?m]] -> A[N=?n] A[N=?m]",
        "A[N=(?n + x)] -> A[N=?n]",
        "A[N=<next(?n)>] -> A[N=?n]",
    ],
)
def test_growth_without_end_is_stopped(rule):
    grammar = Grammar.from_string(f"S -> A[N=z] 'a'\n{rule}\nA[N=z] ->")
    with pytest.raises(LimitError, match=r":2: A\[N=.* limit of [\d,]+ .*DEDUCE_MAX_CATE"):
        Parser(grammar).parse("a").count()


@pytest.mark.parametrize(
    "text, message",
    [
        ("S -> NP[NUM=sg VP", ":1:16: expected a comma or ]"),
        ("S[F=a] -> NP[NUM]", ":1:17: expected = and a value"),
        ("S -> NP[NUM=sg, NUM=pl]", ":1:17: the feature NUM is given twice"),
        ("S -> NP[A=b, C->(1)]", ":1:18: no structure .* tag"),
        ("S -> NP[NUM:sg]", ":1:12: write = between"),
        ("S -> NP [NUM=sg]", ":1:9: features follow their name"),
        ("S -> NP[NUM=sg|pl]", ":1:15: a feature has one value"),
        ("S -> NP[SEM=<john]", ":1:13: this term has no closing"),
        ("S[F=a] -> NP/", ":1:14: expected the category of a gap"),
        ("S[F=a] -> 'a'\nNP[F=a] 'b'", ":2:9: expected an arrow"),
    ],
)
def test_errors_name_the_place_and_the_cause(text, message):
    with pytest.raises(DeduceError, match=message):
        Grammar.from_string(text, notation="features")


@each_saving
def test_however_it_was_saved(saving, tmp_path):
    (tmp_path / "g.txt").write_bytes(SAVINGS[saving]((ROOT / "grammars/agreement.fcfg").read_text("utf-8")))
    assert Grammar.load(tmp_path / "g.txt").to_string() == AGREEMENT.to_string()


@pytest.mark.parametrize("more", ["", "X[A=(1)[B=c], C->(1)] -> Y"])
def test_neither_the_start_nor_a_tag_elsewhere_keeps_meanings_in(more):
    text = f"S[SEM=?s] -> N[SEM=?s]\nN[SEM=<pair(?a, ?b)>] -> N[SEM=?a] N[SEM=?b]\nN[SEM=<a>] -> 'a'\n{more}"
    forest = Parser(Grammar.from_string(text)).parse(["a"] * 12)
    assert forest.count() == math.comb(22, 11) // 12 and forest.size()[0] < 300


def test_a_tagged_structure_can_test_a_meaning():
    text = "S -> A[M=?m] B[X=(1)[F=?m], Y->(1)]\nA[M=(?a + x)] -> C[M=?a]\nC[M=y] -> 'a'\nB[Y=[F=z]] -> 'b'"
    assert not Parser(Grammar.from_string(text)).parse("a b")


@pytest.mark.parametrize("label", ["NP[SEM=<kim>]", "NP[NUMM=pl]"])
def test_a_constraint_that_cannot_apply_is_refused(label):
    with pytest.raises(DeduceError, match="asks for the feature"):
        Parser(Grammar.from_string(LAMBDAS)).parse("Kim walk", forbid=[(0, 1, label)])


def test_a_tagged_unknown_word_is_not_to_blame():
    assert (
        "[NP blork dog], which has NUM=sg"
        in Parser(AGREEMENT).parse("blork dog walk", tags=["Det", "N", "IV"]).message
    )


def test_values_under_the_wrong_feature():
    grammar = Grammar.from_string(
        "S -> A[NUM=sg, CASE=nom]\nA[NUM=sg, CASE=nom] -> 'a'\nA[NUM=nom, CASE=sg] -> 'b'"
    )
    assert [problem.line for problem in check_grammar(grammar, 1).problems] == [3, 3]


@pytest.mark.parametrize(
    "rule, message",
    [
        ("S[SEM=<?vp(?subj)>] -> A[SEM=?np] A[SEM=?vp]", "nothing on the right side gives ?subj a value"),
        ("S -> A[NUM=?n] A[NUM=?m]", "?n and ?m stand once each"),
        ("S -> A[num=?n] A[num=?n]", "the features NUM and num differ only in their case"),
    ],
)
def test_slips_that_are_made_more_than_once(rule, message):
    grammar = Grammar.from_string(f"{rule}\nA[NUM=sg, SEM=<aa>] -> 'a'\nA[NUM=sg, SEM=<bb>] -> 'b'")
    assert message in check_grammar(grammar, 1).problems[0].message
