"""Paths, data and helpers that tests and benchmarks share."""

import contextlib
import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
import time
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
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, terminals and resource limits")
SLOWLY = ["--pruner", "tests.experiments.plugins:Dawdles"]


def needs_program(name):
    return pytest.mark.skipif(
        not shutil.which(name) and not os.environ.get("CI"), reason=f"{name} is not installed"
    )


def atis_sentences():
    lines = (DATA / "atis/atis_sentences.txt").read_text("latin-1").splitlines()
    pairs = [line.split(" : ") for line in lines if line.strip() and not line.startswith("#")]
    return [(int(count), sentence) for count, sentence in pairs]


def reference_sentences():
    return [json.loads(line) for line in (DATA / "reference/expected.jsonl").read_text("utf-8").splitlines()]


def deduce(*arguments, stdin="", env=None, timeout=600, **options):
    """Run the command line as a user would."""
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        input=stdin,
        capture_output=True,
        encoding="utf-8",
        env={**os.environ, **(env or {})},
        timeout=timeout,
        **options,
    )


def start(*arguments, env=None, **options):
    """Begin a command, and do not wait for it."""
    return subprocess.Popen(
        [*COMMAND, *map(str, arguments)],
        cwd=ROOT,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # Tests that run in the background inherit a deaf ear for Ctrl-C.
        preexec_fn=(lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)) if os.name == "posix" else None,
        env={**os.environ, **(env or {})},
        **options,
    )


def shell(line, cwd=None, **options):
    """Run a line of shell, in which `deduce` is this checkout's."""
    define = f'deduce() {{ {shlex.join(COMMAND)} "$@"; }}; '
    return subprocess.run(
        ["bash", "-c", define + line], cwd=cwd, capture_output=True, encoding="utf-8", timeout=600, **options
    )


def on_a_terminal(line, cwd=None, columns=100):
    """All that a line of shell writes to a terminal."""
    import pty

    ours, theirs = pty.openpty()
    define = f'deduce() {{ {shlex.join(COMMAND)} "$@"; }}; '
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": str(columns), "LC_ALL": "C.UTF-8"}
    environment.pop("NO_COLOR", None)
    written = b""
    with subprocess.Popen(
        ["bash", "-c", define + line], cwd=cwd, stdin=theirs, stdout=theirs, stderr=theirs, env=environment
    ):
        os.close(theirs)
        with contextlib.suppress(OSError):  # how Linux says that the other end has closed
            while chunk := os.read(ours, 65536):
                written += chunk
    os.close(ours)
    return written.decode().replace("\r\n", "\n")


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def json_lines(*arguments, **options):
    result = deduce(*arguments, "--json", **options)
    assert result.returncode in (0, 1), result.stderr
    return [json.loads(line) for line in result.stdout.splitlines()]
