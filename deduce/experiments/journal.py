"""The output of a corpus run, with a record from which an interrupted run can go on.

Beside `FILE` lies `FILE.progress`: what made the output, how many sentences are done, and where
their output ends. It is rewritten in place after each sentence's output, so whatever follows that
point is the part of a sentence and is cut off. A run of one sentence leaves no record, since it can
be checked by doing it again.
"""

import contextlib
import functools
import hashlib
import io
import json
import os
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, cast

from deduce.errors import DeduceError, WorkerDied, how_many, warn
from deduce.experiments.inputs import Input
from deduce.experiments.parallel import map_sentences
from deduce.files import reading
from deduce.files.output import Output, claim, create_like, write_fully, writing
from deduce.files.resumable import Mark, ResumableFile
from deduce.model import Model, wrap
from deduce.rules.facts import detached, is_array

T = TypeVar("T")
_RECORD_SIZE = 512
_RECORD_BEGINS = b'{"made_by":'


def fingerprint(model: Model, settings: object, other_files: Iterable[reading.PathLike]) -> str:
    """A digest of what an output depends on, by content: a model's file may be moved, but not changed."""
    digest = hashlib.sha256(wrap(model).to_bytes())
    digest.update(repr(settings).encode())
    for path in filter(Path.is_file, map(Path, other_files)):
        digest.update(path.read_bytes())
    return digest.hexdigest()


class Progress(NamedTuple):
    made_by: str
    done: int = 0
    input: str = ""
    """A digest of the sentences done."""
    status: int = 0
    """The worst exit status among them."""
    mark: Mark = Mark()


class Journal:
    """A run's output and its record of progress. Use it in a `with` block, once the output has been claimed."""

    def __init__(self, output: Output, fingerprint: str, resume: bool, uses_gold: bool = False) -> None:
        self._output, self._resumable, self._uses_gold = output, ResumableFile(output), uses_gold
        self.progress = Progress(fingerprint)
        file = self._resumable.file
        self._record_path = file and Path(f"{file}.progress")
        self._record: io.FileIO | None = None
        self._earlier_record = self._read_record()
        self._expected: bytes | None = None
        """The file's content, if it has no record. The first sentence's output must equal it."""
        self._matched = 0
        if resume and not file:
            raise DeduceError(f"{output}: cannot resume: it is not an ordinary file")
        if resume and (work := self._resumable.work):
            self._resume(work)

    def _read_record(self) -> bytes:
        if not (self._record_path and self._record_path.exists()):
            return b""
        with writing(str(self._record_path)), open(self._record_path, "rb") as stream:
            record = stream.read(_RECORD_SIZE)
        if not _RECORD_BEGINS.startswith(record[: len(_RECORD_BEGINS)]):
            raise DeduceError(
                f"{self._record_path}: the run's progress would overwrite this file; move it away"
            )
        return record

    def _refusal(self, cause: str) -> DeduceError:
        return DeduceError(f"{self._output}: cannot resume: {cause}")

    def _no_record(self) -> DeduceError:
        return self._refusal(
            f"it is not what this run gives for its first sentence, and there is no usable {self._output}.progress"
        )

    def _resume(self, work: Path) -> None:
        try:
            made_by, done, digest, status, mark = Progress(**json.loads(self._earlier_record))
            record = Progress(made_by, int(done), digest, int(status), Mark(*mark))
        except (TypeError, ValueError):
            with reading.open_bytes(work) as stream:
                self._expected = reading.read_all(stream, work)
            return
        if record.made_by != self.progress.made_by:
            raise self._refusal("another grammar or other settings made it")
        if not self._resumable.resume(record.mark):
            raise self._refusal("it was cut or changed after the run that made it")
        self.progress = record

    def _with_input(self, digest: str, sentence: Input) -> str:
        """The digest with one more sentence: all of it that its output can depend on."""
        gold = str(sentence.gold) if self._uses_gold and sentence.gold else None
        parts = [sentence.line, sentence.text, *filter(None, [gold, sentence.name, sentence.offset])]
        return hashlib.sha256(digest.encode() + json.dumps(parts, default=_in_full).encode()).hexdigest()[:32]

    def skip_done(self, sentences: Iterator[Input]) -> None:
        """Take from the input what is done already, and make sure that it is the same."""
        digest = ""
        for _, sentence in zip(range(self.progress.done), sentences):
            digest = self._with_input(digest, sentence)
        if digest != self.progress.input:
            raise self._refusal(f"its sentences are not the first {self.progress.done:,} of this input")

    def write(self, text: str) -> None:
        data = text.encode("utf-8", "backslashreplace")
        if self._expected is not None and not self.progress.done:
            if not self._expected.startswith(data, self._matched):
                raise self._no_record()
            self._matched += len(data)
            return
        self._begin()
        self._resumable.write(data)

    def finish_sentence(self, sentence: Input, status: int) -> None:
        made_by, done, digest, worst, mark = self.progress
        if self._expected is None or done:
            self._begin()
            mark = self._resumable.mark()
        elif self._matched < len(self._expected):
            raise self._no_record()
        digest = self._with_input(digest, sentence)
        self.progress = Progress(made_by, done + 1, digest, max(worst, status), mark)
        self._save()

    def _begin(self) -> None:
        if self._resumable.begun:
            return
        expected, self._expected = self._expected, None
        self._resumable.write(expected or b"")
        if expected:
            self.progress = self.progress._replace(mark=self._resumable.mark())
        if (path := self._record_path) and (file := self._resumable.file):
            with writing(str(path)):
                self._record = io.FileIO(path, "r+") if path.exists() else create_like(path, file)
        self._save()

    def _save(self) -> None:
        self._write_record(json.dumps(self.progress._asdict()).ljust(_RECORD_SIZE).encode())

    def _write_record(self, record: bytes) -> None:
        if self._record:
            with writing(str(self._record_path)):
                self._record.seek(0)
                write_fully(self._record, record)

    def __enter__(self) -> "Journal":
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        try:
            if error is None:
                self._finish()
            elif isinstance(error, Exception):
                self._fail(error)
            elif self._resumable.begun:  # interrupted
                self._resumable.keep()
        finally:
            if self._record:
                self._record.close()

    def _finish(self) -> None:
        if self._expected is not None:
            if not self.progress.done:
                raise self._no_record()
            return
        try:
            self._resumable.keep()
        except DeduceError as error:
            self._fail(error)
            raise
        if self.progress.done <= 1:
            self._drop_record()

    def _fail(self, error: Exception) -> None:
        work = self._resumable.give_up()
        if work and isinstance(error, DeduceError):
            done = how_many(self.progress.done, "sentence")
            earlier = f", {self._output} is as it was" if work != self._resumable.file else ""
            raise DeduceError(
                f"{error}\n  {work.name} holds the {done} done{earlier}, and --resume goes on"
            ) from None
        if self._record and not work:
            with contextlib.suppress(DeduceError):
                self._write_record(self._earlier_record)
            if not self._earlier_record:
                self._drop_record()

    def _drop_record(self) -> None:
        if self._record:
            self._record.close()
        if self._record_path:
            self._record_path.unlink(missing_ok=True)


