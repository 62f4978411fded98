"""Caches, clocks, signals, streams and terminals."""

import gzip
import os
import random
import shutil
import signal
import subprocess
import sys
import time

import psutil
import pytest

from deduce import Tree
from deduce.render.trees import latex
from tests.support import (
    ROOT,
    deduce,
    json_lines,
    needs_program,
    on_a_terminal,
    posix,
    shell,
    start,
    wait_until,
)

COMPILED = ["score", "fish", "fish people fish tanks", "--engine", "compiled", "--semiring"]
LONG = "The children of the village ate the cake with a spoon in the garden of the house on the hill"


def answers(cache, **options):
    """Of two semirings, which run the same kernels in different versions."""
    results = [
        deduce(*COMPILED, semiring, env={"NUMBA_CACHE_DIR": str(cache)}, **options)
        for semiring in ("inside", "boolean")
    ]
    assert [result.stdout[:7] for result in results] == ["-8.4906", "true\n"], results
    return "".join(result.stderr for result in results)


def cached_files(cache):
    return sorted(path for path in cache.rglob("*") if path.is_file())


@pytest.fixture(scope="module")
def warm_cache(tmp_path_factory):
    answers(cache := tmp_path_factory.mktemp("cache"))
    return cache


def test_a_damaged_cache_costs_only_time(warm_cache, tmp_path):
    cache = shutil.copytree(warm_cache, tmp_path / "cache")
    assert answers(cache) == ""
    files = cached_files(cache)
    contents = [path.read_bytes() for path in files]
    damages = [
        lambda own, neighbour: neighbour,  # another version of one kernel
        lambda own, neighbour: b"",
        lambda own, neighbour: own[: len(own) // 2],
        lambda own, neighbour: own[:2000] + bytes(64) + own[2064:],
    ]
    for number, path in enumerate(files):
        path.write_bytes(damages[(number + 3) % 4](contents[number], contents[number - 1]))
    assert "compiling" in answers(cache)
    assert answers(cache) == ""


def test_one_semiring_s_code_is_never_loaded_as_another_s(warm_cache, tmp_path):
    cache = shutil.copytree(warm_cache, tmp_path / "cache")
    one, other = (path for path in cached_files(cache) if "fill_widths" in path.name)
    contents = one.read_bytes(), other.read_bytes()
    other.write_bytes(contents[0])
    one.write_bytes(contents[1])
    assert "compiling" in answers(cache)


def test_an_unreadable_cache_costs_only_time(warm_cache, tmp_path):
    cache = shutil.copytree(warm_cache, tmp_path / "cache")
    for path in cached_files(cache):  # a folder in a file's place stops even the superuser
        path.unlink()
        path.mkdir()
    assert "compiling" in answers(cache)


@posix
def test_a_full_cache_costs_only_time(tmp_path):
    import resource

    answers(tmp_path, preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (3000, 3000)))
    assert cached_files(tmp_path) == []


def test_other_people_s_numba_code_is_untouched():
    script = """
import numba, deduce
deduce.Parser(deduce.Grammar.load("fish"), engine="compiled").parse("people fish").count()
names = {}
exec("def double(x): return 2 * x", names)
names["double"].__module__ = None
print(numba.njit(names["double"])(21))
"""
    assert subprocess.run([sys.executable, "-c", script], cwd=ROOT, capture_output=True).stdout == b"42\n"


def test_a_timeout_covers_writing_the_answer():
    assert deduce("forest", "english", LONG, "--format", "dot", "--timeout", 1).stdout == "timeout\n"
    [answer] = json_lines("chart", "english", " and ".join([LONG] * 3), "--timeout", 1)
    assert (answer["status"], answer["chart"]) == ("timeout", [])


@posix
@pytest.mark.parametrize("limit", ["", "DEDUCE_MAX_FILE_SIZE=30000"])
def test_a_size_limit_is_not_allocated(limit):
    assert " -> " in shell(f"ulimit -v 500000; {limit} deduce export english | head -9").stdout


