"""Compiling kernels. Nothing here changes how numba treats anyone else's code."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

from deduce import limits
from deduce.backends.jit.cache import KernelCache
from deduce.errors import DeduceError

F = TypeVar("F", bound=Callable[..., Any])

# Kernels allocate nothing, so they can do without numba's reference counting.
OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}

if numba.config.DISABLE_JIT:
    raise DeduceError(
        "the compiled engine's vector code cannot run with NUMBA_DISABLE_JIT set; unset it, or use --engine agenda"
    )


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
