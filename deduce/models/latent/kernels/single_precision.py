"""Sums of products in single precision, for the states of latent grammars."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from deduce.backends.jit.simd import LANES, Vector, broadcast, call

_SINGLES = Vector(types.float32)


@intrinsic
def zeros(typing: Any) -> Any:
    return _SINGLES(), lambda context, *_: context.get_value_type(_SINGLES)(None)


@intrinsic
def add_product(typing: Any, total: Any, vector: Any, factor: Any) -> Any:
    """total + vector * factor, where the factor is a vector or a number."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        total, vector, factor = values
        return call(builder, "fmuladd", total.type, [vector, broadcast(builder, factor, LANES), total])

    return _SINGLES(_SINGLES, _SINGLES, factor if factor == _SINGLES else types.float32), generate


@intrinsic
def lane_sum(typing: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        single = ir.FloatType()
        return call(builder, "vector.reduce.fadd", single, [single(-0.0), values[0]], fastmath=["reassoc"])

    return types.float32(_SINGLES), generate
