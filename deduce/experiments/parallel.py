"""Mapping a function over a corpus, here or in workers, in order and in bounded memory."""

import pickle
import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import closing, contextmanager
from typing import Any, Protocol, TypeVar

from deduce import plugins
from deduce.errors import DeduceError, WorkerDied

T = TypeVar("T")
R = TypeVar("R")
_TASKS_AHEAD = 1000  # for each worker: enough to keep it busy while another has a long sentence


class Pool(Protocol):
    """Workers that each hold the function, so that a task is only its argument."""

    size: int

    def submit(self, task: object, rank: float) -> Callable[[], Any]:
        """Start a task, lower ranks first. The returned function waits for its result, or raises `WorkerDied`."""

    def close(self) -> None:
        """Stop at once, whatever is still running."""


Mapper = Callable[[Iterable[T]], Iterator[R | WorkerDied]]


@contextmanager
def mapper(
    function: Callable[[T], R],
    jobs: int = 1,
    scheduler: str | None = None,
    cost: Callable[[T], float] = lambda task: 0,
) -> Iterator[Mapper[T, R]]:
    """Start the workers once, for any number of maps.

    A task that `cost`s as much as n others starts n places early, so that it is not the last to end.
    """
    if jobs < 1:
        raise DeduceError(f"the number of jobs must be 1 or more, not {jobs}")
    pool: Pool
    if scheduler:
        plugins.require_extra("distributed", "running on a cluster", "cluster")
        from deduce.experiments.cluster import ClusterPool

        pool = ClusterPool(_pickled(function), scheduler)
    elif jobs > 1:
        from deduce.experiments.processes import ProcessPool

        pool = ProcessPool(_pickled(function), jobs)
    else:
        yield lambda tasks: map(function, tasks)
        return
    with closing(pool):
        yield lambda tasks: _in_order(pool, tasks, cost)


def _pickled(function: object) -> bytes:
    try:
        return pickle.dumps(function)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise DeduceError(
            f"the work cannot be sent to other processes, since it does not pickle: {error}"
        ) from None


def map_sentences(
    function: Callable[[T], R], sentences: Iterable[T], jobs: int = 1, scheduler: str | None = None
) -> Iterator[R | WorkerDied]:
    """Map a function over sentences, in order, in `jobs` processes or on a Dask cluster.

    The function is pickled once for each worker. A sentence whose worker died gives a `WorkerDied` in place of
    its result.
    """
    with mapper(function, jobs, scheduler) as run:
        yield from run(sentences)


def _in_order(pool: Pool, tasks: Iterable[T], cost: Callable[[T], float]) -> Iterator[Any]:
    """The results of the tasks. A thread reads ahead, so that none is held up while the next input is awaited."""
    started: queue.Queue[Callable[[], object] | None] = queue.Queue(_TASKS_AHEAD * pool.size)
    abandoned = threading.Event()

    def read_ahead() -> None:
        try:
            for number, task in enumerate(tasks):
                if abandoned.is_set():
                    return
                started.put(pool.submit(task, number - cost(task)))
            started.put(None)
        except Exception as error:
            failed: Future[object] = Future()
            failed.set_exception(error)
            started.put(failed.result)

    threading.Thread(target=read_ahead, daemon=True).start()
    try:
        while wait := started.get():
            try:
                yield wait()
            except WorkerDied as death:
                yield death
    finally:
        abandoned.set()
        while not started.empty():
            started.get_nowait()
