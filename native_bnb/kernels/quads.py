"""Adding four floats at once. On rows of a few values, LLVM's own vector loops cost more than they save."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

from native_bnb.core.problem import Array

QUAD = 4


def padded(size: Any) -> Any:
    return -(-size // QUAD) * QUAD


def add_difference(target: Array, at: int, factor: float, source: Array, plus: int, minus: int) -> None:
    """The three places are in the flattened arrays, which are contiguous."""
    target.reshape(-1)[at:][:QUAD] += factor * (source[plus:][:QUAD].astype(float) - source[minus:][:QUAD])


@type_callable(add_difference)
def _type(context: Any) -> Any:
    return lambda target, at, factor, source, plus, minus: types.none


@lower_builtin(
    add_difference, types.Array, types.Integer, types.float64, types.Array, types.Integer, types.Integer
)
def _emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    vector = ir.VectorType(ir.DoubleType(), QUAD)

    narrow = ir.VectorType(ir.FloatType(), QUAD)

    def pointer(array: int, place: int, kind: Any) -> Any:
        data = context.make_array(signature.args[array])(context, builder, arguments[array]).data
        offset = context.cast(builder, arguments[place], signature.args[place], types.int64)
        return builder.bitcast(builder.gep(data, [offset]), kind.as_pointer())

    target = pointer(0, 1, vector)
    old = builder.load(target, align=8)
    plus, minus = (builder.fpext(builder.load(pointer(3, at, narrow), align=4), vector) for at in (4, 5))
    factors = ir.Constant(vector, ir.Undefined)
    for lane in range(QUAD):
        factors = builder.insert_element(factors, arguments[2], ir.IntType(32)(lane))
    builder.store(builder.fadd(old, builder.fmul(factors, builder.fsub(plus, minus))), target, align=8)
    return context.get_dummy_value()
