"""The specification as printed: Augustin, Chernov, Schmid and Song (2019), sections 3.4 and 3.5.

    h = h0 + hc Δc + hd d + hg g + hv · v,    from the break on
    s' = μs + Φs s + Φsv v + Σs ε'

The macro series are inputs, and their means are estimated again. The variance factors keep
stage 1's dynamics, but are latent.
"""

import numpy as np
import pytensor.tensor as pt

from ...pricing.dynamics import Dynamics, Gamma, Gaussian, cumulant
from ...pricing.preferences import real_kernel
from ...priors.swap_spreads import SPREAD_SPILLOVERS, SPREADS
from ..base import Values
from ..graphs import BP, persistence, stable_matrix, unit_lower
from ..macro.dynamics import PER_UNIT
from .economy import (
    MACRO_STATES,
    Economy,
    market,
    preferences,
    rows_of,
    scale_risk_premia,
    with_macro,
)

LATENT = (*SPREADS, *MACRO_STATES[:2])
NEVER_NEGATIVE = ()  # the intensity has no floor as printed
ANCHORS = ()
SPREAD_DRIVERS = (*LATENT, *MACRO_STATES[2:6])
OWN_SHOCKS = [0, 1, 2, 7, 8]  # three Gaussian, then the macro's four, then the variance factors'
ROW = rows_of(SPREADS)
_WIDTH = len(ROW)


def economy(values: Values) -> Economy:
    size = pt.as_tensor(values["spread_volatility"]) * BP / np.sqrt(12)
    own_lags = persistence(values["spread_half_life"])
    lags = stable_matrix(own_lags, SPREAD_SPILLOVERS, values["spread_spillover"], size)
    on_variance = pt.as_tensor(values["spread_on_variance"]).reshape((3, 2)) * BP
    slopes, spread_mean = pt.concatenate([lags, on_variance], axis=1), values["spread_mean"] * BP
    intercept = spread_mean - slopes @ pt.concatenate([spread_mean, np.ones(2)])
    impact = unit_lower(3, values["spread_loading"]) * size[:, None]
    own = Dynamics(
        slopes @ np.eye(5, _WIDTH) + intercept[:, None] * ROW["one"],
        Gaussian(pt.specify_shape(impact, (3, 3)), np.tile(ROW["one"], (3, 1))),
        Gamma(np.zeros((3, 0)), np.zeros(0), np.zeros(0), np.zeros((0, _WIDTH))),
    )
    dynamics, macro_mean = with_macro(own, values, values["mean_shift"])
    mean = pt.concatenate([spread_mean, macro_mean])
    deviation = np.eye(_WIDTH) - mean[:, None] * ROW["one"]
    law = cumulant(dynamics)
    kernel = real_kernel(
        law, mean, ROW["consumption"], preferences(values, values["time_preference"])
    )

    loadings = [values["intensity_on_variance"], values["intensity_on_macro"] * PER_UNIT[:3]]
    intensity = BP * (
        values["intensity_mean"] * ROW["one"] + pt.concatenate(loadings) @ deviation[3:8]
    )
    factors = [
        {"default_intensity": h} | {name: ROW[name] for name in LATENT}
        for h in (np.zeros(_WIDTH), intensity)
    ]
    nominal = kernel.plus(tomorrow=-ROW["inflation"])
    nominal = scale_risk_premia(values, law, nominal, ROW["inflation"])
    markets = [market(values, law, nominal, period, single_default=False) for period in factors]
    return Economy(dynamics, mean, ROW["inflation"], markets, factors)
