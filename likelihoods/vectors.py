"""Short vectors that live in SIMD registers, for numba kernels.

A filter's rows are 4 to 20 numbers long. Numba compiles loops that short to scalar code, and
BLAS spends longer on the call than on the sum, so the kernels work on LLVM vectors instead.
A vector's length must be known at compile time. It travels as the length of a tuple, `lanes`,
which numba treats as part of the type: each width gets its own cached machine code.
"""

import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, models, overload, register_model

type Lanes = tuple[int, ...]

QUAD: Lanes = (0, 0, 0, 0)

# NaN must propagate, since it marks both a missing quote and an impossible parameter.
_FLAGS = ("contract", "reassoc", "nsz", "arcp")
_OPTIONS = {"cache": True, "error_model": "numpy", "fastmath": set(_FLAGS)}

kernel = numba.njit(nogil=True, no_cfunc_wrapper=True, **_OPTIONS)
# A step allocates nothing, so it can do without reference counts on the arrays it is given.
step = numba.njit(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True, **_OPTIONS)


def lanes_for(length: int) -> Lanes:
    """The narrowest whole number of quads that holds `length` numbers."""
    return QUAD * -(-length // 4)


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
        total = builder.fadd(builder.load(address, align=8), args[2], flags=_FLAGS)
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
        kind = ir.FunctionType(ir.DoubleType(), [ir.DoubleType(), args[0].type])
        name = f"llvm.vector.reduce.fadd.v{vector.width}f64"
        reduce = cgutils.get_or_insert_function(builder.module, kind, name)
        return builder.call(reduce, [ir.DoubleType()(-0.0), args[0]], fastmath=_FLAGS)

    return types.float64(vector), emit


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
            return getattr(builder, instruction)(first, second, flags=_FLAGS)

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
