"""Keeping compiled kernels between runs.

numba's own cache numbers a function's versions in an index file. It raises on a damaged file or a
full disk, and two processes that compile at once can leave one version under another's number.
"""

import functools
import logging
import os
import pickle
import sys
from collections.abc import Callable
from typing import Any

import llvmlite
import numba
from numba.core import caching, compiler, serialize

from deduce.files.cache import CacheEntry, source_digest


class KernelCache(caching.NullCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = function.__name__
        self._module = function.__module__
        self._folder = os.path.dirname(function.__code__.co_filename)

    def _entry(self, signature: Any, codegen: Any) -> CacheEntry:
        """A kernel takes in code from the backends and its own folder, so a change to any of that is a new version."""
        sources = source_digest("backends")
        versions = sys.version, numba.__version__, llvmlite.__version__, sources, source_digest(self._folder)
        switches = numba.config.BOUNDSCHECK, numba.config.OPT
        key = repr((versions, switches, codegen.magic_tuple(), self._module, self._name, signature))
        return CacheEntry(sources, self._name, key.encode())

    def load_overload(self, signature: Any, context: Any) -> Any:
        if code := self._entry(signature, context.codegen()).read():
            return compiler.CompileResult._rebuild(context, *pickle.loads(code))
        _announce_compiling()
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        if not compiled.library.has_dynamic_globals:  # addresses mean nothing to another process
            self._entry(signature, compiled.codegen).write(serialize.dumps(compiled._reduce()))


@functools.cache
def _announce_compiling() -> None:
    logging.getLogger("deduce").info("compiling the fast engine; later runs will skip this")
