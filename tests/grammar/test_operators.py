"""`?`, `*`, `+`, groups, counted repetition, patterns and unknown words."""

import itertools
import math
import re
import time
import warnings

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from deduce import (
    DeduceError,
    Earley,
    Grammar,
    LimitError,
    Parser,
    ParseTimeout,
    check_grammar,
    chomsky_normal_form,
    load,
    semirings,
    time_limit,
)
from deduce.grammar.notations import expressions

read = Grammar.from_string
# Each symbol in our notation, and as one letter for Python's own matcher.
LEAVES = st.sampled_from([("'a'", "a"), ("'b'", "b"), ("X", "X")])
OPERATORS = st.sampled_from(["?", "*", "+", "{2}", "{0,2}", "{2,}"])
EXPRESSIONS = st.recursive(
    LEAVES,
    lambda inner: (
        st.builds(lambda e, op: (f"({e[0]}){op}", f"(?:{e[1]}){op}"), inner, OPERATORS)
        | st.builds(lambda a, b: (f"{a[0]} {b[0]}", a[1] + b[1]), inner, inner)
        | st.builds(lambda a, b: (f"({a[0]} | {b[0]})", f"(?:{a[1]}|{b[1]})"), inner, inner)
    ),
    max_leaves=6,
)
SENTENCES = [words for length in range(5) for words in itertools.product("ab", repeat=length)]


def rows(words):
    """Every row of children over the words, as letters and as trees, where X -> 'a' | 'a' 'b'."""
    if not words:
        yield "", []
    firsts = [(word, word, 1) for word in words[:1]]
    firsts += [
        ("X", f"(X {' '.join(own)})", len(own)) for own in (("a",), ("a", "b")) if words[: len(own)] == own
    ]
    for letter, tree, size in firsts:
        yield from ((letter + letters, [tree, *trees]) for letters, trees in rows(words[size:]))


@pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
@settings(derandomize=True, deadline=None, max_examples=150)
@given(st.lists(st.tuples(EXPRESSIONS, st.sampled_from([0.5, 0.25])), min_size=1, max_size=2), st.booleans())
def test_expressions_give_the_trees_and_weights_of_a_brute_force_matcher(alternatives, few_rows):
    text = "S -> " + " | ".join(f"{ours} [{weight}]" for (ours, _), weight in alternatives)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(expressions, "MOST_EXPANSIONS", 1 if few_rows else expressions.MOST_EXPANSIONS)
        grammar = read(text + "\nX -> 'a' [1] | 'a' 'b' [1]")
    again = read(grammar.to_string())
    assert (again, again.labels) == (grammar, grammar.labels)
    for words in SENTENCES:
        weights = {
            f"({' '.join(['S', *trees])})": sum(
                w for (_, theirs), w in alternatives if re.fullmatch(theirs, letters)
            )
            for letters, trees in rows(words)
        }
        expected = {tree: weight for tree, weight in weights.items() if weight}
        forest = Parser(again, engine="agenda").parse(words)
        assert {str(parse.tree): math.exp(parse.logprob) for parse in forest} == approx(expected)
        assert (forest.count(), forest.counts_derivations) == (len(expected), False)


@pytest.mark.parametrize("how", [{"engine": "compiled"}, {"rules": Earley}])
def test_helpers_never_show(how):
    forest = Parser(read("S -> (X 'b'?)+ 'c'\nX -> 'a' | 'a' 'b'"), **how).parse("a b a c")
    assert sorted(str(parse.tree) for parse in forest) == ["(S (X a b) (X a) c)", "(S (X a) b (X a) c)"]
    assert {bracket.label for bracket in forest.posteriors()} == {"S", "X"}


def test_a_helper_takes_no_name_of_the_writer_s():
    forest = Parser(read("S -> S_1+\nS_1 -> 'a'")).parse("a a")
    assert [str(parse.tree) for parse in forest] == ["(S (S_1 a) (S_1 a))"]


def test_hidden_symbols_that_hide_a_choice_are_listed_once_and_counted_as_derivations():
    forest = Parser(read("%hidden A B\nS -> A | B\nA -> 'x'\nB -> 'x'")).parse("x")
    assert ([str(parse.tree) for parse in forest], forest.counts_derivations) == (["(S x)"], True)


