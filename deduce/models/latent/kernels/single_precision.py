"""Sums of products in single precision, for the states of latent grammars."""

from collections.abc import Callable, Sequence

from llvmlite import ir
from numba import types
from numba.core.base import BaseContext
from numba.core.typing import Context, Signature
from numba.extending import intrinsic

from deduce.backends.jit.simd import LANES, Vector, broadcast, call

_SINGLES = Vector(types.float32)
_Intrinsic = tuple[Signature, Callable[..., ir.Value]]
"""A signature, and the function that generates its code."""


@intrinsic
def zeros(typing: Context) -> _Intrinsic:
    return _SINGLES(), lambda context, *_: context.get_value_type(_SINGLES)(None)


@intrinsic
def add_product(typing: Context, total: types.Type, vector: types.Type, factor: types.Type) -> _Intrinsic:
    """total + vector * factor, where the factor is a vector or a number."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
    ) -> ir.Value:
        total, vector, factor = values
        return call(builder, "fmuladd", total.type, [vector, broadcast(builder, factor, LANES), total])

    return _SINGLES(_SINGLES, _SINGLES, factor if factor == _SINGLES else types.float32), generate


@intrinsic
def lane_sum(typing: Context, vector: types.Type) -> _Intrinsic:
    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
    ) -> ir.Value:
        single = ir.FloatType()
        return call(builder, "vector.reduce.fadd", single, [single(-0.0), values[0]], fastmath=["reassoc"])

    return types.float32(_SINGLES), generate
