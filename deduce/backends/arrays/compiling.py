"""Compiling a semiring whose values are floats or fixed rows of floats, a user's too.

Only its `plus` and `times` are compiled, into one small function that the kernel of `inside.py` calls.
"""

import collections
import contextlib
from numbers import Real
from typing import Any

import numba
import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from deduce import limits
from deduce.backends.arrays.inside import CompiledSemiring
from deduce.errors import DeduceError
from deduce.semirings import Semiring, WithMean

LEAST_HYPEREDGES = 100_000
"""A bundled semiring runs in Python until it has met this many. A user's is compiled at once, to show any fault."""

_hyperedges: collections.Counter[type] = collections.Counter()
_compiled: dict[tuple[type, str], Any] = {}


def arithmetic_for(semiring: Semiring[Any], hyperedges: int) -> CompiledSemiring | None:
    """The semiring as compiled code, or None if that is not yet worth the wait."""
    _hyperedges[type(semiring)] += hyperedges
    if isinstance(semiring, WithMean) and _hyperedges[type(semiring)] < LEAST_HYPEREDGES:
        return None
    constants = _constants(semiring)
    key = type(semiring), repr([np.asarray(value).tolist() for value in constants.values()])
    if key not in _compiled:
        with limits.off_the_clock():
            _compiled[key] = _compile(semiring, constants)
    return CompiledSemiring(_compiled[key].address)


def _constants(semiring: Semiring[Any]) -> dict[str, Any]:
    """The numbers that its two methods read from `self`."""
    methods = type(semiring).plus, type(semiring).times
    constants: dict[str, Any] = {
        "zero": _as_floats(semiring, semiring.zero),
        "one": _as_floats(semiring, semiring.one),
    }
    for name in sorted({name for method in methods for name in method.__code__.co_names}):
        with contextlib.suppress(AttributeError):
            if isinstance(value := getattr(semiring, name), Real | tuple | np.ndarray) and name[0] != "_":
                constants.setdefault(name, value)
    return constants


def _as_floats(semiring: object, value: object) -> float | tuple[float, ...]:
    if isinstance(value, Real):
        return float(value)
    if isinstance(value, tuple) and len(value) > 1 and all(isinstance(part, Real) for part in value):
        return tuple(map(float, value))
    raise _refusal(semiring, f"its values must be floats, or tuples of two or more floats, and not {value!r}")


def _compile(semiring: Semiring[Any], constants: dict[str, Any]) -> Any:
    own = collections.namedtuple("Constants", constants)(**constants)
    plus, times = (
        numba.njit(method, error_model="numpy") for method in (type(semiring).plus, type(semiring).times)
    )
    width = np.size(constants["zero"])

    def of_numbers(total: Any, weight: Any, left: Any, right: Any) -> None:
        total[0] = plus(own, total[0], times(own, times(own, weight[0], left[0]), right[0]))

    @numba.njit
    def row(pointer: Any) -> Any:
        return to_fixed_tuple(numba.carray(pointer, width), width)

    def of_rows(total: Any, weight: Any, left: Any, right: Any) -> None:
        value = plus(own, row(total), times(own, times(own, row(weight), row(left)), row(right)))
        for column in range(width):
            total[column] = value[column]

    try:
        signature = numba.void(*[numba.types.CPointer(numba.float64)] * 4)
        return numba.cfunc(signature)(of_numbers if width == 1 else of_rows)
    except numba.core.errors.NumbaError as error:
        lines = [line.strip() for line in str(error).splitlines() if line.strip() and "Failed in" not in line]
        raise _refusal(semiring, f"numba says of its plus or times: {lines[0]}") from error


def _refusal(semiring: object, cause: str) -> DeduceError:
    return DeduceError(f"the semiring {type(semiring).__name__} has compiled = True, but {cause}")
