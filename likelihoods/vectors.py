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


_QUAD = ir.VectorType(ir.DoubleType(), 4)
_LANE = ir.IntType(32)


class _Vector(types.Type):
    def __init__(self, quads: int) -> None:
        self.quads = quads
        super().__init__(name=f"vector{4 * quads}")


@register_model(_Vector)
class _VectorModel(models.PrimitiveModel):
    """An array of quads. LLVM would break one vector of, say, 12 into scalars around a loop."""

    def __init__(self, manager: Any, vector: _Vector) -> None:
        super().__init__(manager, vector, ir.ArrayType(_QUAD, vector.quads))


def _addresses(context: Any, builder: Any, signature: Any, args: Any, vector: _Vector) -> list:
    array_type, index_type = signature.args[:2]
    array = context.make_array(array_type)(context, builder, args[0])
    index = [
        context.cast(builder, value, kind, types.intp)
        for value, kind in zip(cgutils.unpack_tuple(builder, args[1]), index_type, strict=True)
    ]
    first = cgutils.get_item_pointer(context, builder, array_type, array, index)
    quads = (builder.gep(first, [_LANE(4 * q)]) for q in range(vector.quads))
    return [builder.bitcast(pointer, _QUAD.as_pointer()) for pointer in quads]


def _is_packed(array: Any, index: Any) -> bool:
    return array.layout == "C" and array.dtype == types.float64 and array.ndim == len(index)


@intrinsic
def load(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    """The `len(lanes)` numbers of a C-ordered array that start at `index`."""
    vector = _Vector(len(lanes) // 4)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        addresses = _addresses(context, builder, signature, args, vector)
        return cgutils.pack_array(builder, [builder.load(a, align=8) for a in addresses])

    return (vector(array, index, lanes), emit) if _is_packed(array, index) else None


def _writer(accumulate: bool) -> Any:
    @intrinsic
    def write(_: Any, array: Any, index: Any, vector: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
            addresses = _addresses(context, builder, signature, args, vector)
            for address, quad in zip(
                addresses, cgutils.unpack_tuple(builder, args[2]), strict=True
            ):
                if accumulate:
                    quad = builder.fadd(builder.load(address, align=8), quad, flags=FAST_MATH)
                builder.store(quad, address, align=8)

        return (types.void(array, index, vector), emit) if _is_packed(array, index) else None

    return write


store = _writer(accumulate=False)
"""store(array, index, vector) writes the vector from `index` on."""
add = _writer(accumulate=True)
"""add(array, index, vector) adds it to what is there."""


@intrinsic
def zeros(_: Any, lanes: Any) -> Any:
    """A vector of zeros."""
    vector = _Vector(len(lanes) // 4)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return ir.Constant(context.get_value_type(vector), None)

    return vector(lanes), emit


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of a vector's numbers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        sums = cgutils.unpack_tuple(builder, args[0])
        while len(sums) > 1:
            sums = [*sums[2:], builder.fadd(sums[0], sums[1], flags=("contract",))]
        halves = (ir.VectorType(_LANE, 2)([i, i + 1]) for i in (0, 2))
        pair = builder.fadd(*(builder.shuffle_vector(sums[0], sums[0], half) for half in halves))
        return builder.fadd(*(builder.extract_element(pair, _LANE(i)) for i in (0, 1)))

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
            if right == left:
                others = cgutils.unpack_tuple(builder, args[1])
            else:
                one = builder.insert_element(_QUAD(None), args[1], _LANE(0))
                others = [
                    builder.shuffle_vector(one, one, ir.VectorType(_LANE, 4)(None))
                ] * left.quads
            pairs = zip(cgutils.unpack_tuple(builder, args[0]), others, strict=True)
            combine = getattr(builder, instruction)
            return cgutils.pack_array(builder, [combine(*pair, flags=FAST_MATH) for pair in pairs])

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
