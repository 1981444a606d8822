"""Records arithmetic on tables of memory slots, leaving out what known zeros and ones settle."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from . import machine

ZERO, ONE = 0, 1
"""The slots that always hold those numbers."""


class Block(NamedTuple):
    """One operation of `machine.run`, filling the slots from `target` on."""

    operation: int
    target: int
    left: np.ndarray
    right: np.ndarray
    counts: np.ndarray | None = None  # for PRODUCTS, the pairs in each sum

    @property
    def size(self) -> int:
        return len(self.left if self.counts is None else self.counts)


class Kernel(NamedTuple):
    """A numba function that returns a tuple of arrays of doubles."""

    function: Any
    fixed: Sequence[Any]  # its arguments, with None in the place of each operand

    def arguments(self, operands: Sequence[np.ndarray]) -> list[Any]:
        moving = iter(operands)
        return [next(moving) if argument is None else argument for argument in self.fixed]

    def __call__(self, *operands: np.ndarray) -> Sequence[np.ndarray]:
        return self.function(*self.arguments([np.array(x, order="C") for x in operands]))


class Call(NamedTuple):
    """A function from arrays to arrays. Its results fill the slots from `target` on."""

    function: Callable[..., Sequence[np.ndarray]]
    operands: Sequence[np.ndarray]  # tables of slots
    target: int
    shapes: Sequence[tuple[int, ...]]
    name: str

    @property
    def kernel(self) -> Kernel | None:
        return self.function if isinstance(self.function, Kernel) else None

    @property
    def size(self) -> int:
        return sum(int(np.prod(shape)) for shape in self.shapes)


class Code(NamedTuple):
    """Consecutive blocks, as `machine.run` takes them."""

    blocks: np.ndarray
    left: np.ndarray
    right: np.ndarray
    counts: np.ndarray


def in_one_piece(table: np.ndarray) -> bool:
    """Whether these slots follow each other, so that a call can read them as an array."""
    return bool((np.diff(table.ravel()) == 1).all())


def assemble(blocks: Sequence[Block]) -> Code:
    blocks = blocks or [Block(machine.ADD, 0, np.zeros(0), np.zeros(0))]
    counts = [np.zeros(0, int) if block.counts is None else block.counts for block in blocks]
    table = np.zeros((len(blocks), machine.COLUMNS), np.int64)
    table[:, : machine.LEFT] = [(block.operation, block.target, block.size) for block in blocks]
    table[1:, machine.LEFT] = np.cumsum([len(block.left) for block in blocks[:-1]])
    table[:, machine.RIGHT] = table[:, machine.LEFT]
    table[1:, machine.COUNTS] = np.cumsum([len(sums) for sums in counts[:-1]])
    columns = ([block.left for block in blocks], [block.right for block in blocks], counts)
    return Code(table, *(np.concatenate(c, dtype=np.uint32, casting="unsafe") for c in columns))


class Recorder:
    """Hands out slots, and keeps the steps that fill them and their values for one example."""

    def __init__(self) -> None:
        self.steps: list[Block | Call] = []
        self.memory = np.zeros(1024)
        self.memory[ONE], self.size = 1.0, 2
        self._constants = {0.0: ZERO, 1.0: ONE}
        self._done = 0

    def hold(self, values: np.ndarray) -> np.ndarray:
        """New slots with these values."""
        slots = self._reserve(np.size(values))
        self.memory[slots] = np.ravel(values)
        return slots.reshape(np.shape(values))

    def constant(self, values: Any) -> np.ndarray:
        distinct, inverse = np.unique(np.asarray(values, float), return_inverse=True)
        for value in distinct.tolist():
            if value not in self._constants:
                self._constants[value] = int(self.hold(np.array(value)))
        slots = np.array([self._constants.get(value, -1) for value in distinct.tolist()], int)
        if len(slots) and slots[-1] < 0:  # NaN, which equals no key
            slots[-1] = self.hold(np.array(np.nan))
        return np.asarray(slots[inverse]).reshape(np.shape(values))

    def apply(self, operation: int, left: Any, right: Any = ZERO) -> np.ndarray:
        """An elementwise operation, with broadcasting."""
        left, right = np.broadcast_arrays(left, right)
        result = _settled(operation, left, right)
        if (needed := result < 0).any():
            result[needed] = self._record(operation, left[needed], right[needed], None)
        return result

    def products(
        self, size: int, sums: np.ndarray, left: np.ndarray, right: np.ndarray
    ) -> np.ndarray:
        """`size` sums, where left[k] · right[k] belongs to sums[k]. `sums` must be sorted."""
        kept = (left != ZERO) & (right != ZERO)
        sums, left, right = sums[kept], left[kept], right[kept]
        counts, result = np.bincount(sums, minlength=size), np.zeros(size, int)
        copied = (counts[sums] == 1) & ((left == ONE) | (right == ONE))
        result[sums[copied]] = (left + right - ONE)[copied]
        counts[sums[copied]] = 0
        if not copied.all():
            # Sums of one length run together, so that the processor foresees where each ends.
            order = np.argsort(counts[sums], kind="stable")[copied.sum() :]
            targets = np.argsort(counts, kind="stable")[(counts == 0).sum() :]
            result[targets] = self._record(
                machine.PRODUCTS, left[order], right[order], counts[targets]
            )
        return result

    def call(self, function: Any, operands: Sequence[np.ndarray], name: str) -> list[np.ndarray]:
        """Record a call. It runs now as well, to show its results' shapes."""
        if pending := [step for step in self.steps[self._done :] if isinstance(step, Block)]:
            machine.run(self.memory, *assemble(pending), np.zeros(0, np.int64))
        results = function(*(self.memory[slots] for slots in operands))
        self.steps.append(Call(function, operands, self.size, [np.shape(r) for r in results], name))
        self._done = len(self.steps)
        return [self.hold(result) for result in results]

    def _record(
        self, operation: int, left: np.ndarray, right: np.ndarray, counts: np.ndarray | None
    ) -> np.ndarray:
        block = Block(operation, self.size, left.astype(np.uint32), right.astype(np.uint32), counts)
        self.steps.append(block)
        return self._reserve(block.size)

    def _reserve(self, count: int) -> np.ndarray:
        self.size += count
        if self.size > len(self.memory):
            self.memory = np.concatenate([self.memory, np.zeros(self.size)])
        return np.arange(self.size - count, self.size)


def _settled(operation: int, left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The slot that already holds each result, or −1."""
    rules: list[tuple[Any, Any]]
    match operation:
        case machine.ADD:
            rules = [(left == ZERO, right), (right == ZERO, left)]
        case machine.SUBTRACT:
            rules = [(right == ZERO, left)]
        case machine.MULTIPLY:
            rules = [
                (left == ONE, right),
                (right == ONE, left),
                (np.minimum(left, right) == ZERO, ZERO),
            ]
        case machine.DIVIDE:
            rules = [((right == ONE) | (left == ZERO), left)]
        case machine.IF | machine.UNLESS:
            rules = [(right == ZERO, ZERO)]
        case _:
            rules = []
    result = np.full(left.shape, -1)
    test: Any
    slot: Any
    for test, slot in rules:
        result = np.where(test, slot, result)
    return result
