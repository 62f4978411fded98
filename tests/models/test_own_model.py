"""A model that is no grammar gets the commands for nothing."""

import math
from pathlib import Path
from types import SimpleNamespace

import pytest
from pytest import approx

from deduce import (
    Constituent,
    DeduceError,
    Grammar,
    Inference,
    Parser,
    Premise,
    RuleSet,
    Step,
    load,
    map_sentences,
)
from tests.support import ROOT, deduce, json_lines


class Bracketings(RuleSet):
    """Any two neighbours join. That weighs 1/2 when the right one is the wider."""

    def __init__(self, words):
        self.words, self.goal = words, Constituent("X", 0, len(words))

    def axioms(self):
        return [Step(Constituent("X", i, i + 1)) for i in range(len(self.words))]

    def inferences(self):
        yield Inference(
            self.join, Premise(Constituent, lambda x: [x.end]), Premise(Constituent, lambda x: [x.start])
        )

    def join(self, left, right):
        wider = right.end - right.start > left.end - left.start
        yield Step(Constituent("X", left.start, right.end), math.log(0.5) * wider)


class LeftLeaning:
    def forest(self, words, constraints, search):
        return search.prove(Bracketings(words), constraints)


NAME = "tests.models.test_own_model:LeftLeaning"


def run(command, *options, sentence="a b c"):
    return json_lines(command, NAME, sentence, *options, cwd=ROOT)[0]


def test_count():
    assert run("count", sentence="a b c d e f")["count"] == "42"
    assert run("count", "--require", "0-3", "--jobs", 2, sentence="a b c d e f")["count"] == "10"
    assert run("count", "--forbid", "X:0-2")["count"] == "1"


def test_parse():
    assert [(p["tree"], math.exp(p["logprob"])) for p in run("parse", "--all")["parses"]] == [
        ("(X (X (X a) (X b)) (X c))", 1),
        ("(X (X a) (X (X b) (X c)))", approx(0.5)),
    ]


def test_posteriors():
    found = {(p["start"], p["end"]): p["posterior"] for p in run("posteriors")["posteriors"]}
    assert (found[0, 2], found[1, 3], found[0, 3]) == approx((2 / 3, 1 / 3, 1))


def test_ambiguity():
    [choice] = run("ambiguity")["choices"]
    assert {a["reading"]: a["probability"] for a in choice["alternatives"]} == approx(
        {"[X a b] [X c]": 2 / 3, "[X a] [X b c]": 1 / 3}
    )


def test_the_chart_and_the_forest():
    assert (len(run("chart")["chart"]), run("forest")["hyperedges"]) == (6, 7)


@pytest.mark.parametrize("arguments", [["export"], ["surprisal", "a"], ["count", "a", "--rules", "earley"]])
def test_what_needs_rules_says_so(arguments):
    result = deduce(arguments[0], NAME, *arguments[1:], cwd=ROOT)
    assert (result.returncode, "needs plain rules" in result.stderr) == (2, True)


def test_the_library():
    assert Parser(LeftLeaning()).parse("a b c d").count() == 5
    assert Parser(grammar=load("fish")).grammar == Grammar.load("fish")
    with pytest.raises(DeduceError, match="a grammar or a model"):
        Parser("fish")


class Broken(Bracketings):
    def join(self, left, right):
        yield Step(Constituent("X", left.start, right.end), math.nan)


class Spanless(RuleSet):
    goal = "done"

    def __init__(self, words):
        self.axioms, self.inferences = lambda: [Step("done")], list


@pytest.mark.parametrize(
    ("forest", "cause"),
    [
        (lambda words, given, search: search.prove(Broken(words), given), "log weight nan"),
        (lambda words, given, search: search.prove(Spanless(words), given), "no item of this model"),
        (lambda words, given, search: None, "must return a Forest"),
    ],
)
def test_a_model_s_mistakes_are_named(forest, cause):
    parser = Parser(SimpleNamespace(forest=forest))
    with pytest.raises(DeduceError, match=cause):
        parser.parse("a b", require=[(0, 1)])
    with pytest.raises(DeduceError, match="does not pickle"):
        list(map_sentences(parser.parse, ["a"], jobs=2))


def test_a_changed_model_does_not_resume(tmp_path, saved):
    source = Path(__file__).read_text().replace("from tests.support", "# ")
    arguments = ["score", "mine:LeftLeaning", "-o", "out", "--resume"]
    for text, status in [(source, 0), (source, 0), (source.replace("0.5", "0.25"), 2)]:
        saved(text, "mine.py")
        assert deduce(*arguments, stdin="a b c\na b", cwd=tmp_path).returncode == status


@pytest.mark.parametrize(
    "name", ["tokenizer", "coarse_to_fine", "base_model", "settings", "to_grammar", "bare"]
)
def test_nothing_but_forest_is_read_from_a_model(name):
    class Odd:
        def forest(self, words, constraints, search):
            return search.parse(load("fish"), words, constraints)

    model = Odd()
    setattr(model, name, model)
    parser = Parser(model)
    assert (parser.model, parser.parse("fish people fish tanks").count()) == (model, 6)
