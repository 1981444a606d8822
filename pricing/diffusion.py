"""Gaussian diffusions in continuous time: their exact moments, and exponential-affine prices.

A point u holds the states, the running integral of any rate that is affine in them, and last a
constant one. It follows

    du = drift · u dt + dW,    var(dW) = cov dt

so that over a horizon h it is normal with mean e^(drift h) u. A claim to exp(k · u) then has the
expected value exp(k' · u) today, and k' solves the Riccati equations of the Gaussian affine
model. A bond is the claim whose k is −1 on the integral of the short rate.

The moments come from a Taylor series over a short step, doubled until it spans the horizon. That
takes only products, and is smooth where roots are zero, repeated or complex.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from ..likelihoods.statespace import Array

ORDER = 8
LONGEST_STEP = 1 / 64
"""In years. With `ORDER`, it leaves relative errors under 1e-11 for roots up to 10 a year."""


class Diffusion(NamedTuple):
    """The matrices of this module's docstring, in years. Their last rows are zero."""

    drift: Array
    cov: Array


class Step(NamedTuple):
    """A horizon from now the point is normal, with mean `transition` · u and covariance `cov`."""

    transition: Array
    cov: Array

    def twice(self) -> "Step":
        transition, cov = self
        return Step(transition @ transition, transition @ cov @ transition.mT + cov)


def steps(diffusion: Diffusion, years: Sequence[float]) -> list[Step]:
    """The exact step over each of these horizons."""
    stacked = stacked_steps(diffusion, np.array(years, float))
    return [Step(stacked.transition[i], stacked.cov[i]) for i in range(len(years))]


def stacked_steps(diffusion: Diffusion, years: np.ndarray) -> Step:
    """The same, with the axes of `years` before those of each matrix."""
    drift, cov = map(pt.as_tensor, diffusion)
    doublings = max(0, math.ceil(math.log2(years.max() / LONGEST_STEP)))
    short = years[..., None, None] / 2**doublings
    identity = pt.eye(drift.shape[0])
    transition, average = identity, cov
    for k in range(ORDER, 0, -1):
        transition = identity + (drift @ transition) * (short / k)
        spread = (drift @ average) * (short / (k + 1))
        average = cov + spread + spread.mT
    step = Step(transition, average * short)
    for _ in range(doublings):
        step = step.twice()
    return step


def expect(step: Step, rows: Array) -> Array:
    """For each row k, the k' with k' · u = E[k · u a step later]."""
    return rows @ step.transition


def variance(step: Step, rows: Array) -> Array:
    """For each row k, the variance of k · u a step later."""
    return ((rows @ step.cov) * rows).sum(axis=-1)


def discount(step: Step, rows: Array) -> Array:
    """For each row k, the k' with exp(k' · u) = E[exp(k · u a step later)]."""
    return expect(step, rows)[..., -1].inc(variance(step, rows) / 2)


def term_structure(step: Step, rows: Array, count: int) -> tuple[Array, Array]:
    """`expect` and `variance` of the rows after 0, 1, ..., `count` − 1 steps, on a new first axis.

    Half of the variance, added to the constant, makes the first into `discount`.
    """
    means = pt.as_tensor(rows)[None]
    variances = pt.zeros_like(means[..., 0])
    for _ in range(math.ceil(math.log2(count))):
        variances = pt.concatenate([variances, variances + variance(step, means)])
        means = pt.concatenate([means, expect(step, means)])
        step = step.twice()
    return means[:count], variances[:count]


def independent_shocks(cov: Array, size: int) -> tuple[Array, Array]:
    """A unit lower triangle L and variances d with L diag(d) Lᵀ = cov, as a state space wants."""
    cov, columns, variances = cov[:size, :size], [], []
    for i in range(size):
        variances.append(cov[i, i])
        columns.append(pt.concatenate([np.eye(i + 1)[i], cov[i + 1 :, i] / cov[i, i]]))
        cov = cov - pt.outer(columns[i], cov[i])
    return pt.stack(columns, axis=1), pt.stack(variances)
