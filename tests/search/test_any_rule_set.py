"""Pruning a rule set that has no grammar behind it."""

import math
import random

import numpy as np
import pytest
from attrs import evolve, frozen
from pytest import approx

from deduce import (
    CKY,
    AStar,
    Beam,
    CoarseToFine,
    Constituent,
    DeduceError,
    Earley,
    Grammar,
    Inference,
    LeftCorner,
    Parser,
    Premise,
    RuleSet,
    Sentence,
    SpanScores,
    Step,
    Tree,
    prove,
)
from deduce.semirings import INSIDE, VITERBI
from tests.oracle import notation, random_grammar, sentences
from tests.programs.python_eisner import Arc, Eisner
from tests.support import ROOT, deduce, json_lines, seeds

pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
NAME = "tests.search.test_any_rule_set:Lexical"


def look_up(grammar, words):
    return evolve(Sentence.look_up(grammar, words), whole=True)


def answers(forest):
    return forest.count(), forest.value(INSIDE), forest.value(VITERBI)


@frozen
class Veto:
    spans: frozenset

    def keep(self, cell):
        return [symbol for symbol in cell.scores if (cell.start, cell.end, symbol) not in self.spans]


@seeds(60, quick=8)
@pytest.mark.parametrize("rules", [CKY, Earley, LeftCorner])
def test_a_veto_is_a_forbidden_span_and_a_wide_beam_changes_nothing(rules, seed):
    grammar, generator = Grammar.from_string(notation(random_grammar(seed))), random.Random(seed)
    for words in sentences(4):
        whole = answers(Parser(grammar, engine="agenda").parse(words))
        assert answers(prove(rules(look_up(grammar, words)), pruning=Beam(10**6))) == approx(whole)
        spans = [(i, j) for j in range(len(words) + 1) for i in range(j) if j - i < len(words)]
        vetoed = {(*span, s) for span in spans for s in grammar.nonterminals if generator.random() < 0.2}
        expected = Parser(grammar, engine="agenda").parse(words, forbid=vetoed)
        pruned = prove(rules(look_up(grammar, words)), pruning=Veto(frozenset(vetoed)))
        assert answers(pruned) == approx(answers(expected))


@seeds(60, quick=8)
def test_a_threshold_keeps_what_it_keeps_of_a_grammar(seed):
    grammar = Grammar.from_string(notation(random_grammar(seed)))
    beam = Beam(threshold=0.13, merit="inside")
    for words in sentences(4):
        expected = Parser(grammar, pruning=beam, engine="agenda").parse(words)
        assert answers(prove(CKY(look_up(grammar, words)), pruning=beam)) == approx(answers(expected))


def test_a_beam_keeps_the_best_labels_of_span_scores():
    scores = np.random.default_rng(0).normal(size=(5, 5, 3)) + 2
    rule_set = SpanScores(scores, "ABC", "wxyz")
    pruned = prove(rule_set, pruning=Beam(1))
    assert (pruned.count(), pruned.best()) == (
        5 * 3,
        prove(rule_set).best(),
    )  # bracketings, and labels of the root


class Categories(RuleSet):
    """`a` is an X, or less likely a Y. Only a Y and a Z make an S."""

    weights_at_most_one = True
    lexicon = {"a": {"X": 0.75, "Y": 0.25}, "b": {"Z": 1.0}}

    def __init__(self, words):
        self.words, self.goal = words, Constituent("S", 0, len(words))

    def axioms(self):
        for i, word in enumerate(self.words):
            for label, weight in self.lexicon[word].items():
                yield Step(Constituent(label, i, i + 1), math.log(weight))

    def inferences(self):
        yield Inference(
            self.join, Premise(Constituent, lambda x: [x.end]), Premise(Constituent, lambda x: [x.start])
        )

    def join(self, left, right):
        if (left.symbol, right.symbol) == ("Y", "Z"):
            yield Step(Constituent("S", left.start, right.end))


class Lexical:
    def forest(self, words, constraints, search):
        return search.prove(Categories(words), constraints)


def test_a_lost_parse_is_told_explained_and_retried():
    parser = Parser(Lexical(), pruning=Beam(1))
    assert (parser.parse("a b").status, parser.parse("b a").status) == ("pruned", "no-parse")
    for target in ("a b", Tree.from_string("(S (Y a) (Z b))")):
        loss = parser.explain(target)
        assert (loss.symbol, loss.start, loss.end, loss.words, loss.pruner) == ("Y", 0, 1, "a", "beam 1")
        assert (loss.score, loss.cutoff) == approx((math.log(0.25), math.log(0.75)))
    assert evolve(parser, retry=True).parse("a b").count() == 1
    assert [bool(Parser(Lexical(), agenda=AStar(), pruning=Beam(n)).parse("a b")) for n in (1, 2)] == [
        False,
        True,
    ]


def test_the_command_line(saved):
    explained = deduce("parse", NAME, "a b", "--beam", 1, "--explain", cwd=ROOT)
    assert 'Y over 0-1, "a", was pruned by beam 1' in explained.stdout + explained.stderr
    assert deduce("count", NAME, "a b", "--beam", 1, "--retry", cwd=ROOT).stdout == "1\n"
    rows = json_lines("sweep", NAME, "-i", saved("a b", "text.txt"), "--beam", "1,2", cwd=ROOT)
    assert {row["setting"]: row["search_errors"] for row in rows} == {
        "exhaustive": 0,
        "beam 1": 1,
        "beam 2": 0,
    }
    assert len(json_lines("sweep", NAME, "-i", saved("a b", "text.txt"), cwd=ROOT)) > 3


