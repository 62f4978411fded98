"""The command `chart`."""

import dataclasses
from collections.abc import Iterator
from typing import Annotated, Any

from attrs import frozen

from deduce.commands.job import Answer, Note, Question
from deduce.commands.options import CODE, RunOptions, SearchOptions, k_for, semiring_named
from deduce.commands.runner import run
from deduce.commands.signatures import Option, unused
from deduce.errors import DeduceError, warn
from deduce.files.output import Output
from deduce.forest.cells import ChartTable
from deduce.model import Model, wrap
from deduce.render import chart, chart_pictures
from deduce.render.cells import Extent
from deduce.semirings import VITERBI, Semiring

_PICTURES = {"svg": chart_pictures.chart_svg, "latex": chart_pictures.chart_latex}
_TOP, _MOST_WAYS = 10, 10


@dataclasses.dataclass(frozen=True, eq=False)
class _View:
    format: Annotated[str, Option("text, svg or latex.", "NAME")] = "text"
    html: Annotated[
        Output | None, Option("Write a page that steps through the deduction, for CKY cell by cell.")
    ] = None
    ways: Annotated[bool, Option("Show every way to build each item, with its product.")] = False
    semiring: Annotated[
        str, Option("viterbi, inside, counting, boolean, entropy, k-best or module:name.", "NAME"), CODE
    ] = "viterbi"
    k: Annotated[int | None, Option("How many weights k-best keeps; 3 by default.", "N", min=1)] = None
    top: Annotated[
        int | None, Option("Show the N best items of a cell: 10, or 5 in a picture; 0 for all.", "N", min=0)
    ] = None
    max_ways: Annotated[
        int | None, Option("Show the N best ways of an item: 10, or 4 in a picture; 0 for all.", "N", min=0)
    ] = None
    labels: Annotated[
        bool | None,
        Option(
            "Show the labels of trees, or the model's own symbols. Labels for a trained model, except in JSON.",
            flag="--labels/--symbols",
        ),
    ] = None
    back_pointers: Annotated[bool, Option("Show what each item is best built from.")] = False
    internal: Annotated[bool, Option("Show words and the prefixes of long rules too.")] = False
    trace: Annotated[bool, Option("Print the deduction step by step instead.")] = False

    def warn_of_unused(self, as_json: bool, search: SearchOptions) -> None:
        if self.trace or self.html:
            reason = "with --html" if self.html else "with --trace"
            unused(reason, format=self.format != "text", ways=self.ways, back_pointers=self.back_pointers)
            unused(reason, internal=self.internal, top=self.top is not None)
            unused(reason, engine=search.engine == "compiled", trace=self.trace and self.html)
            unused(reason, semiring=self.semiring != "viterbi" and not self.html, labels=self.labels)
        elif as_json:
            unused("with --json, which has every item", top=self.top)
        unused("without --ways", max_ways=self.max_ways is not None and not self.ways)
        unused("with --labels, which shows only what trees do", internal=self.internal and self.labels)

    def extent(self, as_json: bool) -> Extent:
        top, ways = (
            (chart_pictures.TOP, chart_pictures.MOST_WAYS) if self.format in _PICTURES else (_TOP, _MOST_WAYS)
        )
        return Extent(
            top=top if self.top is None else self.top or None,
            internal=self.internal or self.back_pointers or self.ways,
            most_ways=ways if self.max_ways is None and not as_json else self.max_ways or None,
        )


@dataclasses.dataclass(frozen=True, eq=False)
class _Options(RunOptions):
    cnf: Annotated[bool, Option("Use the grammar's Chomsky normal form, as `deduce cnf` prints it.")] = False

    def model(self) -> Model:
        if not self.cnf:
            return super().model()
        from deduce.grammar.tools.normal_form import chomsky_normal_form

        if wrap(model := super().model()).is_trained:
            raise DeduceError(
                "--cnf is for a written grammar; a trained model's normal form is too large to read"
            )
        return chomsky_normal_form(wrap(model).plain_rules("--cnf"))


@frozen
class _Chart(Answer):
    view: _View
    k: int
    blank_fields = {"chart": ()}

    @property
    def _semiring(self) -> Semiring[Any]:
        return semiring_named(self.view.semiring, self.k)

    def needs_whole_chart(self) -> bool:
        return self._semiring is not VITERBI

    def _table(self, question: Question, as_json: bool) -> ChartTable:
        by_labels = question.parser.wrapped.is_trained and not (as_json or self.view.internal)
        return question.parser.chart(
            question.words,
            self._semiring,
            back_pointers=self.view.back_pointers,
            ways=self.view.ways,
            labels=by_labels if self.view.labels is None else self.view.labels,
            **question.constraints,
        )

    def _write_page(self, html: Output, question: Question) -> None:
        from deduce.render.steps import steps_html

        html.write(steps_html(question.parser, question.words, self._semiring, **question.constraints))

    def fields(self, question: Question) -> dict[str, object]:
        if self.view.html:
            self._write_page(self.view.html, question)
        table = self._table(question, as_json=True)
        return {"chart": chart.chart_json(table, self.view.extent(as_json=True))}

    def lines(self, question: Question) -> Iterator[str | Note]:
        view, extent = self.view, self.view.extent(as_json=False)
        if view.html:
            self._write_page(view.html, question)
            if view.html.descriptor != 1:
                yield Note(f"wrote {view.html}; open it in a browser")
        elif view.format in _PICTURES:
            chart_pictures.check_size(len(question.words), bool(question.parser.wrapped.program))
            yield _PICTURES[view.format](self._table(question, as_json=False), *extent)
        else:
            yield chart.chart_text(self._table(question, as_json=False), question.columns, extent)


@frozen
class _Trace(Answer):
    blank_fields = {"trace": ()}

    def needs_whole_chart(self) -> bool:
        return False

    def fields(self, question: Question) -> dict[str, object]:
        steps = question.parser.trace(question.words, **question.constraints)
        return {"trace": list(map(chart.step_json, steps))}

    def lines(self, question: Question) -> Iterator[str | Note]:
        yield from list(chart.trace_lines(question.parser.trace(question.words, **question.constraints)))


def chart_command(options: _Options, search: SearchOptions, view: _View) -> None:
    """Draw the chart: every symbol over every span, with its value.

    Example: deduce chart fish "fish people fish tanks" --html steps.html
    """
    if view.format != "text" and (view.format not in _PICTURES or options.as_json):
        raise DeduceError(
            f"--format must be one of text, {', '.join(_PICTURES)}, and --json goes only with text"
        )
    view.warn_of_unused(options.as_json, search)
    unused("on a chart, whose items differ in their features", no_features=options.no_features)
    unused("on a chart, which has the model's own weights", temperature=options.temperature is not None)
    if view.format == "text" and str(options.output).endswith((".svg", ".tex")):
        warn(f"{options.output} gets the chart as text; for a picture, add --format svg or latex")
    k, only_one = k_for(view.semiring, view.k, 3), None
    if view.html:
        only_one = "--html writes one page"
        agenda = search.agenda or ("cells" if search.rules in (None, "cky") else None)
        search = dataclasses.replace(search, engine="agenda", agenda=agenda)
    elif view.format == "svg" and not view.trace:
        only_one = "an SVG file holds one picture"
    semiring_named(view.semiring, k)
    run(_Trace() if view.trace and not view.html else _Chart(view, k), options, search, only_one)
