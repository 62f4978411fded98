import itertools
import math

import numpy as np
import pytest
from pytest import approx

from deduce import (
    DeduceError,
    DeduceWarning,
    Grammar,
    Parser,
    Reranker,
    Tree,
    load,
    oracle_trees,
    reweight,
    train,
    train_latent,
    train_lexicalized,
    train_reranker,
)
from deduce.models.kinds import retrain
from deduce.models.reranker import train as training
from deduce.models.reranker.nbest import ListMaker
from deduce.semirings import INSIDE
from deduce.trees.heads import HeadRules
from tests.learning.toy import CAKES, cakes, toy_trees
from tests.models.plugins import Depth, Fails, Idle
from tests.support import ROOT, deduce, json_lines, shell

pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
TEXT = "she saw old fish with fins"


def small(trees):
    return train(trees, vertical=1, without=["all"])


def bases():
    a, b = toy_trees()[:40], toy_trees()[40:60]
    return {
        "pcfg": lambda: train(a + b, vertical=3, horizontal=math.inf, add=["unary"], splice=["PP"]),
        "headed": lambda: train(a + b, heads=HeadRules._from_table("* right")),
        "plain": lambda: train(a + b, plain=True),
        "crf": lambda: reweight(small(a + b), a + b, "crf", 1, seed=3),
        "latent": lambda: train_latent(a, b, rounds=1, grammars=2, seed=4, balance=True),
        "lexicalized": lambda: train_lexicalized(a + b, heads=HeadRules._from_table("* right")),
    }


@pytest.mark.parametrize("kind", bases())
def test_any_trained_kind_is_a_base_and_is_trained_again_as_it_was(kind, tmp_path):
    bases()[kind]().save(tmp_path / "base")
    base, banks = load(tmp_path / "base"), (toy_trees()[:40], toy_trees()[40:60])
    assert retrain(base, banks).to_bytes() == (tmp_path / "base").read_bytes()
    if kind != "pcfg":
        model = train_reranker(base, *banks, folds=2, candidates=5)
        model.save(tmp_path / "m")
        (tmp_path / "base").unlink()
        assert list(Parser(load(tmp_path / "m")).parse(TEXT)) == list(Parser(model).parse(TEXT)) != []


def test_no_fold_has_seen_its_sentences(monkeypatch):
    trees, seen, parsed = list(dict.fromkeys(toy_trees(60))), [], []
    monkeypatch.setattr(training, "retrain", lambda base, rest, jobs: seen.append(rest[0]) or base)
    monkeypatch.setattr(training, "map_sentences", lambda f, own, jobs: parsed.append(own) or map(f, own))
    train_reranker(small(trees), trees, folds=3)
    assert [*itertools.chain(*parsed)] == trees
    assert [set(rest) for rest in seen] == [set(trees) - set(own) for own in parsed]


def test_it_learns_what_its_base_cannot():
    base = small(toy_trees())
    model, unseen = train_reranker(base, toy_trees()), toy_trees(400)[300:]
    right = [
        sum(Parser(m).parse(t.words()).best().tree.children[0] == t for t in unseen) for m in (base, model)
    ]
    assert right[0] < 85 and right[1] > 95


def test_the_forest_is_the_list_under_a_linear_model():
    base = small(toy_trees())
    model = Reranker(
        base, {"base score": 0.5, "rule NP -> NP PP": 2, "Depth: depth": -1}, 5, 2, ["Depth"], [Depth()]
    )
    theirs, ours = Parser(base).parse(TEXT), Parser(model).parse(TEXT)

    def score(parse):
        rules = [(n.label, *(c.label for c in n.children)) for n in parse.tree.subtrees() if not n.is_tag]
        return (
            0.5 * parse.logprob + 2 * rules.count(("NP", "NP", "PP")) - Depth().features(parse.tree)["depth"]
        )

    weights = {parse.tree: math.exp(score(parse)) for parse in itertools.islice(theirs, 5)}
    assert {p.tree: p.share for p in ours.readings()} == approx(
        {t: w / sum(weights.values()) for t, w in weights.items()}
    )
    assert (ours.count(), ours.value(INSIDE)) == (5, approx(theirs.value(INSIDE)))


