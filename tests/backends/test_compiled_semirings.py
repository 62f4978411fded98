"""Semirings that numba compiles give what they give in Python."""

import math

import pytest
from pytest import approx

from deduce import Constituent, DeduceError, Grammar, Parser, Program, load
from deduce.backends.arrays import compiling
from deduce.semirings import ENTROPY, Expectation
from tests import oracle
from tests.programs.searches import some
from tests.support import seeds

pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")


@pytest.fixture(autouse=True)
def at_once(monkeypatch):
    monkeypatch.setattr(compiling, "LEAST_HYPEREDGES", 0)


class FewestRules:
    zero, one, compiled = math.inf, 0.0, True

    def plus(self, a, b):
        return min(a, b)

    def times(self, a, b):
        return a + b

    def star(self, a):
        return 0.0

    def lift(self, logweight, rule):
        return float(rule is not None)


class Fuzzy:
    """Every step counts here, also one with no rule, so a hidden one must not."""

    zero, one, compiled = (0.0, 0.0), (1.0, 1.0), True

    def __init__(self, cap):
        self.cap = cap

    def plus(self, a, b):
        return max(a[0], b[0]), min(a[1] + b[1], self.cap)

    def times(self, a, b):
        return a[0] * b[0], min(a[1] * b[1], self.cap)

    def lift(self, logweight, rule):
        return 0.9, 1.0


def widths(item, rule):
    return item.end - item.start if isinstance(item, Constituent) and isinstance(item.symbol, str) else 0


def outcome(forest, semiring):
    try:
        return approx(forest.value(semiring), rel=1e-7, abs=1e-9)
    except DeduceError as error:
        return "star(a)" in str(error)


@seeds(60, quick=6)
def test_the_backends_agree(seed):
    rules = oracle.random_grammar(seed)
    grammar = Grammar.from_string(oracle.notation(rules))
    for words in oracle.sentences(3):
        for search in [{}, *some(seed, 2)]:
            plain, compiled = (
                Parser(grammar, **search | {"engine": e}).parse(words) for e in ("agenda", "compiled")
            )
            for semiring in (FewestRules(), Fuzzy(2.0), Fuzzy(5.0), ENTROPY, Expectation(widths)):
                expected = outcome(plain, semiring)
                assert (
                    outcome(compiled, semiring) if expected is True else compiled.value(semiring)
                ) == expected


@seeds(40, quick=6)
def test_an_expected_recall(seed):
    rules = oracle.random_grammar(seed)
    for words in oracle.sentences(3):
        if not (truth := oracle.Oracle(rules, words)).infinite and (trees := truth.trees()):
            gold = set(oracle.brackets(trees[0][0]))
            expected = sum(w * sum(b in gold for b in oracle.brackets(t)) for t, w in trees) / sum(
                w for _, w in trees
            )
            for engine in ("agenda", "compiled"):
                forest = Parser(Grammar.from_string(oracle.notation(rules)), engine=engine).parse(words)
                assert forest.value(Expectation(lambda item, rule, gold=gold: item in gold))[1] == approx(
                    expected
                )


@pytest.mark.slow
@pytest.mark.parametrize("model", ["english", "english-latent"])
def test_the_entropy_of_real_english(model, monkeypatch):
    parser, sentence = Parser(load(model), engine="compiled"), "The children ate the cake."
    compiled = parser.parse(sentence).value(ENTROPY)
    monkeypatch.setattr(type(ENTROPY), "compiled", False)
    assert parser.parse(sentence).deduction.parses.inside(ENTROPY)(
        parser.parse(sentence).deduction.parses.goal
    ) == approx(compiled)


def test_what_cannot_be_compiled_says_why():
    class Wordy(FewestRules):
        zero = "none"

    class Listy(FewestRules):
        def plus(self, a, b):
            return {a: b}.popitem().missing

    forest = Program.load("eisner").prove("a b", engine="compiled")
    for semiring, cause in (Wordy(), "must be floats"), (Listy(), "numba says"):
        with pytest.raises(DeduceError, match=cause):
            forest.value(semiring)
