import itertools
import math
import signal

import numpy as np
import pytest
from pytest import approx

from deduce import DeduceError, DeduceWarning, Parser, Tree, load, train, train_latent
from deduce.learning.preparation import prepare
from deduce.models.latent.training import em, split_merge
from deduce.models.latent.training.treebank import read_off
from tests.learning.toy import toy_trees
from tests.support import deduce, json_lines, posix, start


def treebank(trees):
    return em.Treebank(*read_off(prepare([trees]), [1] * len(trees)), 1, map)


def test_the_unsplit_likelihood_is_that_of_relative_frequencies():
    trees = treebank([Tree.from_string(text) for text in ["(S (A x) (A y))"] * 4 + ["(S (A x))"] * 8])
    counts = split_merge.unsplit(trees)
    first = em.EM(trees, counts.rules.blocks(trees.skeleton.rules, counts.size), counts.words)
    expected = 4 * math.log(4 / 12) + 8 * math.log(8 / 12) + 12 * math.log(12 / 16) + 4 * math.log(4 / 16)
    assert first.step(em.FlatSmoothing(0, 0)) == approx(expected)


@pytest.mark.parametrize("seed", range(3))
def test_em_never_lowers_the_likelihood(seed):
    trees, generator = treebank(toy_trees()), np.random.default_rng(seed)
    counts = split_merge.unsplit(trees)
    for _ in range(3):
        split = em.EM(trees, *split_merge._split(trees, counts, generator))
        logs = [split.step(em.FlatSmoothing(0, 0), full=True) for _ in range(40)]
        assert all(later > earlier - 1e-3 for earlier, later in itertools.pairwise(logs))
        assert logs[-1] > logs[0] + 1
        counts = split_merge.next_round(trees, counts, generator, lambda phase, log: None)


def test_skipping_unlikely_states_changes_little():
    trees, runs = treebank(toy_trees()), []
    for full in (True, False):
        split = em.EM(trees, *split_merge._split(trees, split_merge.unsplit(trees), np.random.default_rng(0)))
        runs.append([split.step(em.FlatSmoothing(), full) for _ in range(40)])
    assert runs[1] == approx(runs[0], rel=1e-3) and runs[1] != runs[0]


