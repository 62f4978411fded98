"""From a command's signature to typer: groups of options, and the files that options read and write."""

import dataclasses
import functools
import inspect
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

import typer
from typer.core import TyperCommand

from deduce.errors import warn
from deduce.files.output import Output, claim
from deduce.files.reading import STANDARD_INPUT, PathLike

C = TypeVar("C", bound=Callable[..., None])
# Help leads with what most users need. A command's own panels come before these, which many share.
_LATER_PANELS = ("Pruning", "Constraints", "Search", "Input", "Limits and corpus runs", "Parts of a model")
_LEADING = ("model", "gold", "html", "ways", "input", "beam", "threshold", "coarse_to_fine", "output", "jobs")
_TRAILING = ("as_json", "head_rules", "cnf")


def option(panel: str | None, help: str, *names: str, metavar: str | None = None, **more: Any) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, rich_help_panel=panel, **more)


own = functools.partial(option, None)


def writes(help: str, *names: str, panel: str | None = None) -> Any:
    """An option that names a file to write. The command gets an `Output` that has been claimed."""
    return option(panel, help, *names, metavar="FILE", parser=Output)


def flag(name: str) -> str:
    """A parameter's name as the command line spells it."""
    return "-" * min(len(name), 2) + name.replace("_", "-")


def unused(reason: str, **given: object) -> None:
    """Warn of each of these options that is set. To refuse it would break the scripts that pass it."""
    for name, is_set in given.items():
        if is_set:
            warn(f"{flag(name)} has no effect {reason}")


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        values, _, occurrences = self.make_parser(ctx).parse_args(list(args))
        for parameter, times in Counter(occurrences).items():
            if times > 1 and not parameter.multiple and not getattr(parameter, "is_flag", False):
                last = values[str(parameter.name)]
                warn(f"{parameter.opts[0]} takes one value, but is given {times} times; only {last} counts")
        return super().parse_args(ctx, args)


class Reads(NamedTuple):
    """In a parameter's annotation: its values name inputs, and `files` gives the files of one."""

    files: Callable[[str], Iterable[PathLike]] = lambda name: [name]


def files_read(parameters: Iterable[inspect.Parameter], values: Mapping[str, Any]) -> Iterator[PathLike]:
    for parameter in parameters:
        value = values[parameter.name]
        for mark in getattr(parameter.annotation, "__metadata__", ()):
            if isinstance(mark, Reads) and value:
                for name in [value] if isinstance(value, str) else value:
                    yield from mark.files(name) if name != STANDARD_INPUT else ()


def _place_in_help(parameter: inspect.Parameter) -> tuple[int, int]:
    """Arguments all tie, and so keep their order."""
    info, name = parameter.annotation.__metadata__[0], parameter.name
    is_leading = name in _LEADING and isinstance(info, typer.models.OptionInfo)
    panel = _LATER_PANELS.index(info.rich_help_panel) if info.rich_help_panel in _LATER_PANELS else -1
    return panel, _LEADING.index(name) if is_leading else len(_LEADING) + (name in _TRAILING)


_MORE_OPTIONS: dict[Callable[..., None], Callable[[], Iterable[inspect.Parameter]]] = {}


def more_options(make: Callable[[], Iterable[inspect.Parameter]]) -> Callable[[C], C]:
    """For a command with `**options`: `make` gives the parameters that these stand for."""

    def noted(command: C) -> C:
        _MORE_OPTIONS[command] = make
        return command

    return noted


def wired(command: Callable[..., None]) -> Callable[..., None]:
    """A command may take a dataclass of options as one parameter; typer sees the fields.

    Every command passes through here, so none can write a file without claiming it first.
    """
    groups: dict[str, Any] = {}
    flat: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if dataclasses.is_dataclass(group := parameter.annotation):
            groups[name] = group
            flat += inspect.signature(group).parameters.values()  # type: ignore[arg-type]
        elif parameter.kind == parameter.VAR_KEYWORD:
            flat += _MORE_OPTIONS[command]()
        else:
            flat.append(parameter)

    @functools.wraps(command)
    def with_groups(**values: Any) -> None:
        outputs = [value for value in values.values() if isinstance(value, Output)]
        with claim(outputs, [0, *files_read(flat, values)] if outputs else ()):
            built = {
                name: group(**{f.name: values.pop(f.name) for f in dataclasses.fields(group)})
                for name, group in groups.items()
            }
            command(**built, **values)

    ordered = [p.replace(kind=p.KEYWORD_ONLY) for p in sorted(flat, key=_place_in_help)]
    with_groups.__signature__ = inspect.Signature(ordered)  # type: ignore[attr-defined]
    with_groups.__annotations__ = {parameter.name: parameter.annotation for parameter in flat}
    return with_groups
