"""One sentence, from its text to its output. This is all that a worker does."""

import contextlib
import itertools
import json
import os
import re
import time
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

from attrs import define, evolve, frozen

from deduce import limits
from deduce.commands.options import RunOptions, SearchOptions
from deduce.errors import DeduceError, LastResort, LimitError, ParseTimeout, announce, collecting_caveats
from deduce.experiments.inputs import Input, split_tags
from deduce.forest.forest import Forest
from deduce.parser import Parser
from deduce.plugins import user_code_error
from deduce.render.tables import cell_text, table
from deduce.search.cascade import UNMET_CONSTRAINTS
from deduce.text.document import Document
from deduce.text.lattice import Lattice
from deduce.text.sentences import looks_like_several
from deduce.text.source import Source, SplitText, Tokens
from deduce.text.tokenizer import Letters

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
    outcome: tuple[str, str | None] | None = None
    """The status and message, if they are not the forest's."""
    failure: DeduceError | None = None
    """Why the text could not be split, if it could not."""

    @cached_property
    def forest(self) -> Forest:
        return self.parser.parse(self.words, **self.constraints)

    @property
    def unknown(self) -> list[int] | None:
        """The positions of the unknown words, if this is a row of words."""
        if isinstance(self.words, Lattice | Letters | Tokens):
            return None
        return self.parser.wrapped.unknown_words(self.words)

    def description(self) -> dict[str, object]:
        """The fields that begin the sentence's JSON."""
        line, text, _, offset, name, *_ = self.source
        spans, named = None, {} if name is None else {"name": name}
        if isinstance(text, Document) and isinstance(self.words, Letters) and len(self.words) == len(text):
            return {"line": line, **named, "tokens": None, "offsets": None}  # they would only repeat the file
        if isinstance(text, str):
            words = self.words if isinstance(self.words, Source) else SplitText(self.words, text)
            spans = [[offset + start, offset + end] for start, end in words.spans()]
        return {"line": line, **named, "tokens": list(self.words), "offsets": spans}

    def table_lines(
        self, headings: Sequence[str], rows: Sequence[Sequence[object]], left: Sequence[int]
    ) -> Iterator[str]:
        """A table on a terminal, and tab-separated lines in a pipe."""
        if not self.terminal:
            yield from ("\t".join(map(cell_text, row)) for row in rows)
        elif rows:
            yield table(headings, rows, self.columns, left)


class Note(NamedTuple):
    """A line for standard error."""

    text: str


class Caveat(Note):
    """A note that is said once in a run, however many sentences it holds of."""


class Answer:
    """What a command says about each sentence."""

    unanswered_status = 0
    """The exit status for a sentence that has no parse, or meets a limit."""
    searches = True
    """Whether the answer comes from the forest. If not, pruning has no part in it."""

    @property
    def may_widen(self) -> bool:
        """Whether it may search again under a lower threshold than the model's own."""
        return False

    def needs_whole_chart(self) -> bool:
        return True

    def needs_gold(self) -> bool:
        return False

    def is_block(self, terminal: bool) -> bool:
        """Whether a sentence takes several lines, so that a blank one must part it from the next."""
        return True

    def heading(self) -> str:
        """What comes before the first sentence's lines."""
        return ""

    def prepare(self, parser: Parser) -> None:
        """Fail, or warn, once before the first sentence."""

    def lines(self, question: Question) -> Iterator[str | Note]:
        raise NotImplementedError

    def fields(self, question: Question) -> Mapping[str, object]:
        """The answer in JSON. A value that is an iterator is written as a list, bit by bit."""
        raise NotImplementedError

    def blank_line(self, status: str) -> str:
        """The line that keeps the place of a sentence that was given up on."""
        return status

    @property
    def blank_fields(self) -> Mapping[str, object]:
        """The fields that keep such a sentence's place in JSON."""
        return {}


Piece = str | Note | int
"""Output, a note, or at the end the sentence's exit status."""
Task = tuple[Input, str]
"""A sentence and its engine."""


