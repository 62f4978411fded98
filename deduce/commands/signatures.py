"""From a command's signature to typer: its options, their groups, and the files that they read and write."""

import dataclasses
import functools
import inspect
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from typing import Annotated, Any, NamedTuple, get_args

import typer
from typer.core import TyperCommand, TyperOption

from deduce.errors import DeduceError, warn
from deduce.files.output import Output, claim
from deduce.files.reading import STANDARD_INPUT, PathLike

# Help leads with what most users need. A command's own panels come before these, which many share.
_LATER_PANELS = ("Pruning", "Constraints", "Search", "Input", "Limits and corpus runs", "Parts of a model")
_LEADING = ("model", "gold", "html", "ways", "input", "beam", "threshold", "coarse_to_fine", "output", "jobs")
_TRAILING = ("as_json", "head_rules", "cnf")


class Option(NamedTuple):
    """Marks a parameter as an option. If its type is `Output`, it names a file to write."""

    help: str
    metavar: str | None = None
    min: int | None = None
    max: int | None = None
    flag: str | None = None
    """By default the parameter's name, and for a `bool | None` its negation too, as in `--retry/--no-retry`."""
    alias: str | None = None
    panel: str | None = None


class Reads(NamedTuple):
    """Marks a parameter whose values name inputs. `files` gives the files of one value."""

    files: Callable[[str], Iterable[PathLike]] = lambda name: [name]


def flag(name: str) -> str:
    """A parameter's name as the command line spells it."""
    return "-" * min(len(name), 2) + name.replace("_", "-")


def unused(reason: str, **given: object) -> None:
    """Warn of each of these options that is set. To refuse it would break the scripts that pass it."""
    for name, is_set in given.items():
        if is_set:
            warn(f"{flag(name)} has no effect {reason}")


def check_choice(option: str, value: str, allowed: Collection[str]) -> None:
    if value not in allowed:
        raise DeduceError(f"{option} must be one of {', '.join(allowed)}, not {value!r}")


class Command(TyperCommand):
    """A command that warns of an option that is repeated to no effect."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        values, _, occurrences = self.make_parser(ctx).parse_args(list(args))
        for option, times in Counter(occurrences).items():
            if times > 1 and isinstance(option, TyperOption) and not (option.multiple or option.is_flag):
                last = values[str(option.name)]
                warn(f"{option.opts[0]} takes one value, but is given {times} times; only {last} counts")
        return super().parse_args(ctx, args)


def files_read(parameters: Iterable[inspect.Parameter], values: Mapping[str, Any]) -> Iterator[PathLike]:
    for parameter in parameters:
        value = values[parameter.name]
        for mark in get_args(parameter.annotation):
            if isinstance(mark, Reads) and value:
                for name in [value] if isinstance(value, str) else value:
                    if name != STANDARD_INPUT:
                        yield from mark.files(name)


def _place_in_help(parameter: inspect.Parameter) -> tuple[int, int]:
    """A key to sort by. Arguments all tie, and so keep their order."""
    option, name = get_args(parameter.annotation)[1], parameter.name
    if not isinstance(option, Option):
        return -1, len(_LEADING)
    panel = _LATER_PANELS.index(option.panel) if option.panel in _LATER_PANELS else -1
    return panel, _LEADING.index(name) if name in _LEADING else len(_LEADING) + (name in _TRAILING)


def _typer_parameter(parameter: inspect.Parameter) -> inspect.Parameter:
    value_type, mark, *others = get_args(parameter.annotation)
    if isinstance(mark, Option):
        name, writes = flag(parameter.name), value_type in (Output, Output | None)
        has_negation = value_type == bool | None
        mark = typer.Option(
            mark.flag or (f"{name}/--no{name[1:]}" if has_negation else name),
            *filter(None, [mark.alias]),
            help=mark.help,
            metavar="FILE" if writes else mark.metavar,
            parser=Output if writes else None,
            min=mark.min,
            max=mark.max,
            show_default=not has_negation,
            rich_help_panel=mark.panel,
        )
    return parameter.replace(kind=parameter.KEYWORD_ONLY, annotation=Annotated[(value_type, mark, *others)])


def for_typer(command: Callable[..., None]) -> Callable[..., None]:
    """A command with the signature that typer needs.

    A parameter that is a dataclass stands for its fields, and `**options` for the parameters that the function in
    its annotation gives. Every command passes through here, so none can write a file without claiming it first.
    """
    groups: dict[str, type] = {}
    flat: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if isinstance(group := parameter.annotation, type) and dataclasses.is_dataclass(group):
            groups[name] = group
            flat += inspect.signature(group).parameters.values()
        elif parameter.kind == parameter.VAR_KEYWORD:
            flat += get_args(parameter.annotation)[1]()
        else:
            flat.append(parameter)

    @functools.wraps(command)
    def with_groups(**values: object) -> None:
        outputs = [value for value in values.values() if isinstance(value, Output)]
        with claim(outputs, [0, *files_read(flat, values)] if outputs else ()):
            built = {
                name: group(**{f.name: values.pop(f.name) for f in dataclasses.fields(group)})
                for name, group in groups.items()
            }
            command(**built, **values)

    ordered = list(map(_typer_parameter, sorted(flat, key=_place_in_help)))
    with_groups.__signature__ = inspect.Signature(ordered)  # type: ignore[attr-defined]
    with_groups.__annotations__ = {parameter.name: parameter.annotation for parameter in ordered}
    return with_groups
