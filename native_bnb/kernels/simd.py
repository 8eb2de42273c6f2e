"""`Lanes`: 32 integers of 32 bits that are added and compared at once.

Each operation is defined in NumPy, which is what runs when compilation is off, and again as LLVM vector
instructions, which LLVM fits to whatever registers the machine has. Lanes are stored in flat int32 arrays.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

from native_bnb.core.problem import Array
from native_bnb.kernels.directions import INFINITE, LANES

Lanes = Array
WHOLE = 2**30
FEW_ENTRIES = 16


def load(array: Array, offset: int) -> Lanes:
    return array[offset : offset + LANES].copy()


def store(array: Array, offset: int, lanes: Lanes) -> None:
    array[offset : offset + LANES] = lanes


def splat(value: int) -> Lanes:
    return np.full(LANES, value, np.int32)


def minimum(a: Lanes, b: Lanes) -> Lanes:
    return np.asarray(np.minimum(a, b))


def plus(a: Lanes, b: Lanes) -> Lanes:
    """A sum that stops at INFINITE."""
    return minimum(a + b, splat(INFINITE))


def maximum(a: Lanes, b: Lanes) -> Lanes:
    return np.asarray(np.maximum(a, b))


def where_above(a: Lanes, b: Lanes, then: Lanes, otherwise: Lanes) -> Lanes:
    return np.where(a > b, then, otherwise)


def fraction(lanes: Lanes, share: int) -> Lanes:
    """Of lanes that are not negative: `share` parts in `WHOLE`, rounded down."""
    return (lanes.astype(np.int64) * share // WHOLE).astype(np.int32)


def tiled(array: Array, offset: int, period: int) -> Lanes:
    """Repeats `period` entries, a power of two, to fill the lanes."""
    return np.tile(array[offset : offset + period], LANES // period)


def tiled_least(lanes: Lanes, period: int) -> Lanes:
    """Each lane gets the least of those that are a multiple of `period` away."""
    return np.tile(lanes.reshape(-1, period).min(axis=0), LANES // period)


def gather(array: Array, offsets: Lanes) -> Lanes:
    return np.asarray(array[offsets])


def pick(array: Array, offset: int, numbers: Lanes) -> Lanes:
    """Like `gather`, among the `FEW_ENTRIES` from `offset` on, which fit one register."""
    return np.asarray(array[offset : offset + FEW_ENTRIES][numbers])


def least(lanes: Lanes) -> int:
    return int(lanes.min())


def lane(lanes: Lanes, number: int) -> int:
    return int(lanes[number])


def above(a: Lanes, b: Lanes) -> int:
    """A mask with a bit for each lane in which `a` is greater."""
    return sum(1 << int(number) for number in np.flatnonzero(a > b))


def nonzero(lanes: Lanes) -> int:
    """A mask with a bit for each lane that is not 0."""
    return sum(1 << int(number) for number in np.flatnonzero(lanes))


def lowest_bit(mask: int) -> int:
    return int(mask & -mask).bit_length() - 1


def bit_count(mask: int) -> int:
    return int(mask).bit_count()


_I32, _I64 = ir.IntType(32), ir.IntType(64)
_VECTOR = ir.VectorType(_I32, LANES)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


_LANES, _INT, _ARRAY = _LanesType(), types.Integer, types.Array
Emitter = Callable[..., Any]


def _compiles(function: Any, result: Any, *parameters: type) -> Callable[[Emitter], Emitter]:
    """Registers the emitter of a function's instructions. It gets 64-bit integers and array accessors."""

    def result_type(*arguments: Any) -> Any:
        return result if all(map(isinstance, arguments, parameters)) else None

    typers = [  # Numba binds a call to a typer's named parameters
        lambda a: result_type(a),
        lambda a, b: result_type(a, b),
        lambda a, b, c: result_type(a, b, c),
        lambda a, b, c, d: result_type(a, b, c, d),
    ]
    type_callable(function)(lambda context: typers[len(parameters) - 1])

    def register(emit: Emitter) -> Emitter:
        @lower_builtin(function, *parameters)
        def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            arguments = [
                _prepared(context, builder, *pair) for pair in zip(signature.args, values, strict=True)
            ]
            return emit(builder, *arguments) or context.get_dummy_value()

        return emit

    return register


def _prepared(context: Any, builder: Any, numba_type: Any, value: Any) -> Any:
    if isinstance(numba_type, types.Integer):
        return context.cast(builder, value, numba_type, types.int64)
    if not isinstance(numba_type, types.Array):
        return value
    array = context.make_array(numba_type)(context, builder, value)

    def address(offset: Any, length: int = LANES) -> Any:
        if context.enable_boundscheck:
            for index in (offset, builder.add(offset, _I64(length - 1))):
                cgutils.do_boundscheck(context, builder, index, array.nitems, 0)
        return builder.bitcast(builder.gep(array.data, [offset]), ir.VectorType(_I32, length).as_pointer())

    return address


def _call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _mask(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(LANES)), _I64)


@_compiles(load, _LANES, _ARRAY, _INT)
def _load(builder: Any, address: Any, offset: Any) -> Any:
    return builder.load(address(offset), align=4)


@_compiles(store, types.none, _ARRAY, _INT, _LanesType)
def _store(builder: Any, address: Any, offset: Any, lanes: Any) -> None:
    builder.store(lanes, address(offset), align=4)


