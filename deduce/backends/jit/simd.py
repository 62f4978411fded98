"""Short vectors for numba, which LLVM maps onto whatever vector unit the machine has.

Chart rows are a few dozen values long, too short for LLVM's own loop vectoriser to pay off.
Each operation also takes plain numbers, so one definition of a semiring serves both.
"""

import operator
from collections.abc import Callable, Sequence
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.base import BaseContext
from numba.core.typing import Context as TypingContext
from numba.core.typing import Signature
from numba.extending import intrinsic, models, overload, register_model

LANES = 8
"""In a vector of floats."""
MOST_LANES = 16
"""In a vector of 16-bit integers."""
unsigned: Any = types.uint64  # as an index, it spares numba the test for counting from the end
_INDEX = ir.IntType(32)
Intrinsic = tuple[Signature, Callable[..., ir.Value]]
"""What numba asks of an intrinsic: its signature, and a function that emits its code."""


class Vector(types.Type):  # type: ignore[misc]
    """numba's type for a machine vector of one kind of number."""

    def __init__(self, number: types.Type) -> None:
        super().__init__(name=f"Vector({number})")
        self.number, self.lanes = number, MOST_LANES if number == types.int16 else LANES


register_model(Vector)(
    lambda manager, kind: models.PrimitiveModel(
        manager, kind, ir.VectorType(manager[kind.number].get_value_type(), kind.lanes)
    )
)


def broadcast(builder: ir.IRBuilder, value: ir.Value, lanes: int) -> ir.Value:
    if isinstance(value.type, ir.VectorType):
        return value
    first = builder.insert_element(ir.VectorType(value.type, lanes)(ir.Undefined), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, lanes)(None))


def call(
    builder: ir.IRBuilder, name: str, result: ir.Type, values: Sequence[ir.Value], **flags: object
) -> ir.Value:
    """Call the version of one of LLVM's own functions that suits the last value."""
    kind = values[-1].type
    suffix = (
        f"v{kind.count}{kind.element.intrinsic_name}"
        if isinstance(kind, ir.VectorType)
        else kind.intrinsic_name
    )
    signature = ir.FunctionType(result, [value.type for value in values])
    return builder.call(
        cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}"), values, **flags
    )


def _elementwise(
    kinds: Sequence[types.Type], emit: Callable[..., ir.Value], result: types.Type = None
) -> Intrinsic:
    """Plain numbers take the kind of a vector among the arguments, and fill its lanes."""
    vector = next((kind for kind in kinds if isinstance(kind, Vector)), None)
    number = vector.number if vector else types.int16 if types.int16 in kinds else types.float64

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
    ) -> ir.Value:
        return emit(builder, *[broadcast(builder, x, vector.lanes) if vector else x for x in values])

    return (result or vector or number)(*[kind if kind == vector else number for kind in kinds]), generate


def _llvm_function(name: str) -> Any:
    return intrinsic(
        lambda typing, x: _elementwise((x,), lambda builder, x: call(builder, name, x.type, [x]))
    )


def _define(python_operator: Callable[..., object], emit: Callable[..., ir.Value]) -> None:
    apply = intrinsic(lambda typing, a, b: _elementwise((a, b), emit))
    overload(python_operator, jit_options={"forceinline": True})(
        lambda a, b: (lambda a, b: apply(a, b)) if Vector(types.float64) in (a, b) else None
    )


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
floor, exp, log = map(_llvm_function, ["floor", "exp", "log"])


def _above(builder: ir.IRBuilder, x: ir.Value, y: ir.Value) -> ir.Value:
    is_whole = isinstance(x.type.element if isinstance(x.type, ir.VectorType) else x.type, ir.IntType)
    return (builder.icmp_signed if is_whole else builder.fcmp_ordered)(">", x, y)


@intrinsic
def saturated_sum(typing: TypingContext, a: types.Type, b: types.Type) -> Intrinsic:
    """The sum of 16-bit integers, which stays at the end of the range if it does not fit."""
    return _elementwise((a, b), lambda builder, x, y: call(builder, "sadd.sat", x.type, [x, y]))


@intrinsic
def larger(typing: TypingContext, a: types.Type, b: types.Type) -> Intrinsic:
    """The larger value, or `b` where `a` is NaN, which is what zero times infinity gives."""
    return _elementwise((a, b), lambda builder, x, y: builder.select(_above(builder, x, y), x, y))


