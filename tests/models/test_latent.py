"""Latent grammars, against sums over every tree and every choice of states."""

import base64
import functools
import gzip
import itertools
import json
import math
import pickle
import random
from collections import Counter

import numpy as np
import pytest
from pytest import approx

from deduce import (
    AStar,
    Beam,
    CoarseToFine,
    DeduceError,
    DeduceWarning,
    Earley,
    Grammar,
    IncrementalParser,
    LimitError,
    Parser,
    ParseTimeout,
    Tree,
    load,
    semirings,
    sweep,
    time_limit,
    train_latent,
)
from deduce.models.latent.cascade import POWER
from deduce.models.latent.model import LatentModel
from deduce.models.latent.weights import Leaves
from tests.learning.toy import toy_trees
from tests.support import ROOT, deduce, json_lines

UNCUT = CoarseToFine(0)
SENTENCE = "she saw fish with nets"
LONGER = "fish saw fish with saw with fish with old saw"


@pytest.fixture(scope="module")
def product():
    return train_latent(toy_trees(), rounds=2, grammars=2)


@pytest.fixture(scope="module")
def model(product):
    return LatentModel(product.skeleton, product.grammars[:1])


def every_tree(model, words):
    """Binary trees of the bare grammar, as (rule, start, end, unary rules beneath, children)."""

    @functools.cache
    def trees(symbol, start, end, depth):
        if depth:
            rules = [r for r in model.searched_grammar.phrasal if r.lhs == symbol and len(r.rhs) == 1]
            return [
                (r, start, end, depth, (child,))
                for r in rules
                for child in trees(r.rhs[0], start, end, depth - 1)
            ]
        if end - start == 1:
            return [
                (r, start, end, 0, ())
                for r in model.searched_grammar.entry(words[start], start).rules
                if r.lhs == symbol
            ]
        rules = [r for r in model.searched_grammar.phrasal if r.lhs == symbol and len(r.rhs) == 2]
        return [
            (rule, start, end, 0, pair)
            for rule, split in itertools.product(rules, range(start + 1, end))
            for pair in itertools.product(
                any_depth(rule.rhs[0], start, split), any_depth(rule.rhs[1], split, end)
            )
        ]

    def any_depth(symbol, start, end):
        return [
            tree
            for depth in range(model.skeleton.longest_chain + 1)
            for tree in trees(symbol, start, end, depth)
        ]

    return any_depth(model.searched_grammar.start, 0, len(words))


def probability(model, weights, words, tree):
    """The sum over every choice of states, one at a time."""
    skeleton, level = model.skeleton, weights.level(weights.rounds)
    blocks, number = level.blocks, skeleton.numbers

    @functools.cache
    def under(node, state):
        rule, start, _, _, children = node
        if not children:
            tag = number[rule.lhs]
            leaf = Leaves(
                *np.array([[tag], [skeleton.row(words[start], start, tag)]]), np.array([rule.weight])
            )
            return float(level.leaves(leaf, weights.state_posteriors(leaf))[0, state])
        block = blocks.values[blocks.offset[skeleton.coarse.phrasal.index(rule)] :]
        choices = itertools.product(*(range(blocks.size[number[symbol]]) for symbol in rule.rhs))
        return sum(
            float(block[row * blocks.stride[number[rule.lhs]] + state])
            * math.prod(map(under, children, states))
            for row, states in enumerate(choices)
        )

    return under(tree, 0)


def anchored_rules(node):
    rule, start, end, depth, children = node
    return [
        (rule, start, end, depth, children and children[0][2]),
        *(r for c in children for r in anchored_rules(c)),
    ]


def plain_nodes(model, words, node):
    rule, start, _, _, children = node
    below = [x for child in children for x in plain_nodes(model, words, child)] or [words[start]]
    return [Tree(label, below)] if (label := model.searched_grammar.label(rule.lhs)) else below


