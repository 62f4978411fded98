"""What `deduce` raises and warns."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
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


class LastResort(str):
    """The caveat that a parse is only what a model gives when it has no real one."""


_caveats: ContextVar[list[str] | None] = ContextVar("caveats", default=None)


def announce(caveat: str) -> None:
    """Say that an answer rests on a cap, a guess or an approximation."""
    collected = _caveats.get()
    if collected is None:
        warnings.warn(str(caveat), DeduceWarning, stacklevel=3)
    elif caveat not in collected:
        collected.append(caveat)


@contextmanager
def collecting_caveats() -> Iterator[list[str]]:
    """Gather what is announced inside the block, in place of warning of it, so that it can go with its answer."""
    collected: list[str] = []
    token = _caveats.set(collected)
    try:
        yield collected
    finally:
        _caveats.reset(token)


def how_many(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' if count != 1 else ''}"
