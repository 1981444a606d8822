"""The loop that runs a program's arithmetic on its memory, and makes its calls."""

import math
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import types
from numba.core.types.misc import CPointer, MemInfoPointer
from numba.extending import intrinsic

from .caching import jit

(ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, LESS, AT_MOST, EQUAL, IF, UNLESS) = range(10)
(EXP, LOG, LOG1P, SQRT, TANH, ABS, SIGN, SIN, COS, ERFC, LGAMMA, EXPM1) = range(10, 22)
(PRODUCTS, COPY, CALL) = range(22, 25)

COLUMNS = 8
(OPERATION, TARGET, SIZE, LEFT, RIGHT, COUNTS, LEFT_SHIFT, RIGHT_SHIFT) = range(COLUMNS)
"""A block's columns: its first target slot and how many it fills, where its part of each list
starts, and what is added to each slot in those parts."""

RESULT_WORDS = 3
"""A call's words are its address, that of its argument, and the number of its results. For each of
those follow its first slot, its size, and the address of numba's description of it."""


@intrinsic
def call_at(_: Any, address: Any, argument: Any) -> Any:
    """Call a C function from one 64-bit integer to a status, which is zero if all went well."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = ir.FunctionType(ir.IntType(32), [ir.IntType(64)])
        return builder.call(builder.inttoptr(args[0], kind.as_pointer()), [args[1]])

    return types.int32(types.int64, types.int64), emit


@intrinsic
def pointer(_: Any, address: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.inttoptr(args[0], ir.IntType(8).as_pointer())

    return types.voidptr(types.int64), emit


@intrinsic
def _from(_: Any, array: Any, first: Any) -> Any:
    """array[first:] as a bare address, which counts no references and wraps no negative index."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.gep(context.make_array(array)(context, builder, args[0]).data, [args[1]])

    return CPointer(array.dtype)(array, types.int64), emit


@intrinsic
def _free(_: Any, address: Any) -> Any:
    """Give up a reference to an array's memory, which a kernel's caller owns."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        owner = builder.inttoptr(args[0], ir.IntType(8).as_pointer())
        context.nrt.decref(builder, MemInfoPointer(types.voidptr), owner)

    return types.void(types.int64), emit


@jit(error_model="numpy", fastmath={"contract"}, nogil=True)
def run(
    memory: np.ndarray,
    blocks: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    counts: np.ndarray,
    words: np.ndarray,
) -> int:
    """Run blocks, each a row of `COLUMNS` numbers.

    A block fills consecutive slots, each from one pair of operands. PRODUCTS instead sums the
    products of as many pairs as `counts` says, and COPY writes left slots to right ones. A CALL's
    target is its place in `words`. The result is zero, or one more than the block that failed.
    """
    for block in range(len(blocks)):
        operation, size = blocks[block, OPERATION], np.uint64(blocks[block, SIZE])
        out = _from(memory, blocks[block, TARGET])
        xs, i = _from(memory, blocks[block, LEFT_SHIFT]), _from(left, blocks[block, LEFT])
        ys, j = _from(memory, blocks[block, RIGHT_SHIFT]), _from(right, blocks[block, RIGHT])
        if operation == PRODUCTS:
            lengths, pair = _from(counts, blocks[block, COUNTS]), np.uint64(0)
            for place in range(size):
                total, stop = 0.0, pair + np.uint64(lengths[place])
                while pair < stop:
                    total += xs[i[pair]] * ys[j[pair]]
                    pair += np.uint64(1)
                out[place] = total
        elif operation == MULTIPLY:
            for k in range(size):
                out[k] = xs[i[k]] * ys[j[k]]
        elif operation == ADD:
            for k in range(size):
                out[k] = xs[i[k]] + ys[j[k]]
        elif operation == SUBTRACT:
            for k in range(size):
                out[k] = xs[i[k]] - ys[j[k]]
        elif operation == DIVIDE:
            for k in range(size):
                out[k] = xs[i[k]] / ys[j[k]]
        elif operation == COPY:
            for k in range(size):
                ys[j[k]] = xs[i[k]]
        elif operation == CALL:
            if not _call(memory, words, blocks[block, TARGET]):
                return block + 1
        else:
            for k in range(size):
                out[k] = _apply(operation, xs[i[k]], ys[j[k]])
    return 0


@numba.njit(inline="always")
def _call(memory: np.ndarray, words: np.ndarray, at: int) -> bool:
    if call_at(words[at], words[at + 1]):
        return False
    fits = True
    for k in range(at + 3, at + 3 + RESULT_WORDS * words[at + 2], RESULT_WORDS):
        owner, _, size, _, data = numba.carray(pointer(words[k + 2]), 5, np.int64)
        result, target = numba.carray(pointer(data), size, np.float64), np.uint64(words[k])
        fits &= size == words[k + 1]
        for i in range(np.uint64(size if fits else 0)):
            memory[target + i] = result[i]
        _free(owner)
    return fits


@numba.njit(inline="always")
def _apply(operation: int, x: float, y: float) -> float:
    if operation == LOG1P:
        return math.log1p(x)
    if operation == EXP:
        return math.exp(x)
    if operation == LOG:
        return math.log(x)
    if operation == SQRT:
        return math.sqrt(x)
    if operation == TANH:
        return math.tanh(x)
    if operation == POWER:
        return x**y
    if operation == ABS:
        return abs(x)
    if operation == SIGN:
        return np.sign(x)
    if operation == IF:
        return y if x != 0.0 else 0.0
    if operation == UNLESS:
        return y if x == 0.0 else 0.0
    if operation == SIN:
        return math.sin(x)
    if operation == COS:
        return math.cos(x)
    if operation == ERFC:
        return math.erfc(x)
    if operation == LGAMMA:
        return math.lgamma(x)
    if operation == EXPM1:
        return math.expm1(x)
    if operation == LESS:
        return 1.0 * (x < y)
    return 1.0 * (x <= y if operation == AT_MOST else x == y)


@jit(c_signature=types.int32(types.int64))
def run_at(address: int) -> int:
    """`run` for other compiled code. At the address stand its arrays' addresses and lengths."""
    table = numba.carray(pointer(address), (6, 2), np.int64)
    return run(
        numba.carray(pointer(table[0, 0]), table[0, 1], np.float64),
        numba.carray(pointer(table[1, 0]), (table[1, 1], COLUMNS), np.int64),
        numba.carray(pointer(table[2, 0]), table[2, 1], np.uint32),
        numba.carray(pointer(table[3, 0]), table[3, 1], np.uint32),
        numba.carray(pointer(table[4, 0]), table[4, 1], np.uint32),
        numba.carray(pointer(table[5, 0]), table[5, 1], np.int64),
    )
