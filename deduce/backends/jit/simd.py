"""Short vectors for numba, which LLVM maps onto whatever vector unit the machine has.

Chart rows are a few dozen values long, too short for LLVM's own loop vectoriser to pay off.
Each operation also takes plain numbers, so one definition of a semiring serves both.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 8
"""In a vector of floats."""
MOST_LANES = 16
"""In a vector of 16-bit integers."""
unsigned: Any = types.uint64  # as an index, it spares numba the test for counting from the end
_INDEX = ir.IntType(32)


class Vector(types.Type):  # type: ignore[misc]
    """numba's type for a machine vector of one kind of number."""

    def __init__(self, number: Any) -> None:
        super().__init__(name=f"Vector({number})")
        self.number, self.lanes = number, MOST_LANES if number == types.int16 else LANES


register_model(Vector)(
    lambda manager, kind: models.PrimitiveModel(
        manager, kind, ir.VectorType(manager[kind.number].get_value_type(), kind.lanes)
    )
)


def broadcast(builder: Any, value: Any, lanes: int) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    first = builder.insert_element(ir.VectorType(value.type, lanes)(ir.Undefined), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, lanes)(None))


def call(builder: Any, name: str, result: Any, values: Any, **flags: Any) -> Any:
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


def _elementwise(kinds: tuple[Any, ...], emit: Callable[..., Any], result: Any = None) -> Any:
    """Plain numbers take the kind of a vector among the arguments, and fill its lanes."""
    vector = next((kind for kind in kinds if isinstance(kind, Vector)), None)
    number = vector.number if vector else types.int16 if types.int16 in kinds else types.float64

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *[broadcast(builder, x, vector.lanes) if vector else x for x in values])

    return (result or vector or number)(*[kind if kind == vector else number for kind in kinds]), generate


def _llvm_function(name: str) -> Any:
    return intrinsic(
        lambda typing, x: _elementwise((x,), lambda builder, x: call(builder, name, x.type, [x]))
    )


def _define(python_operator: Any, instruction: str) -> None:
    apply = intrinsic(
        lambda typing, a, b: _elementwise((a, b), lambda builder, x, y: getattr(builder, instruction)(x, y))
    )
    overload(python_operator, jit_options={"forceinline": True})(
        lambda a, b: (lambda a, b: apply(a, b)) if Vector(types.float64) in (a, b) else None
    )


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
floor, exp, log = map(_llvm_function, ["floor", "exp", "log"])


def _above(builder: Any, x: Any, y: Any) -> Any:
    is_whole = isinstance(getattr(x.type, "element", x.type), ir.IntType)
    return (builder.icmp_signed if is_whole else builder.fcmp_ordered)(">", x, y)


@intrinsic
def saturated_sum(typing: Any, a: Any, b: Any) -> Any:
    """Of 16-bit integers: a sum that does not fit stays at the end of the range."""
    return _elementwise((a, b), lambda builder, x, y: call(builder, "sadd.sat", x.type, [x, y]))


@intrinsic
def larger(typing: Any, a: Any, b: Any) -> Any:
    """The larger value, or `b` where `a` is NaN, which is what zero times infinity gives."""
    return _elementwise((a, b), lambda builder, x, y: builder.select(_above(builder, x, y), x, y))


@intrinsic
def if_above(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return _elementwise(
        (a, b, then, otherwise), lambda builder, x, y, yes, no: builder.select(_above(builder, x, y), yes, no)
    )


@intrinsic
def count_above(typing: Any, vector: Any, bound: Any) -> Any:
    def emit(builder: Any, x: Any, y: Any) -> Any:
        bits = builder.bitcast(_above(builder, x, y), ir.IntType(vector.lanes))
        return builder.ctpop(builder.zext(bits, ir.IntType(64)))

    return _elementwise((vector, bound), emit, types.int64)


@intrinsic
def splat(typing: Any, number: Any) -> Any:
    vector = Vector(number)
    return vector(number), lambda context, builder, signature, values: broadcast(
        builder, values[0], vector.lanes
    )


@intrinsic
def lanes_of(typing: Any, array: Any) -> Any:
    """How many of this array's numbers a vector holds. The compiler sees a constant."""
    return types.int64(array), lambda *_: ir.IntType(64)(Vector(array.dtype).lanes)


@intrinsic
def lane_numbers(typing: Any, array: Any) -> Any:
    """0, 1, 2 and so on, in this array's kind of number."""
    vector = Vector(array.dtype)
    return vector(array), lambda context, *_: context.get_value_type(vector)([*range(vector.lanes)])


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        machine = context.get_value_type(signature.return_type)
        place = builder.bitcast(_address(context, builder, array, *values), machine.as_pointer())
        return builder.load(place, align=array.dtype.bitwidth // 8, typ=machine)

    return Vector(array.dtype)(array, types.int64), generate


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        place = builder.bitcast(_address(context, builder, array, *values[:2]), values[2].type.as_pointer())
        builder.store(values[2], place, align=array.dtype.bitwidth // 8)
        return context.get_dummy_value()

    return types.none(array, types.int64, Vector(array.dtype)), generate


@intrinsic
def peek(typing: Any, array: Any, index: Any) -> Any:
    """`array.flat[index]` as a signed integer, without the test for a negative index that `[]` makes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return context.cast(
            builder, builder.load(_address(context, builder, array, *values)), array.dtype, types.int64
        )

    return types.int64(array, types.int64), generate
