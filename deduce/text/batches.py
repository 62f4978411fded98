"""Gathering sentences into batches, in their order."""

import queue
import threading
from collections.abc import Callable, Iterable, Iterator, Sized
from typing import Any, TypeVar

T = TypeVar("T")
_SECONDS_OF_A_LULL, _READ_AHEAD = 0.05, 1000
_LULL: Any = object()


def size_of(text: Sized) -> int:
    """Roughly its words, and never 0."""
    return len(text.split() if isinstance(text, str) else text) or 1


def batches(
    things: Iterable[T], size: Callable[[T], int], room: int, live: bool = False
) -> Iterator[list[T]]:
    """A batch ends when it fills the `room`, or at a lull in a `live` input, whose writer may be awaiting an answer.

    An error in the input comes after the batch of all that went before it.
    """
    batch: list[T] = []
    try:
        used = 0
        for thing in _with_lulls(things) if live and room else things:
            if thing is not _LULL:
                batch.append(thing)
                used += size(thing)
            if batch and (used >= room or thing is _LULL):
                yield batch
                batch, used = [], 0
    except Exception:
        yield from [batch] if batch else ()
        raise
    yield from [batch] if batch else ()


def _with_lulls(things: Iterable[T]) -> Iterator[T]:
    arrived: queue.Queue[tuple[list[T], Exception | None]] = queue.Queue(_READ_AHEAD)

    def read() -> None:
        try:
            for thing in things:
                arrived.put(([thing], None))
            arrived.put(([], None))
        except Exception as error:
            arrived.put(([], error))

    threading.Thread(target=read, daemon=True).start()
    while True:
        try:
            thing, error = arrived.get(timeout=_SECONDS_OF_A_LULL)
        except queue.Empty:
            yield _LULL
            thing, error = arrived.get()
        if error:
            raise error
        if not thing:
            return
        yield thing[0]
