"""Short vectors that live in SIMD registers, and matrices of them, for numba kernels.

A filter's rows are 4 to 24 numbers long. Numba compiles loops that short to scalar code, and
BLAS spends longer on the call than on the sum, so the kernels work on LLVM vectors instead.
A vector's length must be known at compile time. It travels as the length of a tuple, `lanes`,
which numba treats as part of the type: each width gets its own cached machine code.

`rows(array, lanes)` is a bare address. Index it with a row for a vector, or with a row and a
column for a number; its `len` is its width. It checks no bounds and keeps no array alive.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.core.types.containers import BaseTuple
from numba.core.types.misc import CPointer
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from ..compiling import FAST_MATH

type Lanes = tuple[int, ...]
type Rows = Any
type Vector = Any

_DOUBLE, _LANE = ir.DoubleType(), ir.IntType(32)


def lanes_for(length: int) -> Lanes:
    """The narrowest whole number of quads that holds `length` numbers."""
    return (0, 0, 0, 0) * -(-length // 4)


class _Sized(types.Type):
    def __init__(self, width: int) -> None:
        self.width = width
        super().__init__(name=f"{type(self).__name__}{width}")

    @property
    def pieces(self) -> list[ir.VectorType]:
        """Eights, then a quad. LLVM would break one vector of 12 into scalars around a loop."""
        return [ir.VectorType(_DOUBLE, min(8, self.width - at)) for at in range(0, self.width, 8)]


class VectorType(_Sized):
    pass


class _Rows(_Sized):
    pass


@register_model(VectorType)
@register_model(_Rows)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Sized) -> None:
        is_rows = isinstance(kind, _Rows)
        form = _DOUBLE.as_pointer() if is_rows else ir.LiteralStructType(kind.pieces)
        super().__init__(manager, kind, form)


def _shuffle(builder: Any, left: Any, right: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(left, right, ir.VectorType(_LANE, len(lanes))(list(lanes)))


def quads_of(builder: Any, vector: Any) -> list:
    pieces = cgutils.unpack_tuple(builder, vector)
    return [
        _shuffle(builder, piece, piece, range(at, at + 4))
        for piece in pieces
        for at in range(0, piece.type.count, 4)
    ]


def from_quads(builder: Any, quads: list) -> Any:
    pairs = zip(quads[::2], quads[1::2], strict=False)
    pieces = [_shuffle(builder, *pair, range(8)) for pair in pairs] + quads[len(quads) // 2 * 2 :]
    return cgutils.make_anonymous_struct(builder, pieces)


def spread(builder: Any, number: Any, kind: _Sized) -> list:
    """The pieces of a vector that has this number in every lane."""
    one = builder.insert_element(kind.pieces[0](None), number, _LANE(0))
    return [_shuffle(builder, one, one, [0] * piece.count) for piece in kind.pieces]


def _place(builder: Any, matrix: Any, kind: _Rows, row: Any) -> Any:
    return builder.gep(matrix, [builder.mul(row, row.type(kind.width))], inbounds=True)


def _addresses(builder: Any, first: Any, kind: _Sized) -> list:
    return [
        builder.bitcast(builder.gep(first, [_LANE(8 * k)], inbounds=True), piece.as_pointer())
        for k, piece in enumerate(kind.pieces)
    ]


def load(builder: Any, first: Any, kind: _Sized) -> Any:
    pieces = [builder.load(address, align=8) for address in _addresses(builder, first, kind)]
    return cgutils.make_anonymous_struct(builder, pieces)


def store(builder: Any, first: Any, kind: _Sized, vector: Any) -> None:
    for k, address in enumerate(_addresses(builder, first, kind)):
        builder.store(builder.extract_value(vector, k), address, align=8)


@intrinsic
def flat(_: Any, array: Any) -> Any:
    """The address of a C-ordered array's numbers, which takes one index."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.make_array(array)(context, builder, args[0]).data

    return (CPointer(array.dtype)(array), emit) if array.layout == "C" else None


