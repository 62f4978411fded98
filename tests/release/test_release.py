"""What each release offers. Later ones may add to it, and take nothing away.

Each folder here was recorded by the release that it is named after, with `record.py`, and is never made again.
"""

import json
import re
import shlex
import shutil
from pathlib import Path

import pytest
from pytest import approx

from tests.release import surface
from tests.support import deduce

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/names.json"))
pytestmark = pytest.mark.filterwarnings("ignore::deduce.DeduceWarning")
POSITIONAL = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def marks(name, key):
    runs_a_network = name in ("runs.json", "values.json") and re.search(r"[- ]neural\b|train_neural", key)
    return [pytest.mark.torch] if runs_a_network else []


def recorded(name):
    return [
        pytest.param(release, key, value, id=f"{release.name} {key}", marks=marks(name, key))
        for release in RELEASES
        for key, value in json.loads((release / name).read_text("utf-8")).items()
    ]


def assert_holds(now, then, path="the output"):
    """Equal, but that an object may have gained keys. None of a clock's readings was recorded."""
    if isinstance(then, dict):
        assert then.keys() <= now.keys(), path
        for key in then.keys() - surface.TIMED:
            assert_holds(now[key], then[key], f"{path}.{key}")
    elif isinstance(then, list):
        assert len(now) == len(then), path
        for index, pair in enumerate(zip(now, then)):
            assert_holds(*pair, f"{path}[{index}]")
    else:
        # A network computes in single precision, in an order that varies with the number of threads.
        assert (type(now), now) == (type(then), approx(then, abs=1e-6)), path


@pytest.mark.parametrize(("release", "name", "then"), recorded("names.json"))
def test_names_and_signatures(release, name, then):
    found = surface.resolve(name)
    if then is None:
        return
    now = surface.parameters(found)
    by_position = [p[0] for p in then if p[1] in POSITIONAL]
    assert [p[0] for p in now if p[1] in POSITIONAL][: len(by_position)] == by_position
    defaults = {p[0]: p[2] for p in now}
    for parameter, kind, default in then:
        if kind.startswith("VAR"):
            assert kind in [p[1] for p in now]
        else:
            assert parameter in defaults and default in ("required", defaults[parameter])
    required = [
        {p[0] for p in side if p[2] == "required" and not p[1].startswith("VAR")} for side in (now, then)
    ]
    assert required[0] <= required[1]


@pytest.mark.parametrize(("release", "expression", "then"), recorded("values.json"))
def test_library_values(release, expression, then, monkeypatch):
    monkeypatch.chdir(release)
    assert_holds(surface.value(expression), then)


@pytest.mark.parametrize(("release", "command", "then"), recorded("commands.json"))
def test_commands_and_flags(release, command, then):
    now = surface.flags(surface.commands()[command])
    assert then.keys() <= now.keys()
    for name, flag in now.items():
        old = then.get(name, {**flag, "required": False})
        assert flag["required"] <= old["required"], name
        assert flag["many"] >= old["many"], name
        assert flag.get("takes_value") == old.get("takes_value"), name


@pytest.mark.parametrize(("release", "arguments", "then"), recorded("runs.json"))
def test_small_runs(release, arguments, then, tmp_path):
    result = deduce(*shlex.split(arguments), cwd=shutil.copytree(release, tmp_path / "files"))
    assert result.returncode == then["exit"], result.stderr
    if "json" in then:
        assert_holds([json.loads(line) for line in result.stdout.splitlines()], then["json"])
    else:
        assert result.stdout == then["text"]


@pytest.mark.parametrize(("release", "file", "then"), recorded("grammars.json"))
def test_stored_grammars_open_whole(release, file, then):
    assert surface.rules(release / file) == then
