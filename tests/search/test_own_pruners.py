"""A user's `allow`, `merit` and `keep`, on every backend and every kind of model."""

import itertools
import math
import pickle
import random
from typing import NamedTuple

import numpy as np
import pytest
from attrs import evolve, frozen
from pytest import approx

from deduce import (
    Beam,
    Cell,
    CoarseToFine,
    DeduceError,
    DeduceWarning,
    Earley,
    Grammar,
    Inference,
    LeftCorner,
    Level,
    Parser,
    Premise,
    Program,
    Reranker,
    RuleSet,
    SpanScores,
    Step,
    prove,
    sweep,
    train,
    train_latent,
    train_lexicalized,
    train_neural,
    train_reranker,
)
from deduce.semirings import INSIDE, VITERBI
from tests import oracle
from tests.learning.toy import toy_trees
from tests.programs import searches
from tests.search.test_combinations import cases, log_sum
from tests.support import DATA, ENGINES, deduce, json_lines, reference_sentences, seeds

pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
engines = pytest.mark.parametrize("engine", ENGINES)
FISH, SENTENCE = Grammar.load("fish"), "fish people fish tanks"
HERE = "tests.search.test_own_pruners"


@frozen
class Closes:
    """The same spans as `forbid` takes."""

    spans: tuple = ((0, 2, None),)

    def allow(self, words):
        arrays = {}
        for start, end, label in self.spans:
            arrays.setdefault(label, np.triu(np.ones((len(words) + 1,) * 2, bool), 1))[start, end] = False
        return arrays[None] if list(arrays) == [None] else arrays


@frozen
class Prefers:
    logs: tuple = (("NP", -9.0),)

    def merit(self, words):
        return {label: np.full((len(words) + 1,) * 2, log) for label, log in self.logs}


@frozen
class Threshold:
    ratio: float = 0.3

    def keep(self, cell):
        return cell.values >= cell.values.max() + math.log(self.ratio)


@frozen
class ThresholdOnMerits:
    ratio: float

    def keep(self, cell):
        return cell.merits >= cell.merits.max() + math.log(self.ratio)


@frozen
class BeamByHand:
    """The beam that `Prefers` should make, written on the dict."""

    size: int
    logs: dict

    def keep(self, cell):
        return sorted(cell.scores, key=lambda s: -cell.scores[s] - self.logs.get(s, 0))[: self.size]


class Everything:
    def allow(self, words):
        return np.ones((len(words) + 1, len(words) + 1), bool)

    def merit(self, words):
        return np.zeros((len(words), len(words) + 1))

    def keep(self, cell):
        return np.ones(len(cell.values), bool)


CUTTING_NOTHING = [[Everything()], [Closes(())], [Beam(10**6), Prefers()], [Beam(10**6), Everything()]]


def answers(forest):
    return [forest.count(), forest.value(INSIDE), forest.value(VITERBI)]


def all_searches(seed):
    return [
        *({"engine": engine} for engine in ENGINES),
        {"rules": [Earley, LeftCorner][seed % 2]},
        *searches.some(seed),
    ]


@seeds(60, quick=8)
def test_a_mask_gives_what_brute_force_does_with_those_spans_forbidden(seed, monkeypatch):
    if seed % 2:
        monkeypatch.setattr("deduce.rules.lookahead.LEAST_RULES", 0)
    generator, drawn = cases(seed)
    for grammar, words, constraints, trees in drawn:
        spans = itertools.combinations(range(len(words) + 1), 2)
        labelled = [(*span, label) for span in spans for label in (None, *grammar.nonterminals)]
        closed = generator.choices(labelled, k=2)
        logs = [
            log
            for log, brackets in trees.values()
            if not any({(i, j, label), (i, j, None)} & {*closed} for label, i, j in brackets)
        ]
        for search in all_searches(seed):
            others = generator.choice([[], [], *CUTTING_NOTHING])
            forest = Parser(grammar, pruning=[Closes(closed), *others], **search).parse(words, **constraints)
            best = forest.best()
            assert (best.logprob if best else -math.inf) == approx(max(logs, default=-math.inf))
            assert answers(forest)[:2] == approx([len(logs), log_sum(logs)])
            assert forest.status in (
                ["ok"] if logs else ["pruned"] if trees else ["no-parse", "unknown-word"]
            )


