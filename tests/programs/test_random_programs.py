"""Random programs give the same answers on both backends and by brute force."""

import itertools
import math

from pytest import approx

from deduce import DeduceError, Program
from deduce.backends.arrays import compiling, hypergraph, items
from deduce.rules.program import ProgramRuleSet
from deduce.semirings import ENTROPY, INSIDE, VITERBI, Expectation
from tests.programs.brute_force import Meaning, random_program
from tests.support import seeds

MOST_LISTED = 300


def forests(seed):
    text, rules, facts = random_program(seed)
    program = Program.from_string(text)
    return (
        Meaning(rules, facts),
        facts,
        [program.prove(engine=own, **facts) for own in ("agenda", "compiled")],
    )


def outcome(question, forest):
    try:
        return question(forest)
    except DeduceError as error:
        return str(error)


def proof(parse):
    return [(step.item, step.inference) for step in parse.derivation.steps()]


@seeds(600, quick=40)
def test_values_against_brute_force(seed, monkeypatch):
    monkeypatch.setattr(compiling, "LEAST_HYPEREDGES", 0)
    meaning, facts, both = forests(seed)
    count, total, best = meaning.count(), meaning.total(), meaning.total(max)
    for forest in both:
        assert forest.count() == count
        assert forest.stats == (len(meaning.steps), len(meaning.steps), sum(map(len, meaning.steps.values())))
        if best is not None:
            assert math.exp(forest.value(VITERBI)) == approx(best, rel=1e-9, abs=0)
        if total is not None:
            assert math.exp(forest.value(INSIDE)) == approx(total, rel=1e-9, abs=0)
        if total:
            slopes = {own: (meaning.total(nudged=("f", *own)) / total - 1) / 1e-7 for own in facts["f"]}
            assert forest.marginals("f") == approx(slopes, rel=1e-4, abs=1e-6)
            uses = Expectation(lambda item, rule: item.kind == "f")
            assert forest.value(uses)[1] == approx(sum(slopes.values()), rel=1e-4, abs=1e-6)
        if count <= MOST_LISTED:
            weights = sorted(meaning.weights(), reverse=True)
            assert [math.exp(parse.logprob) for parse in forest] == approx(weights, rel=1e-8, abs=0)
        if count <= MOST_LISTED and total:
            entropy = -sum(w / total * math.log2(w / total) for w in weights if w)
            assert forest.value(ENTROPY)[1] == approx(entropy, abs=1e-9)


@seeds(600, quick=40)
def test_the_backends_agree(seed, monkeypatch):
    monkeypatch.setattr(compiling, "LEAST_HYPEREDGES", 0)
    _, _, (agenda, compiled) = forests(seed)
    for question in (
        lambda forest: forest.size(),
        lambda forest: forest.best() and proof(forest.best()),
        lambda forest: list(map(proof, itertools.islice(forest, 30))),
        lambda forest: list(map(proof, forest.sample(5, seed=1))),
        lambda forest: list(map(str, forest.cycle())),
    ):
        assert outcome(question, compiled) == outcome(question, agenda)
    for question in (
        lambda forest: forest.value(ENTROPY),
        lambda forest: forest.inside(),
        lambda forest: forest.outside(),
        lambda forest: forest.outside(VITERBI),
        lambda forest: forest.posteriors(),
        lambda forest: forest.expected_counts(),
    ):
        expected = outcome(question, agenda)
        assert outcome(question, compiled) == (
            expected if isinstance(expected, str) else approx(expected, 1e-7, 1e-7)
        )


@seeds(200, quick=20)
def test_hyperedges_that_are_too_many_to_list_come_one_by_one(seed, monkeypatch):
    monkeypatch.setattr(hypergraph, "MOST_ROWS", 0)
    monkeypatch.setattr(items, "FIRST_ROWS", 2)
    meaning, _, (agenda, compiled) = forests(seed)
    if meaning.count() <= MOST_LISTED:
        proofs = sorted(map(repr, map(proof, agenda)))
        assert sorted(map(repr, map(proof, compiled))) == proofs
        assert [p.logprob for p in compiled] == approx([p.logprob for p in agenda])
        assert not meaning.total() or {repr(proof(p)) for p in compiled.sample(20, seed=0)} <= set(proofs)


@seeds(600, quick=40)
def test_looking_ahead_loses_no_proof(seed, monkeypatch):
    monkeypatch.setattr(ProgramRuleSet, "may_look_ahead", True)
    meaning, _, (agenda, compiled) = forests(seed)
    assert compiled.count() == meaning.count()
    assert compiled.size() == agenda.size()


def test_looking_ahead_skips_items(monkeypatch):
    monkeypatch.setattr(ProgramRuleSet, "may_look_ahead", True)
    work = [[forest.stats.popped for forest in forests(seed)[2]] for seed in range(40)]
    assert sum(compiled < agenda for agenda, compiled in work) >= 5


def test_the_random_programs_are_varied():
    counts = [Meaning(*random_program(seed)[1:]).count() for seed in range(40)]
    assert counts.count(math.inf) >= 4 and sum(1 < count < math.inf for count in counts) >= 10
