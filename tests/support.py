"""Paths, data and helpers that tests and benchmarks share."""

import contextlib
import json
import logging
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path
from unittest import mock

import pytest

from deduce import commands

ROOT = Path(__file__).parent.parent
DATA = Path(os.environ.get("DEDUCE_DATA", ROOT.parent / "shared" / "data"))
CASES = [json.loads(line) for line in (ROOT / "tests/cases/parses.jsonl").read_text("utf-8").splitlines()]
ENGINES = ["agenda", "compiled"]
COMMAND = [sys.executable, str(ROOT / "cli.py")]

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, terminals and resource limits")
SLOWLY = ["--pruner", "tests.experiments.plugins:Dawdles"]


def needs_program(name):
    return pytest.mark.skipif(
        not shutil.which(name) and not os.environ.get("CI"), reason=f"{name} is not installed"
    )


def _counted_sentences(path):
    lines = path.read_text("latin-1").splitlines()
    pairs = [line.split(":", 1) for line in lines if line.strip() and not line.startswith("#")]
    return [(int(count), sentence.removeprefix(" ")) for count, sentence in pairs]


def atis_sentences():
    return _counted_sentences(DATA / "atis/atis_sentences.txt")


def alvey_sentences():
    return _counted_sentences(DATA / "features/alvey_sentences.txt")


def ambiguous_sentences(name="ambiguous"):
    """Model-labelled sentences, each with two readings. The definition was worked out on `ambiguous_held_out`."""
    return [*map(json.loads, (ROOT / f"tests/cases/{name}.jsonl").read_text("utf-8").splitlines())]


def has_reading(tree, reading):
    """Whether a tree has each phrase of `has`, none of `lacks`, and tags that begin as in `tags`."""
    words, tags = tree.words(), dict(zip(tree.words(), tree.tags()))
    spans = [(node.label, " ".join(words[i:j])) for node, i, j in tree.spans() if not node.is_tag]
    phrases = {*spans, *((None, text) for _, text in spans)}
    return (
        phrases.issuperset(map(tuple, reading.get("has", ())))
        and phrases.isdisjoint(map(tuple, reading.get("lacks", ())))
        and all(tags[word].startswith(tag) for word, tag in reading.get("tags", {}).items())
    )


def reference_sentences():
    return [json.loads(line) for line in (DATA / "reference/expected.jsonl").read_text("utf-8").splitlines()]


def seeds(count, quick):
    """Run a test once for each seed. `make test` takes only the `quick` first ones."""
    marked = [pytest.param(seed, marks=[pytest.mark.slow] if seed >= quick else []) for seed in range(count)]
    return pytest.mark.parametrize("seed", marked)


def deduce(*arguments, stdin="", env=None, cwd=".", merged=False):
    """Run the command line in this process, on real file descriptors. With `merged`, stderr goes into stdout."""
    arguments = list(map(str, arguments))
    with contextlib.ExitStack() as stack:
        given, output, errors = (stack.enter_context(tempfile.TemporaryFile(buffering=0)) for _ in range(3))
        given.write(stdin.encode())
        given.seek(0)
        with (
            _as_standard_streams(given, output, output if merged else errors),
            _as_a_new_process(),
            mock.patch.dict(os.environ, env or {}),
            contextlib.chdir(cwd),
        ):
            status = commands.run(arguments)
        return subprocess.CompletedProcess(arguments, status, _written(output), _written(errors))


def _written(file):
    """Less the notice of compiling, which comes in whichever test is first."""
    file.seek(0)
    return re.sub(r"deduce: compiling.*\n", "", file.read().decode())


@contextlib.contextmanager
def _as_standard_streams(*files):
    with contextlib.ExitStack() as stack:
        for number, (name, file) in enumerate(zip(("stdin", "stdout", "stderr"), files)):
            stack.callback(os.close, earlier := os.dup(number))
            stack.callback(os.dup2, earlier, number)
            os.dup2(file.fileno(), number)
            stream = stack.enter_context(
                open(number, "w" if number else "r", encoding="utf-8", closefd=False)
            )
            stack.enter_context(mock.patch.object(sys, name, stream))
        yield


@contextlib.contextmanager
def _as_a_new_process():
    """With Python's own filters of warnings. What the run sets up is undone, and a user's modules are forgotten."""
    logger, path, modules = logging.getLogger("deduce"), list(sys.path), set(sys.modules)
    level = logger.level
    with warnings.catch_warnings(), mock.patch.object(logger, "handlers", []):
        warnings.resetwarnings()
        for category in (DeprecationWarning, PendingDeprecationWarning, ImportWarning, ResourceWarning):
            warnings.simplefilter("ignore", category)
        try:
            yield
        finally:
            added, sys.path[:] = set(sys.path) - set(path), path
            logger.setLevel(level)
            for name in set(sys.modules) - modules:
                if os.path.dirname(vars(sys.modules[name]).get("__file__") or "") in added:
                    del sys.modules[name]


def deduce_process(*arguments, stdin="", env=None, **options):
    """Run the command line in a process of its own, to test start-up or the limits of a process."""
    return subprocess.run(
        [*COMMAND, *map(str, arguments)],
        input=stdin,
        capture_output=True,
        encoding="utf-8",
        env={**os.environ, **(env or {})},
        timeout=600,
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