def test_a_truncated_file_says_so(tmp_path):
    generator = random.Random(1)
    data = gzip.compress("".join(f"S -> 'w{generator.random()}'\n" for _ in range(300)).encode())
    for size in (12, 500, 1001, 2002, len(data) - 3):
        (tmp_path / "g.gz").write_bytes(data[:size])
        assert "it is truncated" in deduce("export", tmp_path / "g.gz").stderr


@posix
@pytest.mark.parametrize("delay", [0, 0.05, 0.15])
def test_ctrl_c_while_workers_start(corpus, delay):
    with start("count", *corpus[:1], "--jobs", 2, stdin=subprocess.PIPE, start_new_session=True) as run:
        print("people fish\n" * 9, file=run.stdin, flush=True)
        wait_until(lambda: len(psutil.Process(run.pid).children()) > 1)
        time.sleep(delay)
        os.killpg(run.pid, signal.SIGINT)
        assert (run.wait(60), run.stderr.read()) == (130, "")


@posix
@pytest.mark.parametrize("delay", [0.1, 0.6, 1.2])
def test_ctrl_c_while_compiling(tmp_path, delay):
    with start(*COMPILED, "inside", env={"NUMBA_CACHE_DIR": str(tmp_path)}) as run:
        assert "compiling" in run.stderr.readline()
        time.sleep(delay)
        run.send_signal(signal.SIGINT)
        assert (run.wait(60), run.stderr.read()) == (130, "")


def test_without_numba_s_compiler():
    result = deduce(*COMPILED, "inside", env={"NUMBA_DISABLE_JIT": "1"})
    assert (result.returncode, result.stderr.count("\n"), "--engine agenda" in result.stderr) == (2, 1, True)


@posix
@pytest.mark.parametrize(
    ("ending", "status", "output", "message"),
    [
        ("'people fish' <&-", 0, "2\n", ""),
        ("'people fish' 2>&-", 0, "2\n", ""),
        ("<&-", 2, "", "deduce: error: <stdin>: cannot read it: Bad file descriptor\n"),
        (
            "'people fish' >&-",
            2,
            "",
            "deduce: error: standard output: cannot write it: Bad file descriptor\n",
        ),
    ],
)
def test_closed_streams(ending, status, output, message):
    result = shell(f"deduce count fish {ending}")
    assert (result.returncode, result.stdout, result.stderr) == (status, output, message)


def test_a_missing_argument_gives_the_usage():
    result = deduce("count")
    assert (result.returncode, "Usage" in result.stderr, "Traceback" in result.stderr) == (2, True, False)


@posix
@pytest.mark.parametrize(
    "command",
    [
        "parse g.cfg -i s.txt --format indented",
        "parse g.cfg -i s.txt --format brackets",
        "cnf g.cfg",
        "export g.cfg -o /dev/stdout",
        "generate g.cfg",
        "deps t.mrg",
        "grep S t.mrg",
    ],
)
def test_a_word_cannot_steer_the_terminal(tmp_path, saved, command):
    word = "a\x1b[31mb"
    saved(f"S -> '{word}'"), saved(word, "s.txt"), saved(f"(S (NN {word}))", "t.mrg")
    shown = on_a_terminal(f"deduce {command}", tmp_path)
    assert word not in shown and r"a\x1b[31mb" in shown


@posix
def test_no_progress_bar_runs_into_the_next_command_s_output():
    slowly = "(echo Owls hunt voles.; sleep 2)"
    shown = on_a_terminal(f"{slowly} | deduce parse english | deduce deps")
    assert "\x1b" not in shown and "\thunt\t" in shown


@needs_program("pdflatex")
def test_latex_compiles(tmp_path, saved):
    words = ['"', "«", "é", "--", "[", "]", ",", "a=b", *"#$%&_{}\\^~<>|"]
    tree = latex(Tree("S", [*(Tree(word, [word]) for word in words), Tree("E")]))
    saved(rf"\documentclass{{article}}\usepackage{{forest}}\begin{{document}}{tree}\end{{document}}", "t.tex")
    result = subprocess.run(
        ["pdflatex", "-halt-on-error", "t.tex"], cwd=tmp_path, capture_output=True, input=b""
    )
    assert result.returncode == 0, result.stdout[-800:]
