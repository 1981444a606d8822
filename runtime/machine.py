"""The loop that runs a program's arithmetic on its memory."""

import math

import numba
import numpy as np

(ADD, SUBTRACT, MULTIPLY, DIVIDE, POWER, LESS, AT_MOST, EQUAL, IF, UNLESS) = range(10)
(EXP, LOG, LOG1P, SQRT, TANH, ABS, SIGN, PRODUCTS) = range(10, 18)


@numba.njit(cache=True, error_model="numpy", fastmath={"contract"})
def run(
    memory: np.ndarray, blocks: np.ndarray, left: np.ndarray, right: np.ndarray, counts: np.ndarray
) -> None:
    """Run blocks of (operation, first target slot, targets, first operand, first count).

    A block fills consecutive slots, each from one pair of operands. PRODUCTS instead sums the
    products of as many pairs as `counts` says.
    """
    for block in range(len(blocks)):
        operation, size = blocks[block, 0], blocks[block, 2]
        # Unsigned indices spare numba the test for negative ones.
        target, first = np.uint64(blocks[block, 1]), np.uint64(blocks[block, 3])
        if operation == PRODUCTS:
            sizes = np.uint64(blocks[block, 4])
            for i in range(np.uint64(size)):
                total, stop = 0.0, first + np.uint64(counts[sizes + i])
                while first < stop:
                    total += memory[left[first]] * memory[right[first]]
                    first += np.uint64(1)
                memory[target + i] = total
        elif operation == MULTIPLY:
            for i in range(np.uint64(size)):
                memory[target + i] = memory[left[first + i]] * memory[right[first + i]]
        elif operation == ADD:
            for i in range(np.uint64(size)):
                memory[target + i] = memory[left[first + i]] + memory[right[first + i]]
        else:
            for i in range(np.uint64(size)):
                x, y = memory[left[first + i]], memory[right[first + i]]
                memory[target + i] = _apply(operation, x, y)


@numba.njit(cache=True, nogil=True)
def run_unlocked(
    memory: np.ndarray, blocks: np.ndarray, left: np.ndarray, right: np.ndarray, counts: np.ndarray
) -> None:
    """`run`, while other threads have the interpreter. Worth it for long stretches only."""
    run(memory, blocks, left, right, counts)


@numba.njit(inline="always")
def _apply(operation: int, x: float, y: float) -> float:
    if operation == SUBTRACT:
        return x - y
    if operation == DIVIDE:
        return x / y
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
    if operation == LESS:
        return 1.0 * (x < y)
    return 1.0 * (x <= y if operation == AT_MOST else x == y)