@_compiles(splat, _LANES, _INT)
def _splat(builder: Any, value: Any) -> Any:
    first = builder.insert_element(_VECTOR(None), builder.trunc(value, _I32), _I32(0))
    return builder.shuffle_vector(first, first, _VECTOR(None))


@_compiles(minimum, _LANES, _LanesType, _LanesType)
def _minimum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_signed("<", a, b), a, b)


@_compiles(plus, _LANES, _LanesType, _LanesType)
def _plus(builder: Any, a: Any, b: Any) -> Any:
    return _minimum(builder, builder.add(a, b), _VECTOR([INFINITE] * LANES))


@_compiles(maximum, _LANES, _LanesType, _LanesType)
def _maximum(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.icmp_signed(">", a, b), a, b)


@_compiles(where_above, _LANES, _LanesType, _LanesType, _LanesType, _LanesType)
def _where_above(builder: Any, a: Any, b: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.icmp_signed(">", a, b), then, otherwise)


@_compiles(fraction, _LANES, _LanesType, _INT)
def _fraction(builder: Any, lanes: Any, share: Any) -> Any:
    wide = ir.VectorType(_I64, LANES)
    products = builder.mul(builder.zext(lanes, wide), builder.zext(_splat(builder, share), wide))
    return builder.trunc(builder.lshr(products, wide([WHOLE.bit_length() - 1] * LANES)), _VECTOR)


def _for_each_period(builder: Any, period: Any, emit: Callable[[int], Any]) -> Any:
    """A shuffle's pattern must be a constant, so each period gets a branch."""
    done = builder.append_basic_block()
    blocks = {2**bits: builder.append_basic_block() for bits in range(LANES.bit_length())}
    switch, results = builder.switch(period, blocks[LANES]), []
    for length, block in blocks.items():
        switch.add_case(_I64(length), block)
        builder.position_at_end(block)
        results.append((emit(length), builder.block))
        builder.branch(done)
    builder.position_at_end(done)
    result = builder.phi(_VECTOR)
    for incoming in results:
        result.add_incoming(*incoming)
    return result


@_compiles(tiled, _LANES, _ARRAY, _INT, _INT)
def _tiled(builder: Any, address: Any, offset: Any, period: Any) -> Any:
    def emit(length: int) -> Any:
        tile = builder.load(address(offset, length), align=4)
        return builder.shuffle_vector(tile, tile, _VECTOR([number % length for number in range(LANES)]))

    return _for_each_period(builder, period, emit)


@_compiles(tiled_least, _LANES, _LanesType, _INT)
def _tiled_least(builder: Any, lanes: Any, period: Any) -> Any:
    def emit(length: int) -> Any:
        result, distance = lanes, LANES // 2
        while distance >= length:
            partners = _VECTOR([number ^ distance for number in range(LANES)])
            result = _minimum(builder, result, builder.shuffle_vector(result, result, partners))
            distance //= 2
        return result

    return _for_each_period(builder, period, emit)


@_compiles(gather, _LANES, _ARRAY, _LanesType)
def _gather(builder: Any, address: Any, offsets: Any) -> Any:
    result = _VECTOR(None)
    for number in map(_I32, range(LANES)):
        offset = builder.zext(builder.extract_element(offsets, number), _I64)
        element = builder.load(builder.bitcast(address(offset, 1), _I32.as_pointer()))
        result = builder.insert_element(result, element, number)
    return result


@_compiles(pick, _LANES, _ARRAY, _INT, _LanesType)
def _pick(builder: Any, address: Any, offset: Any, numbers: Any) -> Any:
    entries, result = builder.load(address(offset, FEW_ENTRIES), align=4), _VECTOR(None)
    for number in map(_I32, range(LANES)):
        entry = builder.extract_element(entries, builder.extract_element(numbers, number))
        result = builder.insert_element(result, entry, number)
    return result


@_compiles(least, types.int64, _LanesType)
def _least(builder: Any, lanes: Any) -> Any:
    return builder.sext(_call(builder, f"llvm.vector.reduce.smin.v{LANES}i32", _I32, lanes), _I64)


@_compiles(lane, types.int64, _LanesType, _INT)
def _lane(builder: Any, lanes: Any, number: Any) -> Any:
    return builder.sext(builder.extract_element(lanes, number), _I64)


@_compiles(above, types.int64, _LanesType, _LanesType)
def _above(builder: Any, a: Any, b: Any) -> Any:
    return _mask(builder, builder.icmp_signed(">", a, b))


@_compiles(nonzero, types.int64, _LanesType)
def _nonzero(builder: Any, lanes: Any) -> Any:
    return _mask(builder, builder.icmp_signed("!=", lanes, _VECTOR(None)))


@_compiles(lowest_bit, types.int64, _INT)
def _lowest_bit(builder: Any, mask: Any) -> Any:
    return builder.cttz(mask, ir.IntType(1)(0))


@_compiles(bit_count, types.int64, _INT)
def _bit_count(builder: Any, mask: Any) -> Any:
    return builder.ctpop(mask)


_compiles(operator.add, _LANES, _LanesType, _LanesType)(ir.IRBuilder.add)
_compiles(operator.sub, _LANES, _LanesType, _LanesType)(ir.IRBuilder.sub)
_compiles(operator.mul, _LANES, _LanesType, _LanesType)(ir.IRBuilder.mul)
_compiles(operator.and_, _LANES, _LanesType, _LanesType)(ir.IRBuilder.and_)
_compiles(operator.rshift, _LANES, _LanesType, _LanesType)(ir.IRBuilder.ashr)
