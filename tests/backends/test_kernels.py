"""The kernels' edges: vector boundaries, positions past one machine word, and the ends of 16-bit bounds."""

import math

import pytest
from pytest import approx

from deduce import Grammar, Parser, semirings
from deduce.core.orders import RANKING
from tests.support import DATA, ENGINES, reference_sentences

GRAMMAR = Grammar.from_string("""
S -> 'a' S 'b' [0.3] | S 'c' T [0.2] | T [0.4]
T -> 'x' [0.5] | T 'x' [0.2] | E 'x' T [0.1] | S [0.1]
E -> [0.5] | 'e' [0.5]
""")


@pytest.mark.parametrize("depth", [1, 2, 5, 6, 13, 29, 30, 31, 62, 64])
@pytest.mark.parametrize("tail", ["", "c x"])
def test_engines_agree_at_every_offset(depth, tail):
    sentence = "a " * depth + "x e x x " + "b " * depth + tail
    slow, fast = (Parser(GRAMMAR, engine=engine).parse(sentence) for engine in ENGINES)
    assert fast and fast.best() == slow.best()
    assert fast.value(semirings.INSIDE) == approx(slow.value(semirings.INSIDE))
    assert fast.posteriors() == approx(slow.posteriors())


def was_rescored(forest):
    """Did the bounds give the best parse, with no chart of floats?"""
    return RANKING not in forest._graph.passes.done


@pytest.mark.parametrize("gap", [1e-2, 1e-4, 1e-6, 1e-9])
@pytest.mark.parametrize("winner", "AB")
def test_a_near_tie_is_settled_exactly(gap, winner):
    weights = {name: 0.3 * (1 + gap * (name == winner)) for name in "AB"}
    rules = [f"S -> {name} [0.5]\n{name} -> W W [{weight!r}]" for name, weight in weights.items()]
    forest = Parser(Grammar.from_string("\n".join([*rules, "W -> 'w' [1]"])), engine="compiled").parse("w w")
    assert str(forest.best().tree) == f"(S ({winner} (W w) (W w)))"
    assert was_rescored(forest)


def test_rounding_cannot_favour_a_parse_of_many_steps():
    """Each link of the chain is rounded up to a weight of 1, so the chain has the best bound."""
    chain = [f"C{link} -> C{link + 1} [0.9999]" for link in range(30)]
    rules = ["S -> C0 [0.5] | D [0.5]", "D -> 'w' [0.998]", *chain, "C30 -> 'w' [1]"]
    best = Parser(Grammar.from_string("\n".join(rules)), engine="compiled").parse("w").best()
    assert (str(best.tree), best.logprob) == ("(S (D w))", approx(math.log(0.5 * 0.998)))


@pytest.mark.parametrize(("weight", "words"), [(0.5, 3), (0.5, 14), (1e-30, 5), (1e-30, 40), (1e-300, 9)])
def test_ties_and_tiny_weights_give_the_agenda_engine_s_parse(weight, words):
    grammar = Grammar.from_string(f"S -> S S [{weight}] | 'a' [0.5]")
    slow, fast = (Parser(grammar, engine=engine).parse("a " * words).best() for engine in ENGINES)
    assert fast == slow
    assert fast.logprob == approx((words - 1) * math.log(weight) + words * math.log(0.5))


@pytest.mark.corpus
def test_bounds_give_the_first_parse_of_the_full_list_on_a_treebank_grammar():
    parser = Parser(Grammar.load(DATA / "reference/craft.pcfg"), engine="compiled")
    rescored = 0
    for case in reference_sentences():
        forest = parser.parse(case["sentence"])
        best = forest.best()
        rescored += was_rescored(forest)
        assert best == next(iter(parser.parse(case["sentence"])))
    assert rescored > 190
