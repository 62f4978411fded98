"""Vectors of single-precision floats, for the states of latent grammars. `lanes.py` has those of doubles."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from deduce.compiled.machine.lanes import LANES, Vector, broadcast, load_and_store

_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_SINGLES = Vector("Singles", _VECTOR)
load, store = load_and_store(_SINGLES, align=4)


def _call(builder: Any, name: str, result: Any, values: Any, **flags: Any) -> Any:
    signature = ir.FunctionType(result, [value.type for value in values])
    declared = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{LANES}f32")
    return builder.call(declared, values, **flags)


@intrinsic
def zeros(typing: Any) -> Any:
    return _SINGLES(), lambda context, builder, signature, values: _VECTOR(None)


@intrinsic
def add_product(typing: Any, total: Any, vector: Any, factor: Any) -> Any:
    """total + vector * factor, where the factor is a vector or a number."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _call(builder, "fmuladd", _VECTOR, [values[1], broadcast(builder, values[2]), values[0]])

    return _SINGLES(_SINGLES, _SINGLES, factor if factor == _SINGLES else types.float32), generate


@intrinsic
def lane_sum(typing: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        single = ir.FloatType()
        return _call(builder, "vector.reduce.fadd", single, [single(-0.0), values[0]], fastmath=["reassoc"])

    return types.float32(_SINGLES), generate
