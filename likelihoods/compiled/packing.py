"""From a state space's arrays to `compiled.layout`'s containers, and from gradients back."""

import math
from typing import Any

import numpy as np

from ..compiling import kernel
from ..options import OPTION
from .layout import IDLE, KEEP, Adjoints, Arguments, Gaps, Padded, Sparse, Structure, Tape


@kernel
def prepare(
    given: Arguments, w: int, wide: int, joint: int
) -> tuple[Padded, Structure, Tape, np.ndarray]:
    """The arrays as the passes want them, and room to work in."""
    _check(given, w, wide)
    (dates, series), n, m = given.observed.shape, len(given.initial_mean), given.inputs.shape[1]
    terms, first_term, most_terms, most_entries = given.terms, given.first_term, 0, 0
    for r in range(len(first_term) - 1):
        most_terms = max(most_terms, first_term[r + 1] - first_term[r])
        for k in range(first_term[r], first_term[r + 1]):
            most_entries = max(most_entries, terms[k, 1] - terms[first_term[r], 0])

    shocks, designs, groups = len(given.variance), len(given.design) * series, len(given.reaction)
    system = Padded(
        _pad(given.initial_mean.reshape((1, n)), 1, n, w, w),
        _pad(given.initial_cov, joint, n, w, joint),
        _pad(given.transition, w, n, w, wide),
        _pad(_transposed(given.impact), shocks, n, w, joint),
        _pad(given.variance, shocks, n, w, wide),
        _pad(given.design.reshape((designs, n + m)), designs, n, w, wide),
        given.noise.reshape((1, series)),
        _pad(given.inputs, dates, 0, w, wide),
        _pad(given.exponents, len(given.exponents), n, w, wide),
        given.memory.reshape((1, series)),
        given.persistence.reshape((1, groups)),
        given.reaction.reshape((1, groups)),
    )
    lags, positive = blank(joint, joint), False
    for i in range(n):
        for j in range(n):
            lags[i, j] = given.transition[i, j]
        for k in range(shocks):
            positive |= given.variance[k, i] != 0.0
        if joint > w:
            lags[n + i, i] = 1.0
    gaps = plan_gaps(given.observed, given.lasts, n)
    if gaps.slots > max(joint - 2 * n, 0) or (joint == w and given.lasts.sum() > 0):
        raise ValueError("these data have more gaps at once than the likelihood was built for")
    structure = Structure(
        *(dates, n, series, groups, most_terms, most_entries, positive),
        *(given.observed, given.power, given.regime, given.weights, terms, first_term),
        *(given.series_group, given.shock_group, _transposed(system.transition)),
        _sparse(lags, joint, joint),
        _sparse(_transposed(lags), joint, joint),
        _sparse(given.impact, n, shocks),
        _sparse(system.impact, shocks, n),
        gaps,
    )
    tape = _blank_tape(structure, shocks, w, wide, joint)
    for g in range(groups):
        tape.scale[0, g] = given.first_scale[g]
    return system, structure, tape, blank(max(2 * joint, shocks + 1), joint)


@kernel
def _check(given: Arguments, w: int, wide: int) -> None:
    """The passes check no bounds."""
    (dates, series), n, m = given.observed.shape, len(given.initial_mean), given.inputs.shape[1]
    terms, regimes, groups = given.terms, len(given.design), len(given.reaction)
    if not (
        given.initial_cov.shape == (n, n)
        and given.transition.shape == (n, n + m)
        and given.impact.shape == (n, len(given.variance))
        and given.variance.shape[1] == given.design.shape[2] == n + m
        and given.design.shape[1] == len(given.noise) == series
        and len(given.memory) == len(given.lasts) == len(given.series_group) == series
        and len(given.shock_group) == len(given.variance)
        and len(given.persistence) == len(given.first_scale) == groups
        and len(given.inputs) == len(given.regime) == len(given.power) == dates > 0
        and len(given.exponents) == len(given.weights)
        and n <= w <= wide - m
        and (len(terms) == 0 or given.exponents.shape[1] == n + m)
        and (len(terms) == 0 or len(given.first_term) > regimes)
    ):
        raise ValueError("the state space's arrays do not fit each other or the observations")
    for t in range(dates):
        if not 0 <= given.regime[t] < regimes:
            raise ValueError("a date's regime has no design")
    for members in (given.series_group, given.shock_group):
        for group in members:
            if group >= groups:
                raise ValueError("a series or a shock belongs to a group that does not exist")
    for k in range(len(terms)):
        if not (0 <= terms[k, 0] < terms[k, 1] <= len(given.weights) and 0 <= terms[k, 2] < series):
            raise ValueError("a ratio names an entry or a series that does not exist")
        if terms[k, 4] == OPTION and (terms[k, 1] - terms[k, 0]) % 3:
            raise ValueError("an option needs three entries")


