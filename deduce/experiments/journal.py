"""An output file that an interrupted run can go on with.

Beside `FILE` lies `FILE.progress`: what made the output, how many sentences are done, and where
their output ends. It is rewritten in place after each sentence's output, so whatever follows that
point is the part of a sentence and is cut off.
"""

import hashlib
import io
import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

from deduce import files
from deduce.errors import DeduceError
from deduce.experiments.inputs import Input
from deduce.grammar import bundled
from deduce.grammar.grammar import Grammar
from deduce.grammar.model import model_bytes

_RECORD_SIZE = 512


def fingerprint(grammar: Grammar, settings: object, other_files: Iterable[str]) -> str:
    """What an output depends on, by content: a grammar may be moved, but not changed."""
    digest = hashlib.sha256(model_bytes(grammar) if grammar.settings else grammar.to_string().encode())
    digest.update(repr(settings).encode())
    for name in other_files:
        digest.update(Path(bundled.resolve(name)).read_bytes())
    return digest.hexdigest()


def _chained(digest: str, data: bytes) -> str:
    return hashlib.sha256(digest.encode() + data).hexdigest()[:32]


def _with_input(digest: str, sentence: Input) -> str:
    return _chained(digest, json.dumps(sentence[:2]).encode())


class Journal:
    def __init__(self, path: files.PathLike, fingerprint: str, resume: bool) -> None:
        files.check_writable(path)
        self._path = Path(path).resolve() if Path(path).is_file() else Path(path)
        self._progress = Path(f"{self._path}.progress")
        self._state: dict[str, Any] = {
            "made_by": fingerprint,
            "done": 0,
            "size": 0,
            "input": "",
            "status": 0,
            "tail": "",
        }
        self._set_aside: list[tuple[Path, Path]] = []
        self._size, self._tail, self._failed = 0, b"", False
        regular = self._path.is_file() or not self._path.exists()
        try:
            if resume and self._path.is_file() and self._path.stat().st_size:
                self._load(fingerprint)
            elif regular:
                self._set_aside = [
                    (old, Path(f"{old}.{os.getpid()}.old"))
                    for old in (self._path, self._progress)
                    if old.exists()
                ]
                for old, aside in self._set_aside:
                    os.replace(old, aside)
            self._output = io.FileIO(self._path, "a")
            self._record = (
                io.FileIO(self._progress, "r+" if self._progress.exists() else "w") if regular else None
            )
            self._save()
        except DeduceError:
            self._restore()
            raise
        except OSError as error:
            self._restore()
            raise files.write_error(path, error) from None

    @property
    def done(self) -> int:
        return int(self._state["done"])

    @property
    def status(self) -> int:
        """The worst exit status of the sentences done."""
        return int(self._state["status"])

    def _load(self, fingerprint: str) -> None:
        try:
            state = json.loads(self._progress.read_bytes())
            state = {key: type(default)(state[key]) for key, default in self._state.items()}
        except (FileNotFoundError, KeyError, TypeError, ValueError):
            raise DeduceError(
                f"{self._path}: cannot resume: {self._progress.name} is missing or damaged"
            ) from None
        if state["made_by"] != fingerprint:
            raise DeduceError(f"{self._path}: cannot resume: another grammar or other settings made it")
        with open(self._path, "rb") as stream:
            stream.seek(max(0, state["size"] - _RECORD_SIZE))
            self._tail = stream.read(min(state["size"], _RECORD_SIZE))
        if state["size"] and _chained("", self._tail) != state["tail"]:
            raise DeduceError(
                f"{self._path}: cannot resume: it was cut or changed after the run that made it"
            )
        self._state, self._size = state, state["size"]

    def skip_done(self, sentences: Iterator[Input]) -> None:
        """Take from the input what is done already, and make sure that it is the same."""
        digest = ""
        for _, sentence in zip(range(self.done), sentences):
            digest = _with_input(digest, sentence)
        if digest != self._state["input"]:
            raise DeduceError(
                f"{self._path}: cannot resume: its sentences are not the first {self.done:,} of this input"
            )
        if self._record:
            self._output.truncate(self._size)

    def write(self, text: str) -> None:
        data = text.encode("utf-8", "backslashreplace")
        self._size, self._tail = self._size + len(data), (self._tail + data)[-_RECORD_SIZE:]
        self._write(self._output, data)

    def finish_sentence(self, sentence: Input, status: int) -> None:
        digest = _with_input(self._state["input"], sentence)
        self._state.update(
            done=self.done + 1,
            size=self._size,
            input=digest,
            status=max(self.status, status),
            tail=_chained("", self._tail),
        )
        self._save()

    def _save(self) -> None:
        if self._record:
            self._record.seek(0)
            self._write(self._record, json.dumps(self._state).ljust(_RECORD_SIZE).encode())

    def _write(self, stream: Any, data: bytes) -> None:
        try:
            while data:
                data = data[stream.write(data) :]
        except OSError as error:
            self._failed = True
            raise files.write_error(self._path, error) from None

    def _restore(self) -> None:
        if self._set_aside:
            self._progress.unlink(missing_ok=True)
        for old, aside in self._set_aside:
            if aside.exists():
                os.replace(aside, old)

    def close(self) -> None:
        """A run that could not write gives back the file that it would have replaced."""
        self._output.close()
        if self._record:
            self._record.close()
        if self._failed:
            self._restore()
        for _, aside in self._set_aside:
            aside.unlink(missing_ok=True)