def _in_full(value: Any) -> object:
    """A value for the digest. The `repr` of an array would leave out its middle."""
    return detached(value).tolist() if is_array(value) else repr(value)


def write_results(
    function: Callable[[T], str],
    sentences: Iterable[T],
    path: reading.PathLike,
    *,
    resume: bool = False,
    settings: object = None,
    jobs: int = 1,
    scheduler: str | None = None,
) -> None:
    """Write the text that a function gives for each sentence to a file, in order, with a line break after each.

    With `resume`, it goes on where an earlier run stopped. It refuses if that had other sentences, or other
    `settings`, which is any value whose `repr` tells your runs apart. For the rest, see `map_sentences`.
    If a worker dies, it raises `WorkerDied`, and the run can be resumed.
    """
    if isinstance(sentences, str):
        warn("write_results takes a list of sentences, so each letter of this string is one")
    output, made_by = Output(os.fspath(path)), hashlib.sha256(repr(settings).encode()).hexdigest()
    inputs = (Input(number, cast(str, sentence)) for number, sentence in enumerate(sentences, 1))
    with claim([output]), Journal(output, made_by, resume) as journal:
        journal.skip_done(inputs)
        for result in map_sentences(functools.partial(_with_result, function), inputs, jobs, scheduler):
            if isinstance(result, WorkerDied):
                raise result
            sentence, text = result
            journal.write(text + "\n")
            journal.finish_sentence(sentence, 0)


def _with_result(function: Callable[[Any], str], sentence: Input) -> tuple[Input, str]:
    if not isinstance(text := function(sentence.text), str):
        raise DeduceError(
            f"sentence {sentence.line}: the function must return text, not {type(text).__name__}"
        )
    return sentence, text
