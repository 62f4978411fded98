import math

import pytest
from pytest import approx

from deduce import (
    Beam,
    BestFirst,
    CoarseToFine,
    DeduceError,
    Earley,
    Grammar,
    Level,
    Parser,
    Tree,
    clean,
    sweep,
)
from deduce.search.projection import project, strip_annotations
from tests.support import DATA, ENGINES, reference_sentences

FISH, SENTENCE = Grammar.load("fish"), "fish people fish tanks"
engines = pytest.mark.parametrize("engine", ENGINES)


def kept(parser, start, end):
    return {
        e.symbol for e in parser.chart(SENTENCE).entries if (e.start, e.end) == (start, end) and not e.pruned
    }


@engines
def test_beams_keep_the_textbooks_best(engine):
    # Over "fish": V 0.6, N 0.2, NP 0.14, VP 0.06, S 0.006.
    assert kept(Parser(FISH, pruning=Beam(3, merit="inside"), engine=engine), 0, 1) == {"V", "N", "NP"}
    assert kept(Parser(FISH, pruning=Beam(threshold=0.3, merit="inside"), engine=engine), 0, 1) == {"V", "N"}


@engines
def test_explaining_a_loss(engine):
    parser = Parser(FISH, pruning=Beam(2, merit="inside"), engine=engine)
    loss = parser.explain(SENTENCE)
    assert (loss.symbol, loss.start, loss.end) == ("NP", 0, 1)
    assert (loss.score, loss.cutoff) == approx((math.log(0.14), math.log(0.2)))
    gold = Tree.from_string("(S (VP (V fish) (NP (N tanks))))")
    assert (parser.explain(gold).symbol, parser.explain(gold).words) == ("NP", "tanks")
    assert Parser(FISH, pruning=Beam(9), engine=engine).explain(gold) is None
    with pytest.raises(DeduceError, match="cannot build"):
        parser.explain(Tree.from_string("(S (V fish) (V tanks))"))


class NoLoneVerbPhrases:
    def keep(self, cell):
        return [symbol for symbol in cell.scores if symbol != "VP" or cell.end - cell.start > 1]


@engines
def test_a_pruner_of_ones_own_combines_with_a_beam(engine):
    parser = Parser(FISH, pruning=[NoLoneVerbPhrases(), Beam(9)], engine=engine)
    assert list(parser.parse(SENTENCE)) == [
        p for p in Parser(FISH).parse(SENTENCE) if "(VP (V tanks))" not in str(p.tree)
    ]
    assert parser.explain("people fish").pruner == "NoLoneVerbPhrases"


def test_pruning_goes_with_any_rule_set_and_agenda():
    forest = Parser(FISH, rules=Earley, agenda=BestFirst(), pruning=Beam(20)).parse(SENTENCE)
    assert (forest.pruned, math.exp(forest.best().logprob)) == (True, approx(0.00018522))


def test_projection_by_expected_counts():
    fine = Grammar.from_string("S -> N^A N^B [1]\nN^A -> 'x' [1]\nN^B -> 'y' N^B [0.5] | 'z' [0.5]")
    weights = {str(rule): rule.weight for rule in project(fine, strip_annotations).rules}
    assert weights == approx({"S -> N N": 1, "N -> 'x'": 1 / 3, "N -> 'y' N": 1 / 3, "N -> 'z'": 1 / 3})


def test_a_given_coarse_grammar():
    fine = Grammar.from_string("S -> A^1 [0.9] | B^1 [0.1]\nA^1 -> 'x' [1]\nB^1 -> 'x' [1]")
    coarse = Grammar.from_string("S -> A [0.001] | B [0.999]\nA -> 'x' [1]\nB -> 'x' [1]")
    assert [
        str(p.tree) for p in Parser(fine, pruning=CoarseToFine(0.01, [Level(grammar=coarse)])).parse("x")
    ] == ["(S (B^1 x))"]
    with pytest.raises(DeduceError, match="nothing to project"):
        Parser(FISH, pruning=CoarseToFine(0.01))


def test_sweep_rows():
    exact, wide, narrow = sweep(Parser(FISH), [SENTENCE, "people fish", "with"], [[Beam(99)], [Beam(1)]])
    assert (exact.setting, exact.search_errors, exact.failures, exact.probability_kept) == (
        "exhaustive",
        0,
        1,
        1,
    )
    assert (wide.items, wide.hyperedges, wide.probability_kept) == (exact.items, exact.hyperedges, approx(1))
    assert (narrow.search_errors, narrow.failures, narrow.probability_kept) == (2, 3, 0)
    gold = Tree.from_string("(S (VP (V people) (NP (N fish))))")  # the parser prefers NP VP
    assert next(sweep(Parser(FISH), [clean(gold)], [])).f1 == approx(100 / 3)


@pytest.mark.corpus
def test_engines_keep_the_same_items_of_a_treebank_grammar():
    grammar = Grammar.load(DATA / "reference/craft.pcfg")
    sentence = next(case["sentence"] for case in reference_sentences() if len(case["sentence"].split()) == 9)
    exhaustive = Parser(grammar, engine="compiled").parse(sentence).stats
    for pruning in (Beam(12), Beam(threshold=1e-3, merit="prior"), CoarseToFine(1e-3)):
        slow, fast = (Parser(grammar, pruning=pruning, engine=engine).parse(sentence) for engine in ENGINES)
        assert slow.inside() == approx(fast.inside())
        assert slow.stats[1:] == fast.stats[1:]
        assert fast and fast.stats.hyperedges < exhaustive.hyperedges / 3
