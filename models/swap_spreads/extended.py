"""The extended specification: the paper's economy, with factors of their own for rates and credit.

Rates. Consumption growth and inflation are stage 1's cycles plus slow trends, which the observed
series anchor. The short rate differs from the Euler equation's by a gap that reverts to a moving
target, and it ignores a share of the monthly macro news. With these the yield curve has no need
to borrow a spread factor.

Credit. The intensity is a gamma-zero factor that reverts to a gamma target, plus non-negative
loadings on the variance factors, so it cannot be negative. Both factors' risks are priced.

Spreads. The convenience yield, bank risk, collateral cost and the 10-year note's on-the-run
premium are separate AR(1)s. The first two change their means when credit risk appears.
"""

import numpy as np
import pytensor.tensor as pt

from ...likelihoods.statespace import Array
from ...pricing.dynamics import Dynamics, Gamma, Gaussian, cumulant
from ...pricing.preferences import real_kernel
from ...pricing.strips import short_rate, with_risk_price
from ...priors.swap_spreads import CREDIT_FACTORS, RATE_FACTORS, RATE_PAIRS, SPREADS
from ..base import Values
from ..graphs import scatter
from .economy import (
    BP,
    MACRO_STATES,
    PERCENT,
    Economy,
    market,
    persistence,
    preferences,
    rows_of,
    with_macro,
)

LATENT = (*RATE_FACTORS, *SPREADS, "on_the_run_premium", *CREDIT_FACTORS)
NON_NEGATIVE = CREDIT_FACTORS
SPREAD_DRIVERS = (*CREDIT_FACTORS, "convenience_yield", *MACRO_STATES[:2])
OWN_SHOCKS = [*range(8), 12, 13]  # eight Gaussian, then the macro's four, then the gamma ones
ROW = rows_of(LATENT)
_WIDTH = len(ROW)


def economy(values: Values) -> Economy:
    credit, credit_mean, risk_price = _credit(values)
    own = Dynamics(*_rates_and_spreads(values), credit)
    dynamics, macro_mean = with_macro(own, values)
    mean = pt.concatenate([np.zeros(8), credit_mean, macro_mean])
    law = cumulant(dynamics)

    def demeaned(row: Array) -> Array:
        return row - (row @ mean) * ROW["one"]

    growth_trend = ROW["expected_growth"] + values["mean_growth"] * PERCENT * ROW["one"]
    price_trend = ROW["trend_inflation"] + values["mean_inflation"] * PERCENT * ROW["one"]
    consumption = growth_trend + demeaned(ROW["consumption"])
    inflation = price_trend + demeaned(ROW["inflation"])

    kernel = real_kernel(law, mean, consumption, preferences(values)).plus(tomorrow=-inflation)
    news = demeaned(short_rate(law, kernel) * sum(ROW[name] for name in MACRO_STATES))
    kernel = kernel.plus(today=values["look_through"] * news - ROW["rate_gap"])
    kernel = with_risk_price(law, kernel, risk_price)

    variances = np.array([ROW[name] for name in MACRO_STATES[:2]])
    intensity = ROW["credit_factor"] + (values["intensity_on_variance"] * BP) @ variances
    factors = [
        {
            "default_intensity": intensity if after else np.zeros(_WIDTH),
            "convenience_yield": _around("convenience_yield", values["convenience_mean"][after]),
            "bank_risk": _around("bank_risk", values["bank_mean"][after]),
            "collateral_cost": _around("collateral_cost", values["collateral_mean"]),
            "on_the_run_premium": _around("on_the_run_premium", values["on_the_run_mean"]),
            "expected_growth": growth_trend,
            "trend_inflation": price_trend,
            "rate_gap": ROW["rate_gap"],
            "gap_target": ROW["gap_target"],
        }
        | {name: ROW[name] * after for name in CREDIT_FACTORS}
        for after in (0, 1)
    ]
    return Economy(
        dynamics,
        mean,
        kernel.plus(tomorrow=inflation),
        [market(values, law, kernel, period) for period in factors],
        factors,
        anchors=_anchors(dynamics, consumption=growth_trend, inflation=price_trend),
    )


def _anchors(dynamics: Dynamics, **trends: Array) -> list[tuple[Array, Array]]:
    """Each month's macro series measures its trend.

    A slow trend sees only the cycle's lowest frequencies, so the error has the cycle's long-run
    variance.
    """
    cycle = slice(len(LATENT) + 2, _WIDTH - 1)
    slopes, impact = dynamics.transition[cycle, cycle], dynamics.gaussian.impact[cycle]
    lasting = pt.linalg.solve(np.eye(8) - slopes, impact, b_ndim=2)
    return [
        (trend - ROW[name], ((ROW[name][cycle] @ lasting) ** 2).sum())
        for name, trend in trends.items()
    ]


def _around(name: str, mean: Array) -> Array:
    return ROW[name] + mean * BP * ROW["one"]


def _rates_and_spreads(values: Values) -> tuple[Array, Gaussian]:
    """Eight Gaussian states of mean zero. The gap and its target share one persistence."""
    rates = persistence(values["rate_half_life"])
    own_lags = pt.concatenate([rates, rates[2:], persistence(values["spread_half_life"])])
    cells = [(i, i) for i in range(8)] + [(LATENT.index("rate_gap"), LATENT.index("gap_target"))]
    transition = scatter((10, _WIDTH), cells, pt.concatenate([own_lags, 1 - rates[2:]]))

    size = pt.concatenate([values["rate_volatility"] * PERCENT, values["spread_volatility"] * BP])
    shocks = (np.eye(8) + scatter((8, 8), RATE_PAIRS, values["rate_loading"])) * size[:, None]
    impact = pt.specify_shape(np.eye(10, 8) @ shocks / np.sqrt(12), (10, 8))
    return transition, Gaussian(impact, np.tile(ROW["one"], (8, 1)))


def _credit(values: Values) -> tuple[Gamma, Array, Array]:
    """The two credit factors' shocks, their means, and the row of their prices of risk.

    A price λ multiplies a factor's intensity by 1 / (1 − scale · λ)². CDS curves show the
    risk-neutral speeds sharply and time series show the physical ones vaguely, so those are the
    parameters and λ follows. Under the risk-neutral measure the factor reverts to its target.
    """
    physical = persistence(values["credit_half_life"])
    neutral = pt.exp(-pt.stack([values["credit_reversion"], values["target_reversion"]]) / 12)
    scale = pt.as_tensor(values["credit_volatility"]) ** 2 / 12 / (2 * 100) * BP
    drift = values["target_drift"] / 12 * BP
    pull = (1 - neutral[0]) * physical[0] / neutral[0]

    first = LATENT.index("credit_factor")
    cells = [(0, first), (1, first + 1), (0, first + 1)]
    intensity = scatter((2, _WIDTH), cells, pt.concatenate([physical, pull[None]]))
    shocks = Gamma(np.eye(10)[:, first:], np.array([0.0, 1.0]) * drift / scale, scale, intensity)
    target_mean = drift / (1 - physical[1])
    mean = pt.stack([pull * target_mean / (1 - physical[0]), target_mean])
    price = (1 - pt.sqrt(physical / neutral)) / scale
    return shocks, mean, price @ np.eye(2, _WIDTH, k=first)
