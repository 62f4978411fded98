"""Gathering sentences into batches, in their order."""

import queue
import threading
from collections.abc import Callable, Iterable, Iterator, Sized
from typing import TypeVar

T = TypeVar("T")
_PAUSE_SECONDS, _READ_AHEAD = 0.05, 1000


def size_of(text: Sized) -> int:
    """Roughly the number of words in a sentence, and never 0."""
    return len(text.split() if isinstance(text, str) else text) or 1


def batches(
    items: Iterable[T], size: Callable[[T], int], capacity: int, live: bool = False
) -> Iterator[list[T]]:
    """Batches that end when they are full, or when a `live` input pauses, since its writer may await an answer.

    An error in the input comes after the batch of all that went before it.
    """
    batch: list[T] = []
    used = 0
    try:
        for arrived in _with_pauses(items) if live and capacity else ([item] for item in items):
            batch += arrived
            used += sum(map(size, arrived))
            if batch and (used >= capacity or not arrived):
                yield batch
                batch, used = [], 0
    except Exception:
        if batch:
            yield batch
        raise
    if batch:
        yield batch


def _with_pauses(items: Iterable[T]) -> Iterator[list[T]]:
    """Each item alone in a list, and an empty list whenever the input pauses."""
    arrivals: queue.Queue[list[T] | Exception | None] = queue.Queue(_READ_AHEAD)

    def read() -> None:
        try:
            for item in items:
                arrivals.put([item])
            arrivals.put(None)
        except Exception as error:
            arrivals.put(error)

    threading.Thread(target=read, daemon=True).start()
    while True:
        try:
            arrived = arrivals.get(timeout=_PAUSE_SECONDS)
        except queue.Empty:
            yield []
            arrived = arrivals.get()
        if isinstance(arrived, Exception):
            raise arrived
        if arrived is None:
            return
        yield arrived
