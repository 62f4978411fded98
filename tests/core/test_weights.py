"""Weights of 0, and cycles that weigh 1 or more."""

import itertools
import math

import pytest
from pytest import approx

from deduce import Grammar, Parser, semirings
from tests.support import ENGINES

pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")


engines = pytest.mark.parametrize("engine", ENGINES)


@engines
def test_a_context_that_weighs_nothing(engine):
    forest = Parser(Grammar.from_string("S -> A [0] | 'a' [1]\nA -> 'a' [1]"), engine=engine).parse("a")
    assert forest.outside(semirings.VITERBI)["A", 0, 1] == -math.inf


def test_the_engines_agree_on_parses_that_weigh_nothing():
    grammar = Grammar.from_string("S -> S S [0] | 'a' [0.1]")
    agenda, compiled = ([*Parser(grammar, engine=engine).parse("a a a a")] for engine in ENGINES)
    assert agenda == compiled
    assert [parse.logprob for parse in agenda] == [-math.inf] * 5


@engines
def test_a_heavy_cycle_behind_a_rule_that_weighs_nothing(engine):
    grammar = Grammar.from_string("S -> 'a' [1] | A [0]\nA -> A [2] | 'a' [1]")
    forest = Parser(grammar, engine=engine).parse("a")
    assert forest.value(semirings.VITERBI) == 0
    assert [str(parse.tree) for parse in itertools.islice(forest, 2)] == ["(S a)", "(S (A a))"]


@engines
def test_infinite_entropy(engine):
    forest = Parser(Grammar.from_string("S -> S S [0.5] | [0.5]"), engine=engine).parse([])
    assert forest.value(semirings.ENTROPY) == (approx(0), math.inf)
