"""Standard output and error: encodings, notes and progress."""

import codecs
import contextlib
import io
import json
import logging
import os
import shutil
import stat
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from deduce.errors import DeduceWarning
from deduce.files.output import escape_controls, writing
from deduce.render.values import printable

if TYPE_CHECKING:
    from rich.progress import Progress

_SECONDS_BEFORE_PROGRESS, _SECONDS_BETWEEN_ESTIMATES = 0.8, 0.5
_IN_ASCII = {
    **dict.fromkeys("┌┐└┘├┤┬┴┼", "+"),
    **dict.fromkeys("█▉▊▋▌", "#"),
    **dict.fromkeys("▍▎▏", "|"),
    **{"─": "-", "│": "|", "–": "-", "·": ".", "•": "*", "…": "~", "←": "<", "✗": "x", "≥": ">="},
}
_bar: "Progress | None" = None
_lock = threading.RLock()


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    characters = error.object[error.start : error.end]
    spelled = (_IN_ASCII.get(c) or c.encode("ascii", "backslashreplace").decode() for c in characters)
    return "".join(spelled), error.end


def _replace_closed_streams() -> None:
    """Give each closed standard stream the null device, so that no file of ours takes its number.

    Input and output are opened the wrong way round, and so fail like any file that cannot be used.
    """
    for number, name in enumerate(["stdin", "stdout", "stderr"]):
        if getattr(sys, name) is None:
            os.dup2(os.open(os.devnull, os.O_RDONLY if name == "stdout" else os.O_WRONLY), number)
            os.set_inheritable(number, True)
            setattr(sys, name, os.fdopen(number, "w" if number else "r", closefd=False))


def _feeds_a_pipe() -> bool:
    mode = os.fstat(sys.stdout.fileno()).st_mode
    return stat.S_ISFIFO(mode) or stat.S_ISSOCK(mode)


def prepare() -> None:
    """Set up the streams: UTF-8 for files and pipes, and for a console its encoding, with the rest spelled out."""
    _replace_closed_streams()
    codecs.register_error("deduce", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            keeps = stream.isatty() or "PYTHONIOENCODING" in os.environ
            stream.reconfigure(
                encoding=stream.encoding if keeps else "utf-8",
                errors="deduce",
                newline=None if stream.isatty() else "\n",
            )
    warnings.simplefilter("default", DeduceWarning)
    warnings.showwarning = lambda message, *_, **__: note(f"warning: {message}")
    handler = logging.Handler()
    handler.emit = lambda record: note(record.getMessage())  # type: ignore[method-assign]
    logging.getLogger("deduce").addHandler(handler)
    logging.getLogger("deduce").setLevel(logging.INFO)


def is_terminal() -> bool:
    return sys.stdout.isatty()


def is_unicode() -> bool:
    return sys.stdout.encoding.lower().startswith("utf")


def columns() -> int:
    return max(shutil.get_terminal_size().columns, 20)


def write(text: str) -> None:
    with _lock, writing("standard output", may_be_a_pipe=True):
        text = escape_controls(text) if is_terminal() else text
        if _bar and is_terminal():
            _bar.console.out(text, end="", highlight=False)
        else:
            sys.stdout.write(text)


def flush() -> None:
    with writing("standard output", may_be_a_pipe=True):
        sys.stdout.flush()


def line(text: str) -> None:
    write(text + "\n")


def json_line(value: object) -> None:
    line(json.dumps(value, ensure_ascii=not is_unicode()))


def note(text: str) -> None:
    message = "deduce: " + "\n".join(map(printable, text.split("\n")))
    with _lock, contextlib.suppress(OSError):
        if _bar:
            _bar.console.out(message, highlight=False)
        else:
            print(message, file=sys.stderr, flush=True)


def show_step(unit: str, left: int) -> None:
    """Have the progress bar, if there is one, count the steps of work that goes on after its units are counted."""
    with _lock:
        if _bar:
            [task] = _bar.tasks
            if "steps" not in task.fields:
                _bar.reset(task.id, total=left + 1, steps=True)
            _bar.update(task.id, advance=1, description=unit)


@contextlib.contextmanager
def progress(
    unit: str,
    total: Callable[[], int | None] = lambda: None,
    wanted: bool = True,
    prints: bool = True,
    seconds_left: Callable[[], float] | None = None,
) -> Iterator[Callable[[], None]]:
    """Show a progress bar, but only on a terminal and for long work. Yields a function to call after each unit.

    If the work `prints` into a pipe there is none, since the next command may be writing to the same terminal.
    `seconds_left` is for work whose units differ too much to go by their rate.
    """
    global _bar
    done, over, estimated_at = 0, False, 0.0

    def estimate(bar: "Progress") -> None:
        nonlocal estimated_at
        if seconds_left and (now := time.monotonic()) > estimated_at + _SECONDS_BETWEEN_ESTIMATES:
            estimated_at = now
            bar.update(bar.task_ids[0], deadline=now + seconds_left())

    def advance() -> None:
        nonlocal done
        with _lock:
            done += 1
            if _bar:
                _bar.update(_bar.task_ids[0], completed=done)
                estimate(_bar)

    def show() -> None:
        global _bar
        from deduce.commands.progress_bar import new_bar

        bar = new_bar(unit, total())
        with _lock:
            if not over:
                sys.stdout.flush()
                bar.update(bar.task_ids[0], completed=done, is_estimated=bool(seconds_left))
                bar.start()
                _bar = bar

    timer = threading.Timer(_SECONDS_BEFORE_PROGRESS, show)
    timer.daemon = True
    if wanted and sys.stderr.isatty() and not (prints and _feeds_a_pipe()):
        timer.start()
    try:
        yield advance
    finally:
        timer.cancel()
        with _lock:
            over, bar, _bar = True, _bar, None
        if bar:
            bar.stop()
