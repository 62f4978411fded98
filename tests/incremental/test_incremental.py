import copy
import math
import pickle

import pytest
from pytest import approx

from deduce import DeduceWarning, Grammar, IncrementalParser, Parser, semirings
from deduce.incremental.parser import surprisals
from tests import oracle
from tests.support import DATA, reference_sentences, seeds

read = Grammar.from_string


def test_closed_form_under_left_recursion():
    bits = surprisals(read("S -> S 'a' [0.75] | 'b' [0.25]"), list("baaa"))
    assert bits == approx([0, *[-math.log2(0.75)] * 3, 2])


@pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
@seeds(80, quick=16)
def test_surprisals_sum_to_the_sentence(seed):
    rules = oracle.random_grammar(seed)
    grammar, totals = read(oracle.notation(rules)), dict.fromkeys(oracle.WORDS, 1.0)
    for _ in range(2000):
        totals |= {
            a: sum(w * math.prod(totals.get(s, 0) for s in rhs) for lhs, rhs, w in rules if lhs == a)
            for a in oracle.SYMBOLS
        }
    for words in oracle.sentences(4):
        weight, bits = oracle.Oracle(rules, words).inside(), surprisals(grammar, words)
        assert sum(bits) == approx(-math.log2(weight / totals["S"]), abs=1e-8) if weight else math.inf in bits
        parser = IncrementalParser(grammar)
        for word, expected in zip(words if weight else (), bits):
            chances = parser.next_words()
            assert (sum(chances.values()), chances[word]) == approx((1, 2**-expected))
            parser.feed(word)
            assert parser.best().words() == parser.words


def test_the_garden_path():
    parser, words = (
        IncrementalParser(Grammar.load("garden-path")),
        ["the", "horse", "raced", "past", "the", "barn", "fell"],
    )
    bits = [parser.feed(word) for word in words[:4]]
    assert str(parser.best()) == "(S (NP (Det the) (N horse)) (VP (V raced) (PP (P past) (NP?))))"
    assert parser.feed("fell") == math.inf
    bits += [parser.feed(word) for word in words[4:]]
    assert max(bits) == bits[-1]
    assert "Reduced" in str(parser.best())


def test_weights_that_are_no_distribution():
    with pytest.warns(DeduceWarning, match="divided by the total"):
        assert surprisals(read("S -> 'a' [3] | 'b' [1]"), ["b"]) == approx([2, 0])
    with pytest.warns(DeduceWarning, match="total is infinite"):
        assert surprisals(read("S -> 'a' S | 'b'"), ["a", "b"]) == approx([1, 1, 0])


@pytest.mark.parametrize("length", [20, 200])
def test_nothing_underflows(length):
    grammar = read(
        "S -> A 'p' [0.5] | B 'q' [0.5]\nA -> A 'x' [1e-30] | 'x' [1]\nB -> B 'x' [0.5] | 'x' [0.5]"
    )
    assert sum(surprisals(grammar, ["x"] * length + ["p"])) == approx(1 - (length - 1) * math.log2(1e-30))


def test_english_agrees_with_the_inside_score():
    grammar, words = (
        Grammar.load("english"),
        ("The owls that hunt voles in the fields hoot , and " * 2 + "we sleep .").split(),
    )
    assert sum(surprisals(grammar, words)) == approx(
        -Parser(grammar).parse(words).value(semirings.INSIDE) / math.log(2)
    )


@pytest.mark.corpus
def test_the_reference_grammar():
    grammar = Grammar.load(DATA / "reference/craft.pcfg")
    for case in reference_sentences()[:8]:
        assert sum(surprisals(grammar, case["sentence"].split())) == approx(
            -case["inside"] / math.log(2), abs=1e-4
        )


@pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
def test_a_surprisal_beyond_the_range_of_floats():
    parser = IncrementalParser(Grammar.from_string("S -> A A [1] | 'b' [1]\nA -> 'a' [1e-300]"))
    assert [parser.feed("a"), parser.feed("a")] == approx([600 * math.log2(10), 0])


@pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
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


@pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
def test_the_surprisal_under_a_very_long_chain():
    rules = "".join(f"X{n} -> X{n + 1} [0.5] | 'w{n}' [0.5]\n" for n in range(2200))
    assert IncrementalParser(Grammar.from_string(rules + "X2200 -> 'z' [1]")).feed("z") == approx(2200)


@pytest.mark.parametrize(
    "grammar",
    [
        "V -> '[' L ']' | 'n'\nL -> V ',' L | V",
        "V -> '[' V (',' V)* ']' | 'n'",
        "V -> '[' L ']' | 'n'\nL -> V R\nR -> ',' M |\nM -> L",
    ],
)
@pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
def test_a_word_late_in_a_list_takes_no_more_steps_than_an_early_one(grammar, monkeypatch):
    from deduce.incremental.chart import _Pending

    steps, pop = [], _Pending.pop
    monkeypatch.setattr(_Pending, "pop", lambda pending: steps.append(1) or pop(pending))
    parser, counts, bits = IncrementalParser(Grammar.from_string(grammar)), [], []
    parser.feed("[")
    for _ in range(1500):
        steps.clear()
        bits.append(parser.feed("n") + parser.feed(","))
        counts.append(len(steps))
    assert counts[-1] == counts[5] > 0
    assert bits[-1] == pytest.approx(bits[5])
    copied = pickle.loads(pickle.dumps(parser))
    assert [*map(copied.feed, "n]")] == pytest.approx([*map(parser.feed, "n]")])
    assert copied.end_surprisal() < math.inf
