"""Short vectors that live in SIMD registers, for numba kernels.

A filter's rows are 4 to 20 numbers long. Numba compiles loops that short to scalar code, and
BLAS spends longer on the call than on the sum, so the kernels work on LLVM vectors instead.
A vector's length must be known at compile time. It travels as the length of a tuple, `lanes`,
which numba treats as part of the type: each width gets its own cached machine code.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

from .compiling import FAST_MATH, compiled

type Lanes = tuple[int, ...]


def lanes_for(length: int) -> Lanes:
    """The narrowest whole number of quads that holds `length` numbers."""
    return (0, 0, 0, 0) * -(-length // 4)


class _Vector(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"vector{width}")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, ir.VectorType(ir.DoubleType(), vector.width))


def _address(context: Any, builder: Any, signature: Any, args: Any, vector: Any) -> Any:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, args[0])
    index = [
        context.cast(builder, value, kind, types.intp)
        for value, kind in zip(cgutils.unpack_tuple(builder, args[1]), index_type, strict=True)
    ]
    pointer = cgutils.get_item_pointer(context, builder, array_type, array, index)
    return builder.bitcast(pointer, context.get_value_type(vector).as_pointer())


def _is_packed(array: Any, index: Any) -> bool:
    return array.layout == "C" and array.dtype == types.float64 and array.ndim == len(index)


@intrinsic
def load(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """The `len(lanes)` numbers of a C-ordered array that start at `index`."""
    vector = _Vector(len(lanes))

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args, vector), align=8)

    return (vector(array, index, lanes), emit) if _is_packed(array, index) else None


@intrinsic
def store(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write `vector` from `index` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args, vector), align=8)

    return (types.void(array, index, vector), emit) if _is_packed(array, index) else None


@intrinsic
def add(_: Any, array: Any, index: Any, vector: Any) -> Any:
    """Add `vector` to the numbers from `index` on."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        address = _address(context, builder, signature, args, vector)
        total = builder.fadd(builder.load(address, align=8), args[2], flags=FAST_MATH)
        builder.store(total, address, align=8)

    return (types.void(array, index, vector), emit) if _is_packed(array, index) else None


@intrinsic
def zeros(_: Any, lanes: Any) -> Any:
    """A vector of zeros."""
    vector = _Vector(len(lanes))

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return ir.Constant(context.get_value_type(vector), None)

    return vector(lanes), emit


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of a vector's numbers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        # LLVM's own reduction adds one number at a time unless the width is a power of two.
        def part(whole: Any, start: int, count: int) -> Any:
            lanes = ir.VectorType(ir.IntType(32), count)(list(range(start, start + count)))
            return builder.shuffle_vector(whole, whole, lanes)

        sums = [part(args[0], start, 4) for start in range(0, vector.width, 4)]
        while len(sums) > 1:
            sums = [*sums[2:], builder.fadd(sums[0], sums[1])]
        pair = builder.fadd(part(sums[0], 0, 2), part(sums[0], 2, 2))
        return builder.fadd(*(builder.extract_element(pair, ir.IntType(32)(i)) for i in (0, 1)))

    return types.float64(vector), emit


@intrinsic
def _from_bits(_: Any, bits: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], ir.DoubleType())

    return types.float64(types.int64), emit


_TAYLOR = tuple(1 / math.factorial(k) for k in range(13, -1, -1))


@compiled(_nrt=False, fastmath={"contract"})
def exponentiate(values: np.ndarray) -> None:
    """exp in place, to two units in the last place. Unlike a call to libm, this loop vectorises.

    Arguments beyond ±700 count as ±700.
    """
    for i in range(len(values)):
        x = values[i]
        x = -700.0 if x < -700.0 else 700.0 if x > 700.0 else x
        # x = k log 2 + r, with log 2 in two parts so that k times the first is exact.
        k = np.rint(x * 1.4426950408889634)
        r = x - k * 0.6931471803691238 - k * 1.9082149292705877e-10
        series = 0.0
        for coefficient in _TAYLOR:
            series = series * r + coefficient
        values[i] = series * _from_bits((np.int64(np.int32(k if k == k else 0.0)) + 1023) << 52)


def _define(operation: Callable[..., Any], instruction: str) -> None:
    """Give vectors an arithmetic operator. A number on the right is spread over the lanes."""

    @intrinsic
    def apply(_: Any, left: Any, right: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            first, second = args
            if right != left:
                lane = ir.IntType(32)
                second = builder.insert_element(first.type(None), second, lane(0))
                second = builder.shuffle_vector(
                    second, second, ir.VectorType(lane, left.width)(None)
                )
            return getattr(builder, instruction)(first, second, flags=FAST_MATH)

        return left(left, right), emit

    # Numba wants both functions to have one signature, annotations included.
    @overload(operation, jit_options={"forceinline": True})
    def select(left: Any, right: Any) -> Any:
        def compute(left: Any, right: Any) -> Any:
            return apply(left, right)

        return compute if isinstance(left, _Vector) and right in (left, types.float64) else None


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
