"""The total weight of a grammar's trees, where it is large or nearly diverges."""

import math

import pytest
from pytest import approx

from tests.support import deduce, json_lines

pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")


def names(count, weight=""):
    return "".join(f"\nN -> 'first{number}' 'last' {weight}" for number in range(1, count + 1))


@pytest.mark.parametrize("count", [998, 5000])
def test_a_large_grammar_whose_total_diverges_slowly(saved, count):
    grammar = saved("S -> A 'b'\nA -> S 'b' | N" + names(count))
    [answer] = json_lines("surprisal", grammar, "first1 last b")
    assert answer["surprisal"] == approx([math.log2(count), 0, 0], abs=1e-6)
    drawn = deduce("generate", grammar, "--sample", 3, "--seed", 1)
    assert [line.split()[1:3] for line in drawn.stdout.splitlines()] == [["last", "b"]] * 3


def test_a_beam_on_a_large_grammar_whose_total_diverges_fast(saved):
    grammar = saved("E -> '(' E Op E ')' | N\nOp -> '+' | '*'" + names(1000))
    result = deduce("parse", grammar, "( first1 last + first2 last )", "--beam", 10, "--timeout", 2)
    assert result.stdout == "(E -LRB- (E (N first1 last)) (Op +) (E (N first2 last)) -RRB-)\n"


def test_a_large_critical_grammar_loses_nothing(saved):
    rules = "S -> A A [0.5] | N [0.5]\nA -> B [1]\nB -> S [1]" + names(1100, f"[{1 / 1100!r}]")
    assert json_lines("check", saved(rules), "--max-length", 0)[0]["problems"] == []


def test_a_cycle_that_weighs_nearly_one(saved):
    grammar = saved("S -> S 'a' [1] | 'a' [1e-13]")
    [answer] = json_lines("surprisal", grammar, "a a")
    assert [*answer["surprisal"], answer["end"]] == approx([0, 0, 13 * math.log2(10)], abs=1e-3)
    assert deduce("parse", grammar, "a a", "--beam", 5).stdout == "(S (S a) a)\n"
