"""Rule programs against rule sets in Python, torch-struct, the yardstick and an earlier release."""

import json
import subprocess
import sys

import numpy as np

from deduce import Grammar, Parser, Program, prove, semirings
from tests.benchmarks.measure import best_of, by_turns, release, row, run, seconds, timed
from tests.benchmarks.speed import GRAMMAR
from tests.programs.python_eisner import Eisner
from tests.support import ROOT, reference_sentences

THIRTEEN = "The committee said that it would review the new proposal next week ."
NINE = "The children ate the cake with a spoon ."
EARLEY = f"""
import time, deduce
parser = deduce.Parser(deduce.Grammar.load("grammars/english.model"), rules=deduce.Earley)
def seconds():
    began = time.perf_counter()
    assert parser.parse({THIRTEEN.split()}).best()
    return time.perf_counter() - began
print(min(seconds() for _ in range(4)))
"""


def eisner(scratch):
    program = Program.load("eisner")

    def compiled():
        return program.prove(length=100, arc=np.zeros((100, 100)), engine="compiled").count()

    def in_python():
        return prove(Eisner(100, lambda head, dependent: 0.0)).count()

    assert compiled() == in_python()
    ours, theirs = min(best_of(10, compiled)), min(best_of(2, in_python))
    measured = f"{theirs / ours:.0f}× ({1000 * ours:.0f} ms, {theirs:.1f} s)"
    row(
        "Eisner, the count of 100 words, against a rule set in Python",
        measured,
        "≥ 150×",
        theirs >= 150 * ours,
    )


def eisner_marginals(scratch):
    import torch
    from torch_struct import DepTree

    torch.set_num_threads(1)
    program, scores = Program.load("eisner"), torch.randn(16, 40, 40, requires_grad=True)
    sentences = [case["sentence"].split() * 40 for case in reference_sentences()[:16]]

    one_root = DepTree()
    one_root.multiroot = False

    def of_program():
        logs = program.log_partition([words[:40] for words in sentences], arc=scores, engine="compiled")
        return torch.autograd.grad(logs.sum(), scores)[0]

    def of_torch_struct():
        return one_root.marginals(scores * 1)  # it needs a tensor that is no leaf

    assert torch.allclose(of_program(), of_torch_struct(), atol=1e-3)
    ours, theirs = best_of(10, of_program, of_torch_struct)
    measured = f"{theirs / ours:.1f}× ({1000 * ours:.0f} ms, {1000 * theirs:.0f} ms)"
    row(
        "Eisner, marginals of 16 sentences of 40 words, against torch-struct",
        measured,
        "≥ 1×",
        theirs >= ours,
    )


def cky_program(scratch):
    parser = Parser(Grammar.load(GRAMMAR), rules=Program.load("cky"), engine="compiled")
    sentences = [words for case in reference_sentences() if len(words := case["sentence"].split()) <= 25]
    (scratch / "short.txt").write_text("".join(" ".join(words) + "\n" for words in sentences))
    parser.parse(sentences[0]).best()
    yardstick = [sys.executable, ROOT / "tests/benchmarks/yardstick.py", GRAMMAR, scratch / "short.txt"]
    times = [
        (
            seconds(lambda: [parser.parse(words).best().tree for words in sentences]),
            json.loads(subprocess.check_output(yardstick))["seconds"],
        )
        for _ in range(2)
    ]
    ours, theirs = map(min, zip(*times))
    measured = f"{ours / theirs:.1f} ({ours:.1f} s, {theirs:.1f} s)"
    row(
        "the CKY program, best trees of up to 25 words, in times of the yardstick",
        measured,
        "≤ 6",
        ours <= 6 * theirs,
    )


def earley_program(scratch):
    earlier = release("93a497d", scratch)
    ours, theirs = map(min, zip(*((timed(EARLEY, ROOT), timed(EARLEY, earlier)) for _ in range(2))))
    measured = f"{theirs / ours:.0f}× ({1000 * ours:.0f} ms, {theirs:.2f} s)"
    row("`Earley` with `english`, 13 words, against 93a497d", measured, "≥ 10×", theirs >= 10 * ours)


def entropy(scratch):
    parser = Parser(Grammar.load("english"), engine="compiled")
    for name, sentences in (
        ("nine words", [NINE]),
        ("40 reference sentences", [case["sentence"] for case in reference_sentences()[:40]]),
    ):
        inside, bits = by_turns(
            [sentence.split() for sentence in sentences],
            lambda words: parser.parse(words).value(semirings.INSIDE),
            lambda words: parser.parse(words).value(semirings.ENTROPY),
            rounds=5,
        )
        row(
            f"entropy with `english`, {name}, in inside scores",
            f"{bits / inside:.1f}",
            "≤ 4",
            bits <= 4 * inside,
        )


def program_memory(scratch):
    """The growth of a whole command's peak between two lengths, so that what it takes to start is left out."""
    peaks, hyperedges = [], []
    for length in (150, 300):
        peaks.append(run("posteriors", "eisner", "w " * length, "--minimum", 0.5, "--engine", "compiled")[1])
        hyperedges.append(Program.load("eisner").prove(length=length, engine="compiled").stats.hyperedges)
    each = (peaks[1] - peaks[0]) * 2**20 / (hyperedges[1] - hyperedges[0])
    row("memory of Eisner's posteriors, in bytes a hyperedge", f"{each:.0f}", "≤ 40", each <= 40)