@intrinsic
def rows(_: Any, array: Any, lanes: Any) -> Any:
    """A C-ordered array of doubles, as rows of `len(lanes)` numbers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.make_array(array)(context, builder, args[0]).data

    packed = array.layout == "C" and array.dtype == types.float64
    return (_Rows(len(lanes))(array, lanes), emit) if packed else None


@intrinsic
def skip(_: Any, matrix: Any, count: Any) -> Any:
    """The rows that follow the first `count`."""
    return matrix(matrix, types.intp), lambda c, builder, s, a: _place(builder, a[0], matrix, a[1])


@intrinsic
def prefetch(_: Any, matrix: Any, first: Any, count: Any) -> Any:
    """Ask for some rows or numbers to be cached, and do not wait. They need not exist."""
    width = matrix.width if isinstance(matrix, _Rows) else 1

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        kind, size = ir.FunctionType(ir.VoidType(), [args[0].type, *[_LANE] * 3]), args[1].type
        hint = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        start = builder.gep(args[0], [builder.mul(args[1], size(width))])
        end = builder.mul(args[2], size(width))
        with cgutils.for_range_slice(builder, size(0), end, size(8)) as (at, _):
            builder.call(hint, [builder.gep(start, [at]), _LANE(0), _LANE(3), _LANE(1)])

    return types.void(matrix, types.intp, types.intp), emit


@intrinsic
def zeros(_: Any, like: Any) -> Any:
    """A vector of zeros, as wide as `like`."""
    vector = VectorType(like.width)
    return vector(like), lambda context, *_: context.get_constant_null(vector)


@intrinsic
def resized(_: Any, vector: Any, like: Any) -> Any:
    """The vector, cut or filled with zeros to the width of `like`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        quads = quads_of(builder, args[0]) + [ir.VectorType(_DOUBLE, 4)(None)] * like.width
        return from_quads(builder, quads[: like.width // 4])

    return VectorType(like.width)(vector, like), emit


@intrinsic
def total(_: Any, vector: Any) -> Any:
    """The sum of a vector's numbers."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pieces = cgutils.unpack_tuple(builder, args[0])
        sums = pieces.pop(0)
        while sums.type.count > 1:
            count = sums.type.count
            if pieces and pieces[0].type.count == count:
                parts = [sums, pieces.pop(0)]
            else:
                halves = (range(count // 2), range(count // 2, count))
                parts = [_shuffle(builder, sums, sums, half) for half in halves]
            sums = builder.fadd(*parts, flags=("contract",))
        return builder.extract_element(sums, _LANE(0))

    return types.float64(vector), emit


@intrinsic
def transpose(_: Any, source: Any, target: Any) -> Any:
    """Write the transpose of a square matrix to another, in blocks of four by four."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        width, quad = source.width, VectorType(4)
        for j in range(0, width, 4):
            blocks = []
            for i in range(0, width, 4):
                firsts = (builder.gep(args[0], [_LANE((i + k) * width + j)]) for k in range(4))
                block = [builder.extract_value(load(builder, at, quad), 0) for at in firsts]
                for _ in range(2):
                    block = [
                        _shuffle(builder, block[k], block[k + 2], lanes)
                        for k in (0, 1)
                        for lanes in ((0, 4, 1, 5), (2, 6, 3, 7))
                    ]
                blocks.append(block)
            for k, quads in enumerate(zip(*blocks, strict=True)):
                first = _place(builder, args[1], target, _LANE(j + k))
                store(builder, first, target, from_quads(builder, list(quads)))

    return types.void(source, target), emit


def _indexed(matrix: Any, index: Any) -> Any:
    if not isinstance(matrix, _Rows):
        return None
    return VectorType(matrix.width) if isinstance(index, types.Integer) else types.float64


def _target(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    """The address that a row, or a row and a column, stand for."""
    kind, index = signature.args[:2]
    if isinstance(index, types.Integer):
        return _place(builder, args[0], kind, context.cast(builder, args[1], index, types.intp))
    row, column = (
        context.cast(builder, value, own, types.intp)
        for value, own in zip(cgutils.unpack_tuple(builder, args[1]), index, strict=True)
    )
    return builder.gep(_place(builder, args[0], kind, row), [column], inbounds=True)


@lower_builtin(operator.getitem, _Rows, types.Integer)
@lower_builtin(operator.getitem, _Rows, BaseTuple)
def _get(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    first, kind = _target(context, builder, signature, args), signature.return_type
    return load(builder, first, kind) if isinstance(kind, VectorType) else builder.load(first)


@lower_builtin(operator.setitem, _Rows, types.Integer, VectorType)
@lower_builtin(operator.setitem, _Rows, BaseTuple, types.float64)
def _set(context: Any, builder: Any, signature: Any, args: Any) -> None:
    first, kind = _target(context, builder, signature, args), signature.args[2]
    if isinstance(kind, VectorType):
        store(builder, first, kind, args[2])
    else:
        builder.store(args[2], first)


@lower_builtin(len, _Rows)
def _width(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return context.get_constant(types.intp, signature.args[0].width)


def _typed(operation: Callable[..., Any], result: Callable[..., Any]) -> None:
    type_callable(operation)(lambda _: result)


_typed(len, lambda matrix: types.intp if isinstance(matrix, _Rows) else None)
_typed(operator.getitem, _indexed)
_typed(operator.setitem, lambda m, i, value: types.void if value == _indexed(m, i) else None)


def _define(operation: Callable[..., Any], instruction: str) -> None:
    """Give vectors an arithmetic operator. A number on the right is spread over the lanes."""
    _typed(
        operation, lambda a, b: a if isinstance(a, VectorType) and b in (a, types.float64) else None
    )

    @lower_builtin(operation, VectorType, VectorType)
    @lower_builtin(operation, VectorType, types.float64)
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pieces = cgutils.unpack_tuple(builder, args[0])
        if isinstance(signature.args[1], VectorType):
            others = cgutils.unpack_tuple(builder, args[1])
        else:
            others = spread(builder, args[1], signature.args[0])
        combine = getattr(builder, instruction)
        results = [combine(*pair, flags=FAST_MATH) for pair in zip(pieces, others, strict=True)]
        return cgutils.make_anonymous_struct(builder, results)


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.sub, "fsub")
_define(operator.isub, "fsub")
_define(operator.mul, "fmul")
