"""The neural model's forest, against a list of every tree."""

import functools
import itertools
import math
from collections import Counter

import pytest
from pytest import approx

from deduce import Beam, CoarseToFine, DeduceError, LimitError, Parser, ParseTimeout, Tree, time_limit
from deduce.models.neural.kernels.tree_crf import TreeCRF, row
from deduce.semirings import INSIDE
from tests.learning.toy import toy_trees
from tests.models.tiny import tiny_model

pytestmark = [pytest.mark.torch, pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")]
TREES = ["(S (X (N a)) (N b) (X c))", "(S (X (N b) (N a)))", "(X (X a) (N b))"]
"""X is both a phrase and a tag, and S over X is a chain."""
CHAINS, TAGS = [("S",), ("X",), ("S", "X")], ["N", "X"]


@pytest.fixture(scope="module")
def model():
    return tiny_model([*map(Tree.from_string, TREES)], epochs=4)


@functools.cache
def every_tree(model, sentence):
    """With its probability. Each is made from the top down, by cutting its words into any number of children."""
    words, labels = sentence.split(), model.learnt.labels
    scores = model.scores(words)

    def children(i, j):
        if j - i == 1:
            return [([Tree(tag, [words[i]])], scores.tags[i, labels.tags.index(tag)]) for tag in TAGS]
        cuts = (cut for size in range(1, j - i) for cut in itertools.combinations(range(i + 1, j), size))
        rows = (
            itertools.product(*itertools.starmap(nodes, itertools.pairwise([i, *cut, j]))) for cut in cuts
        )
        return [([tree for tree, _ in own], sum(score for _, score in own)) for own in itertools.chain(*rows)]

    def phrases(i, j):
        for (below, score), chain in itertools.product(children(i, j), CHAINS):
            [tree] = functools.reduce(lambda inner, label: [Tree(label, inner)], reversed(chain), below)
            yield tree, score + scores.spans[row(i, j, len(words)), labels.chains.index(chain)]

    @functools.cache
    def nodes(i, j):
        return [*phrases(i, j), *[(tree, score) for [tree], score in (children(i, j) if j - i == 1 else ())]]

    whole = [([tree], score) for tree, score in phrases(0, len(words))] + children(0, len(words))
    weights = {Tree("ROOT", below): math.exp(score) for below, score in whole}
    assert len(weights) == len(whole)
    total = sum(weights.values())
    return {tree: weight / total for tree, weight in weights.items()}


def uncut(model):
    return Parser(model, pruning=CoarseToFine(0))


def brackets(tree):
    return {(node.label, start, end) for node, start, end in tree.spans()}


def listed(forest):
    parses = list(forest)
    assert len({parse.tree for parse in parses}) == len(parses) == forest.count()
    return {parse.tree: math.exp(parse.logprob) for parse in parses}


@pytest.mark.parametrize("sentence", ["a", "b a", "a new c"])
def test_the_forest_has_every_tree_once(model, sentence):
    forest, expected = uncut(model).parse(sentence), every_tree(model, sentence)
    assert listed(forest) == approx(expected, rel=1e-6)
    best = sorted(expected, key=expected.get, reverse=True)[:10]
    readings = list(itertools.islice(forest.readings(), 10))
    assert [parse.tree for parse in readings] == best
    assert [parse.share for parse in readings] == approx([expected[tree] for tree in best])
    assert forest.value(INSIDE) == approx(0, abs=1e-9)


def test_a_flat_node_counts_once(model):
    """The trees over n words with k nodes are counted by the Kirkman-Cayley numbers."""
    for n in range(2, 12):
        shapes = {k: math.comb(n - 2, k - 1) * math.comb(n + k - 1, k - 1) // k for k in range(1, n)}
        below_the_root = sum(count * len(CHAINS) ** (k - 1) for k, count in shapes.items())
        expected = below_the_root * (len(CHAINS) + 1) * (len(TAGS) * (len(CHAINS) + 1)) ** n
        assert uncut(model).parse(["a"] * n).count() == expected


def test_posteriors(model):
    expected = Counter()
    for tree, chance in every_tree(model, "a new c").items():
        for node, start, end in tree.spans():
            expected[node.label, start, end] += chance
    found = uncut(model).parse("a new c").posteriors()
    assert {(b.label, b.start, b.end): x for b, x in found.items()} == approx(expected)


@pytest.mark.parametrize("distinct", ["phrases", "brackets"])
def test_distinct_readings_share_out_everything(model, distinct):
    def shape(tree):
        nodes = [(node.label, i, j) for node, i, j in tree.spans() if not node.is_tag]
        return tuple(nodes) if distinct == "phrases" else frozenset((i, j) for _, i, j in nodes if j - i > 1)

    expected = Counter()
    for tree, chance in every_tree(model, "a new c").items():
        expected[shape(tree)] += chance
    readings = list(itertools.islice(uncut(model).parse("a new c").readings(distinct), 8))
    assert len(readings) > 2
    assert [parse.share for parse in readings] == approx([expected[shape(parse.tree)] for parse in readings])


@pytest.mark.parametrize("label", ["S", "X", "N", "ROOT", None])
@pytest.mark.parametrize("span", [(0, 1), (1, 3), (0, 3)])
def test_required_and_forbidden_spans(model, span, label):
    def has(tree):
        return any((i, j) == span and label in (own, None) for own, i, j in brackets(tree))

    for kind, wanted in (("require", True), ("forbid", False)):
        expected = {tree: x for tree, x in every_tree(model, "a new c").items() if has(tree) == wanted}
        forest = uncut(model).parse("a new c", **{kind: [(*span, label)]})
        assert forest.count() == len(expected)
        pruned = Parser(model, pruning=CoarseToFine(0.3)).parse("a new c", **{kind: [(*span, label)]})
        assert set(listed(pruned)) <= set(expected) and bool(pruned) == bool(expected)
        if expected:
            assert forest.best().tree == max(expected, key=expected.get)
            assert math.exp(forest.value(INSIDE)) == approx(sum(expected.values()))


def test_given_tags(model):
    expected = {tree: x for tree, x in every_tree(model, "b a").items() if tree.tags()[0] == "X"}
    assert listed(uncut(model).parse("b a", tags=["X", "N|X"])) == approx(expected)
    with pytest.raises(DeduceError, match="word 2 has the tag V, which the model lacks"):
        Parser(model).parse("b a", tags=[None, "V"])
    with pytest.raises(DeduceError, match="VP:0-1 has a label that the model lacks"):
        Parser(model).parse("b a", require=[(0, 1, "VP")])


@pytest.mark.parametrize("threshold", [0.1, 0.2, 0.9])
def test_a_threshold_keeps_the_best_tree_and_all_that_are_likelier_than_itself(model, threshold):
    expected = every_tree(model, "a new c")
    found = listed(Parser(model, pruning=CoarseToFine(threshold)).parse("a new c"))
    assert found == approx({tree: expected[tree] for tree in found}) and len(found) < len(expected)
    assert {
        max(expected, key=expected.get),
        *(tree for tree in expected if expected[tree] > threshold),
    } <= set(found)


def test_an_explanation_comes_just_when_the_tree_is_lost(model):
    trees = sorted(expected := every_tree(model, "a new c"), key=expected.get, reverse=True)
    plain = [tree for tree in trees if len(brackets(tree)) == len(list(tree.spans()))][:200]
    for pruning in (CoarseToFine(0.2), Beam(1)):
        parser = Parser(model, pruning=pruning, give_up=True)
        kept = set(listed(parser.parse("a new c")))
        unambiguous = [
            tree for tree in plain if not any((own, j - i) == ("X", 1) for own, i, j in brackets(tree))
        ]
        losses = {tree: parser.explain(tree) for tree in unambiguous}
        assert {tree for tree, loss in losses.items() if not loss} == kept & set(unambiguous)
        assert any(losses.values()) and all(x.score <= x.cutoff for x in losses.values() if x)


def test_words_without_tags():
    trees = [
        Tree.from_string(text) for text in ["(S (NP the owl) hunts (NP (N voles)))", "(S (NP (N it)) sleeps)"]
    ]
    parser = Parser(tiny_model(trees, epochs=100))
    assert [parser.parse(tree.words()).best().tree.children[0] for tree in trees] == trees
    # Each word is bare, an N, or an N under NP or S; and both together are an NP, an S or neither.
    assert len({parse.tree for parse in uncut(parser.model).parse("it sleeps")}) == 4 * 4 * 3


def test_limits_and_what_it_cannot_do(model):
    with pytest.raises(LimitError, match="--max-memory"):
        Parser(model, max_memory=1).parse(["a"] * 200)
    with pytest.raises(DeduceError, match="context in them"):
        Parser(model, pruning=Beam(2, merit="inside")).parse("a b")
    with pytest.raises(DeduceError, match="no trace"):
        Parser(model).trace("a b")


def test_a_sentence_is_the_same_alone_and_in_a_batch():
    parser, sentences = Parser(tiny_model()), [tree.words() for tree in toy_trees(40)] + [[], ["fish"] * 310]
    together, alone = (
        [forest.best() for forest in own]
        for own in (parser.parse_all(sentences), map(parser.parse, sentences))
    )
    assert [parse and parse.tree for parse in together] == [parse and parse.tree for parse in alone]
    assert [p.logprob for p in together if p] == approx([p.logprob for p in alone if p], abs=1e-3)


def test_the_sums_look_at_the_clock(model):
    scores = model.scores(["a"] * 5)
    sums = TreeCRF(scores)
    for work in (lambda: TreeCRF(scores), sums.posteriors, sums.best, lambda: model.scores(["a"])):
        with time_limit(-1), pytest.raises(ParseTimeout):
            work()


def test_long_sums_by_turns_equal_those_at_once(model, monkeypatch):
    scores = model.scores(["a", "b", "c"] * 4)
    whole = TreeCRF(scores).posteriors().spans
    monkeypatch.setattr("deduce.backends.spans.cky._SPLITS_AT_ONCE", 300)
    assert TreeCRF(scores).posteriors().spans == approx(whole)
