"""Exact parsing against the yardstick and NLTK."""

import itertools
import json
import math
import subprocess
import sys

import numpy as np

from deduce import AStar, Grammar, Parser, clean, read_treebank, semirings
from deduce.incremental.parser import surprisals
from tests.benchmarks.measure import best_of, by_turns, command, row, run, seconds
from tests.support import COMMAND, DATA, ROOT, atis_sentences, reference_sentences

GRAMMAR, SENTENCES = DATA / "reference/craft.pcfg", DATA / "reference/sentences.txt"
NLTK_COUNTS = """
import sys, nltk
parser = nltk.LeftCornerChartParser(nltk.CFG.fromstring(open(sys.argv[1], encoding="latin-1").read()))
for line in open(sys.argv[2]):
    try:
        print(sum(1 for _ in parser.parse(line.split())))
    except ValueError:
        print(0)
"""


def reference(scratch):
    parser = Parser(Grammar.load(GRAMMAR), engine="compiled")
    sentences = [case["sentence"].split() for case in reference_sentences()]
    [parser.parse(words).best() for words in sentences]
    ours = theirs = math.inf
    for _ in range(3):
        output = subprocess.check_output(
            [sys.executable, ROOT / "tests/benchmarks/yardstick.py", GRAMMAR, SENTENCES]
        )
        theirs = min(theirs, json.loads(output)["seconds"])
        ours = min(ours, seconds(lambda: [parser.parse(words).best().tree for words in sentences]))
    row(
        "reference, best tree, against the yardstick",
        f"{theirs / ours:.1f}× ({ours:.2f} s, {theirs:.1f} s)",
        "≥ 10×",
        theirs >= 10 * ours,
    )

    best, inside, ten, outside = by_turns(
        sentences,
        lambda words: parser.parse(words).best(),
        lambda words: parser.parse(words).value(semirings.INSIDE),
        lambda words: list(itertools.islice(parser.parse(words), 10)),
        lambda words: parser.parse(words)._graph.outside(semirings.INSIDE),
    )
    row("inside score, in best trees", f"{inside / best:.2f}", "≤ 3", inside <= 3 * best)
    row("ten best, in best trees", f"{ten / best:.2f}", "≤ 3", ten <= 3 * best)
    row("inside plus outside, in insides", f"{outside / inside:.2f}", "≤ 3", outside <= 3 * inside)
    peak = run("parse", GRAMMAR, "--input", SENTENCES, "-k", 10)[1]
    row("peak memory, ten best of the reference", f"{peak:.0f} MB", "< 500 MB", peak < 500)

    twenty = [words for words in sentences if 19 <= len(words) <= 21]
    parse, prefix = by_turns(
        twenty, lambda w: parser.parse(w).best(), lambda w: surprisals(parser.grammar, w)
    )
    row(
        "surprisal of 20 words, in exhaustive parses",
        f"{prefix / parse:.1f}",
        "about 10",
        prefix < 13 * parse,
    )

    short = [words for words in sentences if len(words) <= 8]
    forests = [
        [Parser(parser.grammar, **how).parse(w) for w in short[::2]]
        for how in ({"engine": "agenda"}, {"agenda": AStar()})
    ]
    exhaustive, astar = (sum(forest.stats.popped for forest in side) for side in forests)
    same = all(math.isclose(a.best().logprob, b.best().logprob) for a, b in zip(*forests))
    row(
        "items popped by A*, of the exhaustive order's; up to 8 words",
        f"{astar / exhaustive:.1%}",
        "≤ 50%, same weights",
        same and 2 * astar <= exhaustive,
    )


def atis(scratch):
    sentences, grammar = scratch / "atis.txt", DATA / "atis/atis.cfg"
    sentences.write_text("".join(sentence + "\n" for _, sentence in atis_sentences()))
    auto, agenda = (
        command(*COMMAND, "count", grammar, "--input", sentences, "--engine", e) for e in ("auto", "agenda")
    )
    auto()
    nltk, ours, slow = best_of(
        3, command(sys.executable, "-c", NLTK_COUNTS, grammar, sentences), auto, agenda
    )
    row(
        "ATIS, 98 counts, whole command, against NLTK",
        f"{nltk / ours:.1f}× ({ours:.2f} s, {nltk:.1f} s)",
        "≥ 12×",
        nltk >= 12 * ours,
    )
    row("the same with `--engine agenda`", f"{nltk / slow:.1f}× ({slow:.2f} s)", "≥ 3×", nltk >= 3 * slow)

    def counting(explained):
        parser = Parser(Grammar.load(grammar), engine="compiled")
        for forest in (parser.parse(sentence) for _, sentence in atis_sentences()):
            assert forest.count() or not explained or forest.message

    bare, explained = best_of(5, lambda: counting(False), lambda: counting(True))
    added = (explained - bare) / (ours - explained + bare)
    row("what explaining failures adds to that command", f"{added:.0%}", "≤ 20%", added <= 0.2)
    toy, imported = best_of(
        9,
        command(*COMMAND, "count", "fish", "fish people fish tanks"),
        command(sys.executable, "-c", "import nltk"),
    )
    row(
        "`deduce count fish …` against `import nltk`",
        f"{toy:.2f} s, {imported:.2f} s",
        "faster",
        toy < imported,
    )


def lengths(scratch):
    parser = Parser(Grammar.load("english"), engine="compiled")
    words = [word for tree in read_treebank(DATA / "gum/dev.ptb") for word in clean(tree).words()]
    sizes = range(10, 101, 10)
    times = [
        by_turns([words[at : at + n] for at in range(0, 20_000, 2000)], lambda w: parser.parse(w).best())[0]
        for n in sizes
    ]
    exponent = np.polyfit(np.log(sizes), np.log(times), 1)[0]
    row(
        "exponent of time against length, 10 to 100 words, `english`", f"{exponent:.2f}", "≤ 3", exponent <= 3
    )
    took, peak = run("parse", "english", " ".join(words[:100]), "--no-tokenize")
    row("100 words with `english`, whole command", f"{peak:.0f} MB, {took:.1f} s", "< 2 GB", peak < 2000)
