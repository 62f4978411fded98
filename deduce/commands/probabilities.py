"""posteriors."""

from collections.abc import Iterator
from typing import Annotated, Any

from attrs import frozen

from deduce.commands.job import Note, Question
from deduce.commands.options import RunOptions, SearchOptions
from deduce.commands.runner import run
from deduce.commands.signatures import Option
from deduce.commands.tabular import Block, rows_of
from deduce.errors import DeduceError
from deduce.render import values


@frozen
class _Posteriors(Block):
    minimum: float
    of_rules: bool

    def _entries(self, question: Question) -> list[dict[str, Any]]:
        if self.of_rules:
            expected = question.forest.expected_counts()
            if question.forest and not expected:
                raise DeduceError("--expected-counts needs plain rules, and this model has none")
            counts = [(str(rule), count) for rule, count in expected.items() if count >= self.minimum]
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
            return rows_of(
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
        return rows_of(question, ["label", "start", "end", "posterior", "words"], rows, [0, 4])


def posteriors_command(
    options: RunOptions,
    search: SearchOptions,
    minimum: Annotated[float, Option("Leave out what is below this.", "P", min=0)] = 0.0,
    expected_counts: Annotated[bool, Option("Give each rule's expected count instead.")] = False,
) -> None:
    """Give the probability of each labelled span, or each rule's expected count.

    Example: deduce posteriors fish "fish people fish tanks" --minimum 0.01
    """
    run(_Posteriors(minimum, expected_counts), options, search)
