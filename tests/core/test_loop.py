import itertools
import math

import numpy as np
import pytest
from pytest import approx

from deduce import (
    CKY,
    AStar,
    Beam,
    BestFirst,
    Constituent,
    DeduceError,
    Earley,
    Grammar,
    Inference,
    LeftCorner,
    Parser,
    Premise,
    RuleSet,
    SpanScores,
    Step,
    best_span_trees,
    load,
    prove,
    span_marginals,
)


class Sums(RuleSet):
    """Ternary trees by their leaves: one rule whose three premises can all be the same item."""

    goal = 9

    def axioms(self):
        yield Step(1)

    def inferences(self):
        yield Inference(self.add, Premise(int), Premise(int), Premise(int))

    def add(self, *parts):
        if sum(parts) <= self.goal:
            yield Step(sum(parts))


def test_each_derivation_is_found_once():
    assert prove(Sums()).count() == math.comb(12, 4) // 9


def test_side_conditions_add_nothing():
    class Licensed(RuleSet):
        goal = 0.5

        def axioms(self):
            return [Step("licence", -5), Step("another licence", -7), Step(1, -1)]

        def inferences(self):
            yield Inference(lambda number, licence: [Step(0.5, -2)], Premise(int), Premise(str, side=True))

    assert [parse.logprob for parse in prove(Licensed())] == [-3]


def test_best_first_refuses_what_it_cannot_answer():
    with pytest.raises(DeduceError, match="no weight is above 1"):
        prove(Sums(), BestFirst())
    with pytest.raises(DeduceError, match="no weight is above 1"):
        Parser(Grammar.from_string("S -> 'x' [0.5] | A [9]\nA -> 'x' [0.1]"), agenda=AStar()).parse("x")
    forest = Parser(Grammar.load("fish"), agenda=BestFirst()).parse("fish people fish tanks")
    for question in (forest.count, forest.posteriors, lambda: list(forest)):
        with pytest.raises(DeduceError, match="needs the whole chart"):
            question()


def padded(grammar, symbols):
    useless = (f"X{i} -> NP X{i} [1] | VP [1]" for i in range(symbols))
    return Grammar.from_string(grammar.to_string() + "\n".join(useless))


@pytest.mark.parametrize("rules", [Earley, LeftCorner])
def test_unreachable_rules_cost_nothing(rules):
    fish = Grammar.load("fish")
    assert (
        Parser(padded(fish, 50), rules=rules).parse("fish people fish").stats
        == Parser(fish, rules=rules).parse("fish people fish").stats
    )


@pytest.mark.parametrize("rules", [Earley, LeftCorner])
def test_a_large_grammar_looks_ahead_unless_its_chart_is_shown(rules):
    fish, words = Grammar.load("fish"), "fish people fish"
    small, large = Parser(fish, rules=rules), Parser(padded(fish, 300), rules=rules)
    assert large.parse(words).stats.pushed < small.parse(words).stats.pushed
    assert large.parse(words).count() == small.parse(words).count()
    assert [str(step.item) for step in large.trace(words)] == [str(step.item) for step in small.trace(words)]
    assert large.chart(words).entries == small.chart(words).entries


@pytest.mark.parametrize("rules", [Earley, LeftCorner])
def test_dotted_rules_do_not_pay_for_a_binarised_grammar(rules, monkeypatch):
    grammar = padded(Grammar.load("fish"), 300)
    monkeypatch.delattr("deduce.grammar.grammar.Binarized")
    assert Parser(grammar, rules=rules, engine="agenda").parse("people fish").best().tree.label == "S"


@pytest.mark.parametrize("rules", [CKY, Earley, LeftCorner])
def test_a_subclass_may_prove_more_than_the_words_suggest(rules):
    class WithVerbs(rules):
        def scan(self):
            yield from super().scan()
            yield Step(Constituent("V", 1, 2))

    fish, words = Grammar.load("fish"), "people rods people"
    counts = [Parser(grammar, rules=WithVerbs).parse(words).count() for grammar in (fish, padded(fish, 300))]
    assert counts[0] == counts[1] > Parser(fish).parse(words).count()


class Doors(RuleSet):
    """Each of three keys opens the same two doors."""

    goal = "red"

    def __init__(self, **premise):
        self.premise, self.tries = premise, 0

    def axioms(self):
        return map(Step, range(3))

    def inferences(self):
        yield Inference(self.open, Premise(int, lambda key: ["red", "blue"], **self.premise))

    def open(self, key):
        self.tries += 1
        yield Step("red")


@pytest.mark.parametrize(
    ("premise", "tries", "proofs"), [({}, 3, 3), ({"side": True}, 3, 1), ({"side": True, "once": True}, 1, 1)]
)
def test_a_lone_premise_fires_once_for_an_item_or_once_for_a_key(premise, tries, proofs):
    doors = Doors(**premise)
    assert (prove(doors).count(), doors.tries) == (proofs, tries)


def bracketings(start, end):
    if end - start == 1:
        return [[(start, end)]]
    return [
        [(start, end), *a, *b]
        for k in range(start + 1, end)
        for a in bracketings(start, k)
        for b in bracketings(k, end)
    ]


@pytest.mark.parametrize("labels", [["A", "B"], [None, "A"]])
def test_span_scores_against_enumeration(labels):
    sentences = [list("wxyz"), list("xy"), list("x")]
    scores = np.random.default_rng(0).normal(size=(3, 5, 5, 2)) * 2
    marginals = span_marginals(scores, labels, sentences)
    for index, (words, (tree, score)) in enumerate(
        zip(sentences, best_span_trees(scores, labels, sentences))
    ):
        trees = [
            [(index, *span, label) for span, label in zip(spans, choice)]
            for spans in bracketings(0, len(words))
            for choice in itertools.product(range(2), repeat=len(spans))
            if labels[choice[0]]
        ]
        weights = [math.exp(sum(scores[cell] for cell in cells)) for cells in trees]
        expected = np.zeros_like(scores)
        for cells, weight in zip(trees, weights):
            expected[tuple(zip(*cells))] += weight / sum(weights)
        forest = prove(SpanScores(scores[index], labels, words))
        assert forest.count() == len(trees)
        assert score == approx(math.log(max(weights))) == forest.best().logprob
        assert tree == forest.best().tree
        assert marginals[index] == approx(expected[index])
        for (label, start, end), posterior in forest.posteriors().items():
            assert posterior == approx(expected[index, start, end, labels.index(label)])


def test_a_subclass_is_never_run_by_the_kernel_of_its_parent():
    class NoUnaries(CKY):
        def unary(self, child):
            return ()

    class KeepsNothing(Beam):
        def keep(self, cell):
            return []

    with pytest.raises(DeduceError, match="runs only the bundled"):
        Parser(load("fish"), rules=NoUnaries, engine="compiled")
    assert not Parser(load("fish"), pruning=KeepsNothing(100), engine="compiled").parse("people fish")
