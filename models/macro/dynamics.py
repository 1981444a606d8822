"""The monthly macro dynamics: a VARMA(1,1) whose variances follow gamma processes.

For z = (consumption growth, output growth, log spending share, inflation),

    z' = μ + Φ (z − μ) + w + Φv (v − 1) + Σ √V ε',      w' = Θ Σ √V ε'
    V[i] = 1 − b[i] + b[i] v[k(i)]

The real series share the first variance factor and inflation has the second. Both have mean one
and move only inflation's mean. Inflation does not move the real series.
Augustin, Chernov, Schmid and Song (2019), section 3.1.

Growth is mostly noise, so Θ nearly cancels Φ and the two lie on a ridge. The parameter is their
sum, the gain of a forecast on a shock. For a growth rate it is scaled by √(1 − Φ[i, i]²), which
makes it the size of the predictable part relative to the noise, whatever its persistence.
"""

import numpy as np
import pytensor.tensor as pt

from ...likelihoods.statespace import Array
from ...pricing.dynamics import Dynamics, Gamma, Gaussian
from ...priors.macro import LOWER, SERIES, SPILLOVERS, USUAL_SHOCK, VARIANCES
from ..base import Values
from ..graphs import scatter, stable_matrix

STATES = (
    *(f"{name}_variance" for name in VARIANCES),
    *SERIES,
    *(f"{name}_echo" for name in SERIES),  # w, last month's shocks as they reach this month
)

IS_LEVEL = np.array([name == "spending" for name in SERIES])

PER_UNIT = np.array([1200.0, 1200.0, 100.0, 1200.0])
"""The priors' units in one of the model's, which are decimals a month."""


def long_run_point(mean: Array) -> Array:
    """The stationary mean of (v, z, w, 1), given that of z in the priors' units."""
    return pt.concatenate([np.ones(2), mean / PER_UNIT, np.zeros(4), np.ones(1)])


def macro_dynamics(values: Values) -> Dynamics:
    """The law of motion of `STATES`."""
    usual = USUAL_SHOCK / PER_UNIT
    lags = stable_matrix(values["persistence"], SPILLOVERS, values["lag_spillover"], usual)
    gain = np.eye(4) * values["gain"] + scatter((4, 4), SPILLOVERS, values["gain_spillover"])
    reach = pt.where(IS_LEVEL, 1.0, pt.sqrt(1 - pt.as_tensor(values["persistence"]) ** 2))
    echo = gain * (reach * usual)[:, None] / usual - lags
    shocks = np.eye(4) * values["shock_size"] / PER_UNIT
    shocks += usual[:, None] * scatter((4, 4), LOWER, values["shock_loading"])
    on_inflation = np.eye(4)[:, 3:] * values["variance_on_inflation"] / PER_UNIT[3]

    slopes = pt.concatenate([on_inflation, lags, np.eye(4)], axis=1)
    mean = long_run_point(values["mean"])
    rows = pt.concatenate([slopes, (mean[2:6] - slopes @ mean[:10])[:, None]], axis=1)
    moving, steady = np.eye(11)[[0, 0, 0, 1]], np.eye(11)[10]
    variance = steady + pt.as_tensor(values["variance_share"])[:, None] * (moving - steady)

    shape, persistence = (
        pt.as_tensor(values["variance_dispersion"]) ** -2,
        values["variance_persistence"],
    )
    intensity = pt.as_tensor(persistence)[:, None] * np.eye(2, 11)
    return Dynamics(
        transition=np.eye(10)[:, 2:6] @ rows,
        gaussian=Gaussian(pt.concatenate([np.zeros((2, 4)), shocks, echo @ shocks]), variance),
        gamma=Gamma(np.eye(10, 2), shape, (1 - persistence) / shape, intensity),
    )