@seeds(60, quick=8)
def test_a_mask_in_cycles_and_under_coarse_to_fine(seed):
    grammar, generator = (
        Grammar.from_string(oracle.notation(oracle.random_grammar(seed))),
        random.Random(seed),
    )
    coarse = (
        [CoarseToFine(1e-200, [Level({"B": "A", "C": "A"})])] if {"A", "B"} <= {*grammar.nonterminals} else []
    )
    for words in oracle.sentences(4)[1:]:
        spans = list(itertools.combinations(range(len(words) + 1), 2))
        closed = [(*generator.choice(spans), generator.choice([None, *grammar.nonterminals])) for _ in "ab"]
        expected = Parser(grammar, engine="agenda").parse(words, forbid=closed)
        for engine, others in itertools.product(ENGINES, [[], coarse]):
            forest = Parser(grammar, pruning=[Closes(closed), *others], engine=engine).parse(words)
            assert forest.best() == expected.best()
            assert answers(forest) == approx(answers(expected))
            assert forest.posteriors() == approx(expected.posteriors())


@seeds(60, quick=8)
def test_a_copy_of_a_built_in_keeps_its_items(seed):
    grammar, generator = (
        Grammar.from_string(oracle.notation(oracle.random_grammar(seed))),
        random.Random(seed),
    )
    logs = {label: generator.choice([-math.inf, -2.5, 0.25, 3.0]) for label in grammar.nonterminals}
    pairs = [
        (Threshold(0.3), Beam(threshold=0.3, merit="inside")),
        (ThresholdOnMerits(0.3), Beam(threshold=0.3)),
        ([Beam(2, merit="inside"), Prefers(tuple(logs.items()))], BeamByHand(2, logs)),
        ([Beam(3), Threshold(0.3)], [Everything(), Beam(3), Beam(threshold=0.3, merit="inside")]),
    ]
    for (own, built_in), words in itertools.product(pairs, oracle.sentences(4)[::3]):
        for search in all_searches(seed)[:4]:
            expected = Parser(grammar, pruning=built_in, **{**search, "engine": "agenda"}).parse(words)
            forest = Parser(grammar, pruning=own, **search).parse(words)
            assert answers(forest) == approx(answers(expected))
            assert "rules" in search or forest.stats[1:] == expected.stats[1:]


@pytest.mark.corpus
def test_on_a_treebank_grammar():
    grammar = Grammar.load(DATA / "reference/craft.pcfg")
    words = next(own for case in reference_sentences() if len(own := case["sentence"].split()) == 22)
    closed = [
        (start, end, None)
        for start, end in itertools.combinations(range(23), 2)
        if start % 5 == 3 < end - start
    ]
    masked = Parser(grammar, pruning=Closes(closed)).parse(words)
    by_cell = Parser(grammar, pruning=[Closes(closed), Everything()]).parse(words)
    assert masked.best() == by_cell.best() != Parser(grammar).parse(words).best()
    assert masked.value(INSIDE) == approx(by_cell.value(INSIDE))
    own, built_in = (
        Parser(grammar, pruning=p).parse(words) for p in (ThresholdOnMerits(1e-3), Beam(threshold=1e-3))
    )
    assert (own.stats, own.best()) == (built_in.stats, built_in.best())


@pytest.fixture(
    scope="module",
    params=["pcfg", "latent", "lexicalized", "reranker", pytest.param("neural", marks=pytest.mark.torch)],
)
def model(request):
    trees = toy_trees(100)
    return {
        "pcfg": lambda: train(trees),
        "latent": lambda: train_latent(trees, rounds=1),
        "lexicalized": lambda: train_lexicalized(trees),
        "reranker": lambda: train_reranker(train(trees), trees, folds=2, candidates=8),
        "neural": lambda: train_neural(trees, encoder="none", width=32, epochs=3),
    }[request.param]()


