"""Levelling the few directions in which chains mix slowly.

Along such a direction the posterior has a long tail, or two humps with a valley between them. Each
is made an axis, whose valleys are filled (see `valleys`). It is then warped so that what results
looks normal. The Jacobian is counted, so the posterior stays as it is, and a poor warp only costs
time.
"""

import numpy as np
from scipy.linalg import eigh, null_space
from scipy.optimize import brentq
from scipy.special import expit, ndtr

from .valleys import GRID, NO_FILLS, filled

LAG, SLOW = 4, 0.58  # an axis is slow if draws this far apart are more correlated than that
LEAST_DRAWS = 10  # for each parameter, below which chance makes some direction look slow
EDGES = np.linspace(-2.4, 2.4, 13)  # of the stretches on which a warp has one slope
KNOTS, ROUNDING = EDGES[1:-1], 0.15

NO_WARPS = np.zeros((0, len(KNOTS) + 2))
"""A row for each warped axis: its intercept, its first slope, and the rise in it at each knot."""


def warp(warps: np.ndarray, white: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The warps' values at points (..., axes), and their first and second derivatives."""
    past, rises = (white[..., None] - KNOTS) / ROUNDING, warps[:, 2:]
    gates = expit(past)
    values = warps[:, 0] + warps[:, 1] * white + ROUNDING * (rises * np.logaddexp(0, past)).sum(-1)
    curvatures = (rises * gates * (1 - gates)).sum(-1) / ROUNDING
    return values, warps[:, 1] + (rises * gates).sum(-1), curvatures


def unwarp(warps: np.ndarray, values: np.ndarray) -> np.ndarray:
    def miss(white: float, row: np.ndarray, value: float) -> float:
        return warp(row[None], np.array([white]))[0][0] - value

    return np.array([brentq(miss, -1e9, 1e9, pair) for pair in zip(warps, values, strict=True)])


def slow_axes(white: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Axes as columns, the slow ones first, their warps and fills, from (chain, draw, size)."""
    size = white.shape[-1]
    centred = white - white.mean(axis=(0, 1))
    early, late = (part.reshape(-1, size) for part in (centred[:, :-LAG], centred[:, LAG:]))
    cov = (early.T @ early + late.T @ late) / max(2 * len(early), 1)
    if len(early) < LEAST_DRAWS * size or np.linalg.matrix_rank(cov) < size:
        return np.eye(size), NO_WARPS, NO_FILLS
    correlations, rows = eigh((early.T @ late + late.T @ early) / (2 * len(early)), cov)
    rows = rows[:, correlations > SLOW][:, ::-1][:, :most]
    if not rows.size:
        return np.eye(size), NO_WARPS, NO_FILLS
    found = [filled(along) for along in (white.reshape(-1, size) @ rows).T]
    warps = [_through(row[0] + GRID, density) for row, density in found]
    fills = [row for row, _ in found]
    return np.c_[cov @ rows, null_space(rows.T)], np.array(warps), np.array(fills)


def _through(points: np.ndarray, density: np.ndarray) -> np.ndarray:
    """The warp that takes a standard normal's quantiles near those of this density."""
    quantiles = np.interp(ndtr(EDGES), np.cumsum(density) / density.sum(), points)
    slopes = np.diff(quantiles) / np.diff(EDGES)
    row = np.r_[0.0, slopes[0], np.diff(slopes)]
    row[0] = np.mean(quantiles - warp(np.tile(row, (len(EDGES), 1)), EDGES)[0])
    return row
