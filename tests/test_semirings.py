import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from deduce import DeduceError, Grammar, Parser, semirings
from tests.support import ENGINES

logs = st.floats(-30, 5) | st.just(-math.inf)
VALUES = {
    "boolean": (semirings.BOOLEAN, st.booleans()),
    "counting": (semirings.COUNTING, st.integers(0, 10**400) | st.just(math.inf)),
    "viterbi": (semirings.VITERBI, logs | st.just(math.inf)),
    "inside": (semirings.INSIDE, logs | st.just(math.inf)),
    "k-best": (
        semirings.KBest(3),
        st.lists(st.floats(-30, 0), max_size=3).map(lambda v: tuple(sorted(v, reverse=True))),
    ),
    "entropy": (
        semirings.ENTROPY,
        st.tuples(st.floats(-30, -0.01), st.floats(0, 9)) | st.just(semirings.ENTROPY.zero),
    ),
}


@pytest.mark.parametrize("name", VALUES)
@settings(derandomize=True, deadline=None)
@given(data=st.data())
def test_laws(name, data):
    ring, values = VALUES[name]
    a, b, c = (data.draw(values) for _ in range(3))
    plus, times = ring.plus, ring.times
    laws = [
        (plus(a, b), plus(b, a)),
        (plus(plus(a, b), c), plus(a, plus(b, c))),
        (times(times(a, b), c), times(a, times(b, c))),
        (times(a, plus(b, c)), plus(times(a, b), times(a, c))),
        (plus(a, ring.zero), a),
        (times(a, ring.one), a),
        (times(a, ring.zero), ring.zero),
        (ring.star(a), plus(ring.one, times(a, ring.star(a)))),
    ]
    for left, right in laws:
        assert left == (right if name in ("boolean", "counting") else approx(right, abs=1e-7))


class FewestRules:
    zero, one = math.inf, 0

    def plus(self, a, b):
        return min(a, b)

    def times(self, a, b):
        return a + b

    def lift(self, logweight, rule):
        return rule is not None


@pytest.mark.parametrize("engine", ENGINES)
def test_a_semiring_of_ones_own(engine):
    parser = Parser(Grammar.from_string("S -> A A A | A B\nB -> A A\nA -> 'x'"), engine=engine)
    assert parser.parse("x x x").value(FewestRules()) == 4
    with pytest.raises(DeduceError, match="FewestRules cannot sum.*star"):
        Parser(Grammar.from_string("S -> S | 'x'"), engine=engine).parse("x").value(FewestRules())


@pytest.mark.parametrize("engine", ENGINES)
@pytest.mark.parametrize(
    ("rules", "sentence", "inside"),
    [
        ("S -> S [1] | 'x' [0.5]", "x", math.inf),
        ("S -> S S [0.5] | [0.5]", "", 0.0),  # a double root
        ("S -> S S [0.5] | [0.5] | 'x' [0.1]", "x", math.inf),
        ("S -> S S [0.6] | [0.5]", "", math.inf),
        ("S -> 'x' [0.5] | A 'y' [1]\nA -> A [2] | 'x' [1]", "x", math.log(0.5)),
        ("S -> A A [1e-300]\nA -> 'x' [1e-300]", "x x", 3 * math.log(1e-300)),
        ("S -> S S [1e300] | 'x' [1e300]", "x x", 3 * math.log(1e300)),
    ],
)
def test_sums_at_the_edge(engine, rules, sentence, inside):
    forest = Parser(Grammar.from_string(rules), engine=engine).parse(sentence)
    assert forest.value(semirings.INSIDE) == approx(inside, abs=1e-9)


@pytest.mark.parametrize("engine", ENGINES)
def test_an_unlikely_analysis_survives_until_it_is_needed(engine):
    grammar = Grammar.from_string(
        "S -> A 'p' [1] | B 'q' [1]\nA -> A 'x' [1e-25] | 'x' [1]\nB -> B 'x' [1] | 'x' [1] | B 'p' [1]"
    )
    assert Parser(grammar, engine=engine).parse("x " * 30 + "p").value(semirings.INSIDE) == approx(
        29 * math.log(1e-25)
    )


@pytest.mark.parametrize("engine", ENGINES)
def test_zero_weights_are_parses_and_come_last(engine):
    forest = Parser(Grammar.from_string("S -> 'x' [0] | A [0.5]\nA -> 'x' [1]"), engine=engine).parse("x")
    assert forest.count() == 2
    assert [(str(p.tree), p.logprob) for p in forest] == [("(S (A x))", math.log(0.5)), ("(S x)", -math.inf)]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_growing_cycle_has_no_best_parse(engine):
    forest = Parser(Grammar.from_string("S -> S [2] | 'x' [1]"), engine=engine).parse("x")
    assert forest.value(semirings.VITERBI) == math.inf
    with pytest.raises(DeduceError, match="no best parse"):
        forest.best()