def test_half_of_the_splits_are_kept_and_they_find_what_the_labels_hide():
    model = train_latent(toy_trees(), rounds=3)
    states = [split.size[:-1].sum() - 1 for split in model.grammars[0].splits]
    assert states[1:] == [before + (before + 1) // 2 for before in states[:-1]]
    for latent, least, most in [(train_latent(toy_trees(), rounds=0), -1e-4, 1e-4), (model, 2, math.inf)]:
        right, wrong = (
            Parser(latent).parse(text).best().logprob for text in ("she likes her", "her likes she")
        )
        assert least < right - wrong < most


def test_only_the_seed_changes_the_model():
    one, three, other = (
        train_latent(toy_trees(1200), rounds=2, **how) for how in ({}, {"jobs": 3}, {"seed": 1})
    )
    assert one.to_bytes() == three.to_bytes()
    assert one.grammars[0].rules.value.tolist() != other.grammars[0].rules.value.tolist()


def test_a_run_resumes_after_any_round(tmp_path):
    saved = []
    whole = train_latent(
        toy_trees(), rounds=2, grammars=2, on_round=lambda model: saved.append(model.to_bytes())
    )
    assert len(set(saved)) == 4
    for data in saved:
        (tmp_path / "m").write_bytes(data)
        assert (
            train_latent(toy_trees(), rounds=2, grammars=2, resume=load(tmp_path / "m")).to_bytes()
            == whole.to_bytes()
        )
    for trees, options in [(toy_trees(299), {}), (toy_trees(), {"seed": 1}), (toy_trees(), {"rounds": 1})]:
        with pytest.raises(DeduceError, match="cannot resume"):
            train_latent(trees, **{"rounds": 2, "grammars": 2, **options}, resume=whole)


@pytest.mark.slow
@posix
def test_an_interrupted_command_resumes(tmp_path, saved):
    source, output = saved("\n".join(map(str, toy_trees(3000))), "t.mrg"), saved("earlier", "m")
    arguments = ["train", source, "--model", "latent", "--rounds", 4, "-o"]
    with start(*arguments, output) as run:
        assert any("round 1:" in line and "log likelihood" in line for line in run.stderr)
        run.send_signal(signal.SIGINT)
        assert "--resume goes on" in run.stderr.read()
    assert (run.returncode, output.read_text()) == (130, "earlier")
    assert "round 1:" not in deduce(*arguments, output, "--resume").stderr
    deduce(*arguments, tmp_path / "whole")
    assert output.read_bytes() == (tmp_path / "whole").read_bytes()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["m", "t.mrg", "whole"]


@pytest.mark.parametrize(
    "text",
    [
        "(S a)",
        "(ROOT a)",
        "(ROOT (A a) b (A (A c) (B d)))",
        "(^ (@S (S+1 a)) (S (S_0 b) (S* c) (@ d)))",
        "(A (B (C (D (E (F a))))))",
    ],
)
def test_any_tree_can_be_learnt(text):
    tree = Tree.from_string(text)
    best = Parser(train_latent([tree] * 3, rounds=2)).parse(tree.words()).best().tree
    assert best == (tree if tree.label == "ROOT" else Tree("ROOT", [tree]))


@pytest.mark.parametrize("options", ["--rounds 2", "--model latent --horizontal 0", "--model neuronal"])
def test_an_option_of_another_kind_is_refused(tmp_path, options):
    result = deduce("train", "-o", tmp_path / "m", *options.split(), stdin="(S (A a))")
    assert (result.returncode, "--model" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    "trainer", [train, lambda trees, **options: train_latent(trees, rounds=1, **options)]
)
def test_splicing_and_spellings(trainer):
    texts = [
        "( (CAPTION-1 (S (Q “) (N it’s) (CIT (D —) (L -LSB-)) (Q ''))))",
        "( (S (Q ``) (N owls) (D --) (L x) (Q ”)))",
    ]
    with pytest.warns(DeduceWarning, match="no phrase is labelled N or TITEL"):
        model = trainer([Tree.from_string(text) for text in texts], splice=["CAPTION", "CIT", "TITEL", "N"])
    typed, printed = (
        Parser(model).parse(text.split()).best() for text in ('" it\'s -- [ "', "“ it’s — -LSB- ”")
    )
    assert [node.label for node in printed.tree.subtrees()] == ["ROOT", "S", "Q", "N", "D", "L", "Q"]
    assert (typed.logprob, printed.tree.words()[:3]) == (printed.logprob, ["“", "it’s", "—"])


def test_eval_can_splice(saved):
    gold, test = (
        saved("(TITLE (NP (N a) (CIT (N b))))", "gold.mrg"),
        saved("(ROOT (NP (N a) (N b)))", "test.mrg"),
    )
    assert [
        json_lines("eval", gold, test, *splice)[0]["gold"] for splice in ([], ["--splice", "TITLE,CIT"])
    ] == [3, 1]


def test_a_balanced_treebank_counts_as_if_it_were_as_small_as_the_other():
    small, large = (
        [Tree.from_string(text)] * n for text, n in [("(S (A a) (A a))", 5), ("(T (A a) (A a))", 20)]
    )
    for balance, share in [(False, 0.2), (True, 0.5)]:
        model = train_latent(small, large, rounds=2, balance=balance)
        assert {str(rule.rhs[0]): rule.weight for rule in model.searched_grammar.phrasal if rule.lhs == "^"}[
            "S"
        ] == approx(share)
        [root] = model.states("ROOT", top=99)
        assert sum(p for rhs, p in root.rules if rhs.startswith("S")) == approx(share, abs=0.01)


def test_trees_that_weigh_very_little_are_still_learnt():
    logs = []
    train_latent(
        toy_trees(1500), [Tree.from_string("(S (N a))")], rounds=3, balance=True, on_step=logs.append
    )
    assert all(math.isfinite(step.log_likelihood) for step in logs) and logs[-1].steps_left == 0