def test_every_kind_of_model(model):
    text = "she saw old fish with nets"

    def parses(forest):
        return [(str(parse.tree), approx(parse.logprob)) for parse in itertools.islice(forest, 5)]

    whole = Parser(model).parse(text)
    for pruning in CUTTING_NOTHING:
        assert parses(Parser(model, pruning=pruning).parse(text)) == parses(whole)
    node, start, end = max(
        whole.best().tree.spans(), key=lambda own: (own[0].label == "PP", own[2] - own[1] == 2)
    )
    for label in (None, node.label):
        parser = Parser(model, pruning=Closes([(start, end, label)]), give_up=True)
        forest = parser.parse(text)
        assert parses(forest) == parses(Parser(model, give_up=True).parse(text, forbid=[(start, end, label)]))
        assert parses(pickle.loads(pickle.dumps(forest))) == parses(forest) != parses(whole)
        assert (parser.explain(text).start, parser.explain(text).reason) == (
            start,
            "it does not allow that span",
        )
        assert parser.explain(text).pruner in {e.loss.pruner for e in parser.chart(text).entries if e.loss}
    losing = Parser(model, pruning=[Beam(threshold=1e-30), Prefers([("N", -200.0)])], give_up=True)
    assert parses(losing.parse(text)) != parses(whole)
    assert "with the merit of Prefers" in losing.explain(text).pruner
    if not isinstance(model, Reranker):  # whose chart has only the nodes of its candidates
        assert any("merit of Prefers" in e.loss.pruner for e in losing.chart(text).entries if e.loss)


def test_rule_sets_with_no_grammar():
    scores = np.random.default_rng(0).normal(size=(5, 5, 3))
    rule_set, closed = SpanScores(scores, ["A", "B", None], "wxyz"), scores.copy()
    closed[1, 3, :2] = closed[0, 2, 0] = -math.inf
    assert answers(prove(rule_set, pruning=Closes([(1, 3, None), (0, 2, "A")]))) == approx(
        answers(prove(SpanScores(closed, ["A", "B", None], "wxyz")))
    )
    labels = {
        s.label for s in prove(rule_set, pruning=[Beam(1), Prefers([("B", 99.0)])]).best().tree.children
    }
    assert labels == {"B"}
    for pruning in CUTTING_NOTHING:
        assert answers(prove(rule_set, pruning=pruning)) == approx(answers(prove(rule_set)))


class Piece(NamedTuple):
    start: int
    end: int


class Bracketings(RuleSet):
    words, goal = "wxyz", Piece(0, 4)

    def axioms(self):
        return (Step(Piece(i, i + 1)) for i in range(4))

    def inferences(self):
        yield Inference(self.join, Premise(Piece, lambda x: [x.end]), Premise(Piece, lambda x: [x.start]))

    def join(self, left, right):
        yield Step(Piece(left.start, right.end))


def test_items_of_a_class_of_ones_own():
    assert [prove(Bracketings(), pruning=own).count() for own in (None, Closes())] == [5, 3]


@engines
def test_a_program_as_the_model(engine):
    program, text = Program.load("hmm"), "time flies fast"
    forest = Parser(program, pruning=Closes([(1, 2, "V")]), engine=engine).parse(text)
    assert answers(forest) == approx(answers(Parser(program).parse(text, forbid=[(1, 2, "V")])))
    assert 0 < forest.count() < Parser(program).parse(text).count()


@pytest.mark.parametrize(
    ("options", "pruner", "reason"),
    [
        (["--pruner", f"{HERE}:Closes"], "Closes", "it does not allow that span"),
        (
            ["--pruner", f"{HERE}:Prefers", "--beam", 3],
            "beam 3 with the merit of Prefers",
            "missed the cut-off",
        ),
        (["--pruner", f"{HERE}:Threshold"], "Threshold", "its score -1.966 missed the cut-off -1.609"),
    ],
)
@engines
def test_the_pruner_and_its_reason_are_named(options, pruner, reason, engine):
    arguments = ["fish", SENTENCE, *options, "--engine", engine]
    said = deduce("parse", *arguments, "--explain").stderr
    assert f"was pruned by {pruner}: " in said and reason in said
    drawn = deduce("chart", *arguments).stdout
    assert f", by {pruner}: " in drawn and reason in drawn
    assert f"pruned by {pruner}<" in deduce("chart", *arguments, "--format", "svg").stdout
    [record] = json_lines("chart", *arguments)
    assert any(entry.get("pruner") == pruner and reason in entry["reason"] for entry in record["chart"])


def test_a_retry_drops_a_mask_and_keeps_a_merit():
    assert Parser(FISH, pruning=Closes([(0, 4, None)]), retry=True).parse(SENTENCE).count() == 6
    parser = Parser(FISH, pruning=[Beam(1), Prefers()], retry=True)
    assert list(parser.searches(SENTENCE))[1].deduction.pruning.pruners == (Beam(3), Prefers())


