"""What `deduce` raises and warns."""

import warnings
from typing import NamedTuple

_EXCERPT_WIDTH = 76


class DeduceError(Exception):
    """Bad input or a request that has no answer. The message is written for the user."""


class LimitError(DeduceError):
    """The work would pass a limit. The message names the limit and how to raise it."""


class ParseTimeout(LimitError):
    """A sentence has used up its time."""


class WorkerDied(DeduceError):
    """The process that had a sentence ended without an answer."""


class DeduceWarning(UserWarning):
    """Input that was read, but perhaps not as its author meant."""


class Place(NamedTuple):
    """A line of a file or string, for messages."""

    source: str
    line: int
    text: str = ""

    def __str__(self) -> str:
        return f"{self.source}:{self.line}"

    def error(self, cause: str, offset: int | None = None) -> DeduceError:
        """An error at this line. With an offset, it shows the line with a caret there."""
        if offset is None:
            return DeduceError(f"{self}: {cause}")
        first = max(0, offset - _EXCERPT_WIDTH + 16)
        excerpt = "".join(c if c.isprintable() else " " for c in self.text[first : first + _EXCERPT_WIDTH])
        return DeduceError(f"{self}:{offset + 1}: {cause}\n  {excerpt}\n  {' ' * (offset - first)}^")


def warn(message: str) -> None:
    warnings.warn(message, DeduceWarning, stacklevel=3)
