"""Neural models: accuracy, calibration, and what they cost. DEDUCE_MODELS may name a folder that keeps models."""

import itertools
import os
from collections import Counter
from pathlib import Path

import numpy as np

from deduce import Parser, evaluate, load
from deduce.model import wrap
from tests.benchmarks.accuracy import FILES, MARKUP, development
from tests.benchmarks.latent import long_sentence
from tests.benchmarks.measure import best_of, by_turns, row, run
from tests.support import DATA, ROOT

TRAIN = ["train", "--model", "neural", "--splice", ",".join(MARKUP)]


def best_trees(parser, sentences):
    return [forest.best().tree for forest in parser.parse_all(sentences)]


def judged_spans(model, gold, forest):
    """Each phrase with a posterior of at least 0.01, and whether the gold tree has it."""
    labels = model.learnt.labels
    right = Counter((node.label, i, j) for node, i, j in wrap(model).normalized(gold).spans())
    for span, posterior in forest.posteriors(0.01).items():
        if span.label in labels.phrases and (span.end - span.start > 1 or span.label not in labels.tags):
            yield min(posterior, 1), bool(right[span.label, span.start, span.end])


def binned(spans):
    """For each tenth: the mean posterior, how often it is right, and how many spans there are."""
    posteriors, right = np.array(spans).T
    bins = np.minimum(posteriors * 10, 9).astype(int)
    return np.array(
        [(posteriors[bins == b].mean(), right[bins == b].mean(), sum(bins == b)) for b in set(bins)]
    )


def draw_calibration(curves, path):
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.6, 4.6), dpi=110, layout="constrained")
    axes = figure.subplots()
    axes.plot([0, 1], [0, 1], color="0.7", linewidth=1, label="perfect")
    for (corpus, bins), marker in zip(curves.items(), "os"):
        axes.plot(*bins[bins[:, 0].argsort(), :2].T, marker=marker, markersize=4, label=f"{corpus} dev")
    axes.set(xlabel="posterior of a phrase", ylabel="how often it is right", xlim=(0, 1.02), ylim=(0, 1.02))
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(frameon=False)
    figure.savefig(path)


def neural(scratch):
    model, curves = load("english-neural"), {}
    for corpus in FILES:
        gold, trees, spans = development(corpus), [], []
        for tree, forest in zip(gold, Parser(model).parse_all(tree.words() for tree in gold)):
            trees.append(forest.best().tree)
            spans += judged_spans(model, tree, forest)
        f1, curves[corpus] = evaluate(gold, trees).total.f1, binned(spans)
        target, met = ("≥ 94", f1 >= 94) if corpus == "GUM" else ("", None)
        row(f"F1 on {corpus} dev, `english-neural`", f"{f1:.2f}", target, met)
        gaps = abs(curves[corpus][:, 0] - curves[corpus][:, 1])
        measured = f"{gaps.mean():.3f} ({np.average(gaps, weights=curves[corpus][:, 2]):.3f} by spans)"
        row(f"mean gap of calibration on {corpus} dev", measured, "≤ 0.05", gaps.mean() <= 0.05)
    draw_calibration(curves, ROOT / "docs/calibration.png")


def neural_speed(scratch):
    parser = Parser(load("english-neural"))
    sentences = [tree.words() for corpus in FILES for tree in development(corpus)[::8]]
    best_trees(parser, sentences[:20])

    def ten(ready, distinct):
        return lambda words: list(itertools.islice(ready.parse(words).readings(distinct), 10))

    encoder, whole = best_of(
        3, lambda: parser.model.learnt.scorer.read(sentences), lambda: best_trees(parser, sentences)
    )
    measured = f"{whole / encoder:.2f} ({len(sentences) / whole:.0f} sentences a second)"
    row("time of `english-neural`, in that of its encoder", measured, "≤ 1.25", whole <= 1.25 * encoder)
    ready, kinds = parser.with_batch(sentences), ("trees", "phrases", "brackets")
    best, *listing = by_turns(
        sentences, lambda w: ready.parse(w).best(), *(ten(ready, kind) for kind in kinds), rounds=1
    )
    for kind, took in zip(kinds, listing):
        ratio = (whole - best + took) / whole
        row(f"ten readings by {kind} with shares, in best parses", f"{ratio:.2f}", "≤ 2", ratio <= 2)
    long_sentence("english-neural", 200)


def neural_forms(scratch):
    file = Path(os.environ.get("DEDUCE_MODELS", scratch)) / "GUM-forms.model"
    if not file.exists():
        run(*TRAIN, DATA / FILES["GUM"].format("train"), "--encoder", "none", "-o", file)
    ours, plain, gold = Parser(load(file)), Parser(load("english"), engine="compiled"), development("GUM")
    sentences = [tree.words() for tree in gold]
    f1 = evaluate(gold, best_trees(ours, sentences)).total.f1
    row("F1 on GUM dev with `--encoder none`, trained on GUM", f"{f1:.2f}", "≥ 87.5", f1 >= 87.5)
    took, theirs = best_of(3, lambda: best_trees(ours, sentences), lambda: best_trees(plain, sentences))
    measured = f"{took / theirs:.2f} ({len(gold) / took:.0f} sentences a second)"
    row("its time, in that of `english`", measured, "≤ 1", took <= theirs)


def neural_training(scratch):
    treebanks = [DATA / name.format("train") for name in FILES.values()]
    took, peak = run(*TRAIN, *treebanks, "--balance", "-o", scratch / "m")
    row("training on both corpora", f"{peak:.0f} MB, {took / 60:.0f} minutes", "< 4 GB", peak < 4000)
