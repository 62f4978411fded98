"""Every engine, rule set and agenda against the brute-force oracle, on grammars with empty rules and cycles."""

import itertools
import math
import random

import pytest
from pytest import approx

from deduce import (
    AStar,
    Beam,
    BestFirst,
    CoarseToFine,
    Constituent,
    Earley,
    Grammar,
    LeftCorner,
    Level,
    Parser,
    semirings,
)
from tests import oracle
from tests.programs.searches import PROGRAMS, some
from tests.support import seeds

pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
EXHAUSTIVE = [{"engine": "agenda"}, {"engine": "compiled"}, {"rules": Earley}, {"rules": LeftCorner}]
each_seed = seeds(80, quick=10)


def cases(seed, longest=3, **options):
    rules = oracle.random_grammar(seed, **options)
    grammar = Grammar.from_string(oracle.notation(rules))
    return [(grammar, words, oracle.Oracle(rules, words)) for words in oracle.sentences(longest)]


def finite_cases(seed):
    for grammar, words, truth in cases(seed, 4):
        if not truth.infinite and (trees := truth.trees()):
            for options in EXHAUSTIVE + some(seed):
                yield Parser(grammar, **options), words, trees


@each_seed
def test_counts_trees_and_totals(seed):
    floor = 1.01e-7
    for grammar, words, truth in cases(seed):
        expected = {oracle.text(tree): w for tree, w in truth.trees(floor if truth.infinite else 0)}
        total = truth.inside()
        for options in EXHAUSTIVE + some(seed):
            forest = Parser(grammar, **options).parse(words)
            assert forest.count() == (math.inf if truth.infinite else len(expected))
            assert forest.value(semirings.BOOLEAN) == (truth.goal in truth.ways)
            parses = list(
                itertools.takewhile(lambda p: p.logprob >= math.log(floor), forest)
                if truth.infinite
                else forest
            )
            assert len(parses) == len(expected)
            assert {str(p.tree): math.exp(p.logprob) for p in parses} == approx(expected)
            logprobs = [parse.logprob for parse in parses]
            assert logprobs == sorted(logprobs, reverse=True)
            if parses:
                assert forest.best().tree == parses[0].tree
                assert forest.value(semirings.VITERBI) == approx(logprobs[0])
                assert forest.value(semirings.KBest(4))[: len(parses)] == approx(logprobs[:4])
            if total is not None:
                assert math.exp(forest.value(semirings.INSIDE)) == approx(total, rel=1e-8)


@each_seed
def test_engines_list_tied_parses_in_one_order(seed):
    for grammar, words, _ in cases(seed, weights=(1.0, 1.0, 0.5)):
        forests = [Parser(grammar, engine=engine).parse(words) for engine in ("agenda", "compiled")]
        agenda, compiled = ([str(parse.tree) for parse in itertools.islice(f, 25)] for f in forests)
        assert agenda == compiled
        assert len(set(agenda)) == len(agenda) == min(25, forests[0].count())
        assert [str(f.best().tree) for f in forests if f] == agenda[:1] * 2
        assert forests[0].value(semirings.INSIDE) == approx(forests[1].value(semirings.INSIDE))


@each_seed
def test_best_first_agendas_are_exact(seed):
    for grammar, words, truth in cases(seed):
        best = max((weight for _, weight in truth.trees(1e-9)), default=None)
        for agenda, rules in itertools.product(
            [BestFirst(), AStar()], [{}, *EXHAUSTIVE[2:], {"rules": PROGRAMS[seed % 4]}]
        ):
            parse = Parser(grammar, agenda=agenda, **rules).parse(words).best()
            assert (parse is not None) == (truth.goal in truth.ways)
            if best:
                assert parse.logprob == approx(math.log(best))


@each_seed
def test_posteriors_counts_entropy_and_mbr(seed):
    for parser, words, trees in finite_cases(seed):
        forest = parser.parse(words)
        posteriors = oracle.expectation(trees, oracle.brackets)
        assert forest.posteriors() == approx(posteriors)
        counts = {
            (r.lhs, tuple(getattr(s, "text", s) for s in r.rhs)): c
            for r, c in forest.expected_counts().items()
        }
        assert counts == approx(oracle.expectation(trees, oracle.rules_of))
        total = sum(weight for _, weight in trees)
        assert forest.value(semirings.ENTROPY)[1] == approx(
            -sum(w / total * math.log2(w / total) for _, w in trees), abs=1e-9
        )
        gains = {
            oracle.text(t): sum(posteriors[b] for b in oracle.brackets(t) if b[1] < b[2]) for t, _ in trees
        }
        assert gains[str(forest.mbr().tree)] == approx(max(gains.values()), abs=1e-3)
        best, inside, outside = (
            max(w for _, w in trees),
            *(side(semirings.VITERBI) for side in (forest.inside, forest.outside)),
        )
        nodes = [item for item in inside if isinstance(item, Constituent) and isinstance(item.symbol, str)]
        through = {tuple(item): inside[item] + outside[item] for item in nodes}
        expected = {b: math.log(max(w for t, w in trees if b in oracle.brackets(t))) for b in posteriors}
        assert through == approx(expected)
        assert max(through.values()) == approx(math.log(best))