@kernel
def plan_gaps(observed: np.ndarray, lasts: np.ndarray, states: int) -> Gaps:
    """Give each gap in a lasting series the first slot that is free throughout it."""
    series = len(lasts)
    dates = len(observed) if lasts.sum() else 0
    length, slot = np.zeros((dates, series), np.int64), np.zeros((dates, series), np.int64)
    taken, free_from, slots = np.full((dates, series), IDLE), np.zeros(series, np.int64), 0
    height = np.full(dates, 2 * states)
    for t in range(dates - 1):
        for i in range(series):
            if not lasts[i] or math.isnan(observed[t, i]):
                continue
            back = t + 1
            while back < dates and math.isnan(observed[back, i]):
                back += 1
            if back < dates:
                length[back, i] = back - t
            if t + 1 < back < dates:
                k = 0
                while free_from[k] > t:
                    k += 1
                free_from[k], slots, slot[back, i] = back, max(slots, k + 1), 2 * states + k
                for s in range(t, back):
                    taken[s, k] = i if s == t else KEEP
                    height[s + 1] = max(height[s + 1], 2 * states + (k + 2) // 2 * 2)
    source = np.empty((dates, slots), np.int64)
    for t in range(dates):
        for k in range(slots):
            source[t, k] = taken[t, k]
    return Gaps(slots, length, slot, source, height)


@kernel
def blank_gradient(system: Padded, structure: Structure) -> tuple[Padded, Adjoints]:
    gradient = Padded(
        blank(*system.initial_mean.shape),
        blank(*system.initial_cov.shape),
        blank(*system.transition.shape),
        blank(*system.impact.shape),
        blank(*system.variance.shape),
        blank(*system.design.shape),
        blank(*system.noise.shape),
        blank(*system.points.shape),
        blank(*system.exponents.shape),
        blank(*system.memory.shape),
        blank(*system.persistence.shape),
        blank(*system.reaction.shape),
    )
    series, w, joint = structure.series, len(system.transition), len(system.initial_cov)
    slope = blank(series, w)
    loading = blank(series, joint) if joint > w else slope
    return gradient, Adjoints(
        *(blank(1, joint), blank(series, 1), slope, loading),
        *(blank(series, 1), blank(series, 1), blank(structure.dates, structure.groups)),
        *(blank(series, 1), blank(series, w)),
    )


@kernel
def unpadded(d: Padded, given: Arguments) -> tuple[Any, ...]:
    """The gradient in each of the arguments that have one."""
    n, m, w = len(given.initial_mean), given.inputs.shape[1], len(d.transition)
    return (
        _unpad(d.initial_mean, 1, n, w, n).reshape(n),
        _unpad(d.initial_cov, n, n, w, n),
        _unpad(d.transition, n, n, w, n + m),
        _transposed(_unpad(d.impact, len(d.impact), n, w, n)),
        _unpad(d.variance, len(d.variance), n, w, n + m),
        _unpad(d.design, len(d.design), n, w, n + m).reshape(given.design.shape),
        d.noise.reshape(given.noise.shape),
        _unpad(d.points, len(d.points), 0, w, m),
        _unpad(d.exponents, len(d.exponents), n, w, given.exponents.shape[1]),
        d.memory.reshape(given.memory.shape),
        d.persistence.reshape(given.persistence.shape),
        d.reaction.reshape(given.reaction.shape),
    )


@kernel
def _aligned(block: np.ndarray) -> np.ndarray:
    """The block from its first whole cache line on: a load that spans two costs double."""
    return block[(64 - np.int64(block.ctypes.data) % 64) % 64 // 8 :]


@kernel
def blank(height: int, width: int) -> np.ndarray:
    """A matrix of zeros."""
    return _aligned(np.zeros(height * width + 8))[: height * width].reshape((height, width))


@kernel
def _pad(matrix: np.ndarray, height: int, states: int, width: int, columns: int) -> np.ndarray:
    """Grow to (height, columns), moving what follows the first `states` columns to `width`."""
    padded = blank(height, columns)
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            padded[i, np.uint64(j if j < states else j - states + width)] = matrix[i, j]
    return padded


@kernel
def _unpad(padded: np.ndarray, height: int, states: int, width: int, columns: int) -> np.ndarray:
    matrix = np.empty((height, columns))
    for i in range(height):
        for j in range(columns):
            matrix[i, j] = padded[i, np.uint64(j if j < states else j - states + width)]
    return matrix


@kernel
def _transposed(matrix: np.ndarray) -> np.ndarray:
    turned = blank(matrix.shape[1], matrix.shape[0])
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            turned[j, i] = matrix[i, j]
    return turned


@kernel
def _sparse(matrix: np.ndarray, height: int, columns: int) -> Sparse:
    """The non-zeros of matrix[:height, :columns]."""
    pairs, count = (height + 1) // 2, 0
    size = pairs * columns
    found = Sparse(height, np.empty(pairs, np.int64), np.empty(size, np.int64), np.empty(2 * size))
    for i in range(0, height, 2):
        for j in range(columns):
            upper, lower = matrix[i, j], matrix[i + 1, j] if i + 1 < height else 0.0
            if upper != 0.0 or lower != 0.0:
                found.columns[count] = j
                found.values[2 * count], found.values[2 * count + 1] = upper, lower
                count += 1
        found.ends[i // 2] = count
    return found


@kernel
def _blank_tape(structure: Structure, shocks: int, w: int, wide: int, joint: int) -> Tape:
    """Room for one forward pass, as one row for each date.

    It is one block, because the allocator hands many large ones back to the system when they are
    freed, and to fetch them again takes as long as the filter. White errors load on the states.
    """
    dates, series, terms = structure.dates, structure.series, structure.most_terms
    moments = (1, wide, wide, joint, joint * joint, shocks, structure.groups, 2 * structure.groups)
    quotes = (series, series * w, series * joint * (joint > w), series, series, series * joint)
    ratios = (structure.most_entries, structure.most_entries, 3 * terms, 2 * terms * w)
    sizes = moments + quotes + (series, series) + ratios
    block, parts = np.empty(dates * sum(sizes) + 8 * len(sizes)), []
    for size in sizes:
        block = _aligned(block)
        parts.append(block[: dates * size].reshape((dates, size)))
        block = block[dates * size :]
    a, b, c, d, e, f, g, h, i, slope, loading, j, k, m, n, p, q, r, s, u = parts
    loading = loading if joint > w else slope
    return Tape(a, b, c, d, e, f, g, h, i, slope, loading, j, k, m, n, p, q, r, s, u)
