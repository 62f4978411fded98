"""A new kind of model is one folder, and needs no other edit."""

import math
import sys
from pathlib import Path

import pytest
from pytest import approx

from deduce import Parser, load, models
from tests.learning.toy import toy_trees
from tests.support import deduce, json_lines

TREES = "(S (N owls) (V hunt))\n" * 3 + "(S (N voles) (V hunt))\n"


@pytest.fixture(autouse=True)
def sixth_kind(monkeypatch):
    monkeypatch.setattr(models, "__path__", [*models.__path__, str(Path(__file__).parent / "more_kinds")])
    yield
    for name in [name for name in sys.modules if name.startswith("deduce.models.tempered")]:
        del sys.modules[name]


def test_it_is_trained_stored_and_opened(saved, tmp_path):
    model = tmp_path / "model"
    result = deduce("train", saved(TREES, "t"), "--model", "tempered", "--power", 2, "-o", model)
    assert "rules to the power of 2" in result.stderr
    assert float(deduce("score", model, "voles hunt").stdout) == approx(math.log(1 / 16))
    load(model).save(tmp_path / "copy")
    assert Parser(load(tmp_path / "copy")).parse("owls hunt").best().logprob == approx(math.log(9 / 16))


def test_its_options_are_in_the_help_and_go_with_no_other_kind(saved, tmp_path):
    assert "--power" in deduce("train", "--help").stdout
    refused = deduce("train", saved(TREES, "t"), "--power", 2, "-o", tmp_path / "model")
    assert "--power goes with --model tempered" in refused.stderr


def test_it_is_reranked_and_swept(saved, tmp_path):
    trees = toy_trees(120)
    treebank, base, reranker = (
        saved("\n".join(map(str, trees)), "t"),
        tmp_path / "base",
        tmp_path / "reranker",
    )
    deduce("train", treebank, "--model", "tempered", "--power", 0.5, "-o", base)
    deduce("train", treebank, "--model", "reranker", "--base", base, "--folds", 2, "-o", reranker)
    words = max((tree.words() for tree in trees if len(tree.words()) < 9), key=len)
    own, reranked = (Parser(load(model)).parse(words) for model in (base, reranker))
    assert {parse.tree for parse in reranked} == {parse.tree for parse in own}
    assert own.count() > 1 and reranked.best().logprob != own.best().logprob
    few = saved("\n".join(map(str, trees[:10])), "few.mrg")
    rows = json_lines("sweep", base, "-i", few, "--beam", 1000, "--engine", "agenda")
    assert [row["search_errors"] for row in rows] == [0, 0]


def test_its_defaults_are_not_those_of_another_kind(saved, tmp_path):
    options = ["--model", "latent", "--rounds", 1, "--grammars", 1]
    progress = deduce("train", saved(TREES, "t"), *options, "-o", tmp_path / "model").stderr
    assert "round 1" in progress and "round 2" not in progress
