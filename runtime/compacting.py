"""Keeps a program within the processor's caches, since it waits on memory more than it computes.

An unrolled scan fills new slots at every step, and lists every operand of every step. But most
slots are read only by the next few blocks, and most steps list the same slots, or shifted ones.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from . import machine
from .pruning import Step
from .recorder import Block, Code, assemble


def reuse(
    steps: Sequence[Step], size: int, needed: Sequence[np.ndarray]
) -> tuple[list[Step], np.ndarray, np.ndarray]:
    """Let each step fill the slots of an earlier one of its size, once nothing reads those.

    It gives the steps, which of the `size` slots no step fills, and each slot's new number.
    The slots that no step fills come first.
    """
    given, last_read = np.ones(size, bool), np.zeros(size, int)
    for i, step in enumerate(steps):
        given[step.target : step.target + step.size] = False
        for table in (step.left, step.right) if isinstance(step, Block) else step.operands:
            last_read[table] = i
    for table in needed:
        last_read[table] = len(steps)

    renamed, end, moved = np.cumsum(given) - 1, int(given.sum()), list[Step]()
    free, expiring = defaultdict[int, list](list), defaultdict[int, list](list)
    for i, step in enumerate(steps):
        count = step.size
        own, target = slice(step.target, step.target + count), (free[count] or [end]).pop()
        renamed[own], end = np.arange(target, target + count), max(end, target + count)
        expiring[last_read[own].max(initial=i)].append((count, target))
        for length, first in expiring.pop(i, ()):
            free[length].append(first)
        if isinstance(step, Block):
            step = step._replace(left=renamed[step.left], right=renamed[step.right])
        else:
            step = step._replace(operands=[renamed[table] for table in step.operands])
        moved.append(step._replace(target=target))
    return moved, given, renamed


def shared(blocks: Sequence[Block]) -> Code:
    """As `assemble`, with one copy of all lists of slots that differ only by a shift."""
    table, *columns = assemble(blocks)
    places = ((machine.LEFT, machine.LEFT_SHIFT), (machine.RIGHT, machine.RIGHT_SHIFT))
    kept = []
    for column, (first, shift) in zip(columns, (*places, (machine.COUNTS, None)), strict=True):
        starts, length = dict[bytes, int](), 0
        for row, run in zip(table, np.split(column, table[1:, first]), strict=True):
            if shift and len(run):
                row[shift] = least = run.min()
                run = run - least
            if (key := run.tobytes()) not in starts:
                starts[key], length = length, length + len(run)
            row[first] = starts[key]
        kept.append(np.frombuffer(b"".join(starts), column.dtype).copy())
    return Code(table, *kept)
