"""Workers on a Dask cluster."""

import contextlib
import pickle
import uuid
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

from distributed import Client, KilledWorker, WorkerPlugin

from deduce.errors import DeduceError, WorkerDied

_SECONDS_TO_CONNECT = 10
_SECONDS_FOR_A_WORKER = 60
_functions: dict[str, Callable[[Any], Any]] = {}


class _Install(WorkerPlugin):  # type: ignore[misc]
    """The scheduler sends a plugin to each worker once, also to those that join later."""

    def __init__(self, name: str, function: bytes) -> None:
        self.name, self.function = name, function

    def setup(self, worker: object) -> None:
        _functions[self.name] = pickle.loads(self.function)

    def teardown(self, worker: object) -> None:
        _functions.pop(self.name, None)


def _run(name: str, task: bytes) -> Any:
    return _functions[name](pickle.loads(task))


class ClusterPool:
    def __init__(self, function: Callable[[Any], Any], address: str) -> None:
        self._name, self._address = f"deduce-{uuid.uuid4()}", address
        try:
            self._client = Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
        except (OSError, ValueError) as error:
            raise DeduceError(f"cannot reach the scheduler at {address}: {error}") from None
        try:
            self._client.wait_for_workers(1, _SECONDS_FOR_A_WORKER)
            self._client.register_plugin(_Install(self._name, pickle.dumps(function)), name=self._name)
        except (TimeoutError, ImportError) as error:
            self.close()
            raise DeduceError(
                f"the scheduler at {address} has no worker that can run deduce: {error}"
            ) from None
        self.size = sum(self._client.nthreads().values())

    def submit(self, task: Any) -> Callable[[], Any]:
        # As bytes, since Dask would look for tasks of its own inside a tuple.
        future = self._client.submit(_run, self._name, pickle.dumps(task), pure=False)

        def wait() -> Any:
            try:
                return future.result()
            except KilledWorker:
                raise WorkerDied("its worker died, each time that it was tried") from None
            except (CancelledError, OSError):
                raise DeduceError(f"lost the scheduler at {self._address}") from None

        return wait

    def close(self) -> None:
        with contextlib.suppress(Exception):  # the scheduler may be gone
            self._client.unregister_worker_plugin(self._name)
        self._client.close()
