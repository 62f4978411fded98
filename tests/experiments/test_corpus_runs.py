import itertools
import json
import os
import signal
import subprocess
import time

import psutil
import pytest

from deduce import map_sentences
from tests.support import (
    ROOT,
    SLOWLY,
    deduce,
    deduce_process,
    json_lines,
    posix,
    start,
    wait_until,
)


@pytest.mark.parametrize(
    "command",
    [
        "parse --sample 3 --seed 1 --json",
        *(
            pytest.param(c, marks=pytest.mark.slow)
            for c in ("count", "parse --all", "surprisal --json", "ambiguity")
        ),
    ],
)
def test_jobs_change_no_byte(corpus, command):
    one, three = (deduce(*command.split(), *corpus, "--jobs", jobs) for jobs in (1, 3))
    assert (one.stdout, one.stderr, one.returncode) == (three.stdout, three.stderr, three.returncode)
    assert one.stdout.count("\n") >= 122


def test_a_sweep_in_jobs(corpus):
    one, two = (json_lines("sweep", *corpus, "--beam", "3", "--jobs", jobs) for jobs in (1, 2))
    untimed = dict.fromkeys(["seconds", "seconds_low", "seconds_high", "speedup", "too_quick", "recommended"])
    assert [row | untimed for row in one] == [row | untimed for row in two]


def test_the_input_is_read_only_so_far_ahead():
    numbers = itertools.count()
    results = map_sentences(abs, numbers, jobs=2)
    assert list(itertools.islice(results, 10)) == list(range(10))
    results.close()
    assert next(numbers) < 2100


def test_a_dead_worker_costs_only_its_sentence():
    result = deduce(
        "count",
        "fish",
        "--json",
        "--jobs",
        2,
        "--pruner",
        "tests.experiments.plugins:Crashes",
        stdin="people fish\nrods fish\n" * 3,
        cwd=ROOT,
    )
    assert [json.loads(line)["count"] for line in result.stdout.splitlines()] == ["2", None] * 3
    assert (result.returncode, result.stderr.count("its worker died")) == (2, 3)


@pytest.mark.slow
@posix
@pytest.mark.parametrize(("stop", "status"), [(signal.SIGINT, 130), (signal.SIGKILL, -9)])
def test_an_interrupted_run_leaves_no_worker_and_resumes(corpus, tmp_path, stop, status):
    output = tmp_path / "out"
    arguments = ["parse", *corpus, "-k", 2, *SLOWLY, "--output", output]
    with start(*arguments, "--jobs", 2) as run:
        wait_until(lambda: output.exists() and output.stat().st_size > 500)
        workers = psutil.Process(run.pid).children()
        run.send_signal(stop)
        assert run.wait(10) == status
    wait_until(lambda: all(not w.is_running() or w.status() == psutil.STATUS_ZOMBIE for w in workers))
    with output.open("a") as stream:
        stream.write("(S (half a li")
    before, whole = output.read_text(), deduce(*arguments[:-2], cwd=ROOT)
    assert len(before) < len(whole.stdout)
    for change, cause in [
        (["--start", "NP"], "other settings"),
        (["--input", ROOT / "LICENSE"], "not the first"),
    ]:
        assert cause in deduce(*arguments, *change, "--resume", cwd=ROOT).stderr
        assert output.read_text() == before
    assert deduce(*arguments, "--resume", cwd=ROOT).returncode == whole.returncode == 1
    assert output.read_text() == whole.stdout


@posix
def test_an_interrupted_sweep_keeps_its_rows(corpus, tmp_path):
    with start("sweep", *corpus, *SLOWLY, "--csv", tmp_path / "rows") as run:
        wait_until((tmp_path / "rows").exists)
        run.send_signal(signal.SIGINT)
        assert "exhaustive" in run.stdout.read()
        assert "cut short" in run.stderr.read()


@posix
@pytest.mark.parametrize("command", ["cnf flight -o", "forest fish fish --html"])
def test_a_full_disk_harms_no_earlier_file(tmp_path, command):
    import resource

    (tmp_path / "out").write_text("earlier")
    arguments = command.split()
    result = deduce_process(
        *arguments, tmp_path / "out", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (600, 600))
    )
    assert (result.returncode, "cannot write" in result.stderr) == (2, True)
    assert (tmp_path / "out").read_text() == "earlier"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out"]


def test_a_missing_extra_names_its_install_line(tmp_path):
    for name in ("distributed", "matplotlib"):
        (tmp_path / f"{name}.py").write_text("raise ImportError")
    hidden = {"PYTHONPATH": str(tmp_path)}
    assert (
        'pip install ".[cluster]", in a clone'
        in deduce_process("count", "fish", "x", "--scheduler", "127.0.0.1:1", env=hidden).stderr
    )
    assert (
        'pip install ".[plot]", in a clone'
        in deduce_process("sweep", "fish", "x", "--plot", "p.png", env=hidden).stderr
    )


@posix
@pytest.mark.parametrize("delay", [0, 0.05, 0.15])
def test_ctrl_c_while_workers_start(corpus, delay):
    with start("count", *corpus[:1], "--jobs", 2, stdin=subprocess.PIPE, start_new_session=True) as run:
        print("people fish\n" * 9, file=run.stdin, flush=True)
        wait_until(lambda: len(psutil.Process(run.pid).children()) > 1)
        time.sleep(delay)
        os.killpg(run.pid, signal.SIGINT)
        assert (run.wait(60), run.stderr.read()) == (130, "")


@pytest.mark.parametrize(
    ("command", "status"),
    [("score --tree", 2), ("count --tagged", 2), ("parse --beam 2 --explain", 2), ("count", 0)],
)
def test_a_changed_tree_resumes_only_if_its_words_are_all_that_counts(command, status, saved, tmp_path):
    trees = ["(S (NP (N people)) (VP (V fish)))\n", "(S (VP (V people) (NP (N fish))))\n"]
    arguments = *command.split(), "fish", "-i", "t.mrg", "-o", "out", "--resume"
    saved(trees[0] * 2, "t.mrg")
    deduce(*arguments, cwd=tmp_path)
    saved(trees[1] + trees[0], "t.mrg")
    result = deduce(*arguments, cwd=tmp_path)
    assert (result.returncode, "cannot resume" in result.stderr) == (status, bool(status))
