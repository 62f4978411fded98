"""Keeping compiled kernels between runs. Whatever is wrong with the cache costs only time.

numba's own cache numbers a function's versions in an index file. It raises on a damaged file or a
full disk, and two processes that compile at once can leave one version under another's number.
Here each version is one file, named after all that its code depends on and sealed with a digest.
"""

import contextlib
import functools
import hashlib
import logging
import os
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
from numba.core import caching, compiler, serialize

from deduce.files.output import replace_file

_SEAL_SIZE = hashlib.sha256().digest_size


class KernelCache(caching.NullCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = function.__name__
        self._module = function.__module__

    def _place(self, signature: Any, codegen: Any) -> tuple[Path | None, bytes]:
        """The file of one version, and the key that it is sealed with."""
        versions = sys.version, numba.__version__, llvmlite.__version__, _sources()
        switches = numba.config.BOUNDSCHECK, numba.config.OPT
        key = repr((versions, switches, codegen.magic_tuple(), self._module, self._name, signature)).encode()
        folder = _folder()
        return folder and folder / f"{self._name}-{hashlib.sha256(key).hexdigest()[:20]}.nbc", key

    def load_overload(self, signature: Any, context: Any) -> Any:
        path, key = self._place(signature, context.codegen())
        with contextlib.suppress(OSError):
            stored = path.read_bytes() if path else b""
            seal, code = stored[:_SEAL_SIZE], stored[_SEAL_SIZE:]
            if seal == hashlib.sha256(key + code).digest():
                return compiler.CompileResult._rebuild(context, *pickle.loads(code))
        _announce_compiling()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        path, key = self._place(signature, compiled.codegen)
        if path and not compiled.library.has_dynamic_globals:  # addresses mean nothing to another process
            code = serialize.dumps(compiled._reduce())
            with contextlib.suppress(OSError):
                replace_file(path, hashlib.sha256(key + code).digest() + code)


@functools.cache
def _announce_compiling() -> None:
    logging.getLogger("deduce").info("compiling the fast engine; later runs will skip this")


@functools.cache
def _sources() -> str:
    """A kernel takes in code from other files, so a change to any of them is a new version of all."""
    paths = sorted(Path(__file__).parent.parent.rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:8]


@functools.cache
def _folder() -> Path | None:
    """The first that can be written to. None of them is the install folder, which may be read-only."""
    for base in _bases():
        with contextlib.suppress(OSError):
            folder = base / _sources()
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.R_OK | os.W_OK | os.X_OK):
                return folder
    return None


def _bases() -> Iterator[Path]:
    for variable in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"):
        if os.environ.get(variable):
            yield Path(os.environ[variable], "deduce")
    import platformdirs

    with contextlib.suppress(RuntimeError):  # there may be no home folder
        yield platformdirs.user_cache_path("deduce", appauthor=False)
    with contextlib.suppress(OSError):
        # Cached code is run, so a folder that others can reach must be ours alone.
        user = os.getuid() if hasattr(os, "getuid") else 0
        shared = Path(tempfile.gettempdir(), f"deduce-{user}")
        shared.mkdir(mode=0o700, exist_ok=True)
        if shared.lstat().st_uid == user:
            yield shared
