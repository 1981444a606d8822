"""Leaves out the recorded work that repeats other work, or that no result needs.

Much repeats. A gradient redoes parts of the forward pass, and strips that differ only in their
credit risk have the same loadings on every other state, month after month.
"""

from collections.abc import Sequence

import numba
import numpy as np

from . import machine
from .caching import jit
from .recorder import Block, Call, assemble

type Step = Block | Call


def prune(
    steps: Sequence[Step], size: int, needed: Sequence[np.ndarray]
) -> tuple[list[Step], np.ndarray, np.ndarray]:
    """The steps that are left, which of the `size` slots they keep, and each slot's new number."""
    same = np.arange(size, dtype=np.uint32)
    if blocks := [step for step in steps if isinstance(step, Block)]:
        _find_repeats(same, *assemble(blocks))
    live = _live_slots(steps, same, needed)
    renamed = np.cumsum(live) - live
    reading = renamed[same]
    kept = (_live_part(step, live, int(renamed[step.target]), reading) for step in steps)
    return [step for step in kept if step is not None], live, reading


@jit()
def _find_repeats(
    same: np.ndarray, blocks: np.ndarray, left: np.ndarray, right: np.ndarray, counts: np.ndarray
) -> None:
    """Point each slot at the first that the same operation fills from the same operands."""
    table = np.zeros(2 * len(same) + 1, np.uint32)  # open addressing; slot 0 is never a target
    recipes = np.empty((len(same), 3), np.int32)  # operation, pairs, and the first of them
    for block in blocks:
        operation, first = block[machine.OPERATION], block[machine.LEFT]
        target, sums = block[machine.TARGET], block[machine.COUNTS]
        for i in range(block[machine.SIZE]):
            count = np.int64(counts[sums + i]) if operation == machine.PRODUCTS else 1
            key = operation
            for k in range(first, first + count):
                left[k], right[k] = same[left[k]], same[right[k]]
                key = (key * 1000003 + left[k]) * 998244353 + right[k] * 7919
            place, slot = key % len(table), target + i
            recipes[slot, 0], recipes[slot, 1], recipes[slot, 2] = operation, count, first
            while table[place] and not _alike(recipes, table[place], slot, left, right):
                place = (place + 1) % len(table)
            if not table[place]:
                table[place] = slot
            same[slot] = table[place]
            first += count


@numba.njit(inline="always")
def _alike(recipes: np.ndarray, a: int, b: int, left: np.ndarray, right: np.ndarray) -> bool:
    alike = recipes[a, 0] == recipes[b, 0] and recipes[a, 1] == recipes[b, 1]
    for k in range(recipes[a, 1] if alike else 0):
        i, j = recipes[a, 2] + k, recipes[b, 2] + k
        alike &= left[i] == left[j] and right[i] == right[j]
    return alike


def _live_slots(
    steps: Sequence[Step], same: np.ndarray, needed: Sequence[np.ndarray]
) -> np.ndarray:
    live = np.zeros(len(same), bool)
    for table in needed:
        live[same[table]] = True
    for step in reversed(steps):
        filled = live[step.target : step.target + step.size]
        if isinstance(step, Block):
            pairs = filled if step.counts is None else np.repeat(filled, step.counts)
            live[same[step.left[pairs]]] = live[same[step.right[pairs]]] = True
        elif filled.any():
            filled[:] = True
            for table in step.operands:
                live[same[table]] = True
    return live


def _live_part(step: Step, live: np.ndarray, target: int, reading: np.ndarray) -> Step | None:
    filled = live[step.target : step.target + step.size]
    if not filled.any():
        return None
    if isinstance(step, Call):
        return step._replace(operands=[reading[table] for table in step.operands], target=target)
    pairs = filled if step.counts is None else np.repeat(filled, step.counts)
    counts = None if step.counts is None else step.counts[filled]
    return Block(
        step.operation, target, reading[step.left[pairs]], reading[step.right[pairs]], counts
    )