def expected_weights(model, words, keep=lambda tree: True):
    """Each plain tree's log weight, and the sentence's log probability."""
    plain = {tree: plain_nodes(model, words, tree)[0] for tree in every_tree(model, words)}
    trees, logs, totals = [tree for tree in plain if keep(plain[tree])], Counter(), []
    for weights in model.weights:
        chances = [probability(model, weights, words, tree) for tree in trees]
        posteriors = Counter()
        for tree, chance in zip(trees, chances):
            for rule in anchored_rules(tree):
                posteriors[rule] += chance / sum(chances)
        for tree in trees:
            logs[plain[tree]] += sum(math.log(posteriors[rule]) for rule in anchored_rules(tree))
        totals.append(math.log(sum(chances)))
    assert len(logs) == len(trees)
    return {tree: log * POWER / len(totals) for tree, log in logs.items()}, sum(totals) / len(totals)


def assert_weighs(forest, logs, total):
    parses, norm = list(forest.readings()), math.log(sum(map(math.exp, logs.values())))
    assert forest.count() == len(parses) == len(logs)
    assert {parse.tree: parse.logprob for parse in parses} == approx(
        {t: log - norm + total for t, log in logs.items()}, abs=1e-3
    )
    assert forest.value(semirings.INSIDE) == approx(total, abs=1e-4)
    assert sum(parse.share for parse in parses) == approx(1)
    assert logs[forest.best().tree] == approx(max(logs.values()))


def brackets(tree):
    return [(start, end, node.label) for node, start, end in tree.spans()]


@pytest.mark.parametrize("sentence", ["she swims", "she saw zorks", "old fish saw nets", SENTENCE])
def test_trees_weigh_their_rules_posteriors_summed_over_all_states(model, product, sentence):
    for latent in (model, product):
        logs, total = expected_weights(latent, sentence.split())
        forest = Parser(latent, pruning=UNCUT).parse(sentence)
        assert_weighs(forest, logs, total)
        posteriors = Counter()
        for parse in forest.readings():
            for start, end, label in brackets(parse.tree):
                posteriors[label, start, end] += parse.share
        assert forest.posteriors() == approx(posteriors) and not forest.pruned


@pytest.mark.parametrize("search", [{}, {"engine": "agenda"}, {"rules": Earley}])
def test_with_nothing_cut_the_hierarchy_changes_nothing(product, search):
    forest = Parser(product, pruning=[CoarseToFine(1e-200), Beam(99)], **search).parse(SENTENCE)
    assert_weighs(forest, *expected_weights(product, SENTENCE.split()))


def test_the_passes_can_be_taken_in_pieces(product, monkeypatch):
    whole = list(Parser(product).parse(SENTENCE))
    monkeypatch.setattr("deduce.models.latent.kernels.inside_outside.EDGES_PER_CALL", 3)
    monkeypatch.setattr("deduce.models.latent.kernels.anchoring._EDGES_PER_CALL", 1)
    assert list(Parser(product).parse(SENTENCE)) == whole


@pytest.mark.parametrize("seed", range(12))
def test_constraints_hold_inside_the_sums(model, seed):
    generator, words = random.Random(seed), SENTENCE.split()
    trees = sorted(expected_weights(model, words)[0], key=str)
    wanted = brackets(target := generator.choice(trees))
    require = [
        (i, j, generator.choice([label, label, None])) for i, j, label in generator.sample(wanted, seed % 5)
    ]
    forbid = [span for span in brackets(generator.choice(trees)) if span not in wanted][:1]
    tags = {2: target.tags()[2]}

    def keep(tree):
        own = brackets(tree) + [(i, j, None) for i, j, _ in brackets(tree)]
        return (
            all(span in own for span in require)
            and not any(span in own for span in forbid)
            and tree.tags()[2] == tags[2]
        )

    constraints = {"require": require, "forbid": forbid, "tags": tags}
    assert_weighs(
        Parser(model, pruning=UNCUT).parse(words, **constraints), *expected_weights(model, words, keep)
    )
    assert keep(Parser(model).parse(words, **constraints).best().tree)


def test_a_lost_search_is_widened_and_says_so(model):
    class Nothing:
        def keep(self, cell):
            return []

    with pytest.warns(DeduceWarning, match="widened"):
        widened = Parser(model, pruning=CoarseToFine(0.999)).parse(SENTENCE)
    assert widened.best().tree == Parser(model, pruning=UNCUT).parse(SENTENCE).best().tree
    assert Parser(model, pruning=CoarseToFine(0.999), give_up=True).parse(SENTENCE).status == "pruned"
    assert Parser(model, pruning=Nothing(), give_up=True).parse(SENTENCE).status == "pruned"


