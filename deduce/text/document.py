"""A whole file as one input, and places in it by line and column."""

import bisect
import re
from functools import cached_property
from typing import NamedTuple

from deduce.errors import DeduceError
from deduce.files import reading

_LINE_END = re.compile(r"\r\n?|\n")
_SIGNS = {" ": "␣", "\t": "⇥", "\n": "↵", "\r": "␍"}
_BEFORE_CARET, _AFTER_CARET = 56, 20


class Position(NamedTuple):
    """A place in a document. Both numbers count from 1, and the column is in letters."""

    line: int
    column: int

    def __str__(self) -> str:
        return f"{self.line}:{self.column}"


class Document(str):
    """A text that is parsed as a whole, exactly as it is written. Messages name it, with a line and a column."""

    name: str
    """What messages call it."""

    def __new__(cls, text: str, name: str = "<document>") -> "Document":
        if not isinstance(text, str):
            raise DeduceError(
                f"a document is made of a string, not {type(text).__name__}; for a file, use Document.load"
            )
        document = super().__new__(cls, text)
        document.name = name
        return document

    @classmethod
    def load(cls, path: reading.PathLike, encoding: str | None = None) -> "Document":
        """Read a file, or standard input for `-`. Its line ends stay as they are."""
        return cls(reading.read_text(path, encoding), reading.source_name(path))

    @cached_property
    def _line_starts(self) -> list[int]:
        return [0, *(end.end() for end in _LINE_END.finditer(self))]

    def position(self, offset: int) -> Position:
        """Give the `line` and `column` of an offset, both counted from 1."""
        if not 0 <= offset <= len(self):
            raise DeduceError(f"the offset {offset} is outside {self.name}, which runs from 0 to {len(self)}")
        line = bisect.bisect_right(self._line_starts, offset)
        return Position(line, offset - self._line_starts[line - 1] + 1)

    def _excerpt(self, offset: int) -> str:
        """The line of an offset, and under it a caret. White space shows at the caret, and tabs everywhere."""
        line, column = self.position(offset)
        first, stop = offset - min(column - 1, _BEFORE_CARET), offset + _AFTER_CARET
        before = ("…" if column - 1 > _BEFORE_CARET else "") + self[first:offset]
        after, *rest = (
            _LINE_END.split(self[offset + 1 : stop]) if self[offset:stop][:1] not in "\r\n" else [""]
        )
        after += "…" if after and not rest and stop < len(self) else ""
        before, after = (visibly(part, keeping=" ") for part in (before, after))
        return f"  {before}{visibly(self[offset : offset + 1])}{after}\n  {' ' * _width(before)}^"


def visibly(text: str, keeping: str = "") -> str:
    """A text with a sign for each space, tab and line end, and a code for any other letter that cannot be seen."""
    return "".join(
        c if c in keeping else _SIGNS.get(c) or (c if c.isprintable() else f"‹U+{ord(c):04X}›") for c in text
    )


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)
