"""The commands `train` and `states`."""

import inspect
from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any, get_args

import typer
from attrs import evolve

from deduce.commands import console
from deduce.commands.options import (
    CODE,
    FILE,
    FOLDER,
    MODEL,
    TREEBANK,
    AsJson,
    GrammarName,
    TreebankOptions,
    Treebanks,
    listed,
)
from deduce.commands.signatures import Option, flag, unused
from deduce.errors import DeduceError
from deduce.files.model_file import DEFAULT_KIND
from deduce.files.output import Output
from deduce.models.checkpoints import Checkpoints
from deduce.models.kinds import TrainingRun, kind_named, kind_names
from deduce.models.loading import load
from deduce.render.tables import table
from deduce.render.values import json_value, percent_text, printable
from deduce.trees.tree import Tree

if TYPE_CHECKING:
    from deduce.models.latent.export import State

_READS = {"file": FILE, "folder": FOLDER, "treebank": TREEBANK, "model": MODEL, "code": CODE}


def _options_by_name() -> dict[str, dict[str, inspect.Parameter]]:
    """For the name of each option, the kinds that take it, each with its parameter."""
    options: dict[str, dict[str, inspect.Parameter]] = {}
    for kind in kind_names():
        for name, parameter in kind_named(kind).options.items():
            options.setdefault(name, {})[kind] = parameter
    return options


def _options_of_kinds() -> Iterator[inspect.Parameter]:
    """`--model` and the options of all kinds. One that several kinds take stands once."""
    names = kind_names()
    choice = Annotated[str, Option(f"{', '.join(names[:-1])} or {names[-1]}.", "KIND")]
    yield inspect.Parameter("model", inspect.Parameter.KEYWORD_ONLY, default=DEFAULT_KIND, annotation=choice)
    for by_kind in sorted(_options_by_name().values(), key=len):
        kinds = list(by_kind)
        parameter, defaults = by_kind[kinds[0]], {own.default for own in by_kind.values()}
        value_type, mark = get_args(parameter.annotation)
        panel, help = f"For --model {kinds[0]}", mark.help
        if len(kinds) > 1:
            panel, help = "For several kinds", f"{mark.help} For {', '.join(kinds)}."
        if len(defaults) == 1 and parameter.default is not None and value_type is not bool:
            help += f" By default {parameter.default}."
        shown = Option(help, mark.metavar, min=mark.least, alias=mark.short, panel=panel)
        reads = [_READS[mark.reads]] if mark.reads else []
        # None stands for an option that is not given, so that the chosen kind's own default applies.
        yield parameter.replace(default=None, annotation=Annotated[(value_type, shown, *reads)])


def train_command(
    output: Annotated[Output, Option("The model to write.", alias="-o")],
    options: TreebankOptions,
    treebanks: Treebanks = None,
    **of_kinds: Annotated[Any, _options_of_kinds],
) -> None:
    """Train a model on treebanks.

    Example: deduce train train.mrg --model latent -o my.model
    """
    kind = kind_named(of_kinds.pop("model").replace("lexicalised", "lexicalized"))
    by_name = _options_by_name()
    given = {}
    for name, value in of_kinds.items():
        if value is None or value == []:
            continue
        if name in kind.options:
            given[name] = listed(value) if get_args(kind.options[name].annotation)[1].has_commas else value
        elif any(value == own.default for own in by_name[name].values()):
            unused(f"without --model {' or '.join(by_name[name])}", **{name: True})
        else:
            raise DeduceError(f"{flag(name)} goes with --model {' or '.join(by_name[name])}")
    with console.progress("trees", prints=False) as advance, Checkpoints(output) as checkpoints:
        run = TrainingRun(
            [],
            options.how(),
            console.show_step,
            save_checkpoint=checkpoints.keep,
            load_checkpoint=checkpoints.earlier,
        )

        def counted(name: str) -> Iterator[Tree]:
            for tree in run.read(name):
                advance()
                yield tree

        model, summary = kind.train(evolve(run, treebanks=[*map(counted, treebanks or ["-"])]), **given)
        checkpoints.finish(model)
    console.note(f"wrote {output}: {summary}")


def states_command(
    model: GrammarName,
    labels: Annotated[
        list[str] | None,
        typer.Argument(metavar="LABEL...", help="Tags or phrases; without any, all of them."),
    ] = None,
    top: Annotated[int, Option("Show the N likeliest words or rules of each state.", "N", min=1)] = 5,
    grammar: Annotated[int, Option("Which of the model's grammars.", "N", min=1)] = 1,
    as_json: AsJson = False,
) -> None:
    """Show what a latent model has learnt: the likeliest words or rules of each state.

    Example: deduce states english-latent DT PP
    """
    from deduce.models.latent.model import LatentModel

    if not isinstance(loaded := load(model), LatentModel):
        raise DeduceError(f"{model}: only a latent model has states; train one with --model latent")
    states = loaded.states(*labels or (), top=top, grammar=grammar)
    if as_json:
        for state in states:
            console.json_line(json_value(_state_fields(state)))
    elif console.is_terminal():
        headings = ["state", "share", "likeliest words or rules"]
        console.line(table(headings, map(_state_row, states), console.columns(), left=[0, 2]))
    else:
        console.line("\n".join("\t".join(map(printable, _state_row(state))) for state in states))


def _state_row(state: "State") -> tuple[str, str, str]:
    likeliest = sorted(
        [*state.words, *((f"-> {rhs}", p) for rhs, p in state.rules)], key=lambda pair: -pair[1]
    )
    return state.name, percent_text(state.share), "  ".join(f"{text} {p:.2f}" for text, p in likeliest)


def _state_fields(state: "State") -> dict[str, object]:
    return {
        "state": state.name,
        "share": state.share,
        "words": [{"word": word, "probability": p} for word, p in state.words],
        "rules": [{"rule": f"{state.name} -> {rhs}", "probability": p} for rhs, p in state.rules],
    }
