"""Exceptions, `A - B`, against sets of strings that are listed by brute force."""

import itertools
import math
import random

import pytest

from deduce import DeduceWarning, Grammar, Parser, check_grammar, chomsky_normal_form, reweight
from tests.support import deduce, seeds

pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
read = Grammar.from_string
LONGEST = 4


def joined(left, right):
    return {a + b for a in left for b in right if len(a + b) <= LONGEST}


def expression(generator, depth, by_letters, names):
    """Its text in the W3C's notation, and the rows of words or letters that it matches."""
    kind = generator.choice(
        ["word", "name", "class"] if not depth else ["row", "choice", "star", "optional", "except"]
    )
    if kind == "name" and names:
        return generator.choice([*names.items()])
    if kind == "class" and by_letters:
        return generator.choice([("[ab]", {("a",), ("b",)}), ("[^a]", {("b",), ("c",)}), ("#x61", {("a",)})])
    if not depth:
        word = generator.choice(["a", "b", "ab"])
        return f"'{word}'", {tuple(word) if by_letters else (word,)}
    (one, first), (other, second) = (
        expression(generator, generator.randrange(depth), by_letters, names) for _ in "12"
    )
    if kind == "star":
        rows = {()}
        for _ in range(LONGEST):
            rows |= joined(rows, first)
        return f"({one})*", rows
    return {
        "row": (f"({one} {other})", joined(first, second)),
        "choice": (f"({one} | {other})", first | second),
        "optional": (f"({one})?", first | {()}),
        "except": (f"({one} - {other})", first - second),
    }[kind]


@pytest.mark.parametrize("by_letters", [False, True])
@seeds(150, quick=15)
def test_a_random_exception_matches_the_difference_of_two_sets(seed, by_letters):
    generator = random.Random(seed)
    part, own = expression(generator, 2, by_letters, {})
    kept, first, excepted, second = "", set(), "", set()
    while not (first & second and first - second):
        kept, first = expression(generator, 3, by_letters, {"part": own})
        excepted, second = expression(generator, 2, by_letters, {"part": own})
    grammar = read(f"s ::= '<' ({kept} - {excepted}) '>'\npart ::= {part}", "w3c")
    alphabet = "abc" if by_letters else ("a", "b", "ab")
    rows = [row for length in range(LONGEST + 1) for row in itertools.product(alphabet, repeat=length)]
    for each in (grammar, read(grammar.to_string()), chomsky_normal_form(grammar)):
        parser = Parser(each, characters=by_letters, engine="agenda")
        counts = {
            row: parser.parse(("" if by_letters else " ").join(["<", *row, ">"])).count() for row in rows
        }
        assert counts == {row: int(row in first - second) for row in rows}


@pytest.mark.parametrize(
    ("text", "sentence", "by_letters", "trees"),
    [
        ("S ::= ('ab')* - 'ab'", "abab", True, ["(S abab)"]),
        ("S ::= ('ab')* - 'ab'", "ab ab", False, ["(S ab ab)"]),
        ('s = stmt - "skip"; stmt = "skip" | "go", "home";', "go home", False, ["(s go home)"]),
        ('s = stmt - "skip"; stmt = "skip" | "go", "home";', "gohome", False, []),
        ('s = stmt - "skip"; stmt = "skip" | "go", "home";', "gohome", True, ["(s gohome)"]),
        ('s = "k", b-, "k"; b = {"x"};', "k k", False, []),
        ('s = "k", b-, "k"; b = {"x"};', "k x k", False, ["(s k (b x) k)"]),
        ('s = "k", b-; b = a, a; a = ["x"];', "k x", False, ["(s k (b (a x) (a)))", "(s k (b (a) (a x)))"]),
        ('s = "k", b-; b = ["(", b, ")"];', "k ( )", False, ["(s k (b -LRB- (b) -RRB-))"]),
        ('s = "k", ["x"]-, (2 * ["y"])-;', "k x y", False, ["(s k x y)"]),
        ('s = "k", ["x"]-, (2 * ["y"])-;', "k x", False, []),
        ("s ::= [a-z]+ - 'xml'", "x m", False, ["(s x m)"]),
        ("s ::= n - 'xml'\nn ::= l+\nl ::= [a-z]", "xm", False, ["(s xm)"]),
        ("s ::= n - 'xml'\nn ::= l+\nl ::= [a-z]", "xml", False, []),
        ("s ::= (ident - 'if') '=' [0-9]", "ident = 1", False, ["(s ident = 1)"]),
    ],
)
def test_the_trees_of_an_exception(text, sentence, by_letters, trees):
    grammar = read(text, "iso" if ";" in text else "w3c")
    for each in (grammar, read(grammar.to_string())):
        forest = Parser(each, characters=by_letters).parse(sentence)
        assert (sorted(str(parse.tree) for parse in forest), forest.count()) == (trees, len(trees))


@pytest.mark.parametrize(
    ("text", "notation", "count"),
    [('s ::= "a" - "z"', "w3c", 0), ('s = "a" - "z";', "iso", 0), ('s = "a"-"z";', None, 1)],
)
def test_two_letters_are_a_range_only_where_no_standard_says_otherwise(text, notation, count):
    with pytest.warns(match="range"):
        parser = Parser(read(text, notation))
    assert (parser.parse("a").count(), parser.parse("z").count()) == (1, count)


def test_names_less_many_keywords():
    generator = random.Random(0)
    keywords = sorted(
        {"".join(generator.choices("abcdefghijklmnop", k=generator.randint(2, 8))) for _ in range(80)}
    )
    grammar = read(f"id ::= ([a-zA-Z_] [a-zA-Z0-9_]*) - kw\nkw ::= {' | '.join(map(repr, keywords))}")
    words = [*keywords, *(word + "1" for word in keywords), *(word[:-1] for word in keywords)]
    for parser in (Parser(grammar, engine="agenda"), Parser(grammar, characters=True, engine="agenda")):
        assert [parser.parse(word).count() for word in words] == [word not in keywords for word in words]


def test_a_symbol_that_is_only_used_as_nonempty_is_reached():
    assert check_grammar(read('s = "k", b-; b = {"x"};')).problems == ()


def test_a_symbol_that_only_an_exception_uses_is_not_unreachable(saved):
    report = deduce("check", saved('s = (x - "a"), "p"; x = "a" | "b"; y = "c";', "g.ebnf")).stdout
    assert ("x cannot be reached" in report, "y cannot be reached" in report) == (False, True)


@pytest.mark.parametrize(("characters", "longer"), [(False, "go home"), (True, "gohome")])
def test_reweighting_leaves_no_rules_with_their_old_weights(characters, longer):
    grammar = Grammar.from_string('s = a | b; a = x - "skip"; x = "skip" | "go", "home"; b = "x";', "iso")
    with pytest.warns(DeduceWarning) as said:
        learnt = reweight(Parser(grammar, characters=characters), ["x", "x", "x", longer], iterations=1)
    assert "use it only in that way" in str(said[0].message)
    for by_letters in (False, True):
        assert Parser(learnt, characters=by_letters).parse("x").best().logprob == pytest.approx(
            math.log(0.75)
        )
