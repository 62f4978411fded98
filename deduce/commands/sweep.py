"""The command `sweep`."""

import json
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated

from attrs import asdict, evolve

from deduce.commands import console
from deduce.commands.options import MODEL, TREEBANK, AsJson, InputOptions, StrategyOptions, listed
from deduce.commands.runner import sentences_of
from deduce.commands.signatures import Option, Reads, check_choice, unused
from deduce.errors import DeduceError
from deduce.experiments.inputs import Input, read_inputs, split_tags
from deduce.experiments.setting import Setting, split_at_commas
from deduce.experiments.sweeps.candidates import default_grid, grid, with_merits
from deduce.experiments.sweeps.sweep import REPEATS, Sweep
from deduce.files.output import Output
from deduce.files.reading import PathLike
from deduce.model import Model
from deduce.parser import Text
from deduce.render import sweep as render
from deduce.render.plots import plot_format
from deduce.render.sweep_plot import AXES, plot
from deduce.render.values import json_value
from deduce.search.beam import Beam
from deduce.text.tokenizer import Tokenizer

_list = partial(Option, metavar="LIST", panel="Settings")


def _files_of_setting(text: str) -> list[PathLike]:
    values = (part.split("=", 1)[-1].strip() for part in split_at_commas(text))
    return [file for value in values for file in MODEL.files(value)]


def _numbers(option: str, texts: list[str] | None, kind: Callable[[str], float]) -> list[float]:
    try:
        return [kind(part) for text in texts or () for part in text.split(",")]
    except ValueError:
        raise DeduceError(
            f"{option} takes {'whole ' if kind is int else ''}numbers with commas between them,"
            f" not {','.join(texts or ())!r}"
        ) from None


@dataclass(frozen=True, eq=False)
class _Settings:
    tries: Annotated[
        list[str] | None,
        _list(
            "One row, as in beam=10,merit=prior. The keys are the options of search and pruning. May be repeated.",
            metavar="KEY=VALUE,...",
            flag="--try",
        ),
        Reads(_files_of_setting),
    ] = None
    beam: Annotated[list[str] | None, _list("Beam sizes, as in 5,10,20.")] = None
    threshold: Annotated[list[str] | None, _list("Thresholds, as in 1e-2,1e-4.")] = None
    merit: Annotated[list[str] | None, _list("What beams rank items by: context, prior, inside.")] = None
    coarse_to_fine: Annotated[list[str] | None, _list("Coarse-to-fine thresholds.")] = None

    def chosen(self, model: Model, shared: Setting, pruners: list[str] | None) -> list[Setting]:
        settings = grid(
            coarse_to_fine=_numbers("--coarse-to-fine", self.coarse_to_fine, float),
            beam=_numbers("--beam", self.beam, int),
            threshold=_numbers("--threshold", self.threshold, float),
            pruner=pruners or (),
        )
        settings = [*settings, *map(Setting.of, self.tries or ())] or default_grid(model, shared)
        merits = [Beam(merit=merit).merit for merit in listed(self.merit)]
        if not any(setting.has_beam and not setting.merit for setting in settings):
            unused("on any of these settings", merit=merits)
        return with_merits(settings, merits)


@dataclass(frozen=True, eq=False)
class _Report:
    as_json: AsJson = False
    csv: Annotated[Output | None, Option("Also write the rows as CSV.")] = None
    details: Annotated[Output | None, Option("Write a line of JSON for each sentence and setting.")] = None
    plot: Annotated[Output | None, Option("Draw accuracy against time, as .png, .svg or .pdf.")] = None
    axis: Annotated[str, Option("What the plot has along the bottom: time or work.", "NAME")] = "time"

    def __post_init__(self) -> None:
        check_choice("--axis", self.axis, AXES)
        unused("without --plot", axis=self.axis != "time" and not self.plot)
        if self.plot:
            plot_format(self.plot.name)

    def write(self, experiment: Sweep, sources: list[Input]) -> None:
        if not (rows := experiment.rows()):
            return
        recommendation = render.recommendation_text(rows, experiment.tolerance)
        if self.as_json:
            for row in rows:
                console.json_line(json_value(asdict(row)))
        elif not any(output and output.descriptor == 1 for output in (self.csv, self.details)):
            console.line(render.sweep_text(rows, console.columns() if console.is_terminal() else None))
            console.line(f"\n{recommendation}")
        console.flush()
        if lacking := experiment.unfinished():
            console.note(f"the sweep was cut short, so {lacking}")
        if rows[0].too_quick:
            console.note(render.TOO_QUICK)
        if self.csv:
            self.csv.write(render.sweep_csv(rows))
        if self.details:
            records = ({**asdict(d), "line": sources[d.sentence - 1].line} for d in experiment.details())
            self.details.write("".join(json.dumps(json_value(r), ensure_ascii=False) + "\n" for r in records))
        if self.plot:
            self.plot.write(plot(rows, plot_format(self.plot.name), self.axis))


def _text_of(source: Input, tagged: bool) -> Text:
    """A treebank's sentence that is not scored still brings its tags."""
    return list(zip(*split_tags(source, Tokenizer()))) if tagged and source.gold else source.text


def sweep_command(
    options: InputOptions,
    settings: _Settings,
    strategy: StrategyOptions,
    report: _Report,
    gold: Annotated[
        str | None, Option("A treebank to parse and to score against.", "TREEBANK"), TREEBANK
    ] = None,
    baseline: Annotated[
        str | None,
        Option(
            "The first row, as in coarse-to-fine=1e-6, in place of the exhaustive search.", "KEY=VALUE,..."
        ),
        Reads(_files_of_setting),
    ] = None,
    tagged: Annotated[bool, Option("Take tags from the input: word/TAG, or the gold trees' own.")] = False,
    repeats: Annotated[int, Option("Time each setting N times.", "N", min=1)] = REPEATS,
    tolerance: Annotated[
        str | None,
        Option(
            "What the recommended setting may lose: F1 (0.2), or without --gold search errors, as in 3 or 1% (1%).",
            "LOSS",
        ),
    ] = None,
) -> None:
    """Compare ways to search with the exhaustive one, and recommend one.

    Each --try is a row, and several lists give every combination. With neither, a default grid fits the model.

    Example: deduce sweep english --gold dev.mrg --try beam=10 --try threshold=1e-3 --plot sweep.png
    """
    if gold and (options.input or options.sentence is not None):
        raise DeduceError("--gold brings its own sentences, so it does not go with --input or a sentence")
    unused("with --gold", input_format=gold and options.input_format not in ("auto", "trees"))
    parser, shared = options.parser(), evolve(strategy.setting(), pruner=())
    chosen = settings.chosen(parser.model, shared, strategy.pruner)
    sources = list(
        read_inputs(gold, options.format_for(parser)._replace(kind="trees"))
        if gold
        else sentences_of(options, parser)
    )
    for source in sources[:1]:
        options.warn_of_unused(parser, source)
    sentences = [source.gold if gold and source.gold else _text_of(source, tagged) for source in sources]
    experiment = Sweep(
        parser,
        sentences,
        chosen,
        shared,
        repeats,
        tolerance,
        options.timeout,
        baseline=baseline,
        tagged=tagged,
    )
    try:
        with console.progress("parses", experiment.parses, seconds_left=experiment.seconds_left) as advance:
            for rows in experiment.run(options.jobs, options.scheduler, advance):
                if report.csv and report.csv.file:  # so that even a killed sweep leaves its rows
                    report.csv.write(render.sweep_csv(rows))
    finally:
        report.write(experiment, sources)
