"""The sentences that are learnt from, and the temporary file that holds them."""

import itertools
import pickle
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from deduce.experiments.inputs import Input
from deduce.files.output import writing
from deduce.learning.reweighting.gold import Gold
from deduce.parser import Parser, Text
from deduce.text.tokenizer import Letters
from deduce.trees.cleaning import overt_words, remove_empty_nodes, remove_traces
from deduce.trees.tree import Tree

Datum = Text | Tree | Input


class Example(NamedTuple):
    place: str
    words: Sequence[str]
    tree: Tree | None
    gold: Gold | None = None
    """The tree as the grammar builds it."""
    skip_reason: str | None = None
    """Why the example cannot be used."""

    def crossing(self) -> list[tuple[int, int]]:
        """The spans that overlap one of its tree's brackets, without holding it or lying in it."""
        if not self.tree:
            return []
        spans = [(start, end) for _, start, end in remove_empty_nodes(remove_traces(self.tree)).spans()]
        if isinstance(self.words, Letters):
            offsets = [0, *itertools.accumulate(map(len, overt_words(self.tree)))]
            spans = [(offsets[start], offsets[end]) for start, end in spans]
        brackets = {(start, end) for start, end in spans if 1 < end - start < len(self.words)}
        return [
            (i, j)
            for i, j in itertools.combinations(range(len(self.words) + 1 if brackets else 0), 2)
            if any(i < start < j < end or start < i < end < j for start, end in brackets)
        ]


class ExampleFile:
    """Examples on disk, so that any number of them can be gone through again."""

    def __init__(self, examples: Iterable[Example]) -> None:
        self._file = tempfile.TemporaryFile()  # noqa: SIM115
        self.count = 0
        for example in examples:
            self.count += 1
            with writing("a temporary file"):
                pickle.dump(example, self._file)

    def __iter__(self) -> Iterator[Example]:
        self._file.seek(0)
        return (pickle.load(self._file) for _ in range(self.count))

    def close(self) -> None:
        self._file.close()


def example_of(number: int, datum: Datum, parser: Parser) -> Example:
    """A datum as an example. Letter by letter, a tree's words are run together, and compete with other cuts."""
    if isinstance(datum, Input):
        example = Example(f"line {datum.line}", parser.split(datum.text), datum.gold)
    elif isinstance(datum, Tree):
        example = Example(f"tree {number}", overt_words(datum), datum)
    else:
        example = Example(f"sentence {number}", parser.split(datum), None)
    if example.tree and parser.by_letters:
        return example._replace(words=Letters("".join(example.words), lambda space: True))
    return example
