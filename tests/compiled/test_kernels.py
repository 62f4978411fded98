"""The kernels' edges: vector boundaries, and positions past one machine word."""

import pytest
from pytest import approx

from deduce import Grammar, Parser, semirings
from tests.support import ENGINES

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
