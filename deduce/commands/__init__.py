"""The command line: each command reads options, calls the library and prints."""

import _thread
import atexit
import contextlib
import gc
import importlib
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Annotated, NoReturn

from deduce.errors import DeduceError

if TYPE_CHECKING:
    import typer

# Each command and its module. Only the one that runs is imported.
_COMMANDS = {
    **dict.fromkeys(["count", "parse", "score"], "parsing"),
    "posteriors": "posteriors",
    "surprisal": "surprisal",
    "ambiguity": "forests",
    "chart": "chart",
    "forest": "forests",
    "sweep": "sweep",
    "grammars": "grammars",
    **dict.fromkeys(["check", "test"], "workbench"),
    **dict.fromkeys(["cnf", "export", "generate"], "grammars"),
    "train": "training",
    "reweight": "reweight",
    "states": "training",
    **dict.fromkeys(["eval", "grep", "deps"], "treebanks"),
}
_STOP_SIGNALS = [each for each in signal.Signals if each.name in ("SIGINT", "SIGTERM", "SIGHUP")]
_SECONDS_BEFORE_RAISING_AGAIN = 0.05


def application(names: Iterable[str] = _COMMANDS) -> "typer.Typer":
    """The command line, with these commands."""
    import typer

    from deduce.commands.signatures import Command, for_typer

    app = typer.Typer(
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )

    def print_version(wanted: bool) -> None:
        if wanted:
            from deduce import __version__

            print(f"deduce {__version__}")
            raise typer.Exit

    @app.callback()
    def deduce(
        version: Annotated[
            bool, typer.Option("--version", callback=print_version, is_eager=True, help="Print the version.")
        ] = False,
    ) -> None:
        """Count, list and score the parses of any context-free grammar.

        Example: deduce parse fish "fish people fish tanks" --all
        """

    for name in names:
        module = importlib.import_module(f"{__name__}.{_COMMANDS[name]}")
        app.command(name, cls=Command)(for_typer(getattr(module, f"{name}_command")))
    return app


def run(arguments: list[str], was_interrupted: Callable[[], bool] = lambda: False) -> int:
    """Run a command line, and give its exit status. Bad input becomes a message."""
    from deduce.commands import console
    from deduce.files.output import OutputClosed

    console.prepare()
    status = 0
    names = [name for name in arguments[:1] if name in _COMMANDS] or _COMMANDS
    try:
        try:
            application(names)(arguments, prog_name="deduce")
        except SystemExit as stop:
            status = stop.code if isinstance(stop.code, int) else 0
        console.flush()
    except OutputClosed:
        pass
    except Exception as error:
        if was_interrupted() or not (message := _error_message(error)):
            raise
        console.note(f"error: {message}")
        return 2
    return status


def _error_message(error: Exception) -> str | None:
    """What to tell the user. None for a fault of ours, which keeps its traceback."""
    from deduce.plugins import user_code_error

    if isinstance(error, MemoryError):
        return "out of memory; lower --max-memory or --max-length to have such sentences refused"
    return str(error) if isinstance(error, DeduceError) else user_code_error(error)


class _Interruption:
    """Makes Ctrl-C and SIGTERM unwind the run, so that it stops its workers and leaves its files in order."""

    def __init__(self) -> None:
        self.signal: int | None = None
        """The signal that has come. Any error after it is only its effect."""
        for number in _STOP_SIGNALS:
            if signal.getsignal(number) != signal.SIG_IGN:  # as under nohup
                signal.signal(number, self._stop)
        sys.unraisablehook = self._raise_again

    def _stop(self, number: int, frame: object) -> None:
        self.signal = number
        raise KeyboardInterrupt

    def _raise_again(self, unraisable: "sys.UnraisableHookArgs") -> None:
        """Python drops what is raised in a finaliser or a C callback, and the compiler runs many of both."""
        if self.signal is None:
            sys.__unraisablehook__(unraisable)
        elif isinstance(unraisable.exc_value, KeyboardInterrupt):
            timer = threading.Timer(_SECONDS_BEFORE_RAISING_AGAIN, _thread.interrupt_main, [self.signal])
            timer.daemon = True
            timer.start()

    def ignore_signals(self) -> None:
        """Ignore any more signals, once the run has ended and there is nothing left to interrupt."""
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)


def main() -> NoReturn:
    # Start-up makes many objects and no garbage, and charts have no cycles of references.
    gc.set_threshold(1_000_000, 20, 20)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # more cores are --jobs's to use
    interruption, status = _Interruption(), 2
    try:
        status = run(sys.argv[1:], lambda: bool(interruption.signal))
    except BaseException:
        if not interruption.signal:
            raise
    interruption.ignore_signals()
    _exit_at_once(128 + interruption.signal if interruption.signal else status)


def _exit_at_once(status: int) -> NoReturn:
    """Exit without freeing every object first, which takes longer than many commands do."""
    atexit._run_exitfuncs()
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with contextlib.suppress(OSError):
            stream.flush()
    os._exit(status)
