"""`python -m tests.release.record FOLDER` records a release. Run it once, in a checkout of that release.

The folder holds the release's sample files. Its `runs.json`, `values.json` and `grammars.json` list what is to be
recorded, each with null for its result. Names and commands are found without help.
"""

import inspect
import json
import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from tests import reference
from tests.release import surface
from tests.support import COMMAND


def names():
    """Those of the reference. A class that users never make has no parameters to keep."""
    for section in reference.SECTIONS:
        for path, is_made, members in reference.entries(section):
            thing = surface.resolve(path)
            yield path, surface.parameters(thing) if is_made and callable(thing) else None
            for member in members:
                if inspect.isfunction(own := getattr(thing, member, None)) or inspect.ismethod(own):
                    yield f"{path}.{member}", surface.parameters(own)
                elif hasattr(thing, member):
                    yield f"{path}.{member}", None


def without_clocks(value):
    if isinstance(value, dict):
        return {key: None if key in surface.TIMED else without_clocks(part) for key, part in value.items()}
    return list(map(without_clocks, value)) if isinstance(value, list) else value


def run(arguments, folder):
    with tempfile.TemporaryDirectory() as scratch:
        copy = shutil.copytree(folder, Path(scratch, "files"))
        result = subprocess.run([*COMMAND, *shlex.split(arguments)], cwd=copy, capture_output=True, text=True)
    assert result.returncode < 2 or result.stdout, (arguments, result.stderr)
    if "--json" not in arguments:
        return {"exit": result.returncode, "text": result.stdout}
    return {
        "exit": result.returncode,
        "json": without_clocks(list(map(json.loads, result.stdout.splitlines()))),
    }


def record(folder):
    def listed(name):
        return json.loads((folder / name).read_text("utf-8"))

    os.chdir(folder)
    records = {
        "names.json": dict(names()),
        "commands.json": {name: surface.flags(params) for name, params in surface.commands().items()},
        "runs.json": {arguments: run(arguments, folder) for arguments in listed("runs.json")},
        "values.json": {expression: surface.value(expression) for expression in listed("values.json")},
        "grammars.json": {file: surface.rules(file) for file in listed("grammars.json")},
    }
    for name, entries in records.items():
        lines = (json.dumps({key: value}, ensure_ascii=False)[1:-1] for key, value in entries.items())
        (folder / name).write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
