"""From the plain PCFG upward. Training takes hours, so DEDUCE_MODELS may name a folder that keeps the models."""

import itertools
import os
import time
from pathlib import Path

from deduce import Parser, evaluate, load, oracle_trees, reweight
from tests.benchmarks.accuracy import FILES, MARKUP, development
from tests.benchmarks.measure import best_of, by_turns, command, row, run
from tests.support import COMMAND, DATA

TRAIN = f"train {{trees}} --splice {','.join(MARKUP)}"
RUNGS = {
    "plain": f"{TRAIN} --plain",
    "small": f"{TRAIN} --vertical 1 --without all",
    "perceptron": "reweight {small} {trees} --method perceptron --max-length 30",
    "crf": "reweight {small} {trees} --method crf --max-length 30",
    "pcfg": TRAIN,
    "lexicalized": f"{TRAIN} --model lexicalized",
    "reranker": "train {trees} --model reranker --base {pcfg}",
    "latent": f"{TRAIN} --model latent",
    "latent_reranker": "train {trees} --model reranker --base {latent} --folds 3",
}


def trained(scratch, corpus, rung):
    folder = Path(os.environ.get("DEDUCE_MODELS", scratch))
    files = {name: folder / f"{corpus}-{name}.model" for name in RUNGS}
    if not files[rung].exists():
        for needed in (name for name in RUNGS if f"{{{name}}}" in RUNGS[rung]):
            trained(scratch, corpus, needed)
        words = [
            word.format(trees=DATA / FILES[corpus].format("train"), **files) for word in RUNGS[rung].split()
        ]
        command(*COMMAND, *words, "-o", folder / f"{corpus}-{rung}.unfinished")()
        (folder / f"{corpus}-{rung}.unfinished").rename(files[rung])
    return files[rung]


def accuracy(parser, gold, tagged=False):
    def best(tree):
        if tagged and not set(tree.tags()) <= set(parser.grammar.tags):
            return None
        return parser.parse(tree.words(), tags=tree.tags() if tagged else ()).best()

    return evaluate(gold, [parse and parse.tree for parse in map(best, gold)]).total


def oracle(parser, gold):
    lists = ([p.tree for p in itertools.islice(parser.parse(tree.words()), 50)] for tree in gold)
    return evaluate(gold, oracle_trees(gold, lists)).total.f1


def parsers_of(scratch, corpus):
    return {rung: Parser(load(trained(scratch, corpus, rung)), engine="compiled") for rung in RUNGS}


def ladder(scratch):
    for corpus in FILES:
        parsers, gold = parsers_of(scratch, corpus), development(corpus)
        totals = {rung: accuracy(parser, gold) for rung, parser in parsers.items()}
        totals["plain, with gold tags"] = accuracy(parsers["plain"], gold, tagged=True)
        for rung, total in totals.items():
            row(f"F1 on {corpus}: {rung}", f"{total.f1:.2f}, {total.failed} of {len(gold)} failed", "", None)
        for rung, below, target in [
            ("crf", "small", 1.5),
            ("perceptron", "small", 0),
            ("lexicalized", "pcfg", 1.5),
            ("reranker", "pcfg", 3),
            ("latent_reranker", "latent", None),
        ]:
            gain = totals[rung].f1 - totals[below].f1
            wanted, met = ("", None) if target is None else (f"≥ {target}", gain >= target)
            row(f"{rung} against {below}, {corpus}", f"{gain:+.2f}", wanted, met)
        for rung in ("pcfg", "latent"):
            row(f"oracle of 50 trees of {rung}, {corpus}", f"{oracle(parsers[rung], gold):.2f}", "", None)


def ladder_speed(scratch):
    for corpus in FILES:
        parsers, sentences = parsers_of(scratch, corpus), [tree.words() for tree in development(corpus)[::20]]
        contenders = (lambda words, p=parser: p.parse(words).best() for parser in parsers.values())
        seconds = dict(zip(parsers, by_turns(sentences, *contenders, rounds=1)))
        for rung, took in seconds.items():
            row(f"sentences a second on {corpus}: {rung}", f"{len(sentences) / took:.0f}", "", None)
        ratio = seconds["lexicalized"] / seconds["pcfg"]
        row(f"time of lexicalized in that of pcfg, {corpus}", f"{ratio:.1f}", "≤ 30", ratio <= 30)


def em_speed(scratch):
    """An iteration is timed from one report to the next, so it has the update and the new grammar in it."""
    for corpus in FILES:
        model = trained(scratch, corpus, "pcfg")
        parser, sentences = (
            Parser(load(model), engine="compiled"),
            [t.words() for t in development(corpus)[::5]],
        )
        times = []
        reweight(
            parser, sentences, "em", 3, prior=1, on_iteration=lambda _, t=times: t.append(time.perf_counter())
        )
        [posteriors] = best_of(
            2, lambda p=parser, s=sentences: [p.parse(words).posteriors(0.01) for words in s]
        )
        ratio = min(times[1] - times[0], times[2] - times[1]) / posteriors
        row(
            f"an iteration of EM in the time of the posteriors, {corpus}",
            f"{ratio:.2f}",
            "≤ 1.5",
            ratio <= 1.5,
        )
        short, peaks = "".join(" ".join(words) + "\n" for words in sentences if len(words) <= 15), []
        for copies in (5, 50):
            (scratch / "text").write_text(short * copies, "utf-8")
            peaks.append(run("reweight", model, scratch / "text", "--iterations", 1, "-o", scratch / "em")[1])
        growth = f"{peaks[1] / peaks[0]:.2f} ({peaks[0]:.0f} MB)"
        row(
            f"memory of EM with ten times the sentences, {corpus}",
            growth,
            "no growth",
            peaks[1] < 1.05 * peaks[0],
        )
