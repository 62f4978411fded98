"""posteriors, surprisal, ambiguity, chart and forest."""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated, Any

from attrs import frozen

from deduce import files, limits
from deduce.commands.job import Answer, Note, Question
from deduce.commands.options import RunOptions, SearchOptions, grouped, own, semiring_named
from deduce.commands.runner import run
from deduce.errors import DeduceError
from deduce.parser import Parser
from deduce.render import ambiguity, chart, graphs, values
from deduce.render.tables import bar, table
from deduce.semirings import INSIDE, VITERBI

_BAR_WIDTH = 30


class _Block(Answer):
    def is_block(self, terminal: bool) -> bool:
        return True


def _rows(
    question: Question, headings: Sequence[str], rows: Sequence[Sequence[object]], left: Sequence[int]
) -> Iterator[str]:
    """A table on a terminal, and tab-separated lines in a pipe."""
    if not question.terminal:
        yield from ("\t".join(map(str, row)) for row in rows)
    elif rows:
        yield table(headings, rows, question.columns, left)


def _parses_text(question: Question) -> str:
    count = values.count_text(question.forest.count(), grouped=True).replace("inf", "infinitely many")
    return f"{'at least ' * question.forest.pruned}{count} parse{'s' * (count != '1')}"


@frozen
class _Posteriors(_Block):
    minimum: float
    of_rules: bool

    def _entries(self, question: Question) -> list[dict[str, Any]]:
        if self.of_rules:
            counts = [
                (str(rule), count)
                for rule, count in question.forest.expected_counts().items()
                if count >= self.minimum
            ]
            return [
                {"rule": rule, "count": count}
                for rule, count in sorted(counts, key=lambda p: (-round(p[1], 9), p[0]))
            ]
        return [
            {**span._asdict(), "posterior": p} for span, p in question.forest.posteriors(self.minimum).items()
        ]

    def fields(self, question: Question) -> dict[str, Any]:
        return dict.fromkeys(self.blank_fields(), values.json_value(self._entries(question)))

    def blank_fields(self) -> dict[str, Any]:
        return {"expected_counts" if self.of_rules else "posteriors": []}

    def lines(self, question: Question) -> Iterator[str | Note]:
        entries, words = self._entries(question), question.words
        if self.of_rules:
            return _rows(
                question, ["expected count", "rule"], [(f"{e['count']:.6g}", e["rule"]) for e in entries], [1]
            )
        rows = [
            (
                e["label"],
                e["start"],
                e["end"],
                f"{e['posterior']:.6g}",
                " ".join(words[e["start"] : e["end"]]),
            )
            for e in entries
        ]
        return _rows(question, ["label", "start", "end", "posterior", "words"], rows, [0, 4])


@grouped
def posteriors_command(
    options: RunOptions,
    search: SearchOptions,
    minimum: Annotated[float, own("Leave out what is below this.", metavar="P", min=0)] = 0.0,
    expected_counts: Annotated[
        bool, own("Give each rule's expected count instead.", "--expected-counts")
    ] = False,
) -> None:
    """Give the probability of each labelled span, or each rule's expected count.

    Example: deduce posteriors fish "fish people fish tanks" --minimum 0.01
    """
    run(_Posteriors(minimum, expected_counts), options, search)


