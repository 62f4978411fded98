"""The cache of compiled kernels, and living beside other people's use of numba."""

import os
import shutil
import signal
import subprocess
import sys
import time

import pytest

from tests.support import (
    ROOT,
    deduce_process,
    posix,
    start,
)

COMPILED = ["score", "fish", "fish people fish tanks", "--engine", "compiled", "--semiring"]


def answers(cache, **options):
    """Of two semirings, which run the same kernels in different versions."""
    results = [
        deduce_process(*COMPILED, semiring, env={"NUMBA_CACHE_DIR": str(cache)}, **options)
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


@pytest.mark.slow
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


@pytest.mark.slow
def test_one_semiring_s_code_is_never_loaded_as_another_s(warm_cache, tmp_path):
    cache = shutil.copytree(warm_cache, tmp_path / "cache")
    one, other = (path for path in cached_files(cache) if "fill_widths" in path.name)
    contents = one.read_bytes(), other.read_bytes()
    other.write_bytes(contents[0])
    one.write_bytes(contents[1])
    assert "compiling" in answers(cache)


@pytest.mark.slow
def test_an_unreadable_cache_costs_only_time(warm_cache, tmp_path):
    cache = shutil.copytree(warm_cache, tmp_path / "cache")
    for path in cached_files(cache):  # a folder in a file's place stops even the superuser
        path.unlink()
        path.mkdir()
    assert "compiling" in answers(cache)


@pytest.mark.slow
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


@pytest.mark.slow
@posix
@pytest.mark.parametrize("delay", [0.1, 0.6, 1.2])
def test_ctrl_c_while_compiling(tmp_path, delay):
    with start(*COMPILED, "inside", env={"NUMBA_CACHE_DIR": str(tmp_path)}) as run:
        assert "compiling" in run.stderr.readline()
        time.sleep(delay)
        run.send_signal(signal.SIGINT)
        assert (run.wait(60), run.stderr.read()) == (130, "")


def test_without_numba_s_compiler():
    result = deduce_process(*COMPILED, "inside", env={"NUMBA_DISABLE_JIT": "1"})
    assert (result.returncode, result.stderr.count("\n"), "--engine agenda" in result.stderr) == (2, 1, True)


@pytest.mark.slow
def test_compiling_is_announced_once_and_cached_outside_the_install_folder(tmp_path):
    first, second = (
        deduce_process(
            "count",
            "fish",
            "fish people fish tanks",
            "--engine",
            "compiled",
            env={"NUMBA_CACHE_DIR": str(tmp_path)},
        )
        for _ in "12"
    )
    assert (first.stdout, first.stderr.count("compiling"), second.stdout, second.stderr) == (
        "6\n",
        1,
        "6\n",
        "",
    )
    assert not list((ROOT / "deduce").rglob("*.nbi"))


@pytest.mark.slow
def test_a_second_process_compiles_the_very_kernels_that_a_latent_model_needs(tmp_path):
    cache = {"NUMBA_CACHE_DIR": str(tmp_path)}
    command = [sys.executable, "-m", "deduce.models.latent.kernels.warm_up"]
    subprocess.run(command, check=True, cwd=ROOT, env=os.environ | cache)
    ahead = {path.name for path in cached_files(tmp_path)}
    assert (
        "(NNS stars)"
        in deduce_process("parse", "english-latent", "She saw stars.", "--json", env=cache).stdout
    )
    later = {path.name.partition("-")[0] for path in cached_files(tmp_path) if path.name not in ahead}
    assert "_anchor" in later and later.isdisjoint({"inside", "outside", "_fill", "fill_widths"})
