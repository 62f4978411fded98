"""The command `reweight`."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import typer
from attrs import evolve

from deduce.commands import console
from deduce.commands.options import TREEBANK, AsJson, TextOptions
from deduce.commands.signatures import Option, unused
from deduce.errors import DeduceError, warn
from deduce.experiments.inputs import Input
from deduce.files.output import Output
from deduce.files.reading import STANDARD_INPUT
from deduce.learning.reweighting.data import read_data
from deduce.learning.reweighting.reweight import ITERATIONS, METHODS, Iteration, reweight
from deduce.render.learning import iteration_json, iteration_text, learning_plot
from deduce.render.plots import plot_format

_method = partial(Option, panel="Method")
_CRF, _PERCEPTRON = METHODS["crf"].defaults, METHODS["perceptron"].defaults


@dataclass(frozen=True, eq=False)
class _Settings:
    prior: Annotated[
        float | None, _method("For em: add N counts to each left side, shared out by the first weights.", "N")
    ] = None
    random_start: Annotated[
        bool | None, _method("For em: start from random weights, drawn by --seed.", flag="--random-start")
    ] = None
    regularization: Annotated[
        float | None,
        _method(
            f"For crf: how hard log weights are held near the first; {_CRF['regularization']:g} by default.",
            "L",
            alias="--regularisation",
        ),
    ] = None
    rate: Annotated[
        float | None,
        _method(
            f"The size of a step: {_CRF['rate']:g} for crf, {_PERCEPTRON['rate']:g} for perceptron.", "R"
        ),
    ] = None


def reweight_command(
    options: TextOptions,
    data: Annotated[
        str,
        typer.Argument(
            metavar="DATA", help="Sentences, perhaps partly bracketed, or a treebank; - for standard input."
        ),
        TREEBANK,
    ],
    output: Annotated[Output, Option("The grammar or model to write.", alias="-o")],
    settings: _Settings,
    method: Annotated[str, Option("em from sentences; crf or perceptron from gold trees.", "NAME")] = "em",
    iterations: Annotated[int, Option("How often to go through DATA.", "N", min=0)] = ITERATIONS,
    held_out: Annotated[str | None, Option("Also give the objective on this data.", "FILE"), TREEBANK] = None,
    plot: Annotated[Output | None, Option("Draw the objective in this picture.")] = None,
    seed: Annotated[
        int | None, _method("For the random start, and the order of gold trees.", "S", min=0)
    ] = None,
    brackets: Annotated[
        bool | None, _method("For em: count only the parses that cross none of DATA's brackets.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Keep a grammar's rules, and learn their weights.

    Example: deduce reweight fish sentences.txt --method em --iterations 10 -o learnt.cfg
    """
    if data == held_out == STANDARD_INPUT:
        raise DeduceError("DATA and --held-out cannot both be standard input")
    if method == "em" and not settings.random_start:
        unused("for em without --random-start", seed=seed is not None)
    unused("except for em", brackets=brackets is not None and method != "em")
    format, parser = plot and plot_format(plot.name), options.parser_for(data)
    done: list[Iteration] = []
    say = console.note if output.descriptor == 1 else console.line

    def read(path: str) -> Iterator[Input]:
        return read_data(path, options.format_for(parser), parser, method, brackets)

    def keep(iteration: Iteration) -> None:
        if output.file and iteration.number:
            output.write(iteration.grammar.to_bytes())
        done.append(evolve(iteration, grammar=parser.grammar))  # only its figures are wanted
        say(json.dumps(iteration_json(iteration)) if as_json else iteration_text(iteration, method))
        console.flush()

    try:
        with console.progress("parses", prints=False) as advance:
            grammar = reweight(
                parser,
                read(data),
                method,
                iterations,
                held_out=read(held_out) if held_out else None,
                seed=seed or 0,
                jobs=options.jobs,
                scheduler=options.scheduler,
                on_iteration=keep,
                on_sentence=advance,
                **{name: value for name, value in vars(settings).items() if value is not None},
            )
        if not (output.file and iterations):
            output.write(grammar.to_bytes())
    except BaseException:
        if output.file and len(done) > 1:
            warn(f"{output} holds the weights after iteration {done[-1].number}; reweight that to go on")
        raise
    finally:
        if plot and format and done:
            plot.write(learning_plot(done, method, format))
