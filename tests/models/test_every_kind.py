"""Every command that needs only a forest, on each kind of model that has no plain rules."""

import gzip
import itertools
import json
import math
import pickle
import unicodedata
from collections import Counter

import pytest
from pytest import approx

from deduce import (
    Beam,
    DeduceError,
    Parser,
    Tree,
    load,
    train,
    train_lexicalized,
    train_neural,
    train_reranker,
)
from tests.learning.toy import toy_trees
from tests.support import deduce, json_lines

pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
TEXT = "she saw old fish with nets"


@pytest.fixture(
    scope="module",
    params=["lexicalized", "reranker", "both", pytest.param("neural", marks=pytest.mark.torch)],
)
def file(request, tmp_path_factory):
    trees, path = toy_trees(100), tmp_path_factory.mktemp("models") / "m"
    if request.param == "neural":
        low = "(S (NP (N she)) (VP (V saw) (NP (NP (A old) (N fish)) (PP (P with) (NP (N nets))))))"
        high = "(S (NP (N she)) (VP (V saw) (NP (A old) (N fish)) (PP (P with) (NP (N nets)))))"
        train_neural([*trees, *map(Tree.from_string, [low, high] * 4)], encoder="none", width=64).save(path)
        return path
    model = train(trees) if request.param == "reranker" else train_lexicalized(trees)
    (model if request.param == "lexicalized" else train_reranker(model, trees, folds=2, candidates=8)).save(
        path
    )
    return path


def span(record):
    return record["label"], record["start"], record["end"]


def local_trees(tree):
    """Each node's labelled span, with those of its children. A word's label is empty."""
    spans = {id(node): (node.label, start, end) for node, start, end in tree.spans()}
    for node in tree.subtrees():
        own = spans[id(node)]
        yield own, tuple(spans.get(id(child), ("", *own[1:])) for child in node.children)


def test_the_answers_agree_with_the_list_of_parses(file):
    def answer(*arguments):
        return json_lines(arguments[0], file, TEXT, *arguments[1:])[0]

    parses = answer("parse", "-k", 1000)["parses"]
    assert int(answer("count")["count"]) == len({p["tree"] for p in parses}) == len(parses) > 1
    assert answer("score")["value"] == approx(math.log(sum(math.exp(p["logprob"]) for p in parses)))
    low = [p for p in parses if "(NP (NP (A old) (N fish)) (PP" in p["tree"]]
    posteriors = {
        (p["label"], p["start"], p["end"]): p["posterior"]
        for p in answer("posteriors", "--minimum", 0)["posteriors"]
    }
    assert posteriors["NP", 2, 6] >= sum(p["share"] for p in low) - 1e-8 > 0
    assert answer("parse", "--require", "NP:2-6")["parses"][0]["tree"] == low[0]["tree"]
    assert answer("parse", "--forbid", "NP:2-6", "-j", 2)["parses"][0]["tree"] not in {p["tree"] for p in low}
    assert "(V fish)" in answer("parse", "--tags", "_ N _ V")["parses"][0]["tree"]
    ways = Counter()
    for parse in parses:
        ways.update(dict.fromkeys(local_trees(Tree.from_string(parse["tree"])), parse["share"]))
    contested = {way: share for way, share in ways.items() if sum(other[0] == way[0] for other in ways) > 1}
    found = {
        (span(choice), tuple(map(span, alternative["children"]))): alternative["probability"]
        for choice in answer("ambiguity")["choices"]
        for alternative in choice["alternatives"]
    }
    assert found == approx(contested, abs=1e-6)
    in_best = {span(entry) for entry in answer("chart", "--back-pointers")["chart"] if entry["in_best"]}
    best = Tree.from_string(parses[0]["tree"])
    assert {each for each in in_best if each[0]} == {(node.label, i, j) for node, i, j in best.spans()}
    assert int(answer("forest")["count"]) == len(parses)
    for options in (["--decode", "mbr"], ["--sample", 1], ["--beam", 50, "--explain"], ["--min-share", 0.4]):
        assert answer("parse", *options)["parses"][0]["tree"] in {p["tree"] for p in parses}


def test_each_listed_tree_has_its_own_weight(file):
    parser = Parser(load(file))
    parses = list(itertools.islice(parser.parse(TEXT), 100))
    assert [parser.logprob(parse.tree) for parse in parses] == approx([parse.logprob for parse in parses])


def test_an_explanation_agrees_with_its_figures(file):
    trees = [*toy_trees(12), *(parse.tree for parse in itertools.islice(Parser(load(file)).parse(TEXT), 2))]
    losses = [Parser(load(file), pruning=Beam(size)).explain(tree) for size in (1, 2) for tree in trees]
    assert any(losses) and all(loss.score <= loss.cutoff for loss in losses if loss)


def test_a_sweep(file, saved):
    gold = saved("\n".join(map(str, toy_trees(6))), "gold.mrg")
    rows = json_lines("sweep", file, "--gold", gold, "--repeats", 1)
    assert len(rows) > 4 and rows[0]["f1"] > 80


def test_copies_and_no_parse(file):
    parser = Parser(load(file))
    assert list(pickle.loads(pickle.dumps(parser.parse(TEXT)))) == list(parser.parse(TEXT))
    assert parser.parse("").status == parser.parse(TEXT, require=[(0, 2), (1, 3)]).status == "no-parse"
    assert parser.logprob(parser.parse(TEXT).best().tree) == approx(parser.parse(TEXT).best().logprob)
    narrow = Parser(load(file), pruning=Beam(1))
    assert any(narrow.explain(parse.tree) for parse in itertools.islice(parser.parse(TEXT), 2))


@pytest.mark.parametrize(
    "arguments",
    [
        ["export"],
        ["surprisal", "a"],
        ["posteriors", "she swims", "--expected-counts"],
        ["reweight", "-", "-o", "-"],
    ],
)
def test_what_needs_rules_says_so(file, arguments):
    result = deduce(arguments[0], file, *arguments[1:], stdin="a")
    assert (result.returncode, "plain rules" in result.stderr) == (2, True)


def test_damage_is_reported(file, tmp_path):
    fields = json.loads(gzip.decompress(file.read_bytes()))
    for key in fields.keys() - {"format", "version", "kind"}:
        for wrong in (None, -1, {"a": "b"}, [[1]]):
            (tmp_path / "m").write_text(json.dumps({**fields, key: wrong}))
            with pytest.raises(DeduceError, match="damaged|trained with the feature"):
                load(tmp_path / "m")


@pytest.mark.parametrize(
    "trainer", [train, train_lexicalized, lambda t: train_reranker(train(t), t, folds=2)]
)
def test_accents_may_be_saved_apart_from_their_letters(trainer):
    def accented(text, form):
        return unicodedata.normalize(form, str(text).replace("e", "é"))

    forms = ("NFC", "NFD")
    parsers = [
        Parser(trainer([Tree.from_string(accented(t, form)) for t in toy_trees(100)])) for form in forms
    ]
    first, *others = (
        parser.parse(accented("she saw pale fish with nets", form)).best().logprob
        for parser in parsers
        for form in forms
    )
    assert others == approx([first] * 3)