@frozen
class _Surprisal(_Block):
    def prepare(self, parser: Parser) -> None:
        from deduce.incremental.parser import IncrementalParser

        IncrementalParser(parser.grammar)

    def _bits(self, question: Question) -> list[float]:
        from deduce.incremental.parser import surprisals

        words, parser = question.words, question.parser
        limits.LENGTH.check(len(words), f"a sentence of {len(words):,} words", parser.max_length)
        bits = surprisals(parser.grammar, words, parser.max_memory)
        if math.inf not in bits:
            question.verdict = "ok", None
        elif question.forest:
            question.verdict = "no-parse", "every parse weighs 0"
        return bits

    def fields(self, question: Question) -> dict[str, Any]:
        *words, end = values.json_value(self._bits(question))
        return {"surprisal": words, "end": end}

    def blank_fields(self) -> dict[str, Any]:
        return {"surprisal": [], "end": None}

    def lines(self, question: Question) -> Iterator[str | Note]:
        bits = self._bits(question)
        most = max((b for b in bits if math.isfinite(b)), default=0.0) or 1.0
        width = min(_BAR_WIDTH, question.columns // 3)
        rows = [
            [
                word,
                "–" if math.isnan(b) else f"{b:.4f}",
                *[bar(b / most, width) if b >= 0 else ""] * question.terminal,
            ]
            for word, b in zip([*question.words, "(end)"], bits)
        ]
        return _rows(question, ["word", "bits", ""], rows, [0, 2])


@grouped
def surprisal_command(options: RunOptions) -> None:
    """Give each word's surprisal in bits, from exact prefix probabilities.

    Example: deduce surprisal garden-path "the horse raced past the barn fell"
    """
    run(_Surprisal(), options)


@frozen
class _Ambiguity(_Block):
    top: int

    def fields(self, question: Question) -> dict[str, Any]:
        choices = [
            {
                **choice.bracket._asdict(),
                "alternatives": [
                    {
                        "reading": ambiguity.reading(a.children, question.words),
                        "children": [child._asdict() for child in a.children],
                        "share_of_parses": a.share_of_parses,
                        "probability": a.probability,
                    }
                    for a in choice.alternatives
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


@grouped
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
class _Chart(_Block):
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
            return {"trace": map(chart.step_json, steps)}
        return {"chart": chart.chart_json(self._table(question), self.internal or self.back_pointers)}

    def blank_fields(self) -> dict[str, Any]:
        return {"trace" if self.trace else "chart": []}

    def lines(self, question: Question) -> Iterator[str | Note]:
        if self.trace:
            yield from chart.trace_lines(question.parser.trace(question.words, **question.constraints))
        else:
            yield chart.chart_text(
                self._table(question), question.columns, self.top or None, self.internal or self.back_pointers
            )


@grouped
def chart_command(
    options: RunOptions,
    search: SearchOptions,
    semiring: Annotated[
        str, own("As for score. Weights are shown as they are, not as logs.", metavar="NAME")
    ] = "viterbi",
    k: Annotated[int, own("How many weights k-best keeps.", "-k", metavar="N", min=1)] = 3,
    back_pointers: Annotated[bool, own("Show what each item is best built from.", "--back-pointers")] = False,
    internal: Annotated[bool, own("Show words and the prefixes of long rules too.", "--internal")] = False,
    top: Annotated[int, own("Show the N best items of a cell; 0 for all.", metavar="N", min=0)] = 10,
    trace: Annotated[bool, own("Print the deduction step by step instead.", "--trace")] = False,
) -> None:
    """Draw the chart: every symbol over every span, with its value.

    Example: deduce chart fish "fish people fish tanks"
    """
    run(_Chart(semiring, k, back_pointers, internal, top, trace), options, search)


@frozen
class _Forest(Answer):
    format: str
    html: str | None

    def is_block(self, terminal: bool) -> bool:
        return self.format != "node-link"

    def _summary(self, question: Question) -> dict[str, Any]:
        forest = question.forest
        if self.html:
            from deduce.render.explorer import explorer_html

            files.write_atomically(self.html, explorer_html(forest))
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


@grouped
def forest_command(
    options: RunOptions,
    search: SearchOptions,
    format: Annotated[str, own("summary, dot, graphml or node-link (JSON).", metavar="NAME")] = "summary",
    html: Annotated[str | None, own("Write a page on which to explore the parses.", metavar="FILE")] = None,
) -> None:
    """Summarise the packed forest, export it as a graph, or write a page to explore it.

    Example: deduce forest fish "fish people fish tanks" --html fish.html
    """
    format = "node-link" if format == "json" else format
    if format != "summary" and (format not in graphs.FORMATS or options.as_json):
        raise DeduceError(
            f"--format must be one of summary, {', '.join(graphs.FORMATS)}, and --json goes only with summary"
        )
    if html:
        files.check_writable(html)
    run(_Forest(format, html), options, search, only_one="--html writes one page" if html else None)
