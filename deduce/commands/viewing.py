"""ambiguity, chart and forest."""

from collections.abc import Iterator
from typing import Annotated, Any

from attrs import frozen

from deduce import limits
from deduce.commands.job import Answer, Note, Question
from deduce.commands.options import CODE, RunOptions, SearchOptions, k_for, semiring_named
from deduce.commands.runner import run
from deduce.commands.tabular import Block
from deduce.commands.wiring import own, unused, writes
from deduce.errors import DeduceError
from deduce.files.output import Output
from deduce.render import ambiguity, chart, graphs, values
from deduce.semirings import INSIDE, VITERBI


def _parses_text(question: Question) -> str:
    count = values.count_text(question.forest.count(), grouped=True).replace("inf", "infinitely many")
    return f"{'at least ' * question.forest.pruned}{count} parse{'s' * (count != '1')}"


@frozen
class _Ambiguity(Block):
    top: int

    def fields(self, question: Question) -> dict[str, Any]:
        choices = [
            {
                **choice.bracket._asdict(),
                "complete": choice.complete,
                "alternatives": [
                    {
                        "reading": ambiguity.reading(a.children, question.words),
                        "children": [child._asdict() for child in a.children],
                        "share_of_parses": a.share_of_parses,
                        "probability": a.probability,
                    }
                    for a in limits.timed(choice.alternatives)
                ],
            }
            for choice in question.forest.ambiguity()[: self.top or None]
        ]
        return {"count": values.count_text(question.forest.count()), "choices": values.json_value(choices)}

    def blank_fields(self) -> dict[str, Any]:
        return {"count": None, "choices": []}

    def lines(self, question: Question) -> Iterator[str | Note]:
        choices = question.forest.ambiguity()
        shown = choices[: self.top or None]
        more = f", of which these {len(shown)} matter most" if len(shown) < len(choices) else ""
        yield f"{_parses_text(question)}, {len(choices) or 'no'} choice{'s' * (len(choices) != 1)}{more}"
        yield from ambiguity.choice_lines(shown, question.words, question.columns)


def ambiguity_command(
    options: RunOptions,
    search: SearchOptions,
    top: Annotated[
        int | None, own("Show N choices; 0 for all. By default 10, and all in JSON.", metavar="N", min=0)
    ] = None,
) -> None:
    """Show where the parses differ, the most consequential choice first.

    Example: deduce ambiguity elephant "I shot an elephant in my pajamas"
    """
    run(_Ambiguity(10 * (not options.as_json) if top is None else top), options, search)


@frozen
class _Chart(Block):
    name: str
    k: int
    back_pointers: bool
    internal: bool
    top: int
    trace: bool

    def needs_whole_chart(self) -> bool:
        return semiring_named(self.name, self.k) is not VITERBI and not self.trace

    def _table(self, question: Question) -> Any:
        semiring = semiring_named(self.name, self.k)
        return question.parser.chart(
            question.words, semiring, back_pointers=self.back_pointers, **question.constraints
        )

    def fields(self, question: Question) -> dict[str, Any]:
        if self.trace:
            steps = question.parser.trace(question.words, **question.constraints)
            return {"trace": list(map(chart.step_json, steps))}
        return {"chart": chart.chart_json(self._table(question), self.internal or self.back_pointers)}

    def blank_fields(self) -> dict[str, Any]:
        return {"trace" if self.trace else "chart": []}

    def lines(self, question: Question) -> Iterator[str | Note]:
        if self.trace:
            yield from list(chart.trace_lines(question.parser.trace(question.words, **question.constraints)))
        else:
            yield chart.chart_text(
                self._table(question), question.columns, self.top or None, self.internal or self.back_pointers
            )


def chart_command(
    options: RunOptions,
    search: SearchOptions,
    semiring: Annotated[
        str, own("As for score. Weights are shown as they are, not as logs.", metavar="NAME"), CODE
    ] = "viterbi",
    k: Annotated[
        int | None, own("How many weights k-best keeps; 3 by default.", "-k", metavar="N", min=1)
    ] = None,
    back_pointers: Annotated[bool, own("Show what each item is best built from.", "--back-pointers")] = False,
    internal: Annotated[bool, own("Show words and the prefixes of long rules too.", "--internal")] = False,
    top: Annotated[
        int | None, own("Show the N best items of a cell; 10 by default, and 0 for all.", metavar="N", min=0)
    ] = None,
    trace: Annotated[bool, own("Print the deduction step by step instead.", "--trace")] = False,
) -> None:
    """Draw the chart: every symbol over every span, with its value.

    Example: deduce chart fish "fish people fish tanks"
    """
    if trace:
        table_options = {
            "semiring": semiring != "viterbi",
            "back_pointers": back_pointers,
            "internal": internal,
        }
        unused("with --trace", **table_options, top=top is not None, engine=search.engine == "compiled")
    elif options.as_json:
        unused("with --json, which has every item", top=top)
    k, top = k_for(semiring, k, 3), 10 if top is None else top
    run(_Chart(semiring, k, back_pointers, internal, top, trace), options, search)


@frozen
class _Forest(Answer):
    format: str
    html: Output | None

    def is_block(self, terminal: bool) -> bool:
        return self.format != "node-link"

    def _summary(self, question: Question) -> dict[str, Any]:
        forest = question.forest
        if self.html:
            from deduce.render.explorer import explorer_html

            self.html.write(explorer_html(forest))
        items, hyperedges = forest.size()
        return {
            "items": items,
            "hyperedges": hyperedges,
            "best": forest.value(VITERBI),
            "inside": forest.value(INSIDE),
        }

    def fields(self, question: Question) -> dict[str, Any]:
        return {
            "count": values.count_text(question.forest.count()),
            **values.json_value(self._summary(question)),
        }

    def blank_fields(self) -> dict[str, Any]:
        return dict.fromkeys(["count", "items", "hyperedges", "best", "inside"])

    def lines(self, question: Question) -> Iterator[str | Note]:
        summary = self._summary(question)
        if self.html and self.html.descriptor == 1:
            return
        if self.format != "summary":
            yield graphs.FORMATS[self.format](question.forest.to_networkx())
            return
        size = f"{summary['items']:,} items and {summary['hyperedges']:,} hyperedges"
        yield f"{_parses_text(question)}, packed into {size}"
        if question.forest:
            best, total = (values.probability_text(summary[key]) for key in ("best", "inside"))
            yield f"the best weighs {best}, and all together {total}"
        if self.html:
            yield Note(f"wrote {self.html}; open it in a browser")


def forest_command(
    options: RunOptions,
    search: SearchOptions,
    format: Annotated[str, own("summary, dot, graphml or node-link (JSON).", metavar="NAME")] = "summary",
    html: Annotated[Output | None, writes("Write a page on which to explore the parses.")] = None,
) -> None:
    """Summarise the packed forest, export it as a graph, or write a page to explore it.

    Example: deduce forest fish "fish people fish tanks" --html fish.html
    """
    format = "node-link" if format == "json" else format
    if format != "summary" and (format not in graphs.FORMATS or options.as_json):
        raise DeduceError(
            f"--format must be one of summary, {', '.join(graphs.FORMATS)}, and --json goes only with summary"
        )
    unused(
        "while the page goes to standard output", format=format != "summary" and html and html.descriptor == 1
    )
    run(_Forest(format, html), options, search, only_one="--html writes one page" if html else None)