def test_a_dropped_item_meets_no_later_partner():
    met = []

    class Watched(Categories):
        def join(self, left, right):
            met.append(left.symbol)
            return super().join(left, right)

    prove(Watched(["a", "b"]), pruning=Beam(1))
    assert met == ["X"]


def test_what_cannot_be_pruned_says_so():
    class Spanless(RuleSet):
        goal = "goal"

        def axioms(self):
            return [Step("goal")]

        def inferences(self):
            return []

    with pytest.warns(match="has a start and an end"):
        prove(Spanless(), pruning=Beam(2))
    with pytest.raises(DeduceError, match="coarse-to-fine needs plain rules"):
        prove(Categories(["a", "b"]), pruning=CoarseToFine(0.1))
    with pytest.raises(DeduceError, match="prior needs a grammar"):
        prove(Categories(["a", "b"]), pruning=Beam(1, merit="prior"))


class Listed(RuleSet):
    """Axioms with their log weights, and steps as a consequent, its antecedents and its side conditions."""

    def __init__(self, words, axioms, *steps):
        self.words, self.goal, self._axioms, self._steps = words, steps[0][0], axioms, steps

    def axioms(self):
        return [Step(*axiom) for axiom in self._axioms.items()]

    def inferences(self):
        for consequent, antecedents, conditions in self._steps:
            premises = [
                Premise(Constituent, lambda item, own=own: [0] * (item == own), side=own in conditions)
                for own in antecedents + conditions
            ]
            yield Inference(lambda *items, own=consequent: [Step(own)], *premises)

    def forest(self, words, constraints, search):
        return search.prove(self, constraints)


A, L, B, D = Constituent("A", 0, 1), Constituent("L", 0, 1), Constituent("B", 1, 2), Constituent("D", 2, 3)


def test_a_beam_spares_a_given_tag():
    assert Parser(Lexical(), pruning=Beam(1)).parse("a b", tags={0: "Y"}).count() == 1


def test_a_lost_side_condition_is_explained():
    parser = Parser(
        Listed("xy", {A: -1, L: -5, B: 0}, (Constituent("S", 0, 2), [A, B], [L])), pruning=Beam(1)
    )
    assert (parser.parse("x y").status, parser.explain("x y").symbol) == ("pruned", "L")


def test_an_item_that_stayed_is_not_blamed_on_a_later_rival():
    model = Listed("xyz", {A: -2, B: 0, D: 0}, (Constituent("S", 0, 3), [A, B, D], []), (L, [], [B]))
    parser = Parser(model, pruning=Beam(1))
    assert (parser.parse("x y z").count(), parser.explain("x y z")) == (1, None)


def test_spans_wider_than_the_axioms_are_pruned_without_words():
    start, goal, worse = Constituent("O", 0, 0), Constituent("S", 0, 2), Constituent("W", 0, 0)
    steps = (goal, [A], []), (goal, [L], []), (A, [start], []), (L, [worse], [])
    assert [prove(Listed((), {start: 0, worse: -1}, *steps), pruning=Beam(n)).count() for n in (1, 2)] == [
        1,
        2,
    ]


def test_a_model_that_ignores_the_search_is_not_said_to_be_pruned():
    class Alone:
        def forest(self, words, constraints, search):
            return prove(Categories(words))

    with pytest.warns(match="nothing was pruned"):
        assert not Parser(Alone(), pruning=Beam(1)).parse("a b").pruned


@pytest.mark.parametrize("wrong", [Beam, 5])
def test_what_is_no_pruner_is_refused(wrong):
    with pytest.raises(DeduceError, match="a pruner is an object"):
        Parser(Lexical(), pruning=wrong)


def test_a_grammars_rule_set_gives_trees_with_words():
    forest = prove(CKY(Sentence.look_up(Grammar.load("fish"), ["people", "fish"])))
    assert forest.best().tree.words() == ["people", "fish"]


def test_required_spans_and_shares_where_constituents_overlap():
    """Of two proofs, one has both of two crossing spans. The other has neither, and lists its parts backwards."""
    goal, left, right = Constituent("S", 0, 3), Constituent("X", 0, 2), Constituent("Y", 1, 3)
    steps = (goal, [left, right], []), (goal, [D, B, A], []), (left, [A, B], []), (right, [B, D], [])
    parser = Parser(Listed("xyz", {A: 0, B: math.log(0.5), D: 0}, *steps))
    assert [parser.parse("x y z", require=[span]).count() for span in [(0, 2, "X"), (1, 3), (0, 3)]] == [
        1,
        1,
        2,
    ]
    assert [parse.share for parse in parser.parse("x y z").readings()] == approx([2 / 3, 1 / 3])


def test_items_that_are_no_constituents_are_shown():
    forest = prove(Eisner(2, lambda head, dependent: 0.0))
    assert forest.posteriors()[Arc(0, 1)] == approx(0.5)
    assert [choice.bracket.label for choice in forest.ambiguity()] == ["tree"]
