"""Where the method changes past a size, both methods run on the same inputs."""

import itertools
import math

import pytest
from pytest import approx

from deduce import (
    AStar,
    Beam,
    DeduceError,
    DeduceWarning,
    Earley,
    Grammar,
    IncrementalParser,
    LeftCorner,
    Parser,
    semirings,
)
from deduce.commands.job import LARGEST_REPLY
from deduce.grammar.arrays import Arrays
from deduce.grammar.totals import log_totals
from tests import oracle
from tests.programs.searches import BY_PROGRAMS
from tests.support import ENGINES, deduce

SENTENCE = "fish people fish tanks with rods"
COMPILED_PROGRAMS = [how for how in BY_PROGRAMS if how["engine"] == "compiled"]
NO_RESCORING = {"backends.cky.derivations.rescoring.ARCS_PER_WORD": 0}


def grammars(seeds):
    """Made anew for each method, since a grammar keeps its tables."""
    for seed, weights in itertools.product(range(seeds), [(0.05, 0.1, 0.25), (0.0, 0.5, 1.0, 2.0)]):
        yield Grammar.from_string(oracle.notation(oracle.random_grammar(seed, weights)))


def totals(grammar):
    return log_totals(grammar.derived(Arrays)).tolist()


def surprisals(grammar):
    return [list(map(IncrementalParser(grammar).feed, words)) for words in oracle.sentences(3)]


def forests(grammar, **options):
    return [Parser(grammar, **options).parse(words) for words in oracle.sentences(4)[::2]]


def sums(grammar):
    return [[f.value(semirings.INSIDE), f.count()] for f in forests(grammar, engine="compiled")]


def posteriors(grammar):
    found = [f for f in forests(grammar, engine="compiled") if math.isfinite(f.value(semirings.INSIDE))]
    return [list(forest.posteriors(1e-6).values()) for forest in found]


def proofs(**options):
    return lambda grammar: [
        [f.value(semirings.INSIDE), f.count(), *f.size()] for f in forests(grammar, **options)
    ]


def best(**options):
    return lambda grammar: [f.best().logprob for f in forests(grammar, **options) if f]


def flat(values):
    return [x for value in values for x in flat(value)] if isinstance(values, list) else [values]


@pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
@pytest.mark.parametrize(
    ("answers", "thresholds"),
    [
        (totals, {"grammar.totals.MOST_HEIGHTS": 0}),
        (totals, {"grammar.totals.MOST_HEIGHTS": 9}),
        (surprisals, {"incremental.closure.LARGEST_INVERSE": 0}),
        (surprisals, {"incremental.closure.LARGEST_INVERSE": 0, "incremental.closure.MOST_ROUNDS": 3}),
        (sums, {"backends.cky.exhaustive.passes.LARGEST_FLOAT_COUNT": 1}),
        (sums, {"backends.cky.exhaustive.scaling.VALUE_RANGE": 1}),
        (posteriors, {"backends.cky.exhaustive.scaling.VALUE_RANGE": 1}),
        (posteriors, {"backends.cky.exhaustive.scaling.DRIFT_RANGE": 1}),
        (best(engine="compiled"), {"backends.cky.exhaustive.passes.WORK_PER_CALL": 1}),
        (best(engine="compiled"), {"backends.cky.derivations.rescoring.MARGIN_PER_WORD": 0.01}),
        (best(engine="compiled"), NO_RESCORING),
        (best(engine="compiled"), {"backends.cky.derivations.graph.STEPS_PER_WORD": 0, **NO_RESCORING}),
        (best(engine="compiled", pruning=Beam(2)), {"backends.cky.pruned.search.WORK_PER_CALL": 1}),
        (best(engine="compiled"), {"backends.cky.derivations.rescoring.MOST_WORDS": 0}),
        (proofs(engine="agenda"), {"rules.lookahead.LEAST_RULES": 0}),
        (best(engine="agenda", pruning=Beam(2)), {"rules.lookahead.LEAST_RULES": 0}),
        (proofs(rules=Earley), {"rules.lookahead.LEAST_RULES": 0}),
        (proofs(rules=LeftCorner), {"rules.lookahead.LEAST_RULES": 0}),
        *((proofs(**how), {"rules.lookahead.LEAST_RULES": 0}) for how in COMPILED_PROGRAMS),
        (best(rules=Earley, agenda=AStar()), {"rules.lookahead.LEAST_RULES": 0}),
        (best(agenda=AStar()), {"rules.estimates.MOST_WORDS": 1}),
    ],
    ids=lambda value: " ".join(value) if isinstance(value, dict) else "",
)
@pytest.mark.parametrize(("seeds", "least"), [(8, 4), pytest.param(25, 20, marks=pytest.mark.slow)])
def test_both_methods_give_one_answer(answers, thresholds, seeds, least, monkeypatch):
    def all_answers():
        for grammar in grammars(seeds):
            try:
                yield flat(answers(grammar))
            except DeduceError:
                yield None

    usual = list(all_answers())
    for name, value in thresholds.items():
        monkeypatch.setattr(f"deduce.{name}", value)
    assert sum(map(bool, usual)) > least
    assert list(all_answers()) == [answer and approx(answer, abs=1e-6) for answer in usual]


@pytest.mark.parametrize("engine", ENGINES)
def test_a_cut_forest_announces_itself_and_keeps_its_shares(engine, monkeypatch):
    forest = Parser(Grammar.load("fish"), engine=engine).parse(SENTENCE)
    shares = {(c.bracket, a.children): a.probability for c in forest.ambiguity() for a in c.alternatives}
    decoded = forest.mbr()
    for module in ("ambiguity", "mbr"):
        monkeypatch.setattr(f"deduce.forest.{module}.MOST_HYPEREDGES", forest.size()[1] - 1)
    with pytest.warns(DeduceWarning, match="cut to the items with a posterior above"):
        choices = forest.ambiguity()
    with pytest.warns(DeduceWarning, match="cut to the items with a posterior above"):
        assert forest.mbr() == decoded
    cut = {(c.bracket, a.children): a.probability for c in choices for a in c.alternatives}
    assert 0 < len(cut) < len(shares) and not any(choice.complete for choice in choices)
    assert cut == approx({way: shares[way] for way in cut})


def test_a_cap_on_the_ways_announces_itself_and_keeps_the_likeliest(monkeypatch):
    grammar = Grammar.from_string("S -> A A B B [1]\nA -> A 'a' [0.5] | 'a' [1]\nB -> B 'a' [0.4] | 'a' [1]")
    forest = Parser(grammar).parse("a " * 20)
    [whole] = forest.ambiguity()
    monkeypatch.setattr("deduce.forest.ambiguity.MOST_WAYS", 1)
    with pytest.warns(DeduceWarning, match="only its likeliest 200"):
        [capped] = forest.ambiguity()
    assert (whole.complete, capped.complete, len(whole.alternatives)) == (True, False, math.comb(19, 3))
    assert [a.probability for a in capped.alternatives] == approx(
        [a.probability for a in whole.alternatives[:200]]
    )


def test_an_answer_too_long_for_a_worker_to_send():
    one, two = (deduce("parse", "catalan", "a " * 11, "--all", "--jobs", jobs).stdout for jobs in (1, 2))
    assert one == two and len(one) > LARGEST_REPLY
