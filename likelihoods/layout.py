"""How the compiled filter holds a state space in memory, and what it records on its way.

States are padded with zeros to the vector width w, and the inputs that follow them to whole
quads, so that a point u has W numbers. Every row can then be loaded without a remainder loop.
"""

from typing import NamedTuple

import numpy as np

from .compiling import kernel
from .vectors import Lanes


class Padded(NamedTuple):
    """A padded system, or the gradient with respect to one. Every field is a matrix."""

    initial_mean: np.ndarray  # (1, w)
    initial_cov: np.ndarray  # (n, w)
    transition: np.ndarray  # (n, W)
    impact: np.ndarray  # (shocks, w): transposed
    variance: np.ndarray  # (shocks, W)
    design: np.ndarray  # (regimes · series, W)
    noise: np.ndarray  # (1, series)
    points: np.ndarray  # (dates, W): the inputs, to which the filter adds predicted states
    exponents: np.ndarray  # (entries, W)


class Sparse(NamedTuple):
    """A matrix's non-zeros, row by row. Most models' transitions and impacts are mostly zeros."""

    ends: np.ndarray  # of each row, among the following
    columns: np.ndarray
    values: np.ndarray


class Structure(NamedTuple):
    """The arrays that have no gradient."""

    observed: np.ndarray
    regime: np.ndarray
    weights: np.ndarray
    terms: np.ndarray
    first_term: np.ndarray
    lags: Sparse  # T, the transition from states to states
    leads: Sparse  # Tᵀ
    shocked: Sparse  # the impact
    shocking: Sparse  # its transpose
    lanes: Lanes  # w of them
    wide: Lanes  # W of them


class Tape(NamedTuple):
    """What the forward pass leaves for the gradient and the smoother. The first axis is time."""

    density: np.ndarray  # log-density of the date's observations, given the past
    filtered: np.ndarray  # (W,) the point after the date's observations
    positive: np.ndarray  # (W,) the same, with the states' smooth positive part
    cov: np.ndarray  # (n, w) filtered covariance
    shock_variance: np.ndarray  # (shocks,)
    forecast: np.ndarray  # (series,) each series at the predicted point
    slope: np.ndarray  # (series, w) its derivative in the states
    gain: np.ndarray  # (series, w) cov(state, series), given the series before it
    error: np.ndarray  # (series,) its forecast error
    precision: np.ndarray  # (series,) one over that error's variance
    entries: np.ndarray  # the exponentials of the date's regime
    legs: np.ndarray  # (terms, 2) numerator and denominator
    leg_slopes: np.ndarray  # (terms, 2, w)
    resumed: np.ndarray  # (terms,) the entry at which each term took up the running sums


@kernel
def pad(matrix: np.ndarray, states: int, width: int, columns: int) -> np.ndarray:
    """Widen to `columns`, moving what follows the first `states` columns to `width`."""
    padded = np.zeros((matrix.shape[0], columns))
    for i in range(matrix.shape[0]):
        for j in range(matrix.shape[1]):
            padded[i, j if j < states else j - states + width] = matrix[i, j]
    return padded


@kernel
def unpad(padded: np.ndarray, states: int, width: int, columns: int) -> np.ndarray:
    """The inverse of `pad`."""
    matrix = np.empty((padded.shape[0], columns))
    for i in range(padded.shape[0]):
        for j in range(columns):
            matrix[i, j] = padded[i, j if j < states else j - states + width]
    return matrix


@kernel
def sparse(matrix: np.ndarray, columns: int) -> Sparse:
    """The non-zeros among a matrix's first `columns` columns."""
    size = len(matrix) * columns
    found = Sparse(np.empty(len(matrix), np.uint64), np.empty(size, np.uint64), np.empty(size))
    count = 0
    for i in range(len(matrix)):
        for j in range(columns):
            if matrix[i, j] != 0.0:
                found.columns[count], found.values[count] = j, matrix[i, j]
                count += 1
        found.ends[i] = count
    return found


@kernel
def blank_tape(system: Padded, structure: Structure) -> Tape:
    """Room for one forward pass."""
    dates, series = structure.observed.shape
    n, w = system.initial_cov.shape
    wide = system.points.shape[1]
    terms = entries = 0
    for r in range(len(structure.first_term) - 1):
        first, last = structure.first_term[r], structure.first_term[r + 1]
        terms = max(terms, last - first)
        for k in range(first, last):
            entries = max(entries, structure.terms[k, 1] - structure.terms[first, 0])
    return Tape(
        np.empty(dates),
        np.empty((dates, wide)),
        np.empty((dates, wide)),
        np.empty((dates, n, w)),
        np.empty((dates, system.impact.shape[0])),
        np.empty((dates, series)),
        np.empty((dates, series, w)),
        np.empty((dates, series, w)),
        np.empty((dates, series)),
        np.empty((dates, series)),
        np.empty((dates, entries)),
        np.empty((dates, terms, 2)),
        np.empty((dates, terms, 2, w)),
        np.empty((dates, terms), np.int64),
    )
