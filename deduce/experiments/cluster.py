"""Workers on a Dask cluster."""

import contextlib
import logging
import pickle
import time
import uuid
from collections.abc import Callable
from concurrent.futures import CancelledError

from distributed import Client, Future, KilledWorker, WorkerPlugin

from deduce import limits
from deduce.errors import DeduceError, WorkerDied

_SECONDS_TO_CONNECT = 10
_SECONDS_FOR_A_WORKER = 60
_SECONDS_BETWEEN_POLLS = 2
_functions: dict[str, Callable[[object], object]] = {}


class _Install(WorkerPlugin):  # type: ignore[misc]
    """Gives each worker the function. The scheduler sends a plugin once to each, also to those that join later."""

    def __init__(self, name: str, function: bytes) -> None:
        self.name, self.function = name, function

    def setup(self, worker: object) -> None:
        _functions[self.name] = pickle.loads(self.function)

    def teardown(self, worker: object) -> None:
        _functions.pop(self.name, None)


def _run(name: str, task: bytes, variables: dict[str, str]) -> object:
    with limits.as_set_by(variables):
        return _functions[name](pickle.loads(task))


class ClusterPool:
    def __init__(self, function: bytes, address: str) -> None:
        self._name, self._address = f"deduce-{uuid.uuid4()}", address
        self._limits = limits.variables()
        try:
            self._client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError) as error:
            raise DeduceError(f"cannot reach the scheduler at {address}: {error}") from None
        try:
            self.size = self._await_workers()
            self._client.register_plugin(_Install(self._name, function), name=self._name)
        except BaseException as error:
            self.close()
            if isinstance(error, ImportError):
                raise DeduceError(
                    f"the scheduler at {address} has no worker that can run this: {error}"
                ) from None
            raise

    def _await_workers(self) -> int:
        """How many threads the cluster has, once it has any."""
        deadline, has_warned = time.monotonic() + _SECONDS_FOR_A_WORKER, False
        while not (threads := sum(self._client.nthreads().values())):
            if time.monotonic() > deadline:
                raise DeduceError(
                    f"the scheduler at {self._address} has had no worker for {_SECONDS_FOR_A_WORKER} seconds"
                )
            if not has_warned:
                has_warned = True
                logging.getLogger("deduce").warning(
                    "waiting for a worker: the scheduler at %s has none", self._address
                )
            time.sleep(0.2)
        return int(threads)

    def _result(self, future: Future) -> object:
        while True:
            try:
                return future.result(_SECONDS_BETWEEN_POLLS)
            except TimeoutError:
                if future.done():
                    return future.result()
                self._await_workers()

    def submit(self, task: object, rank: float) -> Callable[[], object]:
        # As bytes, since Dask would look for tasks of its own inside a tuple.
        future = self._client.submit(
            _run, self._name, pickle.dumps(task), self._limits, pure=False, priority=-rank
        )

        def wait() -> object:
            try:
                return self._result(future)
            except KilledWorker:
                raise WorkerDied("its worker died, each time that it was tried") from None
            except (CancelledError, OSError):
                raise DeduceError(f"lost the scheduler at {self._address}") from None

        return wait

    def close(self) -> None:
        with contextlib.suppress(Exception):  # the scheduler may be gone
            self._client.unregister_worker_plugin(self._name)
        self._client.close()
