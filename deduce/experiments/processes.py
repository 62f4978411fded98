"""Worker processes on this machine.

The standard pools give up on all their tasks when one process dies. Here a thread watches each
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
import sys
import threading
import traceback
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from multiprocessing import resource_tracker
from multiprocessing.connection import Connection, wait
from multiprocessing.process import BaseProcess
from typing import NamedTuple

from deduce.errors import DeduceError, DeduceWarning, WorkerDied
from deduce.plugins import attach_user_code_error

_START_ATTEMPTS = 3


class _Worker(NamedTuple):
    process: BaseProcess
    pipe: Connection


class ProcessPool:
    def __init__(self, function: bytes, size: int) -> None:
        self.size = size
        self._function = function
        self._threads = ThreadPoolExecutor(size)
        self._waiting: queue.PriorityQueue[tuple[float, int, object, Future[object]]] = queue.PriorityQueue()
        self._arrival = itertools.count()
        self._worker_of_thread: dict[int, _Worker] = {}
        self._processes: list[BaseProcess] = []
        self._starting = threading.Lock()
        self._closed = False

    def submit(self, task: object, rank: float) -> Callable[[], object]:
        future: Future[object] = Future()
        self._waiting.put((rank, next(self._arrival), task, future))
        self._threads.submit(self._run_first)
        return future.result

    def _run_first(self) -> None:
        *_, task, future = self._waiting.get()
        try:
            future.set_result(self._run(task))
        except BaseException as error:
            future.set_exception(error)

    def _run(self, task: object) -> object:
        worker = self._worker_of_thread.get(threading.get_ident())
        if not (worker and worker.process.is_alive()):
            worker = self._worker_of_thread[threading.get_ident()] = self._start()
        try:
            worker.pipe.send(task)
            failed, result = worker.pipe.recv()
        except (EOFError, OSError):
            worker.process.join()
            raise WorkerDied(f"its worker died (exit status {worker.process.exitcode})") from None
        if failed:
            raise result
        return result

    def _start(self) -> _Worker:
        context = multiprocessing.get_context("spawn")  # the one method that every system has
        settings = logging.getLogger("deduce").level, gc.get_threshold(), _threads_for_each(self.size)
        for _ in range(_START_ATTEMPTS):
            with self._starting:
                if self._closed:
                    break
                ours, theirs = context.Pipe()
                process = context.Process(target=_serve, args=(theirs, *settings), daemon=True)
                with _interrupts_blocked():
                    process.start()
                self._processes.append(process)
            theirs.close()
            with suppress(EOFError, OSError):
                ours.send_bytes(self._function)
                ours.recv()
                return _Worker(process, ours)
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
def _interrupts_blocked() -> Iterator[None]:
    """Block Ctrl-C. A new process inherits that, and so is not interrupted before it can ignore the signal."""
    if sys.platform == "win32":
        yield
        return
    resource_tracker.ensure_running()  # starting it would unblock the signal
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _threads_for_each(workers: int) -> int:
    """A worker's share of the cores. Left alone, torch would start a thread for every core in every worker."""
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
