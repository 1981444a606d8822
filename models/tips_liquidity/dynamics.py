"""The factors under the physical measure: dx = K (θ − x) dt + Σ dW.

K and Σ are diagonal unless the priors have cross terms. Every stable K is (Σ Σᵀ / 2 + S) P⁻¹ for
one long-run covariance P and one antisymmetric S. Those are sampled, so the sampler meets no wall.
The log price level grows at the nominal less the real short rate, and has no shock of its own.
Andreasen, Christensen and Riddell (2018), sections 4.2, 6.5 and 6.7.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from ...likelihoods.lyapunov import long_run_cov
from ...likelihoods.statespace import Array
from ...pricing.diffusion import Diffusion, independent_shocks, steps
from ...priors.pairs import below_diagonal
from ...priors.tips_liquidity import USUAL_LEVEL
from ..base import Values
from ..graphs import scatter


class Motion(NamedTuple):
    """The first five fields of a state space whose only input is one."""

    initial_mean: Array
    initial_cov: Array
    transition: Array
    impact: Array
    variance: Array


def shock_root(values: Values, count: int) -> Array:
    """Σ."""
    size = values["volatility"] / 100
    return (np.eye(count) + _below(values, "shock_loading", count)) * size[:, None]


def short_rates(values: Values, row: Mapping[str, np.ndarray]) -> dict[str, Array]:
    """The rows of the nominal one, with no lower bound, and of the frictionless real one."""
    slope = row["real_slope"] if "real_slope" in row else row["slope"] * values["real_slope_share"]
    return {"nominal": row["nominal_level"] + row["slope"], "real": row["real_level"] + slope}


def physical(values: Values, states: Sequence[str]) -> Diffusion:
    """The law of (factors, log price level, 1)."""
    n, size = len(states), values["volatility"] / 100
    sigma, cycle = shock_root(values, n), _below(values, "cycle", n) * size[:, None] * size
    reach = size * pt.sqrt(values["half_life"] / (2 * np.log(2)))
    whiten = (np.eye(n) - _below(values, "range_loading", n)) / reach
    reversion = (sigma @ sigma.T / 2 + cycle - cycle.T) @ whiten.T @ whiten

    row = dict(zip((*states, "price_level", "one"), np.eye(n + 2), strict=True))
    rates = short_rates(values, row)
    inflation = rates["nominal"] - rates["real"]
    drift = reversion @ (values["mean"][:, None] / 100 * row["one"] - np.eye(n, n + 2))
    impact = np.eye(n + 2, n) @ sigma
    drift = pt.concatenate([drift, pt.as_tensor(inflation)[None], np.zeros((1, n + 2))])
    return Diffusion(drift, impact @ impact.T)


def motion(values: Values, states: Sequence[str], period: float, square_root: bool) -> Motion:
    """The exact first two moments over a period."""
    n, mean = len(states), pt.as_tensor(values["mean"] / 100)
    (step,) = steps(physical(values, states), [period])
    transition, one = step.transition[:n, [*range(n), -1]], np.eye(n + 1)[-1]
    impact, variances = independent_shocks(step.cov[:n, :n], n)
    variance = variances[:, None] * one
    for level, usual in USUAL_LEVEL.items() if square_root else ():
        i = states.index(level)
        kept, own = transition[i, i], np.eye(n + 1)[i]
        weights = (2 * kept * own + (1 - kept) * mean[i] * one) / (1 + kept)
        variance = variance[i].set(variances[i] * weights / usual)
    cov = long_run_cov(transition, impact, variance[:, :n] @ mean + variance[:, n])
    return Motion(pt.specify_shape(mean, n), cov, transition, impact, variance)


def _below(values: Values, name: str, count: int) -> Array:
    shape, cells = (count, count), below_diagonal(count)
    return scatter(shape, cells, values[name]) if name in values else np.zeros(shape)
