"""The command line: each command reads options, calls the library and prints."""

import gc
import importlib
import os
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Annotated, NoReturn

if TYPE_CHECKING:
    import typer

# Each command and its module. Only the one that runs is imported.
_COMMANDS = {
    "count": "parsing",
    "parse": "parsing",
    "score": "parsing",
    "posteriors": "probabilities",
    "surprisal": "probabilities",
    "ambiguity": "viewing",
    "chart": "viewing",
    "forest": "viewing",
    "sweep": "sweeping",
    "grammars": "grammars",
    "check": "grammars",
    "cnf": "grammars",
    "export": "grammars",
    "generate": "grammars",
    "train": "treebanks",
    "eval": "treebanks",
    "grep": "treebanks",
    "deps": "treebanks",
}
_INTERRUPTED = 130


def application(names: Iterable[str] = _COMMANDS) -> "typer.Typer":
    """The command line, with these commands."""
    import typer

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
        app.command(name)(getattr(module, f"{name}_command"))
    return app


def _run(arguments: list[str]) -> None:
    application([name for name in arguments[:1] if name in _COMMANDS] or _COMMANDS)(
        arguments, prog_name="deduce"
    )


def main() -> NoReturn:
    # Start-up makes many objects and no garbage, and charts have no cycles of references.
    gc.set_threshold(1_000_000, 20, 20)
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")  # more cores are --jobs's to use
    from deduce.commands import console
    from deduce.errors import DeduceError

    console.prepare()
    status, problem = 0, None
    try:
        try:
            _run(sys.argv[1:])
        except SystemExit as stop:
            status = stop.code if isinstance(stop.code, int) else 0
        console.flush()
    except DeduceError as error:
        problem = str(error)
    except MemoryError:
        problem = "out of memory; lower --max-memory or --max-length to have such sentences refused"
    except KeyboardInterrupt:
        status = _INTERRUPTED
    except console.OutputClosed:
        pass
    if problem:
        console.note(f"error: {problem}")
    console.leave(2 if problem else status)
