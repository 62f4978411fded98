"""Tags and required spans, where they meet other features."""

import math

import pytest
from pytest import approx

from deduce import Constituent, Grammar, Parser
from tests.support import ENGINES, deduce, json_lines

pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")


engines = pytest.mark.parametrize("engine", ENGINES)


def test_astar_allows_for_what_a_tag_adds(saved):
    grammar = saved("S -> 'a' A [0.1] | A [0.9]\nA -> B A [0.9]\nB -> 'a' [0.5]")
    [answer] = json_lines("parse", grammar, "a z", "--tags", "_ A", "--agenda", "astar")
    assert answer["parses"][0]["logprob"] == approx(math.log(0.9 * 0.9 * 0.5))


@engines
@pytest.mark.parametrize("constraint", ["--tags V", "--require V:0-1"])
def test_the_coarse_pass_sees_the_constraints(saved, engine, constraint):
    grammar = saved("S -> N^a [0.5] | N^b [0.499] | V [0.001]\nN^a -> 'x' [1]\nN^b -> 'x' [1]\nV -> 'x' [1]")
    result = deduce("parse", grammar, "x", *constraint.split(), "--coarse-to-fine", 0.01, "--engine", engine)
    assert result.stdout == "(S (V x))\n"


@engines
def test_required_spans_leave_no_private_items(engine):
    forest = Parser(Grammar.load("fish"), engine=engine).parse("people fish", require=[(0, 1, "NP")])
    for values in (forest.inside(), forest.outside()):
        assert set(map(type, values)) == {Constituent}
    assert forest.inside()["N", 0, 1] == approx(math.log(0.5))


def test_words_with_tags():
    forest = Parser(Grammar.load("fish")).parse([("people", "N"), ("fish", "V")])
    assert [str(parse.tree) for parse in forest] == ["(S (NP (N people)) (VP (V fish)))"]
