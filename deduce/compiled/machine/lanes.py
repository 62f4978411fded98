"""Short vectors of floats for numba, which LLVM maps onto whatever vector unit the machine has.

Chart rows are a few dozen values long, too short for LLVM's own loop vectoriser to pay off.
Each operation also takes plain floats, so one definition of a semiring serves both.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 8
unsigned: Any = types.uint64  # as an index, it spares numba the test for counting from the end
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


class Vector(types.Type):  # type: ignore[misc]
    """numba's type for a machine vector."""

    def __init__(self, name: str, machine: Any) -> None:
        super().__init__(name=name)
        self.machine = machine


register_model(Vector)(lambda manager, kind: models.PrimitiveModel(manager, kind, kind.machine))
_LANES = Vector("Lanes", _VECTOR)


def broadcast(builder: Any, value: Any) -> Any:
    if isinstance(value.type, ir.VectorType):
        return value
    first = builder.insert_element(ir.VectorType(value.type, LANES)(ir.Undefined), value, _INDEX(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_INDEX, LANES)(None))


def _elementwise(kinds: tuple[Any, ...], emit: Callable[..., Any]) -> Any:
    wide = _LANES in kinds

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return emit(builder, *[broadcast(builder, value) if wide else value for value in values])

    return (_LANES if wide else types.float64)(
        *[k if k == _LANES else types.float64 for k in kinds]
    ), generate


def _llvm_function(name: str) -> Any:
    def emit(builder: Any, x: Any) -> Any:
        full_name = f"llvm.{name}.{f'v{LANES}' if x.type == _VECTOR else ''}f64"
        declared = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(x.type, [x.type]), full_name
        )
        return builder.call(declared, [x])

    return intrinsic(lambda typing, x: _elementwise((x,), emit))


def _define(python_operator: Any, instruction: str) -> None:
    apply = intrinsic(
        lambda typing, a, b: _elementwise((a, b), lambda builder, x, y: getattr(builder, instruction)(x, y))
    )
    overload(python_operator, jit_options={"forceinline": True})(
        lambda a, b: (lambda a, b: apply(a, b)) if _LANES in (a, b) else None
    )


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
floor, exp, log = map(_llvm_function, ["floor", "exp", "log"])


@intrinsic
def larger(typing: Any, a: Any, b: Any) -> Any:
    """The larger value, or `b` where `a` is NaN, which is what zero times infinity gives."""
    return _elementwise((a, b), lambda builder, x, y: builder.select(builder.fcmp_ordered(">", x, y), x, y))


@intrinsic
def if_above(typing: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return _elementwise(
        (a, b, then, otherwise),
        lambda builder, x, y, yes, no: builder.select(builder.fcmp_ordered(">", x, y), yes, no),
    )


@intrinsic
def splat(typing: Any, value: Any) -> Any:
    return _LANES(types.float64), lambda context, builder, signature, values: broadcast(builder, values[0])


@intrinsic
def lane_numbers(typing: Any) -> Any:
    return _LANES(), lambda context, builder, signature, values: _VECTOR([float(i) for i in range(LANES)])


@intrinsic
def count_above(typing: Any, lanes: Any, bound: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        above = builder.fcmp_ordered(">", values[0], broadcast(builder, values[1]))
        return builder.ctpop(builder.zext(builder.bitcast(above, ir.IntType(LANES)), ir.IntType(64)))

    return types.int64(_LANES, types.float64), generate


def load_and_store(vector: Vector, align: int) -> tuple[Any, Any]:
    """`load(array, index)` and `store(array, index, lanes)`, for arrays whose numbers take `align` bytes."""

    def address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
        data = context.make_array(kind)(context, builder, array).data
        return builder.bitcast(builder.gep(data, [index]), vector.machine.as_pointer())

    @intrinsic
    def load(typing: Any, array: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            return builder.load(address(context, builder, array, *values), align=align, typ=vector.machine)

        return vector(array, types.int64), generate

    @intrinsic
    def store(typing: Any, array: Any, index: Any, lanes: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            builder.store(values[2], address(context, builder, array, *values[:2]), align=align)
            return context.get_dummy_value()

        return types.none(array, types.int64, vector), generate

    return load, store


load, store = load_and_store(_LANES, align=8)


@intrinsic
def peek(typing: Any, array: Any, index: Any) -> Any:
    """`array.flat[index]` as a signed integer, without the test for a negative index that `[]` makes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        data = context.make_array(array)(context, builder, values[0]).data
        return context.cast(builder, builder.load(builder.gep(data, [values[1]])), array.dtype, types.int64)

    return types.int64(array, types.int64), generate