def test_explanations(model):
    parser, trees = Parser(model, pruning=CoarseToFine(0.1)), Parser(model, pruning=UNCUT).parse(LONGER)
    kept = {parse.tree for parse in parser.parse(LONGER)}
    losses = {
        parse.tree: parser.explain(parse.tree)
        for parse in trees
        if len(set(brackets(parse.tree))) == len(brackets(parse.tree))
    }
    assert {tree for tree, loss in losses.items() if loss is None} == kept & losses.keys()
    assert all(loss.score <= loss.cutoff == math.log(0.1) for loss in losses.values() if loss)
    assert any(losses.values())
    assert parser.explain(SENTENCE) is None
    assert Parser(model, pruning=Beam(1, merit="inside")).explain(SENTENCE).pruner.startswith("beam 1")


def test_the_last_resort_says_so(model):
    with pytest.warns(DeduceWarning, match="last resort"):
        assert (
            str(Parser(model).parse("with with", tags=["P", "P"]).best().tree) == "(ROOT (P with) (P with))"
        )
    assert (
        Parser(model).parse([]).status
        == Parser(model).parse(SENTENCE, require=[(0, 2), (1, 3)]).status
        == "no-parse"
    )


def test_a_long_sentence_does_not_underflow(model):
    forest = Parser(model).parse("she saw fish" + " with old nets" * 100)
    assert -5000 < forest.value(semirings.INSIDE) < -200 and len(forest.best().tree.words()) == 303


def test_limits(model):
    long = "she saw fish" + " with nets" * 100
    with pytest.raises(LimitError, match="chart memory"):
        Parser(model, pruning=UNCUT, max_memory=10).parse(long)
    with pytest.raises(ParseTimeout), time_limit(1e-4):
        Parser(model).parse(long)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"agenda": AStar()}, "exhaustive agenda"),
        ({"pruning": CoarseToFine(0.1, score="max-marginal")}, "only a threshold"),
    ],
)
def test_what_cannot_work_is_refused(model, options, cause):
    with pytest.raises(DeduceError, match=cause):
        Parser(model, **options)


def test_a_sweep_begins_with_nothing_cut(model):
    exhaustive, *rows = sweep(Parser(model), [*toy_trees()[:20], Parser(model).parse(LONGER).best().tree])
    assert (exhaustive.setting, rows[0].setting) == ("exhaustive", "coarse-to-fine 0.01")
    assert rows[0].hyperedges < exhaustive.hyperedges
    assert (rows[-1].search_errors, rows[-1].f1) == (0, exhaustive.f1)


@pytest.mark.filterwarnings("ignore:this uses")
def test_plain_rules_are_a_distribution_over_the_same_trees(model):
    grammar = model.to_grammar()
    sums = Counter()
    for rule in Grammar.from_string(grammar.to_string()).rules:
        sums[rule.lhs] += rule.weight
    assert sums == approx(dict.fromkeys(sums, 1), abs=1e-5) and "NP_1" in sums
    assert (
        Parser(grammar).parse("she saw nets").best().tree == Parser(model).parse("she saw nets").best().tree
    )
    assert 0 < IncrementalParser(model).feed("she") < 5


def test_copies_and_files_give_the_same_answers(product, tmp_path):
    product.save(tmp_path / "m")
    forest = Parser(product).parse(SENTENCE)
    assert (
        list(Parser(load(tmp_path / "m")).parse(SENTENCE))
        == list(pickle.loads(pickle.dumps(forest)))
        == list(forest)
    )
    with pytest.raises(DeduceError, match="latent model and not a plain grammar; open it with deduce.load"):
        Grammar.load(tmp_path / "m")


def places(value, path=()):
    """The path to every part of some JSON, but only to the first and last elements of a list."""
    yield path
    keys = (
        list(value)[:12]
        if isinstance(value, dict)
        else {0, len(value) - 1}
        if isinstance(value, list) and value
        else ()
    )
    for key in keys:
        yield from places(value[key], (*path, key))


