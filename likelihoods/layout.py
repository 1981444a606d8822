"""How the compiled filter holds a state space in memory, and what it records on its way.

States are padded with zeros to the vector width w, and the inputs that follow them to whole
quads, so that a point u has W numbers. Every row can then be loaded without a remainder loop.
Each container holds arrays, until `addresses` makes one of `likelihoods.vectors`' rows instead.
"""

from typing import Any, NamedTuple

import numpy as np

from .compiling import inlined, kernel
from .vectors import Lanes, flat, rows


class Padded(NamedTuple):
    """A padded system, or the gradient with respect to one. Every field is a matrix."""

    initial_mean: Any  # (1, w)
    initial_cov: Any  # (w, w)
    transition: Any  # (w, W)
    impact: Any  # (shocks, w): transposed
    variance: Any  # (shocks, W)
    design: Any  # (regimes · series, W)
    noise: Any  # (1, series)
    points: Any  # (dates, W): the inputs, to which the filter adds predicted states
    exponents: Any  # (entries, W)


class Sparse(NamedTuple):
    """A matrix's non-zero columns, for each pair of rows. Most transitions are mostly zeros.

    A pair shares its loads, and its two sums do not wait for each other.
    """

    height: int  # an odd last row is paired with zeros
    ends: Any  # of each pair, among the following
    columns: Any
    values: Any  # two for each column


class Structure(NamedTuple):
    """What has no gradient."""

    dates: int
    series: int
    most_terms: int  # in one regime
    most_entries: int
    observed: Any
    regime: Any
    weights: Any
    terms: Any
    first_term: Any
    columns: Any  # (W, w): the transition's
    lags: Sparse  # T, the transition from states to states
    leads: Sparse  # Tᵀ
    shocked: Sparse  # the impact
    shocking: Sparse  # its transpose


class Tape(NamedTuple):
    """What the forward pass leaves for the gradient and the smoother, for each date."""

    density: Any  # log-density of the date's observations, given the past
    filtered: Any  # (W,) the point after the date's observations
    positive: Any  # (W,) the same, with the states' smooth positive part
    cov: Any  # (w, w) filtered covariance
    shock_variance: Any  # (shocks,)
    forecast: Any  # (series,) each series at the predicted point
    slope: Any  # (series, w) its derivative in the states
    gain: Any  # (series, w) cov(state, series), given the series before it
    error: Any  # (series,) its forecast error
    precision: Any  # (series,) one over that error's variance
    entries: Any  # the exponentials of the date's regime
    legs: (
        Any  # (terms, 3) the ratio, its denominator, and the entry at which the sums were taken up
    )
    leg_slopes: Any  # (terms, 2, w) ∇N − q ∇D, and ∇D


@kernel
def _aligned(block: np.ndarray) -> np.ndarray:
    """The block from its first whole cache line on: a load that spans two costs double."""
    return block[(64 - np.int64(block.ctypes.data) % 64) % 64 // 8 :]


@kernel
def blank(height: int, width: int) -> np.ndarray:
    """A matrix of zeros."""
    return _aligned(np.zeros(height * width + 8))[: height * width].reshape((height, width))


@kernel
def pad(matrix: np.ndarray, height: int, states: int, width: int, columns: int) -> np.ndarray:
    """Grow to (height, columns), moving what follows the first `states` columns to `width`."""
    padded = blank(height, columns)
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            padded[i, np.uint64(j if j < states else j - states + width)] = matrix[i, j]
    return padded


@kernel
def unpad(padded: np.ndarray, height: int, states: int, width: int, columns: int) -> np.ndarray:
    """The inverse of `pad`."""
    matrix = np.empty((height, columns))
    for i in range(height):
        for j in range(columns):
            matrix[i, j] = padded[i, np.uint64(j if j < states else j - states + width)]
    return matrix


@kernel
def transposed(matrix: np.ndarray) -> np.ndarray:
    turned = blank(matrix.shape[1], matrix.shape[0])
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            turned[j, i] = matrix[i, j]
    return turned


@kernel
def sparse(matrix: np.ndarray, height: int, columns: int) -> Sparse:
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
def blank_tape(system: Padded, structure: Structure) -> Tape:
    """Room for one forward pass, as one row for each date.

    It is one block, because the allocator hands many large ones back to the system when they are
    freed, and to fetch them again takes as long as the filter.
    """
    dates, series, terms = structure.dates, structure.series, structure.most_terms
    (w, wide), shocks = system.transition.shape, len(system.impact)
    moments, quotes = (
        (1, wide, wide, w * w, shocks),
        (series, series * w, series * w, series, series),
    )
    sizes = moments + quotes + (structure.most_entries, 3 * terms, 2 * terms * w)
    block, parts = np.empty(dates * sum(sizes) + 8 * len(sizes)), []
    for size in sizes:
        block = _aligned(block)
        parts.append(block[: dates * size].reshape((dates, size)))
        block = block[dates * size :]
    a, b, c, d, e, f, g, h, i, j, k, m, n = parts
    return Tape(a, b, c, d, e, f, g, h, i, j, k, m, n)


@inlined
def system_addresses(system: Padded, lanes: Lanes, wide: Lanes) -> Padded:
    return Padded(
        rows(system.initial_mean, lanes),
        rows(system.initial_cov, lanes),
        rows(system.transition, wide),
        rows(system.impact, lanes),
        rows(system.variance, wide),
        rows(system.design, wide),
        flat(system.noise),
        rows(system.points, wide),
        rows(system.exponents, wide),
    )


@inlined
def _sparse_addresses(matrix: Sparse) -> Sparse:
    return Sparse(matrix.height, flat(matrix.ends), flat(matrix.columns), flat(matrix.values))


@inlined
def structure_addresses(structure: Structure, lanes: Lanes) -> Structure:
    return Structure(
        structure.dates,
        structure.series,
        structure.most_terms,
        structure.most_entries,
        flat(structure.observed),
        flat(structure.regime),
        flat(structure.weights),
        flat(structure.terms),
        flat(structure.first_term),
        rows(structure.columns, lanes),
        _sparse_addresses(structure.lags),
        _sparse_addresses(structure.leads),
        _sparse_addresses(structure.shocked),
        _sparse_addresses(structure.shocking),
    )


@inlined
def tape_addresses(tape: Tape, lanes: Lanes, wide: Lanes) -> Tape:
    return Tape(
        flat(tape.density),
        rows(tape.filtered, wide),
        rows(tape.positive, wide),
        rows(tape.cov, lanes),
        flat(tape.shock_variance),
        flat(tape.forecast),
        rows(tape.slope, lanes),
        rows(tape.gain, lanes),
        flat(tape.error),
        flat(tape.precision),
        flat(tape.entries),
        flat(tape.legs),
        rows(tape.leg_slopes, lanes),
    )
