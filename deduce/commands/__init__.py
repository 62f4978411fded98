"""The command line: each command reads options, calls the library and prints."""

import atexit
import contextlib
import gc
import importlib
import os
import sys
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Annotated, NoReturn

from deduce.commands.signals import Interruption
from deduce.errors import DeduceError

if TYPE_CHECKING:
    import typer

# Each command and its module. Only the one that runs is imported.
_COMMANDS = {
    "count": "parsing",
    "parse": "parsing",
    "score": "parsing",
    "posteriors": "probabilities",
    "surprisal": "surprisal",
    "ambiguity": "viewing",
    "chart": "charting",
    "forest": "viewing",
    "sweep": "sweeping",
    "grammars": "grammars",
    "check": "grammars",
    "cnf": "grammars",
    "export": "grammars",
    "generate": "grammars",
    "train": "training",
    "reweight": "reweighting",
    "states": "training",
    "eval": "treebanks",
    "grep": "treebanks",
    "deps": "treebanks",
}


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
    try:
        try:
            application([name for name in arguments[:1] if name in _COMMANDS] or _COMMANDS)(
                arguments, prog_name="deduce"
            )
        except SystemExit as stop:
            status = stop.code if isinstance(stop.code, int) else 0
        console.flush()
    except OutputClosed:
        pass
    except Exception as error:
        if was_interrupted() or not (problem := _problem(error)):
            raise
        console.note(f"error: {problem}")
        return 2
    return status


def _problem(error: Exception) -> str | None:
    """What to tell the user. None for a fault of ours, which keeps its traceback."""
    from deduce.plugins import user_code_error

    if isinstance(error, MemoryError):
        return "out of memory; lower --max-memory or --max-length to have such sentences refused"
    return str(error) if isinstance(error, DeduceError) else user_code_error(error)


def main() -> NoReturn:
    # Start-up makes many objects and no garbage, and charts have no cycles of references.
    gc.set_threshold(1_000_000, 20, 20)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # more cores are --jobs's to use
    interruption, status = Interruption(), 2
    try:
        status = run(sys.argv[1:], lambda: bool(interruption.signal))
    except BaseException:
        if not interruption.signal:
            raise
    interruption.over()
    _leave(128 + interruption.signal if interruption.signal else status)


def _leave(status: int) -> NoReturn:
    """Exit without freeing every object first, which takes longer than many commands do."""
    atexit._run_exitfuncs()
    for stream in filter(None, (sys.stdout, sys.stderr)):
        with contextlib.suppress(OSError):
            stream.flush()
    os._exit(status)
