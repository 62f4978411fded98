"""One sentence, from its text to its output. This is all that a worker does."""

import contextlib
import itertools
import json
import re
import time
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from attrs import define, evolve, frozen

from deduce import limits
from deduce.errors import DeduceError, LastResort, LimitError, ParseTimeout, announce, collecting_caveats
from deduce.experiments.inputs import Input, split_tags
from deduce.forest.forest import Forest
from deduce.parser import Parser
from deduce.plugins import user_code_error
from deduce.text.lattice import Lattice
from deduce.text.letters import Letters
from deduce.text.sentences import looks_like_several
from deduce.text.tokens import offsets

_LIKE_AN_ARC = re.compile(r"\s*\d+\s+\d+\s+[^\s\d]\S*(\s+[\d.]+)?\s*")
LARGEST_REPLY = 250_000  # characters


@define(slots=False)
class Question:
    """A sentence being answered."""

    parser: Parser
    source: Input
    words: Sequence[str]
    constraints: dict[str, Any]
    terminal: bool
    columns: int
    verdict: tuple[str, str | None] | None = None
    """The status and message, if they are not the forest's."""

    @cached_property
    def forest(self) -> Forest:
        return self.parser.parse(self.words, **self.constraints)

    @property
    def unknown(self) -> list[int] | None:
        """The positions of the unknown words, if this is a row of words."""
        return (
            None
            if isinstance(self.words, Lattice | Letters)
            else self.parser.wrapped.unknown_words(self.words)
        )

    def description(self) -> dict[str, Any]:
        line, text, _, offset, name, *_ = self.source
        spans = (
            [[offset + a, offset + b] for a, b in offsets(text, self.words)]
            if isinstance(text, str)
            else None
        )
        named = {} if name is None else {"name": name}
        return {"line": line, **named, "tokens": list(self.words), "offsets": spans}


class Note(NamedTuple):
    """A line for standard error."""

    text: str


class Caveat(Note):
    """A note that is said once in a run, however many sentences it holds of."""


class Answer:
    """What a command says about each sentence."""

    unanswered_status = 0
    searches = True
    """Does it come from the forest? If not, pruning has no part in it."""

    def needs_whole_chart(self) -> bool:
        return True

    def needs_gold(self) -> bool:
        return False

    def is_block(self, terminal: bool) -> bool:
        """Does a sentence take several lines, so that a blank one must part it from the next?"""
        return False

    def heading(self) -> str:
        """What comes before the first sentence's lines."""
        return ""

    def prepare(self, parser: Parser) -> None:
        """Fail, or warn, once before the first sentence."""

    def lines(self, question: Question) -> Iterator[str | Note]:
        raise NotImplementedError

    def fields(self, question: Question) -> dict[str, Any]:
        """A value that is an iterator is written as a list, bit by bit."""
        raise NotImplementedError

    def blank_line(self, status: str) -> str:
        """Keeps the place of a sentence that was given up on."""
        return status

    def blank_fields(self) -> dict[str, Any]:
        return {}


Piece = str | Note | int
"""Output, a note, or at the end the sentence's exit status."""
Task = tuple[Input, str]
"""A sentence and its engine."""


