"""Limits on size and time, so that hard input is refused and never hangs the machine."""

import gc
import math
import os
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple, TypeVar

from deduce.errors import DeduceError, LimitError, ParseTimeout

T = TypeVar("T")
MEGABYTE = 2**20


class Limit(NamedTuple):
    """A bound that an environment variable, and sometimes an option, can move."""

    name: str
    default: int
    unit: str
    variable: str
    option: str | None = None

    def value(self, given: int | None = None) -> int:
        if given is not None:
            return given
        text = _variables.get(os.environ).get(self.variable, str(self.default))
        if not (text.isascii() and text.isdigit()):
            raise DeduceError(f"{self.variable} must be a whole number of {self.unit}, not {text!r}")
        return int(text)

    def check(self, amount: float, subject: str, *given: int | None) -> None:
        """Raise an error if an amount is past the limit. `given` is the option's value, where there is one."""
        if amount > self.value(*given):
            raise LimitError(
                f"{subject} is past the {self.name} limit of {self.value(*given):,} {self.unit};"
                f" raise it with {self.option if given else self.variable}"
            )


LENGTH = Limit("sentence length", 5000, "words", "DEDUCE_MAX_LENGTH", "--max-length")
DOCUMENT = Limit("document length", 4_000_000, "letters", "DEDUCE_MAX_DOCUMENT_LENGTH", "--max-length")
MEMORY = Limit("chart memory", 4096, "MB", "DEDUCE_MAX_MEMORY", "--max-memory")
FILE_SIZE = Limit("file size", 512, "MB", "DEDUCE_MAX_FILE_SIZE")
COMPRESSION = Limit("compression", 50, "times", "DEDUCE_MAX_COMPRESSION")
LINE_SIZE = Limit("line size", 32, "MB", "DEDUCE_MAX_LINE_SIZE")
NESTING = Limit("nesting", 20_000, "levels", "DEDUCE_MAX_NESTING")
PATTERN_NESTING = Limit("pattern nesting", 60, "levels", "DEDUCE_MAX_PATTERN_NESTING")
EXPANSION = Limit("expansion", 100_000, "rules", "DEDUCE_MAX_OPTIONAL")
CATEGORY_NESTING = Limit("category nesting", 100, "levels", "DEDUCE_MAX_CATEGORY_NESTING")
CATEGORIES = Limit("cell size", 10_000, "categories", "DEDUCE_MAX_CATEGORIES")

_seconds_off = ContextVar("seconds_off", default=0.0)
_deadline = ContextVar("deadline", default=(math.inf, math.inf))
_variables: ContextVar[Mapping[str, str]] = ContextVar("variables")


def variables() -> dict[str, str]:
    """The limits that are set here, to send to a process that has another environment."""
    return {
        name: value for name, value in _variables.get(os.environ).items() if name.startswith("DEDUCE_MAX_")
    }


@contextmanager
def as_set_by(sent: Mapping[str, str]) -> Iterator[None]:
    """Inside the block, the limits are those that another process's `variables` gave."""
    token = _variables.set(sent)
    try:
        yield
    finally:
        _variables.reset(token)


@contextmanager
def time_limit(seconds: float | None) -> Iterator[None]:
    """Make the parsing inside the block raise `ParseTimeout` once `seconds` have passed."""
    allowed = math.inf if seconds is None else seconds
    token = _deadline.set(min(_deadline.get(), (time.monotonic() + allowed, allowed)))
    try:
        yield
    finally:
        _deadline.reset(token)


@contextmanager
def off_the_clock() -> Iterator[None]:
    """Keep one-off work, such as compiling, from counting against a sentence's time."""
    deadline, allowed = _deadline.get()
    began, clock_began = time.monotonic(), clock()
    _deadline.set((math.inf, allowed))
    try:
        yield
    finally:
        _deadline.set((deadline + time.monotonic() - began, allowed))
        _seconds_off.set(time.monotonic() - clock_began)


def seconds_off_the_clock() -> float:
    """All the time so far that was `off_the_clock`."""
    return _seconds_off.get()


def clock() -> float:
    """A time in seconds that stands still for the work that is `off_the_clock`."""
    return time.monotonic() - _seconds_off.get()


@contextmanager
def no_collection() -> Iterator[None]:
    """Pause Python's collector, for work that makes many objects and no cycles."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


def check_time() -> None:
    """Long loops call this; unlike a signal it works in any thread on any system."""
    deadline, allowed = _deadline.get()
    if time.monotonic() > deadline:
        raise ParseTimeout(f"past the time limit of {allowed:g} seconds; raise it with --timeout")


def seconds_left() -> float | None:
    deadline, _ = _deadline.get()
    return None if deadline == math.inf else max(deadline - time.monotonic(), 1e-3)


def timed(things: Iterable[T]) -> Iterator[T]:
    """Yield the same things, with a look at the clock now and then, for a loop of many small steps."""
    for number, thing in enumerate(things):
        if not number % 256:
            check_time()
        yield thing
