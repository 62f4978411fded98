"""Compiling kernels, and keeping the result between runs."""

import contextlib
import logging
import os
import tempfile
import threading
import zlib
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event

from deduce import limits

F = TypeVar("F", bound=Callable[..., Any])

# Kernels allocate nothing, so they can do without numba's reference counting.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}


def _cache_folder() -> Path | None:
    """A writable folder of the user's, so that it does not matter whether the install folder is.

    numba notices a change only in a kernel's own file, so the name depends on all of ours.
    """
    version = zlib.crc32(b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py"))))
    bases = [os.environ.get(name) for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA")]
    for base in filter(None, [*bases, os.path.expanduser("~/.cache")]):
        with contextlib.suppress(OSError):
            return _writable(Path(base, "deduce", f"{version:08x}"))
    with contextlib.suppress(OSError):
        # Cached code is run, so a folder that others can reach must be ours alone.
        user = os.getuid() if hasattr(os, "getuid") else 0
        shared = Path(tempfile.gettempdir(), f"deduce-{user}")
        shared.mkdir(mode=0o700, exist_ok=True)
        if shared.lstat().st_uid == user:
            return _writable(shared / f"{version:08x}")
    return None


def _writable(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    tempfile.TemporaryFile(dir=folder).close()
    return folder


_CACHE = _cache_folder()


def kernel(function: F) -> F:
    """Compile a function that Python calls, once for each semiring that it is called with."""
    theirs = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(_CACHE or theirs)
    try:
        compiled: F = numba.njit(cache=_CACHE is not None, nogil=True, **OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = theirs
    return compiled


def helper(function: F) -> F:
    """Compile a function that only kernels call."""
    compiled: F = numba.njit(forceinline=True, no_cpython_wrapper=True, **OPTIONS)(function)
    return compiled


class _Notice(event.Listener):  # type: ignore[misc]
    """Says once that we are compiling."""

    _said = False

    def on_start(self, compilation: Any) -> None:
        if not self._said and compilation.data["dispatcher"].py_func.__module__.startswith(__package__):
            self._said = True
            logging.getLogger("deduce").info("compiling the fast engine; later runs will skip this")

    def on_end(self, compilation: Any) -> None:
        pass


class _StopClock(event.Listener):  # type: ignore[misc]
    """Keeps compiling, and loading from the cache, from counting against a sentence's time."""

    def __init__(self) -> None:
        self._pauses: dict[int, list[Any]] = defaultdict(list)

    def on_start(self, locking: Any) -> None:
        pause = limits.off_the_clock()
        pause.__enter__()
        self._pauses[threading.get_ident()].append(pause)

    def on_end(self, locking: Any) -> None:
        self._pauses[threading.get_ident()].pop().__exit__(None, None, None)


event.register("numba:compile", _Notice())
event.register("numba:compiler_lock", _StopClock())
