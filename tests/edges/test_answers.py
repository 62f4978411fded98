"""Answers at the edges: large grammars, extreme weights, and features that meet."""

import copy
import itertools
import math
import pickle

import pytest
from pytest import approx

from deduce import Constituent, DeduceError, Grammar, IncrementalParser, Parser, semirings
from tests.support import ENGINES, deduce, json_lines

pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
engines = pytest.mark.parametrize("engine", ENGINES)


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
    result = deduce(
        "parse", grammar, "( first1 last + first2 last )", "--beam", 10, "--timeout", 2, timeout=90
    )
    assert result.stdout == "(E -LRB- (E (N first1 last)) (Op +) (E (N first2 last)) -RRB-)\n"


def test_a_large_critical_grammar_loses_nothing(saved):
    rules = "S -> A A [0.5] | N [0.5]\nA -> B [1]\nB -> S [1]" + names(1100, f"[{1 / 1100!r}]")
    assert json_lines("check", saved(rules), "--max-length", 0)[0]["problems"] == []


def test_a_cycle_that_weighs_nearly_one(saved):
    grammar = saved("S -> S 'a' [1] | 'a' [1e-13]")
    [answer] = json_lines("surprisal", grammar, "a a")
    assert [*answer["surprisal"], answer["end"]] == approx([0, 0, 13 * math.log2(10)], abs=1e-3)
    assert deduce("parse", grammar, "a a", "--beam", 5).stdout == "(S (S a) a)\n"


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


def test_every_way_to_build_a_long_rule_is_counted(saved):
    arguments = "ambiguity", saved("S -> A A A A\nA -> A 'a' | 'a'"), "a " * 30
    [choice] = json_lines(*arguments)[0]["choices"]
    assert len(choice["alternatives"]) == math.comb(29, 3)
    assert sum(alternative["probability"] for alternative in choice["alternatives"]) == approx(1)
    assert "and 3,648 more" in deduce(*arguments).stdout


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


def test_a_surprisal_beyond_the_range_of_floats():
    parser = IncrementalParser(Grammar.from_string("S -> A A [1] | 'b' [1]\nA -> 'a' [1e-300]"))
    assert [parser.feed("a"), parser.feed("a")] == approx([600 * math.log2(10), 0])


@engines
def test_infinite_entropy(engine):
    forest = Parser(Grammar.from_string("S -> S S [0.5] | [0.5]"), engine=engine).parse([])
    assert forest.value(semirings.ENTROPY) == (approx(0), math.inf)


@engines
def test_required_spans_leave_no_private_items(engine):
    forest = Parser(Grammar.load("fish"), engine=engine).parse("people fish", require=[(0, 1, "NP")])
    for values in (forest.inside(), forest.outside()):
        assert set(map(type, values)) == {Constituent}
    assert forest.inside()["N", 0, 1] == approx(math.log(0.5))


@engines
def test_deep_parses_and_used_forests_can_be_pickled(engine):
    forest = Parser(Grammar.from_string("S -> 'a' S [0.5] | 'b' [0.5]"), engine=engine).parse(
        "a " * 1200 + "b"
    )
    parse, count = forest.best(), forest.count()
    for twin in (lambda value: pickle.loads(pickle.dumps(value)), copy.deepcopy):
        assert (twin(parse), twin(parse).rules) == (parse, parse.rules)
        assert (twin(forest).count(), twin(forest).best()) == (count, parse)


def test_a_copy_of_an_incremental_parser_is_a_branch():
    def fed(text):
        parser = IncrementalParser(Grammar.load("garden-path"))
        for word in text.split():
            parser.feed(word)
        return parser

    original = fed("the horse")
    branch = copy.copy(original)
    branch.feed("raced")
    assert (original.words, original.next_words()) == (["the", "horse"], fed("the horse").next_words())
    original.feed("fell")
    assert branch.next_words() == fed("the horse raced").next_words()


def test_words_with_tags():
    forest = Parser(Grammar.load("fish")).parse([("people", "N"), ("fish", "V")])
    assert [str(parse.tree) for parse in forest] == ["(S (NP (N people)) (VP (V fish)))"]


@pytest.mark.parametrize("words", [[1, 2], [("a", "b", "c")], [None], b"fish", 7, None])
def test_what_is_no_sentence(words):
    with pytest.raises(DeduceError, match="a string"):
        Parser(Grammar.load("fish")).parse(words)


def test_the_surprisal_under_a_very_long_chain():
    rules = "".join(f"X{n} -> X{n + 1} [0.5] | 'w{n}' [0.5]\n" for n in range(2200))
    assert IncrementalParser(Grammar.from_string(rules + "X2200 -> 'z' [1]")).feed("z") == approx(2200)