@engines
def test_the_cell_is_a_dict_and_arrays_in_one_order(engine):
    cells = []

    class Collects:
        def keep(self, cell):
            cells.append(cell)
            return [True] * len(cell.values)

    assert Parser(FISH, pruning=Collects(), engine=engine).parse(SENTENCE).count() == 6
    weights = {"V": 0.6, "N": 0.2, "NP": 0.14, "VP": 0.06, "S": 0.006}
    assert dict(zip(cells[0].symbols, np.exp(cells[0].values))) == approx(weights)
    assert type(cells[0].scores) is dict and cells[0].scores == dict(zip(cells[0].symbols, cells[0].values))
    assert Beam(1).keep(evolve(cells[0], scores={"S": 0.0})) == ["S"]
    assert Beam(1, merit="inside").keep(Cell(cells[0].sentence, 0, 1, {"S": -2.0, "N": -1.0})) == ["N"]


def test_a_released_pruner_may_have_helpers_of_these_names():
    class Older:
        allow = 3

        def merit(self, cell):
            return cell.scores

        def keep(self, cell):
            return self.merit(cell)

    with pytest.warns(DeduceWarning, match="Older.merit is not asked"):
        assert Parser(FISH, pruning=Older()).parse(SENTENCE).count() == 6


@pytest.mark.parametrize(
    ("method", "answer", "cause"),
    [
        (
            "allow",
            None,
            r"allow must give an array \[start, end\] of booleans, of shape \(5, 5\) .* it gave None",
        ),
        ("allow", np.ones((4, 4), bool), r"it gave bool of shape \(4, 4\)"),
        ("allow", {"NP": np.full((5, 5), 0.5)}, r"it gave float64 of shape \(5, 5\) for NP"),
        ("allow", {1: np.ones((5, 5), bool)}, "must be labels"),
        ("merit", np.ones((5, 5), bool), "of log weights"),
        ("merit", np.full((5, 5), math.nan), "gives the span 0-1 nan"),
        ("keep", np.array([0, 1]), "not an array of int64"),
        ("keep", np.array([True]), "for each of the cell's 5 values"),
        ("allow", np.zeros((5, 5)), "of booleans"),
        ("keep", [1, 1, 1, 1, 1], "not numbers"),
        ("keep", "NP", "not 'NP'"),
        ("keep", [True], "not 1 booleans"),
    ],
)
@engines
def test_a_wrong_answer(method, answer, cause, engine):
    pruner = type("Mine", (), {method: lambda self, words: answer})()
    with pytest.raises(DeduceError, match=f"Mine.{method}") as raised:
        Parser(FISH, pruning=[Beam(9), pruner], engine=engine).parse(SENTENCE)
    assert raised.match(cause)


def test_what_has_no_effect_is_said():
    with pytest.warns(DeduceWarning, match="no effect without a beam"):
        assert not Parser(FISH, pruning=Prefers()).parse(SENTENCE).pruned
    with pytest.warns(DeduceWarning, match="names the label 'XP', which the model lacks"):
        Parser(FISH, pruning=Closes([(0, 2, "XP")])).parse(SENTENCE)


@engines
@pytest.mark.parametrize("helper", [lambda self, words, symbol: 0, lambda self, words: True])
def test_a_released_pruner_may_change_its_cell_and_have_helpers_that_take_words(helper, engine):
    class Older:
        allow = merit = helper

        def keep(self, cell):
            if cell.end - cell.start == 3:
                cell.scores.clear()
            return cell.scores

    closed = [(0, 3), (1, 4)]
    expected = Parser(FISH).parse(SENTENCE, forbid=closed).count()
    assert Parser(FISH, pruning=Older(), engine=engine).parse(SENTENCE).count() == expected > 0


def test_a_sweep_shows_a_pruner_only_whole_sentences():
    class ByTable:
        def allow(self, words):
            return {"fish people fish tanks with rods": {}}[" ".join(words)]

    assert [row.failures for row in sweep(Parser(FISH), [f"{SENTENCE} with rods"], [[ByTable()]])] == [0, 0]


def test_a_retry_looks_past_the_last_resort():
    grammar, text, closed = train(toy_trees(100)), "she saw fish", Closes([(0, 3, "S")])
    with pytest.warns(DeduceWarning, match="pruned search left nothing likelier"):
        Parser(grammar, pruning=closed).parse(text).best()
    assert (
        Parser(grammar, pruning=closed, retry=True).parse(text).best() == Parser(grammar).parse(text).best()
    )
