"""Features drawn together at random, against the brute-force oracle."""

import itertools
import math
import random
from collections import Counter

import pytest
from pytest import approx

from deduce import (
    CKY,
    AStar,
    Beam,
    BestFirst,
    CoarseToFine,
    Earley,
    Grammar,
    LeftCorner,
    Level,
    Parser,
    semirings,
)
from tests import oracle
from tests.programs.searches import BY_PROGRAMS
from tests.support import ENGINES, seeds

pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
WEIGHTS = [(0.1, 0.25, 0.5), (0.0, 0.2, 0.5), (1e-300, 1e-150, 0.3), (0.0, 1e-200, 1.0)]
MERGED = [Level({"B": "A", "C": "A"})]


class KeepsAll:
    def keep(self, cell):
        return cell.scores


def has(tree, span):
    return any((i, j) == span[:2] and span[2] in (None, label) for label, i, j in oracle.brackets(tree))


def log_sum(logs):
    most = max(logs, default=-math.inf)
    return most if math.isinf(most) else most + math.log(sum(math.exp(log - most) for log in logs))


def draw(generator):
    """A grammar, words and constraints, and every tree with its log weight; or None if they are infinitely many."""
    rules = oracle.random_grammar(generator.randrange(10**6), generator.choice(WEIGHTS))
    words = generator.choices(oracle.WORDS, k=generator.randint(1, 4))
    symbols = sorted({lhs for lhs, _, _ in rules})
    tags = {i: generator.choice(symbols) for i in range(len(words)) if generator.random() < 0.2}
    # The oracle knows no tags, so a tagged word becomes a word of its own, with just the one rule.
    stand_ins, extended = list(words), list(rules)
    for position, tag in tags.items():
        known = generator.random() < 0.5 and any(words[position] in rhs for _, rhs, _ in rules)
        weights = [w for lhs, rhs, w in rules if (lhs, rhs) == (tag, (words[position],))] if known else [1.0]
        stand_ins[position] = f"w{position}"
        words[position] = words[position] if known else stand_ins[position]
        extended += [(tag, (stand_ins[position],), weight) for weight in weights]
    truth = oracle.Oracle(extended, stand_ins)
    if truth.infinite:
        return None
    trees = [tree for tree, _ in oracle.Oracle([(*rule[:2], 1.0) for rule in extended], stand_ins).trees()]
    spans = [
        (i, j, label)
        for i, j in itertools.combinations(range(len(words) + 1), 2)
        for label in (None, *symbols)
    ]
    present = [(i, j, label) for tree in trees for label, i, j in oracle.brackets(tree) if i < j]
    require = generator.choices(present * 4 + spans[::4], k=generator.choice([0, 0, 1, 2]))
    forbid = generator.choices(spans, k=generator.choice([0, 0, 1]))
    logs = {(lhs, rhs): math.log(w) if w else -math.inf for lhs, rhs, w in extended}
    expected = {}
    for tree in trees:
        if all(has(tree, span) for span in require) and not any(has(tree, span) for span in forbid):
            text = oracle.text(tree)
            for stand_in, word in zip(stand_ins, words):
                text = text.replace(stand_in, word)
            uses = [(node[0], tuple(c[0] or stand_ins[c[1]] for c in node[3])) for node in oracle.nodes(tree)]
            expected[text] = sum(logs[rule] for rule in uses), oracle.brackets(tree)
    grammar = Grammar.from_string(oracle.notation(rules))
    return grammar, words, {"tags": tags, "require": require, "forbid": forbid}, expected


def cases(seed):
    """Mostly those that have a parse."""
    generator = random.Random(seed)
    drawn = filter(None, (draw(generator) for _ in itertools.count()))
    return generator, itertools.islice((case for case in drawn if case[3] or generator.random() < 0.03), 12)


@seeds(60, quick=10)
def test_any_combination_gives_the_oracle_s_answers(seed):
    generator, drawn = cases(seed)
    for grammar, words, constraints, expected in drawn:
        logs = sorted((log for log, _ in expected.values()), reverse=True)
        total = log_sum(logs)
        searches = [
            {"engine": "compiled"},
            {"engine": "agenda"},
            {"rules": generator.choice([Earley, LeftCorner])},
            *generator.sample(BY_PROGRAMS, 2),
        ]
        for search in searches:
            pruning = generator.choice([None, Beam(1000), Beam(1000, merit="inside"), KeepsAll()])
            forest = Parser(grammar, pruning=pruning, **search).parse(words, **constraints)
            assert (forest.count(), bool(forest)) == (len(expected), bool(expected))
            assert [parse.logprob for parse in forest] == approx(logs)
            assert {str(p.tree): p.logprob for p in forest} == approx(
                {t: log for t, (log, _) in expected.items()}
            )
            assert forest.value(semirings.VITERBI) == approx(max(logs, default=-math.inf))
            assert forest.value(semirings.INSIDE) == approx(total)
            if total > -math.inf:
                posteriors = Counter()
                for log, brackets in expected.values():
                    for bracket in brackets:
                        posteriors[bracket] += math.exp(log - total)
                assert forest.posteriors(1e-9) == approx({b: p for b, p in posteriors.items() if p >= 1e-9})
        if not constraints["require"]:
            for agenda in (BestFirst(), AStar()):
                rules, pruning = (
                    generator.choice([CKY, Earley, LeftCorner]),
                    generator.choice([None, KeepsAll()]),
                )
                best = (
                    Parser(grammar, agenda=agenda, rules=rules, pruning=pruning)
                    .parse(words, **constraints)
                    .best()
                )
                assert ([best.logprob] if best else []) == approx(logs[:1])


@seeds(40, quick=6)
def test_real_pruning_under_constraints_keeps_true_parses_alike_in_both_engines(seed):
    generator, drawn = cases(60 + seed)
    for grammar, words, constraints, expected in drawn:
        score = generator.choice(["posterior", "max-marginal"])
        pruning = generator.choice(
            [Beam(2), CoarseToFine(0.213, MERGED, score), [CoarseToFine(0.013, MERGED), Beam(3)]]
        )
        agenda, compiled = (
            Parser(grammar, pruning=pruning, engine=e).parse(words, **constraints) for e in ENGINES
        )
        assert list(agenda) == list(compiled)
        by_program = Parser(grammar, pruning=pruning, **generator.choice(BY_PROGRAMS)).parse(
            words, **constraints
        )
        assert {str(p.tree) for p in compiled} <= {str(p.tree) for p in by_program} <= expected.keys()
        assert all(parse.logprob == approx(expected[str(parse.tree)][0]) for parse in compiled)
        assert (agenda.status == "pruned") == (compiled.status == "pruned") == bool(expected and not agenda)
