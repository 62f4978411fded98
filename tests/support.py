"""Paths, data and helpers that tests and benchmarks share."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("DEDUCE_DATA", ROOT.parent / "shared" / "data"))
CASES = [json.loads(line) for line in (ROOT / "tests/cases/parses.jsonl").read_text("utf-8").splitlines()]
ENGINES = ["agenda", "compiled"]
COMMAND = [sys.executable, str(ROOT / "cli.py")]

needs_data = pytest.mark.skipif(
    not DATA.is_dir() and not os.environ.get("CI"),
    reason=f"the corpora are not in {DATA}; see docs/contributing.md",
)


def atis_sentences():
    lines = (DATA / "atis/atis_sentences.txt").read_text("latin-1").splitlines()
    pairs = [line.split(" : ") for line in lines if line.strip() and not line.startswith("#")]
    return [(int(count), sentence) for count, sentence in pairs]


def reference_sentences():
    return [json.loads(line) for line in (DATA / "reference/expected.jsonl").read_text("utf-8").splitlines()]


def deduce(*arguments, stdin="", env=None, **options):
    """Run the command line as a user would."""
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        input=stdin,
        capture_output=True,
        encoding="utf-8",
        env={**os.environ, **(env or {})},
        timeout=600,
        **options,
    )


def json_lines(*arguments, **options):
    result = deduce(*arguments, "--json", **options)
    assert result.returncode in (0, 1), result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]