@pytest.mark.filterwarnings("ignore")
def test_a_damaged_file_gives_a_message_or_a_model_that_works(model, tmp_path):
    text, refused = gzip.decompress(model.to_bytes()), 0
    for path, damage in itertools.product(
        list(places(json.loads(text)))[1:], [None, -1, 0, 10**6, [], "array"]
    ):
        fields = json.loads(text)
        holder = functools.reduce(lambda part, key: part[key], path[:-1], fields)
        if damage == "array" and path[-1] == "base64":
            damage = base64.b64encode(base64.b64decode(holder["base64"])[::-1]).decode()
        holder[path[-1]] = damage
        (tmp_path / "m").write_text(json.dumps(fields))
        try:
            Parser(load(tmp_path / "m")).parse("she saw zorks").best()
        except DeduceError:
            refused += 1
    assert refused > 300


@pytest.mark.parametrize(
    ("change", "cause"), [({"version": 3}, "format version 3"), ({"kind": "oracle"}, "upgrade deduce")]
)
def test_a_newer_file_says_so(model, saved, change, cause):
    with pytest.raises(DeduceError, match=cause):
        load(saved(json.dumps(json.loads(gzip.decompress(model.to_bytes())) | change)))


@pytest.mark.parametrize(
    "command",
    [
        "count",
        "parse -k 3 --heads --explain",
        "parse --sample 2",
        "parse --decode mbr",
        "score --semiring entropy",
        "posteriors --expected-counts",
        "ambiguity",
        "chart --back-pointers --beam 3",
        "forest",
        "surprisal",
        "count --min-share 0.01 --distinct phrases --jobs 2",
        "parse --start VP --tags V",
    ],
)
def test_commands(product, tmp_path, command):
    product.save(tmp_path / "m")
    name, *options = command.split()
    [answer] = json_lines(name, tmp_path / "m", SENTENCE[4 * ("--start" in options) :], *options, cwd=ROOT)
    assert answer["status"] == "ok"


def test_states(product, tmp_path):
    product.save(tmp_path / "m")
    states = json_lines("states", tmp_path / "m", "N", "NP", "--top", 100, "--grammar", 2)
    for state in states:
        assert sum(entry["probability"] for entry in state["words"] + state["rules"]) == approx(1, abs=1e-5)
    assert sum(state["share"] for state in states) == approx(2)
    assert "has no label XP" in deduce("states", tmp_path / "m", "XP").stderr
    assert "only a latent model" in deduce("states", "fish").stderr


def test_weights_are_the_same_in_whatever_order_they_are_first_needed(product):
    fresh, whole = (LatentModel(product.skeleton, product.grammars) for _ in range(2))
    for weights in whole.weights:
        weights.level(weights.rounds)
    for sentence in ("fish saw fish", SENTENCE, LONGER):
        ours, theirs = (list(itertools.islice(Parser(own).parse(sentence), 5)) for own in (fresh, whole))
        assert ours == theirs and ours
    assert (
        not LatentModel(product.skeleton, product.grammars)
        .weights[0]
        .level(1, np.zeros(0, int))
        .is_known.any()
    )


@pytest.mark.parametrize("engine", ["agenda", "compiled"])
def test_a_rule_that_the_coarse_pass_finds_unlikely_is_cut_and_explained(model, engine, monkeypatch):
    parser = Parser(model, pruning=CoarseToFine(1e-9), engine=engine, give_up=True)
    whole = parser.parse(LONGER)
    monkeypatch.setattr("deduce.models.latent.cascade.RULE_FACTOR", 0.9e9)
    loss = parser.explain(LONGER)
    assert parser.parse(LONGER).count() < whole.count()
    assert (loss.pruner, loss.cutoff) == ("coarse-to-fine 1e-09 at level 0", approx(math.log(0.9)))
    coarse = Parser(model.searched_grammar).parse(LONGER)
    item = next(item for item in coarse.inside() if tuple(item) == (loss.symbol, loss.start, loss.end))
    assert (
        -math.inf
        < loss.score
        <= coarse.inside()[item] + coarse.outside()[item] - coarse.value(semirings.INSIDE) + 1e-4
    )
