"""Carrying the variance factors past the end of a sampled path."""

import numpy as np
from scipy.special import softmax

from ...likelihoods.kalman import run_filter
from ...likelihoods.statespace import StateSpace
from ..base import Values

PARTICLES = 32
BLOCK = 3  # months between resamplings


def lengthened(
    paths: np.ndarray, dates: int, values: Values, rng: np.random.Generator
) -> np.ndarray:
    """Paths (..., months, 2), drawn on from their exact transition until they have `dates`."""
    shape, persistence = values["variance_dispersion"] ** -2.0, values["variance_persistence"]
    scale, months = (1 - persistence) / shape, list(np.moveaxis(paths, -2, 0))
    while len(months) < dates:
        months.append(rng.gamma(shape + rng.poisson(persistence * months[-1] / scale), scale))
    return np.stack(months, axis=-2)


def given_data(
    known: np.ndarray,
    system: StateSpace,
    observed: np.ndarray,
    values: Values,
    rng: np.random.Generator,
) -> np.ndarray:
    """One continuation of `known` given the later data, by a particle filter on Kalman filters."""
    n, done = len(system.initial_mean), len(known)
    tape = run_filter(system, observed)
    paths = np.tile(known[-1:], (PARTICLES, 1, 1))
    moments = [(tape.filtered[done - 1, :n], tape.cov[done - 1, :, :n])] * PARTICLES
    for first in range(done - 1, len(observed) - 1, BLOCK):
        # A block opens on the last one's final month, whose data are already in its moments.
        block = observed[first : first + BLOCK + 1].copy()
        block[0] = np.nan
        paths = lengthened(paths, paths.shape[1] + len(block) - 1, values, rng)
        tapes = []
        for path, (mean, cov) in zip(paths[:, -len(block) :], moments, strict=True):
            part = system.window(slice(len(block)), mean, cov)
            tapes.append(run_filter(part._replace(inputs=np.c_[path, np.ones(len(path))]), block))
        picks = rng.choice(PARTICLES, PARTICLES, p=softmax([t.density.sum() for t in tapes]))
        paths = paths[picks]
        moments = [(tapes[i].filtered[-1, :n], tapes[i].cov[-1, :, :n]) for i in picks]
    return np.concatenate([known, paths[0, 1:]])