@intrinsic
def if_above(
    typing: TypingContext, a: types.Type, b: types.Type, then: types.Type, otherwise: types.Type
) -> Intrinsic:
    return _elementwise(
        (a, b, then, otherwise), lambda builder, x, y, yes, no: builder.select(_above(builder, x, y), yes, no)
    )


@intrinsic
def count_above(typing: TypingContext, vector: types.Type, bound: types.Type) -> Intrinsic:
    def emit(builder: ir.IRBuilder, x: ir.Value, y: ir.Value) -> ir.Value:
        bits = builder.bitcast(_above(builder, x, y), ir.IntType(vector.lanes))
        return builder.ctpop(builder.zext(bits, ir.IntType(64)))

    return _elementwise((vector, bound), emit, types.int64)


@intrinsic
def splat(typing: TypingContext, number: types.Type) -> Intrinsic:
    vector = Vector(number)
    return vector(number), lambda context, builder, signature, values: broadcast(
        builder, values[0], vector.lanes
    )


@intrinsic
def lanes_of(typing: TypingContext, array: types.Type) -> Intrinsic:
    """How many of this array's numbers a vector holds. The compiler sees a constant."""
    return types.int64(array), lambda *_: ir.IntType(64)(Vector(array.dtype).lanes)


@intrinsic
def lane_numbers(typing: TypingContext, array: types.Type) -> Intrinsic:
    """0, 1, 2 and so on, in this array's kind of number."""
    vector = Vector(array.dtype)
    return vector(array), lambda context, *_: context.get_value_type(vector)([*range(vector.lanes)])


def _address(
    context: BaseContext, builder: ir.IRBuilder, kind: types.Type, array: ir.Value, index: ir.Value
) -> ir.Value:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


@intrinsic
def load(typing: TypingContext, array: types.Type, index: types.Type) -> Intrinsic:
    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
    ) -> ir.Value:
        machine = context.get_value_type(signature.return_type)
        place = builder.bitcast(_address(context, builder, array, *values), machine.as_pointer())
        return builder.load(place, align=array.dtype.bitwidth // 8, typ=machine)

    return Vector(array.dtype)(array, types.int64), generate


@intrinsic
def store(typing: TypingContext, array: types.Type, index: types.Type, vector: types.Type) -> Intrinsic:
    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
    ) -> ir.Value:
        place = builder.bitcast(_address(context, builder, array, *values[:2]), values[2].type.as_pointer())
        builder.store(values[2], place, align=array.dtype.bitwidth // 8)
        return context.get_dummy_value()

    return types.none(array, types.int64, Vector(array.dtype)), generate


@intrinsic
def peek(typing: TypingContext, array: types.Type, index: types.Type) -> Intrinsic:
    """`array.flat[index]` as a signed integer, without the test for a negative index that `[]` makes."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
    ) -> ir.Value:
        return context.cast(
            builder, builder.load(_address(context, builder, array, *values)), array.dtype, types.int64
        )

    return types.int64(array, types.int64), generate


@intrinsic
def call_on_rows(
    typing: TypingContext, address: types.Type, a: types.Type, b: types.Type, c: types.Type, d: types.Type
) -> Intrinsic:
    """Call the C function at an address with pointers to four arrays."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
    ) -> ir.Value:
        pointers = [
            context.make_array(kind)(context, builder, x).data for kind, x in zip((a, b, c, d), values[1:])
        ]
        function = ir.FunctionType(ir.VoidType(), [pointer.type for pointer in pointers])
        builder.call(builder.inttoptr(values[0], function.as_pointer()), pointers)
        return context.get_dummy_value()

    return types.none(types.int64, a, b, c, d), generate


@intrinsic
def prefetch(typing: TypingContext, array: types.Type, index: types.Type) -> Intrinsic:
    """Have the processor fetch `array[index]` into its cache, without waiting for it."""

    def generate(
        context: BaseContext, builder: ir.IRBuilder, signature: Signature, values: Sequence[ir.Value]
    ) -> ir.Value:
        place = builder.bitcast(_address(context, builder, array, *values), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, _INDEX, _INDEX, _INDEX])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [place, _INDEX(0), _INDEX(3), _INDEX(1)])
        return context.get_dummy_value()

    return types.none(array, types.int64), generate
