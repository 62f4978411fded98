"""Compiling kernels, and keeping them between runs. Nothing here changes how numba treats anyone else's code."""

import functools
import logging
import os
import pickle
import sys
from collections.abc import Callable
from typing import Any, TypeVar, cast

import llvmlite
import numba
from numba.core import caching, compiler, serialize

from deduce import limits
from deduce.errors import DeduceError
from deduce.files.cache import CacheEntry, source_digest

F = TypeVar("F", bound=Callable[..., Any])

# Kernels allocate nothing, so they can do without numba's reference counting.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

if numba.config.DISABLE_JIT:
    raise DeduceError(
        "the compiled engine's vector code cannot run with NUMBA_DISABLE_JIT set; unset it, or use --engine agenda"
    )


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """A cache in place of numba's own, which numbers a function's versions in an index file.

    That raises on a damaged file or a full disk, and two processes that compile at once can leave one version
    under another's number.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self._name = function.__name__
        self._module = function.__module__
        self._folder = os.path.dirname(function.__code__.co_filename)

    def _entry(self, signature: Any, codegen: Any) -> CacheEntry:
        """The cache entry of one version. It changes with any code that the kernel can take in."""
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


def kernel(function: F) -> F:
    """Compile a function that Python calls, once for each semiring that it is called with."""
    dispatcher = numba.njit(nogil=True, **OPTIONS)(function)
    dispatcher._cache = KernelCache(function)
    dispatcher.compile = limits.off_the_clock()(dispatcher.compile)
    compiled: F = dispatcher
    return compiled


def as_kernel(inner: F) -> F:
    """A helper as a kernel of its own, which is compiled only if it is called."""
    return kernel(cast(F, cast(Any, inner).py_func))


def helper(function: F) -> F:
    """Compile a function that only kernels call."""
    dispatcher = numba.njit(forceinline=True, no_cpython_wrapper=True, **OPTIONS)(function)
    # numba would compile it anew for each constant argument. LLVM folds these anyway, as it inlines.
    template_for = dispatcher.get_call_template
    dispatcher.get_call_template = lambda args, kws: template_for(
        tuple(map(numba.types.unliteral, args)), kws
    )
    compiled: F = dispatcher
    return compiled
