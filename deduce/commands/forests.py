"""The commands `ambiguity` and `forest`."""

from collections.abc import Iterator
from typing import Annotated, cast

from attrs import asdict, frozen

from deduce import limits
from deduce.commands.job import Answer, Note, Question
from deduce.commands.options import RunOptions, SearchOptions
from deduce.commands.runner import run
from deduce.commands.signatures import Option, unused
from deduce.errors import DeduceError, how_many
from deduce.files.output import Output
from deduce.render import ambiguity, causes, graphs, values
from deduce.semirings import INSIDE, VITERBI
from deduce.text.document import Document


def _parses_text(question: Question) -> str:
    forest = question.forest
    return values.counted(
        forest.count(), "derivation" if forest.counts_derivations else "parse", forest.pruned
    )


@frozen
class _Ambiguity(Answer):
    top: int
    min_share: float | None
    blank_fields = {"count": None, "choices": ()}

    def fields(self, question: Question) -> dict[str, object]:
        choices = [
            {
                **choice.bracket._asdict(),
                "complete": choice.complete,
                "alternatives": [
                    {
                        "reading": ambiguity.reading(choice, a.children, question.words),
                        "children": [child._asdict() for child in a.children],
                        "share_of_parses": a.share_of_parses,
                        "probability": a.probability,
                    }
                    for a in limits.timed(choice.alternatives)
                ],
            }
            for choice in question.forest.ambiguity(self.min_share or 0)[: self.top or None]
        ]
        return {"count": values.count_text(question.forest.count()), "choices": values.json_value(choices)}

    def lines(self, question: Question) -> Iterator[str | Note]:
        floor = question.forest._real_share() if self.min_share is None else self.min_share
        every = question.forest.ambiguity()
        choices = [choice for choice in every if choice.is_open(floor)]
        shown, settled = choices[: self.top or None], len(every) - len(choices)
        more = f", of which these {len(shown)} matter most" if len(shown) < len(choices) else ""
        noun = f"{'open ' if settled else ''}choice{'s' if len(choices) != 1 else ''}"
        yield f"{_parses_text(question)}, {len(choices) or 'no'} {noun}{more}"
        yield from ambiguity.choice_lines(shown, question.words, question.columns, floor)
        if not every and question.forest.count() > 1 and question.parser.wrapped.has_features:
            yield from ("", "The parses differ only in their rules or features:")
            for cause in question.forest.causes()[: self.top or None]:
                yield from (f"   {cause.description}", *causes.reading_lines(cause.readings))
        if settled:
            yield from ("", ambiguity.settled_text(settled, floor, question.columns))


@frozen
class _Causes(Answer):
    top: int
    blank_fields = {"count": None, "causes": ()}

    def fields(self, question: Question) -> dict[str, object]:
        forest, document = question.forest, cast(Document, question.source.text)
        found = [
            {
                "description": cause.description,
                "rules": [*map(asdict, cause.rules)],
                "readings": cause.readings,
                "places": [
                    {**start._asdict(), "end_line": end.line, "end_column": end.column}
                    for start, end in causes.positions(cause, forest, document)[: self.top or None]
                ],
            }
            for cause in forest.causes()
        ]
        return {"count": values.count_text(forest.count()), "causes": found}

    def lines(self, question: Question) -> Iterator[str | Note]:
        forest, document = question.forest, cast(Document, question.source.text)
        found, grammar = forest.causes(), question.parser.wrapped.written_grammar
        places = how_many(sum(len(cause.places) for cause in found), "place")
        summary = f"with {how_many(len(found), 'cause')} at {places}" if found else "and no ambiguity"
        yield values.printable(f"{document.name}: {_parses_text(question)}{f', {summary}' if forest else ''}")
        for number, cause in enumerate(found, 1):
            source, most = grammar.source if grammar else "", self.top or None
            yield from causes.cause_lines(cause, number, forest, document, source, most, question.columns)


def ambiguity_command(
    options: RunOptions,
    search: SearchOptions,
    top: Annotated[
        int | None,
        Option(
            "Show N choices, or places of each cause; 0 for all. By default 10, and all in JSON.", "N", min=0
        ),
    ] = None,
    min_share: Annotated[
        float | None,
        Option(
            "Only the choices whose second alternative is this likely: 0.05, or 0 in JSON and without weights.",
            "P",
        ),
    ] = None,
) -> None:
    """Show where the parses differ, the most consequential choice first, or in a document by their causes.

    Example: deduce ambiguity elephant "I shot an elephant in my pajamas"
    """
    if min_share is not None and not 0 <= min_share <= 1:
        raise DeduceError(f"--min-share must be from 0 to 1, not {min_share:g}")
    default_top = 0 if options.as_json else 10
    top = default_top if top is None else top
    unused("with --document", min_share=options.document and min_share is not None)
    run(_Causes(top) if options.document else _Ambiguity(top, min_share), options, search)


@frozen
class _Forest(Answer):
    format: str
    html: Output | None
    blank_fields = dict.fromkeys(["count", "items", "hyperedges", "best", "inside"])

    def is_block(self, terminal: bool) -> bool:
        return self.format != "node-link"

    def _summary(self, question: Question) -> dict[str, float]:
        forest = question.forest
        if self.html:
            from deduce.render.explorer import explorer_html

            self.html.write(explorer_html(forest))
        items, hyperedges = forest.size()
        best, inside = forest.value(VITERBI), forest.value(INSIDE)
        return {"items": items, "hyperedges": hyperedges, "best": best, "inside": inside}

    def fields(self, question: Question) -> dict[str, object]:
        count = values.count_text(question.forest.count())
        return values.json_object({"count": count, **self._summary(question)})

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
    format: Annotated[str, Option("summary, dot, graphml or node-link (JSON).", "NAME")] = "summary",
    html: Annotated[Output | None, Option("Write a page on which to explore the parses.")] = None,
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