@frozen(kw_only=True)
class Job:
    """All that is the same for each sentence of a run. It is sent to each worker once."""

    parser: Parser
    answer: Answer
    options: RunOptions
    search: SearchOptions
    constraints: dict[str, Any]
    ascii_json: bool
    terminal: bool
    columns: int

    @property
    def uses_gold(self) -> bool:
        """Whether the answers depend on a treebank's trees, and not only on their words."""
        return self.search.tagged or self.answer.needs_gold()

    def __call__(self, batch: Sequence[Task]) -> list[list[Piece] | None]:
        """Each sentence's whole output, in a worker, or None if there is so much that it should be streamed."""
        return list(map(self.with_batch(batch)._reply, batch))

    def with_batch(self, batch: Sequence[Task]) -> "Job":
        if not self.parser.wrapped.batch_words:
            return self
        sentences = []
        with contextlib.suppress(DeduceError):  # it comes again in its sentence's turn
            for task in batch:
                sentences.append(self._question(*task).words)
        return evolve(self, parser=self.parser.with_batch(sentences))

    def _reply(self, task: Task) -> list[Piece] | None:
        pieces, size = [], 0
        for piece in self.stream(task):
            pieces.append(piece)
            size += len(piece) if isinstance(piece, str) else 0
            if size > LARGEST_REPLY:
                return None
        return pieces

    def stream(self, task: Task, failure: DeduceError | None = None) -> Iterator[Piece]:
        """A sentence's output, piece by piece. With `failure`, that is reported and nothing is parsed."""
        question, record, as_json = self._question(*task), _Record(self.ascii_json), self.options.as_json
        if as_json:
            yield from record.add(question.description())
        if question.source.is_blank:
            if as_json:
                yield from record.add({**self.answer.blank_fields, "status": "blank"})
            yield from ("}\n" if as_json else "\n", 0)
            return
        began, has_output = time.perf_counter(), False
        extras: dict[str, Any] = {}
        try:
            if failure := failure or question.failure:
                raise failure
            with limits.time_limit(self.options.timeout), collecting_caveats() as caveats:
                # All that can fail is done before the first value is written, but for a stream of parses.
                fields = self.answer.fields(question) if as_json else {}
                lines = iter(()) if as_json else self.answer.lines(question)
                first = list(itertools.islice(lines, 1))
                values = {key: record.encoded(value) for key, value in fields.items()}
                paused = time.perf_counter()
                status, message = question.outcome or (question.forest.status, question.forest.message)
                stats = question.forest.stats._asdict() if self.search.stats else None
                began += time.perf_counter() - paused
                yield from record.add(values)
                for line in itertools.chain(first, lines):
                    has_output = has_output or isinstance(line, str)
                    yield line + "\n" if isinstance(line, str) else line
                if as_json:
                    extras["unknown"] = question.unknown
                self._hint_at_format(question.source, failed=status != "ok")
                if self.parser.effective_pruning and self.answer.searches:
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
            if too_long and (advice := self.parser.advice_on_size(question.words)):
                message += f"; {advice}"
            if as_json:
                yield from record.add(self.answer.blank_fields)
            elif not has_output:
                yield self.answer.blank_line(status) + "\n"
        if as_json:
            yield from record.add({"status": status, **({"message": message} if message else {}), **extras})
            yield "}\n"
        else:
            yield from _notes(
                status, message, extras.get("stats"), isinstance(question.source.text, Document)
            )
        yield from map(Caveat, extras.get("caveats", ()))
        if as_json and status == "error":
            yield Note(f"error: {message}")
        yield 2 if status == "error" else 0 if status == "ok" else self.answer.unanswered_status

    def _hint_at_format(self, source: Input, failed: bool) -> None:
        """Say so if the input looks as if it was meant to be read in another way."""
        if not isinstance(text := source.text, str) or isinstance(text, Document):
            return
        if self.options.sentence is not None and (failed or "." in text) and os.path.isfile(text):
            announce(f"{text} is a file; --document parses all that it holds, and --input each of its lines")
        is_code = self.parser.by_letters or self.parser.by_tokens
        if failed and is_code and self.options.input and source.name is None and source.line == 1:
            announce("each line is parsed by itself; --document parses a whole file")
        is_unsplit = not (self.options.split_sentences or is_code)
        # A written grammar that has a parse may well be one of whole texts.
        if (failed or self.parser.wrapped.tokenizer.open) and is_unsplit and looks_like_several(text):
            announce("this looks like several sentences; --split-sentences parses each by itself")
        if failed and _LIKE_AN_ARC.fullmatch(text):
            announce("this looks like an arc of a lattice; --input-format lattice reads it as one")
        if failed and not self.parser.by_letters and text.startswith(">"):
            announce("this looks like the name of a sequence; --input-format fasta reads FASTA")

    def _question(self, source: Input, engine: str) -> Question:
        parser, constraints = self.parser, self.constraints
        if parser.engine != engine:
            parser = evolve(parser, engine=engine)
        parser.search_for(source.text)  # an engine that cannot be loaded ends the run, and not each sentence
        words: Sequence[str]
        if self.search.tagged and not isinstance(source.text, Lattice):
            words, tags = split_tags(source, parser.wrapped.tokenizer)
            constraints = {**constraints, "tags": tags}
        else:
            try:
                with limits.time_limit(self.options.timeout):
                    words = parser.split(source.text)
            except LimitError as error:
                return Question(parser, source, [], constraints, self.terminal, self.columns, failure=error)
        return Question(parser, source, words, constraints, self.terminal, self.columns)


def _notes(
    status: str, message: str | None, stats: Mapping[str, float] | None, is_document: bool
) -> Iterator[Note]:
    if message:
        lead = {"no-parse": "" if is_document else "no parse: ", "error": "error: "}.get(status, "")
        yield Note(message if (status, message) == UNMET_CONSTRAINTS else lead + message)
    if stats:
        form = "{pushed:,} items pushed, {popped:,} popped, {hyperedges:,} hyperedges, {seconds:.4f} seconds"
        yield Note(form.format_map(stats))


class _Encoded(str):
    """JSON text."""


class _Record:
    """A JSON object written in pieces, which stays well formed if its fields stop coming."""

    def __init__(self, ascii_only: bool) -> None:
        self._encode = json.JSONEncoder(ensure_ascii=ascii_only).encode
        self._keys: set[str] = set()
        self._in_list = False

    def encoded(self, value: object) -> _Encoded | Iterator[object]:
        """A value as JSON text, unless it is an iterator. A list can be long, so the time limit applies to it."""
        if isinstance(value, Iterator | _Encoded):
            return value
        if isinstance(value, list):
            return _Encoded(f"[{', '.join(map(self._encode, limits.timed(value)))}]")
        return _Encoded(self._encode(value))

    def add(self, fields: Mapping[str, object]) -> Iterator[str]:
        if self._in_list:
            self._in_list = False
            yield "]"
        for key, value in fields.items():
            if key in self._keys:
                continue
            head = f'{", " if self._keys else "{"}"{key}": '
            self._keys.add(key)
            if isinstance(encoded := self.encoded(value), str):
                yield head + encoded
                continue
            self._in_list = True
            yield head + "["
            for number, element in enumerate(encoded):
                yield (", " if number else "") + self._encode(element)
            self._in_list = False
            yield "]"