def test_check_has_nothing_against_helpers():
    assert not check_grammar(read("S -> 'a'* N [1]\nN -> 'b' [0.5] | 'c' [0.5]")).problems


@pytest.mark.parametrize(
    "rule", ["('a' | 'b')* 'a' ('a' | 'b'){40}", "(('a'{999}){999}){999}", "'a'{99999999999999999999}"]
)
def test_an_expansion_past_the_limit_is_refused(rule):
    with pytest.raises(LimitError, match=":1: .*expansion limit.*DEDUCE_MAX_OPTIONAL"):
        read(f"S -> {rule}")


def test_sixty_optional_symbols_need_few_rules():
    grammar = read("S -> " + " ".join(f"('w{i}')" for i in range(60)))
    assert len(grammar.rules) < 4000 and Parser(grammar).parse("w3 w7 w59").count() == 1


@pytest.mark.parametrize("engine", ["agenda", "compiled"])
def test_a_token_that_several_terminals_match_gives_each_tree_once(engine):
    tags = Parser(read("S -> N\nN -> /[0-9]+/ [0.1] | '12' [0.3] | /1./ [0.2]"), engine=engine).parse("12")
    assert (tags.count(), tags.value(semirings.INSIDE)) == (1, approx(math.log(0.3)))
    parser = Parser(read("S -> 'go' /[a-z]+/ | 'go' 'home'"), engine=engine)
    both, one = parser.parse("go home"), parser.parse("go away")
    assert ([str(parse.tree) for parse in both], both.counts_derivations) == (["(S go home)"], True)
    assert (one.count(), one.counts_derivations) == (1, False)


def test_a_pattern_matches_an_accent_that_is_saved_apart():
    assert [str(p.tree) for p in Parser(read("S -> /caf[eé]s?/")).parse("cafe\u0301")] == ["(S cafe\u0301)"]


def test_a_pattern_is_no_word_and_a_word_no_pattern():
    assert not Parser(read("S -> /a+/")).parse("/a+/")
    assert not Parser(read("S -> '/a+/'")).parse("aa")
    assert Parser(read("N -> /kat/ | /dog/")).parse("/kat/").count() == 1
    assert Parser(read("S -> /[a/]x\\/y/i")).parse("/X/y").count() == 1


def test_no_pattern_outlasts_the_time_limit():
    parser, began = Parser(read("S -> /(a|a)*/")), time.monotonic()
    with pytest.raises(ParseTimeout), time_limit(0.2):
        parser.parse("a" * 200 + "!")
    assert time.monotonic() - began < 30  # against years
    with pytest.raises(DeduceError, match=":1:6: .*expansion limit"):
        read("S -> /((a{999}){999}){999}/")


def test_unknown_words_are_those_that_nothing_else_takes():
    grammar = read("%unknown 'UNK'\nS -> 'add' N [1]\nN -> 'UNK' [0.1] | /\\d+/ [0.2] | 'eggs' [0.7]")
    for parser in (Parser(grammar), Parser(read(chomsky_normal_form(grammar).to_string()))):
        weights = [
            parser.parse(["add", word]).value(semirings.INSIDE) for word in ("figs", "3", "eggs", "add")
        ]
        assert list(map(math.exp, weights)) == approx([0.1, 0.2, 0.7, 0])


@pytest.mark.slow
def test_an_exported_model_treats_text_as_the_model_did():
    model = load("english")
    with warnings.catch_warnings(action="error"):
        exported = read(model.to_string())
    assert exported == model
    text = "Zorbling THE Xq-9 didn’t “frobnicate” 3,141 well-wrought Quickly DOGS, ÉTÉ (sic)."
    words = Parser(model).split(text)
    assert Parser(exported).split(text) == words
    others = [word.upper() for word in list(model.lexicon.words())[::40]]
    for word, position in itertools.product(words + others + [word.title() for word in others], (0, 1)):
        assert exported.terminals_for(word, position) == model.terminals_for(word, position)
    assert Parser(exported).parse(text).best().logprob == approx(Parser(model).parse(text).best().logprob)
