"""Worker processes on this machine.

The standard pools give up on all their tasks when one process dies. Here a thread minds each
process, so it knows which task was lost, and starts another process.
"""

import gc
import itertools
import logging
import multiprocessing
import os
import pickle
import queue
import signal
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from typing import Any

from deduce.errors import DeduceError, DeduceWarning, WorkerDied
from deduce.plugins import attach_user_code_error

_START_ATTEMPTS = 3


class ProcessPool:
    def __init__(self, function: bytes, size: int) -> None:
        self.size = size
        self._function = function
        self._threads = ThreadPoolExecutor(size)
        self._waiting: queue.PriorityQueue[tuple[float, int, Any, Future[Any]]] = queue.PriorityQueue()
        self._arrival = itertools.count()
        self._own = threading.local()
        self._processes: list[Any] = []
        self._starting = threading.Lock()
        self._closed = False

    def submit(self, task: Any, rank: float) -> Callable[[], Any]:
        future: Future[Any] = Future()
        self._waiting.put((rank, next(self._arrival), task, future))
        self._threads.submit(self._run_first)
        return future.result

    def _run_first(self) -> None:
        *_, task, future = self._waiting.get()
        try:
            future.set_result(self._run(task))
        except BaseException as error:
            future.set_exception(error)

    def _run(self, task: Any) -> Any:
        if not hasattr(self._own, "process") or not self._own.process.is_alive():
            self._start()
        try:
            self._own.pipe.send(task)
            failed, result = self._own.pipe.recv()
        except (EOFError, OSError):
            self._own.process.join()
            raise WorkerDied(f"its worker died (exit status {self._own.process.exitcode})") from None
        if failed:
            raise result
        return result

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")  # the one method that every system has
        for _ in range(_START_ATTEMPTS):
            with self._starting:
                if self._closed:
                    break
                self._own.pipe, theirs = context.Pipe()
                self._own.process = context.Process(
                    target=_serve,
                    args=(
                        theirs,
                        logging.getLogger("deduce").level,
                        gc.get_threshold(),
                        _threads_for_each(self.size),
                    ),
                    daemon=True,
                )
                with _deaf_to_interrupts():
                    self._own.process.start()
                self._processes.append(self._own.process)
            theirs.close()
            try:
                self._own.pipe.send_bytes(self._function)
                self._own.pipe.recv()
                return
            except (EOFError, OSError):
                continue
        raise DeduceError(
            "the worker processes do not start; in a script, guard the call with if __name__ == '__main__'"
        )

    def close(self) -> None:
        with self._starting:
            self._closed = True
        self._threads.shutdown(wait=False, cancel_futures=True)
        for process in self._processes:
            process.kill()
        self._threads.shutdown()
        for process in self._processes:
            process.join()


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """A new process inherits this, and so Ctrl-C cannot catch it before it can choose to ignore it."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # starting it would unblock the signal
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _threads_for_each(workers: int) -> int:
    """Left alone, torch would start a thread for every core in every worker."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    wanted = os.environ.get("OMP_NUM_THREADS", "")
    return max(min(cores // workers, int(wanted) if wanted.isdecimal() else cores), 1)


def _serve(pipe: Connection, log_level: int, gc_threshold: tuple[int, int, int], threads: int) -> None:
    os.environ["OMP_NUM_THREADS"] = str(threads)
    gc.set_threshold(*gc_threshold)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    threading.Thread(target=_end_with_parent, daemon=True).start()
    warnings.simplefilter("ignore", DeduceWarning)  # the parent has given them
    logging.basicConfig(format="%(name)s: %(message)s")
    logging.getLogger("deduce").setLevel(log_level)
    function = pickle.loads(pipe.recv_bytes())
    pipe.send("ready")
    while True:
        try:
            task = pipe.recv()
        except EOFError:
            return
        try:
            reply = False, function(task)
        except Exception as error:
            attach_user_code_error(error)
            error.add_note(f"In the worker:\n{traceback.format_exc()}")
            reply = True, error
        pipe.send(reply)


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        wait([parent.sentinel])
        os._exit(1)
