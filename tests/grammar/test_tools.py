"""Normal form, generation and checks."""

import itertools
import math
from collections import Counter

import pytest
from pytest import approx

from deduce import (
    DeduceError,
    DeduceWarning,
    Grammar,
    Parser,
    Word,
    check_grammar,
    chomsky_normal_form,
    generate,
    sample_sentences,
    semirings,
)
from tests import oracle
from tests.support import seeds

pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
read = Grammar.from_string


@seeds(120, quick=30)
def test_against_the_oracle(seed):
    rules = oracle.random_grammar(seed)
    grammar = read(oracle.notation(rules))
    truths = {words: oracle.Oracle(rules, words) for words in oracle.sentences(4)}
    language = [words for words, truth in truths.items() if truth.goal in truth.ways]
    assert list(generate(grammar, max_length=4)) == language
    assert list(generate(grammar, length=3)) == [words for words in language if len(words) == 3]
    assert all(Parser(grammar).parse(words) for words in itertools.islice(sample_sentences(grammar, seed), 5))

    ambiguous = [words for words in language if truths[words].infinite or len(truths[words].trees()) > 1]
    assert check_grammar(grammar, 4).ambiguous == (ambiguous[0] if ambiguous else None)

    normal = read(chomsky_normal_form(grammar).to_string())
    for rule in normal.rules:
        assert [isinstance(s, Word) for s in rule.rhs] in (
            [True],
            [False, False],
            *[[]] * (rule.lhs == normal.start),
        )
    assert () not in language or all(normal.start not in rule.rhs for rule in normal.rules)
    for words, truth in truths.items():
        assert math.exp(Parser(normal).parse(words).value(semirings.INSIDE)) == approx(truth.inside())


def test_new_names_do_not_collide():
    grammar = read(
        "S -> A B 'c' [1] | A_B T_c [1] | S0 [1] | [1]\n"
        "A -> 'a' [1]\nB -> 'b' [1]\nA_B -> 'd' [1]\nT_c -> 'e' [1]\nS0 -> 'f' [1]"
    )
    assert list(generate(chomsky_normal_form(grammar))) == [(), ("f",), ("d", "e"), ("a", "b", "c")]


def test_many_nullable_symbols_do_not_explode():
    normal = chomsky_normal_form(read("S -> " + "O " * 40 + "\nO -> 'x' |"))
    assert math.exp(Parser(normal).parse("x x x").value(semirings.INSIDE)) == approx(math.comb(40, 3))


def test_infinite_weights():
    with pytest.warns(DeduceWarning, match="only the language"):
        assert list(generate(chomsky_normal_form(read("S -> S S | 'x' |")), max_length=2)) == [
            (),
            ("x",),
            ("x", "x"),
        ]
    with pytest.raises(DeduceError, match="infinite total weight"):
        chomsky_normal_form(read("S -> S [2] | 'x' [1]"))


def test_generation_ends_or_streams():
    assert list(generate(read("S -> A A A A | S\nA -> B B\nB -> 'x'"))) == [("x",) * 8]
    assert list(generate(read("S -> S 'x'"))) == []
    assert [len(words) for words in itertools.islice(generate(Grammar.load("catalan")), 60)] == list(
        range(1, 61)
    )
    assert list(generate(read("S -> S 'x' | 'x'"), length=1200)) == [("x",) * 1200]
    assert len(list(itertools.islice(sample_sentences(read("S -> S S [0.9] | 'x' [0.1]"), 1), 50))) == 50


@pytest.mark.parametrize(
    ("options", "expected"),
    [({}, {"a": 0.5, "b": 0.1, "b a": 0.2}), ({"max_length": 1}, {"a": 5 / 6, "b": 1 / 6})],
)
def test_sampled_frequencies(options, expected):
    draws = sample_sentences(read("S -> 'a' [0.5] | 'b' [0.1] | 'b' S [0.4]"), 7, **options)
    counts = Counter(" ".join(words) for words in itertools.islice(draws, 5000))
    assert {text: counts[text] / 5000 for text in expected} == approx(expected, abs=0.02)


@pytest.mark.parametrize(
    ("text", "kind", "line", "words"),
    [
        ("S -> 'a'\nS -> X 'b'", "undefined", 2, "X has no rule"),
        ("S -> 'a'\nX -> 'b'", "unreachable", 2, "X cannot be reached"),
        ("S -> 'a' | X\nX -> X 'b'", "unproductive", 2, "X never ends"),
        ("N -> 'owls'\nS -> N 'hoot'", "start", 1, "%start S"),
        ("S -> A | 'x'\nA -> S", "cycle", 1, "S -> A -> S"),
        ("S -> 'x'\nS -> S E\nE ->", "cycle", 2, "E can be empty"),
        ("S -> A [1]\nA -> 'a' [0.5] | 'b' [0.25]", "weights", 2, "0.75"),
        ("S -> S S [0.75] | 'a' [0.25]", "inconsistent", 1, "0.6667 of the probability"),
    ],
)
def test_problems(text, kind, line, words):
    [problem] = [problem for problem in check_grammar(read(text)).problems if problem.kind == kind]
    assert problem.line == line
    assert words in problem.message


@pytest.mark.parametrize(
    "text", ["S -> S S [0.5] | 'a' [0.5]", "S -> 'a' [0.333] | 'b' [0.333] | 'c' [0.333]", "S -> 'a' S 'b' |"]
)
def test_sound_grammars_have_no_problems(text):
    assert check_grammar(read(text)).problems == ()
