"""Exact parsing against the yardstick and NLTK."""

import itertools
import json
import math
import os
import subprocess
import sys
import tempfile
from unittest import mock

import numpy as np

from deduce import AStar, Grammar, Parser, clean, read_treebank, semirings
from deduce.incremental.parser import surprisals
from tests.benchmarks.measure import (
    FIRST_RELEASE,
    best_of,
    by_turns,
    command,
    release,
    row,
    run,
    seconds,
    timed,
)
from tests.support import COMMAND, DATA, ROOT, atis_sentences, reference_sentences

GRAMMAR, SENTENCES = DATA / "reference/craft.pcfg", DATA / "reference/sentences.txt"
AVX2_RUN = """
import tests.benchmarks
tests.benchmarks.prepare()
from tests.benchmarks.speed import against_yardstick
against_yardstick("reference, best tree, against the yardstick, with AVX2 alone")
"""
EARLEY = """
import gc, time, deduce
gc.set_threshold(1_000_000, 20, 20)
parser = deduce.Parser(deduce.Grammar.load("grammars/english.model"), rules=deduce.Earley, engine="agenda")
began = time.perf_counter()
assert parser.parse("The committee said that it would review the new proposal next week .".split()).best()
print(time.perf_counter() - began)
"""
NLTK_COUNTS = """
import sys, nltk
parser = nltk.LeftCornerChartParser(nltk.CFG.fromstring(open(sys.argv[1], encoding="latin-1").read()))
for line in open(sys.argv[2]):
    try:
        print(sum(1 for _ in parser.parse(line.split())))
    except ValueError:
        print(0)
"""


def reference_work():
    parser = Parser(Grammar.load(GRAMMAR), engine="compiled")
    return parser, [case["sentence"].split() for case in reference_sentences()]


def against_yardstick(name):
    parser, sentences = reference_work()
    [parser.parse(words).best() for words in sentences]
    ours = theirs = math.inf
    for _ in range(3):
        output = subprocess.check_output(
            [sys.executable, ROOT / "tests/benchmarks/yardstick.py", GRAMMAR, SENTENCES]
        )
        theirs = min(theirs, json.loads(output)["seconds"])
        ours = min(ours, seconds(lambda: [parser.parse(words).best().tree for words in sentences]))
    row(
        name,
        f"{theirs / ours:.1f}× ({ours:.2f} s, {theirs:.1f} s)",
        "≥ 12×",
        theirs >= 12 * ours,
    )


def json_output(scratch):
    """Whole commands, less what each takes on one short sentence, since the yardstick leaves out loading too."""
    (scratch / "all.txt").write_text(SENTENCES.read_text() * 3)
    yardstick, times = math.inf, []
    commands = [
        command(*COMMAND, "parse", GRAMMAR, *source, "--json", "--engine", "compiled", *options)
        for options in (["--no-shares"], [])
        for source in (["--input", scratch / "all.txt"], ["Results ."])
    ]
    for _ in range(3):
        output = subprocess.check_output(
            [sys.executable, ROOT / "tests/benchmarks/yardstick.py", GRAMMAR, SENTENCES]
        )
        yardstick = min(yardstick, json.loads(output)["seconds"])
        times.append(best_of(1, *commands))
    best = list(map(min, zip(*times)))
    for name, ours, least in (
        ("--json --no-shares", best[0] - best[1], 11),
        ("--json", best[2] - best[3], 6),
    ):
        measured = f"{3 * yardstick / ours:.1f}× ({ours / 3:.2f} s, {yardstick:.1f} s)"
        row(
            f"reference, `parse {name}`, against the yardstick",
            measured,
            f"≥ {least}×",
            3 * yardstick >= least * ours,
        )


def reference_avx2(scratch):
    """The same, as on a processor without AVX-512."""
    only = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx,+avx2,+bmi,+bmi2,+fma,+lzcnt,+popcnt"}
    subprocess.run([sys.executable, "-c", AVX2_RUN], cwd=ROOT, env=os.environ | only, check=True)


def reference(scratch):
    against_yardstick("reference, best tree, against the yardstick")
    parser, sentences = reference_work()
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
        "≥ 20×",
        nltk >= 20 * ours,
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


def start_up(scratch):
    sentence = command(*COMMAND, "parse", "english", "The children ate the cake with a spoon.")
    numba = command(sys.executable, "-c", "import numba")
    sentence()
    imported, warm = best_of(9, numba, sentence)
    figure = f"{warm / imported:.2f} ({warm:.2f} s, {imported:.2f} s)"
    row(
        "one sentence with `english`, whole command, in imports of numba", figure, "≤ 2", warm <= 2 * imported
    )

    def first_time():
        with mock.patch.dict(os.environ, NUMBA_CACHE_DIR=tempfile.mkdtemp(dir=scratch)):
            sentence()

    imported, cold = best_of(4, numba, first_time)
    row(
        "the same with an empty cache", f"{cold / imported:.1f} ({cold:.1f} s)", "≤ 20", cold <= 20 * imported
    )


def earley(scratch):
    first = release(FIRST_RELEASE, scratch)
    before, now = map(min, zip(*((timed(EARLEY, first), timed(EARLEY, ROOT)) for _ in range(4))))
    figure = f"{before / now:.1f}× ({now:.2f} s, {before:.1f} s)"
    row(f"Earley with `english`, 13 words, against {FIRST_RELEASE}", figure, "≥ 3×", before >= 3 * now)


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
