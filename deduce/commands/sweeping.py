"""sweep."""

from typing import Annotated, Any

from attrs import asdict

from deduce.commands import console
from deduce.commands.options import TREEBANK, InputOptions, Json, StrategyOptions
from deduce.commands.runner import sentences_of
from deduce.commands.wiring import own, writes
from deduce.errors import DeduceError
from deduce.experiments.sweep import Row, default_grid, grid, sweep
from deduce.files.output import Output
from deduce.pruning.beam import Beam
from deduce.pruning.coarse_to_fine import CoarseToFine
from deduce.render import sweep as render
from deduce.render.values import json_value
from deduce.trees.treebank import read_treebank


def _numbers(option: str, text: str | None, kind: type) -> list[Any]:
    try:
        return [kind(part) for part in text.split(",")] if text is not None else []
    except ValueError:
        raise DeduceError(
            f"{option} takes {'whole ' * (kind is int)}numbers with commas between them, not {text!r}"
        ) from None


def sweep_command(
    options: InputOptions,
    strategy: StrategyOptions,
    gold: Annotated[
        str | None, own("A treebank to parse and to score against.", metavar="TREEBANK"), TREEBANK
    ] = None,
    beam: Annotated[str | None, own("Beam sizes, as in 5,10,20.", metavar="LIST")] = None,
    threshold: Annotated[str | None, own("Thresholds, as in 1e-2,1e-4.", metavar="LIST")] = None,
    coarse_to_fine: Annotated[str | None, own("Coarse-to-fine thresholds.", metavar="LIST")] = None,
    as_json: Json = False,
    csv: Annotated[Output | None, writes("Also write the rows as CSV.")] = None,
    plot: Annotated[Output | None, writes("Draw accuracy against time, as .png, .svg or .pdf.")] = None,
) -> None:
    """Compare pruning settings with the exhaustive search.

    Several lists give every combination. With none, a default grid spans every strategy.

    Example: deduce sweep english --gold dev.mrg --max-length 40 --beam 10,20,40 --plot sweep.png
    """
    if gold and (options.input or options.sentence is not None):
        raise DeduceError("--gold brings its own sentences, so it does not go with --input or a sentence")
    picture = render.plot_format(plot.name) if plot else ""
    levels = strategy.levels()
    settings = grid(
        [
            CoarseToFine(t, levels, strategy.coarse_score)
            for t in _numbers("--coarse-to-fine", coarse_to_fine, float)
        ],
        [Beam(size, merit=strategy.merit) for size in _numbers("--beam", beam, int)],
        [Beam(threshold=t, merit=strategy.merit) for t in _numbers("--threshold", threshold, float)],
        strategy.own_pruners(),
    )
    parser = options.parser(**strategy.settings())
    settings = settings or default_grid(parser.model, strategy.merit, levels, strategy.coarse_score)
    sentences = (
        list(read_treebank(gold, encoding=options.encoding))
        if gold
        else [source.text for source in sentences_of(options)]
    )

    rows: list[Row] = []
    try:
        with console.progress("parses", lambda: len(sentences) * (len(settings) + 1)) as advance:
            for row in sweep(
                parser,
                sentences,
                settings,
                timeout=options.timeout,
                jobs=options.jobs,
                scheduler=options.scheduler,
                on_sentence=advance,
            ):
                rows.append(row)
                if csv and csv.file:
                    csv.write(render.sweep_csv(rows))
                if as_json:
                    console.json_line(json_value(asdict(row)))
                    console.flush()
    finally:  # an interrupted sweep keeps its finished rows
        if rows and not as_json and not (csv and csv.descriptor == 1):
            console.line(render.sweep_text(rows, console.columns() if console.is_terminal() else 120))
        if rows and csv and not csv.file:  # a stream cannot be written again after each row
            csv.write(render.sweep_csv(rows))
        if rows and plot:
            plot.write(render.plot(rows, picture))
