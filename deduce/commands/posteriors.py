"""The command `posteriors`."""

from collections.abc import Iterator
from typing import Annotated

from attrs import frozen

from deduce.commands.job import Answer, Note, Question
from deduce.commands.options import RunOptions, SearchOptions
from deduce.commands.runner import run
from deduce.commands.signatures import Option
from deduce.core.items import Term
from deduce.errors import DeduceError
from deduce.render.values import json_object
from deduce.trees.tree import Bracket


@frozen
class _Posteriors(Answer):
    minimum: float
    of_rules: bool

    @property
    def blank_fields(self) -> dict[str, object]:
        return {"expected_counts" if self.of_rules else "posteriors": []}

    def _rule_counts(self, question: Question) -> list[tuple[str, float]]:
        expected = question.forest.expected_counts()
        if question.forest and not expected:
            raise DeduceError("--expected-counts needs plain rules, and this model has none")
        counts = [(str(rule), count) for rule, count in expected.items() if count >= self.minimum]
        return sorted(counts, key=lambda pair: (-round(pair[1], 9), pair[0]))

    def fields(self, question: Question) -> dict[str, object]:
        if self.of_rules:
            counts = [{"rule": rule, "count": count} for rule, count in self._rule_counts(question)]
            return json_object({"expected_counts": counts})
        posteriors = question.forest.posteriors(self.minimum).items()
        return json_object({"posteriors": [{**_described(key), "posterior": p} for key, p in posteriors]})

    def lines(self, question: Question) -> Iterator[str | Note]:
        if self.of_rules:
            counts = [(f"{count:.6g}", rule) for rule, count in self._rule_counts(question)]
            return question.table_lines(["expected count", "rule"], counts, left=[1])
        posteriors = question.forest.posteriors(self.minimum)
        if not all(isinstance(key, Bracket) for key in posteriors):
            items = [(str(item), f"{p:.6g}") for item, p in posteriors.items()]
            return question.table_lines(["item", "posterior"], items, left=[0])
        rows = [
            (label, start, end, f"{p:.6g}", " ".join(question.words[start:end]))
            for (label, start, end), p in posteriors.items()
        ]
        return question.table_lines(["label", "start", "end", "posterior", "words"], rows, left=[0, 4])


def _described(key: object) -> dict[str, object]:
    """A labelled span, or an item of a rule set that has none, as fields of JSON."""
    if isinstance(key, Bracket):
        return key._asdict()
    return {"item": str(key), **(key._asdict() if isinstance(key, Term) else {})}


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
