"""Growth with the corpus, the grammar and the number of jobs."""

import functools
import gzip
import itertools
import resource
import warnings

from deduce import Grammar, clean, read_treebank, train
from tests.benchmarks.measure import FIRST_RELEASE, best_of, command, release, row, run, tenfold_growth, timed
from tests.support import COMMAND, DATA, ROOT, deduce_process

LOADING = """
import time
began = time.perf_counter()
from deduce import Grammar
Grammar.load({path!r})
print(time.perf_counter() - began)
"""


def jobs(scratch):
    one, two = (
        command(*COMMAND, "parse", "english", "--input", DATA / "craft/dev.mrg", "--jobs", n) for n in (1, 2)
    )
    one, two = best_of(2, one, two)
    row(
        "two jobs against one, CRAFT dev",
        f"{one / two:.2f}× ({two:.1f} s, {one:.1f} s)",
        "≥ 1.75×",
        one >= 1.75 * two,
    )


def refusals(scratch):
    """Each limit at its default, as a whole command that may take 1.5 GB of address space."""
    inputs = {
        "long.txt": b"a " * 100_000,
        "wide.txt": b"owls " * 2000,
        "deep.mrg": b"(S " * 100_000,
        "optional.cfg": b"S -> ('a' | 'b')* 'a' ('a' | 'b'){40}",
        "line.cfg": b"#" * 40 * 2**20,
    }
    for name, content in inputs.items():
        (scratch / name).write_bytes(content)
    with gzip.open(scratch / "bomb.gz", "wb", compresslevel=1) as bomb:
        bomb.writelines([b"\n" * 2**20] * 600)
    cases = [
        "count catalan --input long.txt",
        "parse english --input wide.txt",
        "parse english --input wide.txt --engine agenda",
        "deps deep.mrg",
        "count optional.cfg x",
        "count line.cfg x",
        "count bomb.gz x",
        "grep " + "(" * 100 + "S deep.mrg",
    ]

    def refused(case):
        cap = functools.partial(resource.setrlimit, resource.RLIMIT_AS, (3 * 2**29,) * 2)
        assert " limit of " in deduce_process(*case.split(), cwd=scratch, preexec_fn=cap).stderr, case

    slowest = max(best_of(2, *(functools.partial(refused, case) for case in cases)))
    row("the slowest refusal, of every limit", f"{slowest:.1f} s", "< 2 s", slowest < 2)


NOTATIONS = {
    "deduce": "A{i} -> 'w{i}' A{j}* ('x' | A{k})? | /y{i}+/",
    "textbook": "A{i} -> w{i} (A{j}) | A{k} x",
    "literal": "A{i} -> (A{j}+A{k}) | w{i}",
    "letters": "S -> a{i}Sb | {i}",
    "columns": "0.5 A{i} w{i} A{j}",
    "bnf": "<a {i}> ::= w{i}<a {j}> |\n  <a {k}>",
    "ebnf": 'a{i} = "w{i}" {{ a{j} }} [ a{k} ] .',
    "iso": 'a {i} = "w{i}", {{ a {j} }} | 2 * a {k}; (* note *)',
    "w3c": "a{i} ::= 'w{i}' a{j}* | [a-c] a{k}",
    "abnf": 'a{i} = "w{i}" *a{j} / 2DIGIT a{k}',
    "jsgf": "public <a{i}> = /2/ w{i} <a{j}>* | /1/ <a{k}> x;",
}


def notations(scratch):
    warnings.simplefilter("ignore")
    ratios = {}
    for name, rule in NOTATIONS.items():
        texts = ["\n".join(rule.format(i=i, j=i // 2, k=i // 3) for i in range(size)) for size in (400, 4000)]
        assert {Grammar.from_string(text).notation for text in texts} == {name}
        ratios[name], _ = tenfold_growth(5, *(functools.partial(Grammar.from_string, text) for text in texts))
    worst = max(ratios, key=ratios.get)
    figure = f"{min(ratios.values()):.1f}× to {ratios[worst]:.1f}× (`{worst}`)"
    row("ten times the rules, reading, in each notation", figure, "≤ 12×", ratios[worst] <= 12)

    first = release(FIRST_RELEASE, scratch)
    for name, path in (("ATIS", "atis/atis.cfg"), ("the reference grammar", "reference/craft.pcfg")):
        script = LOADING.format(path=str((DATA / path).resolve()))
        before, now = map(min, zip(*((timed(script, first), timed(script, ROOT)) for _ in range(9))))
        row(
            f"loading {name}, in loads by {FIRST_RELEASE}",
            f"{now / before:.2f}",
            "≤ 1.1",
            now <= 1.1 * before,
        )


def growth(scratch):
    trees = itertools.islice(read_treebank(DATA / "gum/dev.ptb"), 300)
    lines = "".join(" ".join(clean(tree).words()) + "\n" for tree in trees)
    for times in (1, 10):
        (scratch / f"{times}.txt").write_text(lines * times, "utf-8")
        rules = (
            f"A{i % (50 * times)} -> A{i // 7} A{i % 13} 'w{i}' [0.5]\n" for i in range(350 * times * 10)
        )
        (scratch / f"{times}.cfg").write_text(
            "".join(rules) + "".join(f"A{i} -> 'x' [1]\n" for i in range(500 * times))
        )
    (few, small), (many, large) = (
        run("parse", "english", "--input", scratch / f"{times}.txt") for times in (1, 10)
    )
    row(
        "ten times the sentences",
        f"{many / few:.1f}× the time, {large / small:.2f}× the memory",
        "≤ 11×, ≤ 1.2×",
        many <= 11 * few and large <= 1.2 * small,
    )
    factor, _ = tenfold_growth(
        3, *(lambda t=times: Grammar.load(scratch / f"{t}.cfg").binarized for times in (1, 10))
    )
    row("ten times the rules, loading", f"{factor:.1f}×", "≤ 12×", factor <= 12)
    trees = list(itertools.islice(read_treebank(DATA / "gum/train.ptb"), 10_000))
    factor, _ = tenfold_growth(2, lambda: train(trees[::10]), lambda: train(trees))
    row("ten times the trees, training", f"{factor:.1f}×", "≤ 12×", factor <= 12)
    took, peak = run("train", DATA / "craft/train.mrg", "-o", scratch / "craft.model")
    row(
        "training on CRAFT, whole command",
        f"{took:.0f} s, {peak:.0f} MB",
        "< 60 s, < 1 GB",
        took < 60 and peak < 1000,
    )
    [took] = best_of(3, lambda: Grammar.load("english"))
    row("loading `english`", f"{took:.2f} s", "< 1 s", took < 1)
