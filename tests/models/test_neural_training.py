import itertools
import json
import os
import signal
import subprocess

import numpy as np
import pytest
from pytest import approx

from deduce import (
    CoarseToFine,
    DeduceError,
    DeduceWarning,
    Parser,
    Tree,
    load,
    train,
    train_neural,
    train_reranker,
)
from deduce.experiments.parallel import map_sentences
from deduce.learning.preparation import prepare
from deduce.models.neural.kernels.tree_crf import Table
from deduce.models.neural.model import from_fields
from deduce.models.neural.training.examples import Examples
from tests.learning.toy import cakes, toy_trees
from tests.models.tiny import tiny_encoder, tiny_model
from tests.support import deduce, json_lines, posix, start, wait_until

pytestmark = [pytest.mark.torch, pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")]


@pytest.fixture(scope="module", params=["none", "tiny"])
def encoder(request, tmp_path_factory):
    return "none" if request.param == "none" else tiny_encoder(tmp_path_factory.mktemp("encoder"))


def examples_of(*treebanks, balance=False):
    return Examples.of(prepare(treebanks), None, balance)


def test_ten_trees_are_fitted_exactly(encoder):
    trees = cakes()[:10]
    parser = Parser(train_neural(trees, encoder=encoder, epochs=40, width=64))
    assert [parser.parse(tree.words()).best().tree.children[0] for tree in trees] == trees


def test_the_gradient_equals_finite_differences():
    labels, [example], *_ = examples_of(cakes()[1:2])
    generator = np.random.default_rng(0)
    scores = Table(
        generator.normal(size=(15, len(labels.chains))), generator.normal(size=(5, len(labels.tags)))
    )
    scores.spans[:, 0] = 0
    loss, gradient = example.gradient(scores)
    for table, slopes in zip((scores.spans[:, 1:], scores.tags), (gradient.spans[:, 1:], gradient.tags)):
        for place in np.ndindex(table.shape):
            table[place] += 1e-6
            assert (example.gradient(scores)[0] - loss) / 1e-6 == approx(slopes[place], abs=1e-4)
            table[place] -= 1e-6


def test_the_temperatures_make_the_held_out_posteriors_err_least():
    held_out = toy_trees(130)[100:] + [Tree.from_string("(S (NP (A she) (V saw)) (N fish))")] * 3
    model = tiny_model(held_out=held_out, epochs=6)

    def error(spans, tags):
        fields = json.loads(json.dumps(model.stored())) | {"temperatures": [spans, tags]}
        parser, total = Parser(from_fields(fields, "m"), pruning=CoarseToFine(0)), 0
        for tree in held_out:
            gold = {(node.label, i, j) for node, i, j in tree.spans()}
            posteriors = parser.parse(tree.words()).posteriors().items()
            total += sum(
                (chance - (span in gold)) ** 2 for span, chance in posteriors if span.label != "ROOT"
            )
        return total

    spans, tags = model.learnt.temperatures
    others = [(spans + 0.3, tags), (spans, tags + 0.3), (1, 1)]
    assert error(spans, tags) < min(itertools.starmap(error, others))


def test_a_resumed_run_equals_one_that_was_never_stopped(encoder, tmp_path):
    import torch

    kept, before = [], torch.get_rng_state()
    whole = tiny_model(encoder=encoder, on_epoch=kept.append)
    assert torch.get_rng_state().equal(before) and len(kept) == 3
    for model in [*kept, whole]:
        model.save(tmp_path / "m")
        stored, own = (Parser(each).parse("she swims").best() for each in (load(tmp_path / "m"), model))
        assert (stored, stored.tree.words()) == (own, ["she", "swims"])
        assert tiny_model(encoder=encoder, resume=load(tmp_path / "m")).to_bytes() == whole.to_bytes()
    assert (
        tiny_model(encoder=encoder, seed=1).learnt.weights["margins"].tolist()
        != whole.learnt.weights["margins"].tolist()
    )
    for change, message in [
        ({"seed": 1}, "had seed 0"),
        ({"epochs": 4}, "had epochs 3"),
        ({"trees": toy_trees(99)}, "other trees"),
        ({"encoder": tiny_encoder(tmp_path / "other", seed=1)}, "encoder"),
        ({"resume": train(cakes())}, "not a neural one"),
    ]:
        with pytest.raises(DeduceError, match=f"cannot resume: .*{message}"):
            tiny_model(**{"encoder": encoder, "resume": kept[0], **change})


@posix
def test_an_interrupted_command_goes_on(saved, tmp_path):
    trees = saved("\n".join(map(str, toy_trees(200))), "trees.mrg")
    arguments = (
        "train",
        trees,
        "--model",
        "neural",
        "--encoder",
        "none",
        "--width",
        16,
        "--epochs",
        12,
        "-o",
    )
    process = start(*arguments, tmp_path / "m")
    wait_until((tmp_path / "m.deduce-partial").exists)
    process.send_signal(signal.SIGINT)
    assert "--resume goes on" in process.communicate()[1] and not (tmp_path / "m").exists()
    resumed, whole = deduce(*arguments, tmp_path / "m", "--resume"), deduce(*arguments, tmp_path / "whole")
    assert "epoch 1 of" not in resumed.stderr and "on 8 held-out trees" in whole.stderr
    assert (tmp_path / "m").read_bytes() == (tmp_path / "whole").read_bytes()
    assert not (tmp_path / "m.deduce-partial").exists()


def test_balance_gives_each_treebank_the_same_words_and_each_tree_its_turn():
    from deduce.models.neural.training.optimizer import schedule

    examples = examples_of(cakes(), cakes() * 4, balance=True).training
    epochs = [list(itertools.chain(*batches)) for batches in schedule(examples, 4, 0)]
    assert sorted(itertools.chain(*epochs)) == sorted([*range(18)] * 4 + [*range(18, 90)])


def test_what_is_held_out_is_not_trained_on():
    trees = [Tree("S", [Tree("N", [f"w{number}"])]) for number in range(600)]
    _, training, held_out, gold = examples_of(trees[:400], trees[400:])
    assert (len(training), len(held_out), len({own.words[0] for own in training + held_out})) == (
        576,
        24,
        600,
    )
    assert [tree.words() for tree in gold] == [own.words for own in held_out]


def test_what_cannot_be_trained_on():
    long = Tree("S", [Tree("N", ["a"])] * 301)
    with pytest.warns(DeduceWarning, match="leaves out 1 tree of more than 300 words"):
        examples_of([long, *cakes()])
    for options, message in [
        ({"trees": [long]}, "no trees of at most"),
        ({"epochs": 0}, "epochs"),
        ({"held_out": []}, "to hold out"),
    ]:
        with pytest.raises(DeduceError, match=message):
            tiny_model(**options)


def test_it_can_be_the_base_of_a_reranker(encoder, tmp_path):
    trees = toy_trees(40)
    train_reranker(tiny_model(trees, encoder, epochs=2), trees, folds=2, candidates=5).save(tmp_path / "m")
    assert [
        forest.count() for forest in Parser(load(tmp_path / "m", encoder=encoder)).parse_all(["she saw fish"])
    ] == [5]


def threads(_):
    return os.environ["OMP_NUM_THREADS"]


def test_workers_share_the_cores():
    assert 2 * int(*map_sentences(threads, [0], jobs=2)) <= max(os.cpu_count(), 2)


def test_a_corpus_comes_out_in_order_however_it_is_run(tmp_path):
    tiny_model().save(file := tmp_path / "m")
    sentences = [" ".join(tree.words()) for tree in toy_trees(1500)]
    (tmp_path / "in").write_text(text := "\n".join([*sentences, "fish " * 21]))
    expected = [str(Parser(load(file)).parse(sentence).best().tree) for sentence in sentences[::50]]
    for options in (["-i", tmp_path / "in"], ["-j", 2]):
        *rows, last = json_lines("parse", file, "--max-length", 20, *options, stdin=text)
        assert [" ".join(row["tokens"]) for row in rows] == sentences and last["status"] == "too-long"
        assert [row["parses"][0]["tree"] for row in rows[::50]] == expected
    with start("parse", file, stdin=subprocess.PIPE) as process:
        for sentence, tree in zip(sentences[:100:50], expected):
            print(sentence, file=process.stdin, flush=True)
            assert process.stdout.readline() == tree + "\n"
