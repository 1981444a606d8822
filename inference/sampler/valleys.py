"""Filling the valley between two humps of the posterior, which chains would seldom cross.

NUTS samples the posterior times exp(fill), where the fill is a sum of bumps along one axis. Its
draws are then thinned in proportion to exp(−fill), which gives the posterior back. This is umbrella
sampling (Torrie and Valleau, 1977). A poor fill only costs time.
"""

import numpy as np
from scipy.optimize import nnls

GRID = np.linspace(-6, 6, 601)  # in standard deviations from the draws' mean, as are the next two
BANDWIDTH = 0.1
WIDTH, BUMPS = 0.25, np.linspace(-4, 4, 33)
SHALLOW, DEEPEST = 0.3, 4.0  # log points; a dip of the first may be chance
LEAST_HUMP = 0.02  # of the highest one's height

NO_FILLS = np.zeros((0, 1 + len(BUMPS)))
"""A row for each axis: the draws' mean, and the height of each bump."""


def fill(fills: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The fills at values (..., axes), and their slopes."""
    gaps = ((values - fills[:, 0])[..., None] - BUMPS) / WIDTH
    bumps = fills[:, 1:] * np.exp(-(gaps**2) / 2)
    return bumps.sum(axis=-1), -(bumps * gaps).sum(axis=-1) / WIDTH


def filled(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For draws of variance one: a row of fills, and the filled density on `GRID`, up to scale."""
    density = np.exp(-(((GRID[:, None] - draws + draws.mean()) / BANDWIDTH) ** 2) / 2).sum(axis=1)
    rim = np.minimum(np.maximum.accumulate(density), np.maximum.accumulate(density[::-1])[::-1])
    inside = rim > LEAST_HUMP * density.max()
    floor = np.maximum(density, rim * np.exp(-DEEPEST - SHALLOW))
    depths = np.zeros(len(GRID))
    depths[inside] = (np.log(rim[inside] / floor[inside]) - SHALLOW).clip(min=0)
    bumps = np.exp(-(((GRID[:, None] - BUMPS) / WIDTH) ** 2) / 2)
    heights = nnls(bumps, depths)[0]
    return np.r_[draws.mean(), heights], np.where(inside, floor * np.exp(depths), density)


def thinned(heights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """The places, in order, of so many draws of the posterior among draws with these fills."""
    totals = np.cumsum(np.exp(-heights))
    return np.searchsorted(totals, (np.arange(count) + rng.random()) * totals[-1] / count)