@each_seed
def test_engines_agree_on_posteriors_through_cycles(seed):
    for grammar, words, truth in cases(seed):
        if truth.infinite and truth.inside():
            first, *others = (Parser(grammar, **options).parse(words) for options in EXHAUSTIVE + some(seed))
            for other in others:
                assert other.posteriors() == approx(first.posteriors())
                assert other.expected_counts() == approx(first.expected_counts())
                assert other.mbr().tree.words() == list(words)


@each_seed
def test_ambiguity_shares(seed):
    for parser, words, trees in finite_cases(seed):
        by_weight = oracle.expectation(trees, oracle.nodes)
        by_number = oracle.expectation([(tree, 1) for tree, _ in trees], oracle.nodes)
        contested = [node for node in by_weight if sum(other[:3] == node[:3] for other in by_weight) > 1]
        found = {(*c.bracket, a.children): a for c in parser.parse(words).ambiguity() for a in c.alternatives}
        assert {node: a.probability for node, a in found.items()} == approx(
            {n: by_weight[n] for n in contested}
        )
        assert {node: a.share_of_parses for node, a in found.items()} == approx(
            {n: by_number[n] for n in contested}
        )


@each_seed
def test_constraints(seed):
    generator = random.Random(seed)
    for parser, words, trees in finite_cases(seed):
        spans = [
            (i, j, label)
            for i, j in itertools.combinations(range(len(words) + 1), 2)
            for label in (None, "S", "A", "B")
        ]
        present = [(i, j, label) for tree, _ in trees for label, i, j in oracle.brackets(tree) if i < j]
        for _ in range(4 if spans else 0):
            require = generator.choices(present + spans[::4], k=generator.randint(0, 2))
            forbid = generator.choices(spans, k=generator.randint(0, 1))

            def has(tree, span):
                return any(
                    (i, j) == span[:2] and span[2] in (None, label) for label, i, j in oracle.brackets(tree)
                )

            kept = [
                (t, w)
                for t, w in trees
                if all(has(t, s) for s in require) and not any(has(t, s) for s in forbid)
            ]
            forest = parser.parse(words, require=require, forbid=forbid)
            assert forest.count() == len(kept)
            assert sorted(str(parse.tree) for parse in forest) == sorted(
                oracle.text(tree) for tree, _ in kept
            )
            assert forest.posteriors() == approx(oracle.expectation(kept, oracle.brackets))
            assert math.exp(forest.value(semirings.INSIDE)) == approx(sum(weight for _, weight in kept))


@each_seed
def test_engines_agree_on_constraints_through_cycles(seed):
    generator = random.Random(seed)
    for grammar, words, truth in cases(seed):
        if truth.infinite and words and truth.inside():
            start = generator.randrange(len(words))
            span = (start, generator.randint(start + 1, len(words)), generator.choice([None, "S", "A", "B"]))
            for kind in ("require", "forbid"):
                first, *others = (
                    Parser(grammar, **o).parse(words, **{kind: [span]}) for o in EXHAUSTIVE + some(seed, 1)
                )
                for other in others:
                    assert other.count() == first.count()
                    assert other.value(semirings.INSIDE) == approx(first.value(semirings.INSIDE))
                    assert other.posteriors() == approx(first.posteriors())


MERGED = [Level({"B": "A", "C": "A"})]
PRUNINGS = [
    Beam(1),
    Beam(2, merit="inside"),
    Beam(3, 0.01, "prior"),
    Beam(threshold=0.1),
    CoarseToFine(0.213, MERGED),
    CoarseToFine(0.0513, [Level(dict.fromkeys("ABC", "S")), *MERGED], "max-marginal"),
    [CoarseToFine(0.013, MERGED), Beam(3), Beam(threshold=1e-3)],
]


@each_seed
def test_pruning_keeps_true_parses_and_the_same_items_in_both_engines(seed):
    for (grammar, words, truth), pruning in itertools.product(cases(seed, 4)[seed % 3 :: 3], PRUNINGS):
        parsers = [Parser(grammar, pruning=pruning, engine=engine) for engine in ("agenda", "compiled")]
        agenda, compiled = (
            {(e.symbol, e.start, e.end) for e in p.chart(words).entries if not e.pruned} for p in parsers
        )
        assert agenda == compiled
        exact, first, second = (
            parser.parse(words) for parser in [Parser(grammar, engine="agenda"), *parsers]
        )
        assert first.count() == second.count() <= exact.count()
        assert first.value(semirings.INSIDE) == approx(second.value(semirings.INSIDE))
        assert first.status == second.status == ("pruned" if exact and not first else exact.status)
        assert [p.tree for p in itertools.islice(first, 5)] == [p.tree for p in itertools.islice(second, 5)]
        if not truth.infinite:
            weights = {oracle.text(tree): weight for tree, weight in truth.trees()}
            assert all(weights[str(parse.tree)] == approx(math.exp(parse.logprob)) for parse in second)
        if exact:
            assert (parsers[1].explain(words) is None) == (exact.best() == second.best())
            retried = Parser(grammar, pruning=pruning, retry=True).parse(words).best()
            assert retried.logprob == approx(exact.logprob(retried.tree))


@each_seed
def test_a_pruner_that_cuts_nothing_changes_nothing(seed):
    for (grammar, words, _), options in itertools.product(cases(seed), EXHAUSTIVE + some(seed)):
        exact, pruned = (
            Parser(grammar, pruning=pruning, **options).parse(words) for pruning in (None, Beam(1000))
        )
        assert pruned.count() == exact.count()
        assert list(itertools.islice(pruned, 5)) == list(itertools.islice(exact, 5))
