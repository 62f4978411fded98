"""Timing that survives a noisy machine: contenders take turns, and each keeps its best time."""

import compileall
import os
import subprocess
import sys
import time

from tests.support import COMMAND, ROOT

FIRST_RELEASE = "c33f590"


def seconds(work):
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def best_of(rounds, *contenders):
    return [min(times) for times in zip(*([seconds(work) for work in contenders] for _ in range(rounds)))]


def tenfold_growth(rounds, small, large):
    """How many times as long ten times the work takes, and its seconds.

    The small work is timed ten times over, since a short run could fall wholly in one of the machine's fast moments.
    """

    def ten_times():
        for _ in range(10):
            small()

    short, long = best_of(rounds, ten_times, large)
    return 10 * long / short, long


def by_turns(inputs, *contenders, rounds=2):
    """Each contender's total over the inputs, after a pass to warm it up."""
    for work in contenders:
        for each in inputs:
            work(each)
    times = [best_of(rounds, *(lambda w=work, e=each: w(e) for work in contenders)) for each in inputs]
    return [sum(column) for column in zip(*times)]


def run(*arguments):
    """A whole command: its seconds, and its peak memory in MB."""
    return run_python(*COMMAND[1:], *arguments)


def run_python(*arguments):
    began = time.perf_counter()
    # A small process in between, since a child's peak starts from its parent's size.
    probe = (
        "import resource, subprocess, sys;"
        "subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, check=True);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peak = int(
        subprocess.check_output(
            [sys.executable, "-S", "-c", probe, sys.executable, *map(str, arguments)], cwd=ROOT
        )
    )
    return time.perf_counter() - began, peak / (2**20 if sys.platform == "darwin" else 2**10)


def command(*arguments):
    def work():
        subprocess.run(list(map(str, arguments)), check=True, capture_output=True, cwd=ROOT, env=os.environ)

    return work


def row(work, measured, target, met):
    print(
        f"| {work} | {measured} | {target} | {'' if met is None else 'met' if met else '**missed**'} |",
        flush=True,
    )


def release(commit, folder):
    archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
    subprocess.run(["tar", "x"], input=archive, cwd=folder, check=True)
    compileall.compile_dir(folder / "deduce", quiet=1)
    return folder


def timed(script, folder):
    """The seconds that a script prints, when it imports deduce from this folder."""
    return float(subprocess.check_output([sys.executable, "-c", script], cwd=folder))
