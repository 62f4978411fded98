"""Latent grammars: accuracy, and what it costs."""

import itertools
import os
import subprocess
import sys
import tempfile
import time
from unittest import mock

from deduce import Parser, evaluate, load, read_treebank, sweep
from deduce.render.sweep import sweep_text
from deduce.render.sweep_plot import plot
from tests.benchmarks.accuracy import FILES, MARKUP, development, scored
from tests.benchmarks.measure import best_of, by_turns, command, release, row, run
from tests.support import COMMAND, DATA, ROOT


def latent(scratch):
    model = load("english-latent")
    for corpus in FILES:
        gold, parser = development(corpus), Parser(model)
        trees = [parser.parse(tree.words()).best().tree for tree in gold]
        total = evaluate(gold, trees).total
        met = total.f1 >= 85.5 and not total.failed
        row(
            f"F1 on {corpus} dev, `english-latent`",
            f"{total.f1:.2f}, {total.failed} failed",
            "≥ 85.5, none",
            met,
        )
        if corpus == "CRAFT":
            marked_up = evaluate(development(corpus, markup=()), trees).total
            row("the same, if the gold trees keep their markup", f"{marked_up.f1:.2f}", "", None)


def long_sentence(model, length):
    words = [word for tree in development("GUM")[100:] for word in tree.words()][:length]
    took, peak = run("parse", model, " ".join(words), "--no-tokenize")
    row(
        f"{length} words with `{model}`, whole command", f"{peak:.0f} MB, {took:.1f} s", "< 2 GB", peak < 2000
    )


def latent_speed(scratch):
    ours, plain = Parser(load("english-latent")), Parser(load("english"), engine="compiled")
    sentences = [tree.words() for corpus in FILES for tree in development(corpus)[::40]]

    def ten(parser, distinct):
        return lambda words: list(itertools.islice(parser.parse(words).readings(distinct), 10))

    kinds = ("trees", "phrases", "brackets")
    exact, best, *listing = by_turns(
        sentences,
        lambda w: plain.parse(w).best(),
        lambda w: ours.parse(w).best(),
        *(ten(ours, kind) for kind in kinds),
        rounds=1,
    )
    each = f"{best / exact:.1f} ({1000 * best / len(sentences):.0f} ms a sentence)"
    row("time of `english-latent`, in exact parses with `english`", each, "≤ 5", best <= 5 * exact)
    for kind, took in zip(kinds, listing):
        row(
            f"ten readings by {kind} with shares, in best parses",
            f"{took / best:.2f}",
            "≤ 3",
            took <= 3 * best,
        )
    best, *listing = by_turns(
        sentences[::5], lambda w: plain.parse(w).best(), *(ten(plain, kind) for kind in kinds), rounds=1
    )
    measured = ", ".join(f"{took / best:.1f}" for took in listing)
    row("the same three with `english`", measured, "≤ 10 by brackets", listing[-1] <= 10 * best)
    long_sentence("english-latent", 100)


def latent_corpus(scratch):
    """Whole commands, since loading the weights is part of the work."""
    gold, earlier = development("GUM"), release("93a497d", scratch)
    (scratch / "dev.txt").write_text("".join(" ".join(tree.words()) + "\n" for tree in gold))
    arguments = "parse", ROOT / "grammars/english-latent.model", "--no-tokenize"
    times, scores = [], []
    for folder in (ROOT, earlier):
        command(
            sys.executable,
            folder / "cli.py",
            *arguments,
            "Owls hunt the voles that they see , if they are quick .",
        )()
    for folder in (ROOT, earlier) * 2:
        began = time.perf_counter()
        whole = [sys.executable, folder / "cli.py", *arguments, "--input", scratch / "dev.txt"]
        (output := scratch / "parses.mrg").write_bytes(
            subprocess.check_output(whole, stderr=subprocess.DEVNULL)
        )
        times.append(time.perf_counter() - began)
        scores.append(evaluate(gold, read_treebank(output)).total.f1)
    ours, theirs, change = min(times[::2]), min(times[1::2]), scores[0] - scores[1]
    measured = f"{theirs / ours:.2f}× ({ours:.1f} s, {theirs:.1f} s), {change:+.2f} F1 ({scores[0]:.2f})"
    met = theirs >= 1.5 * ours and change >= -0.1
    row("`english-latent` on GUM dev, against 93a497d", measured, "≥ 1.5×, within 0.1", met)


def latent_first_use(scratch):
    example = (
        "english-latent",
        "She saw stars with telescopes.",
        "-k",
        2,
        "--distinct",
        "dependencies",
        "--format",
        "drawn",
    )

    def first_time():
        with mock.patch.dict(os.environ, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=scratch)):
            command(*COMMAND, "parse", *example)()

    imported, cold = best_of(4, command(sys.executable, "-c", "import numba"), first_time)
    measured = f"{cold / imported:.1f} ({cold:.1f} s)"
    row(
        "the README's example with an empty cache, in imports of numba",
        measured,
        "≤ 15",
        cold <= 15 * imported,
    )


def latent_pruning(scratch):
    """Cutting nothing takes seconds a sentence, so this uses a sample."""
    gold = [tree for tree in development("GUM") if len(tree.words()) <= 20][::8]
    parser = Parser(load("english-latent"))
    uncut, *_ = rows = list(sweep(parser, gold))
    [default] = [r for r in rows if r.setting == str(parser.effective_pruning.coarse_to_fine)]
    (ROOT / "docs/sweep.png").write_bytes(plot(rows, "png"))
    measured = f"{default.speedup:.0f}×, {default.f1 - uncut.f1:+.2f} F1 ({len(gold)} sentences)"
    met = default.speedup >= 30 and default.f1 >= uncut.f1 - 0.2
    row("coarse-to-fine against nothing cut, up to 20 words", measured, "≥ 30×, within 0.2", met)
    print("", sweep_text(rows, None), "", sep="\n")


def latent_training(scratch):
    for corpus, other in itertools.permutations(FILES):
        training = ["train", DATA / FILES[corpus].format("train"), "--splice", ",".join(MARKUP), "--model"]
        (plain_time, _), (took, peak) = (
            run(*training, kind, "-o", scratch / kind) for kind in ("pcfg", "latent")
        )
        met = took <= 60 * plain_time and peak < 2000
        measured = f"{took / plain_time:.1f} ({took:.0f} s), {peak:.0f} MB"
        row(f"training five rounds on {corpus}, in trainings of `pcfg`", measured, "≤ 60, < 2 GB", met)
        plain, ours = (scored(load(scratch / kind), other)[0].f1 for kind in ("pcfg", "latent"))
        row(
            f"F1 on {other} dev, trained on {corpus}: latent, `pcfg`",
            f"{ours:.2f}, {plain:.2f}",
            "3 better",
            ours >= plain + 3,
        )