def test_the_gradient_equals_finite_differences():
    nbest = ListMaker(Parser(small(toy_trees())), 10, (), ())(
        next(t for t in toy_trees() if "fins" in t.words())
    ).nbest
    weights = np.random.default_rng(0).normal(0, 0.1, len(nbest.features))

    def objective(weights):
        odds = np.exp(nbest.matrix().astype(float) @ weights)
        return math.log(odds[nbest.best].sum() / odds.sum())

    differences = [
        (objective(weights + d) - objective(weights - d)) / 2e-6 for d in 1e-6 * np.eye(len(weights))
    ]
    assert training.gradient(nbest, weights) == approx(differences, abs=1e-6)
    assert max(differences) > 0.01


def test_a_feature_of_your_own_must_be_named_again(saved, tmp_path):
    trees, model = saved("\n".join(CAKES), "t.mrg"), tmp_path / "m"
    small(cakes()).save(tmp_path / "base")
    own = ["--feature", "tests.models.plugins:Depth"]
    deduce(
        "train",
        trees,
        "--model",
        "reranker",
        "--base",
        tmp_path / "base",
        "-o",
        model,
        "-j",
        2,
        *own,
        cwd=ROOT,
    )
    assert load(model, features=[Depth()]).weights["Depth: depth"] != 0
    assert (
        load(model, features=[Depth()]).weights
        == train_reranker(small(cakes()), cakes(), features=[Depth()]).weights
    )
    assert json_lines("count", model, "she ate pie", "-j", 2, *own, cwd=ROOT)[0]["status"] == "ok"
    refused = deduce("count", model, "she ate pie")
    assert (refused.returncode, "--feature MODULE:Depth" in refused.stderr) == (2, True)


def test_refusals():
    with pytest.raises(DeduceError, match="must be a trained model"):
        train_reranker(Grammar.load("fish"), cakes())
    with pytest.raises(DeduceError, match="5 folds need"):
        train_reranker(small(cakes()), cakes()[:4])
    with pytest.raises(DeduceError, match="Fails gave x the value nan"):
        train_reranker(small(cakes()), cakes(), features=[Fails()])


def test_the_oracle_takes_the_best_of_each_list(saved, tmp_path):
    saved("(S (A (X a) (X b)) (B (X c)))\n(S (X d) (X e))\n(S (A (X f)))", "gold")
    lists = "(S (X a) (X b) (X c))\n(S (A (X a) (X b)) (X c))\n(S (X a) (B (X b) (X c)))\n\n(())\n\n(S (A (X f)))\n"
    [score] = json_lines("eval", "gold", "-", "--oracle", stdin=lists, cwd=tmp_path)
    assert (score["matched"], score["test"], score["gold"], score["failed"]) == (4, 4, 6, 1)
    assert json_lines("eval", "gold", "gold", "--oracle", cwd=tmp_path)[0]["f1"] == 100
    assert "blank line must follow" in shell("cat gold gold | deduce eval gold - --oracle", tmp_path).stderr


def test_the_library_s_oracle():
    gold = Tree.from_string("(S (A (X a) (X b)) (B (X c)))")
    flat, half = map(Tree.from_string, ["(S (X a) (X b) (X c))", "(S (A (X a) (X b)) (X c))"])
    assert oracle_trees([gold, gold], [iter([flat, half]), []]) == [half, None]
    with pytest.raises(DeduceError, match="2 gold trees and 1 lists"):
        oracle_trees([gold, gold], [[flat]])


def test_the_base_of_a_reranker_that_is_a_base_has_not_seen_the_fold_either():
    trees = toy_trees(60)
    again = retrain(train_reranker(train(trees), trees, folds=2), [trees[:30]], 1)
    assert again.base_model.to_bytes() == train(trees[:30]).to_bytes()


def test_other_trees_and_idle_features_get_warnings():
    trees = toy_trees(60)
    with pytest.warns(DeduceWarning) as said:
        train_reranker(train(trees), trees[:40], folds=2, features=[Idle()])
    text = " ".join(str(each.message) for each in said)
    assert "trained on 60 trees, and the folds are cut from 40" in text and "Idle tells too few" in text