@frozen
class Job:
    parser: Parser
    answer: Answer
    constraints: dict[str, Any]
    tagged: bool
    stats: bool
    timeout: float | None
    as_json: bool
    ascii_json: bool
    terminal: bool
    columns: int
    are_sentences: bool
    """Has running text been split?"""

    @property
    def uses_gold(self) -> bool:
        """Whether the answers depend on a treebank's trees, and not only on their words."""
        return self.tagged or self.answer.needs_gold()

    def __call__(self, batch: Sequence[Task]) -> list[list[Piece] | None]:
        """In a worker: each whole output, or None if there is so much that it should be streamed instead."""
        return list(map(self.ready_for(batch)._whole, batch))

    def ready_for(self, batch: Sequence[Task]) -> "Job":
        if not self.parser.wrapped.batch_words:
            return self
        sentences = []
        with contextlib.suppress(DeduceError):  # it comes again in its sentence's turn
            for task in batch:
                sentences.append(self._question(*task).words)
        return evolve(self, parser=self.parser.ready_for(sentences))

    def _whole(self, task: Task) -> list[Piece] | None:
        pieces, size = [], 0
        for piece in self.stream(task):
            pieces.append(piece)
            size += len(piece) if isinstance(piece, str) else 0
            if size > LARGEST_REPLY:
                return None
        return pieces

    def stream(self, task: Task, failure: DeduceError | None = None) -> Iterator[Piece]:
        question = self._question(*task)
        record = _Record(self.ascii_json)
        if self.as_json:
            yield from record.add(question.description())
        if question.source.is_blank:
            yield from (
                [*record.add({**self.answer.blank_fields(), "status": "blank"}), "}"] if self.as_json else []
            )
            yield from ("\n", 0)
            return
        began, said = time.perf_counter(), False
        extras: dict[str, Any] = {}
        try:
            if failure:
                raise failure
            with limits.time_limit(self.timeout), collecting_caveats() as caveats:
                # All that can fail is done before the first value is written, but for a stream of parses.
                fields = self.answer.fields(question) if self.as_json else {}
                lines = iter(()) if self.as_json else self.answer.lines(question)
                first = list(itertools.islice(lines, 1))
                values = {key: record.encoded(value) for key, value in fields.items()}
                paused = time.perf_counter()
                status, message = question.verdict or (question.forest.status, question.forest.message)
                stats = question.forest.stats._asdict() if self.stats else None
                began += time.perf_counter() - paused
                yield from record.add(values)
                for line in itertools.chain(first, lines):
                    said = said or isinstance(line, str)
                    yield line + "\n" if isinstance(line, str) else line
                if self.as_json:
                    extras["unknown"] = question.unknown
                if self._may_be_several(question.source, status):
                    announce("this looks like several sentences; --split-sentences parses each by itself")
                if status != "ok" and _LIKE_AN_ARC.fullmatch(str(question.source.text)):
                    announce("this looks like an arc of a lattice; --input-format lattice reads it as one")
                if (
                    status != "ok"
                    and not self.parser.by_letters
                    and str(question.source.text).startswith(">")
                ):
                    announce("this looks like the name of a sequence; --input-format fasta reads FASTA")
                if self.parser.pruners and self.answer.searches:
                    extras["pruned"] = question.forest.pruned
                if stats:
                    extras["stats"] = {**stats, "seconds": round(time.perf_counter() - began, 6)}
            if caveats:
                extras["caveats"] = caveats
            if any(isinstance(caveat, LastResort) for caveat in caveats):
                extras["last_resort"] = True
        except Exception as error:
            is_ours = isinstance(error, DeduceError | MemoryError)
            if not (message := (str(error) or "out of memory") if is_ours else user_code_error(error)):
                raise
            too_long = isinstance(error, LimitError | MemoryError)
            status = "timeout" if isinstance(error, ParseTimeout) else "too-long" if too_long else "error"
            if self.as_json:
                yield from record.add(self.answer.blank_fields())
            elif not said:
                yield self.answer.blank_line(status) + "\n"
        if self.as_json:
            yield from record.add({"status": status, **({"message": message} if message else {}), **extras})
            yield "}\n"
        else:
            yield from _notes(status, message, extras)
        yield from map(Caveat, extras.get("caveats", ()))
        if self.as_json and status == "error":
            yield Note(f"error: {message}")
        yield 2 if status == "error" else 0 if status == "ok" else self.answer.unanswered_status

    def _may_be_several(self, source: Input, status: str) -> bool:
        """A written grammar that has a parse may well be one of whole texts."""
        is_suspect = status != "ok" or self.parser.wrapped.tokenizer.open
        is_text = isinstance(source.text, str) and not (self.are_sentences or self.parser.by_letters)
        return is_suspect and is_text and looks_like_several(str(source.text))

    def _question(self, source: Input, engine: str) -> Question:
        parser, constraints = self.parser, self.constraints
        if parser.engine != engine:
            parser = evolve(parser, engine=engine)
        parser.search_for([])  # an engine that cannot be loaded ends the run, and not each sentence
        words: Sequence[str]
        if self.tagged and not isinstance(source.text, Lattice):
            words, tags = split_tags(source, parser.wrapped.tokenizer)
            constraints = {**constraints, "tags": tags}
        else:
            words = parser.split(source.text)
        return Question(parser, source, words, constraints, self.terminal, self.columns)


def _notes(status: str, message: str | None, extras: dict[str, Any]) -> Iterator[Note]:
    if message:
        lead = {"no-parse": "no parse: ", "error": "error: "}.get(status, "")
        yield Note(message if message.startswith("no parse") else lead + message)
    if stats := extras.get("stats"):
        yield Note(
            "{pushed:,} items pushed, {popped:,} popped, {hyperedges:,} hyperedges, {seconds:.4f} seconds".format(
                **stats
            )
        )


class _Encoded(str):
    """JSON text."""


class _Record:
    """A JSON object written in pieces, which stays well formed if its fields stop coming."""

    def __init__(self, ascii_only: bool) -> None:
        self._encode = json.JSONEncoder(ensure_ascii=ascii_only).encode
        self._keys: set[str] = set()
        self._in_list = False

    def encoded(self, value: Any) -> Any:
        """An iterator stays as it is. A list can be long, so it is encoded under the clock."""
        if isinstance(value, Iterator | _Encoded):
            return value
        if isinstance(value, list):
            return _Encoded(f"[{', '.join(map(self._encode, limits.timed(value)))}]")
        return _Encoded(self._encode(value))

    def add(self, fields: dict[str, Any]) -> Iterator[str]:
        if self._in_list:
            self._in_list = False
            yield "]"
        for key, value in fields.items():
            if key in self._keys:
                continue
            head = f'{", " if self._keys else "{"}"{key}": '
            self._keys.add(key)
            if not isinstance(value, Iterator):
                yield head + self.encoded(value)
                continue
            self._in_list = True
            yield head + "["
            for number, element in enumerate(value):
                yield (", " if number else "") + self._encode(element)
            self._in_list = False
            yield "]"
