"""The extended specification: the paper's economy, with factors of their own for rates and credit.

Rates. Consumption growth and inflation are stage 1's cycles plus slow trends, which the observed
series anchor. The short rate differs from the Euler equation's by a gap that moves at four
speeds, and it ignores a share of the monthly macro news. It also rises one for one with the
convenience yield. Treasury yields then say nothing of that factor, and the likelihood cannot
borrow it to bend the curve.

Credit. The intensity is a gamma-zero factor that reverts to a gamma target, plus non-negative
loadings on the variance factors, so it cannot be negative. Both factors' risks are priced.
The Treasury defaults at most once, as a CDS assumes. CDS are discounted without the cost of
collateral. At any plausible size it cancels between their legs, and the likelihood would take
it to tens of percent to bend their curve.

Spreads. The convenience yield, bank risk, collateral cost and the 10-year note's on-the-run
premium are separate AR(1)s. The first two change their means when credit risk appears. A bill of
a month or three is worth more than the notes that swaps are quoted against, so the overnight
spread has an intercept. Without it the difference would pass for reversion to a lower mean.
"""

import numpy as np
import pytensor.tensor as pt

from ...likelihoods.statespace import Array
from ...pricing.dynamics import Dynamics, Gamma, Gaussian, cumulant
from ...pricing.preferences import real_kernel
from ...pricing.strips import short_rate, with_risk_price
from ...priors.swap_spreads import CREDIT_FACTORS, GAPS, SPREADS, TRENDS
from ..base import Values
from ..graphs import BP, PERCENT, persistence, scatter
from .economy import (
    MACRO_STATES,
    Economy,
    market,
    preferences,
    rows_of,
    scale_risk_premia,
    with_macro,
)

_GAUSSIAN = (*TRENDS, *GAPS, *SPREADS, "on_the_run_premium")
LATENT = (*_GAUSSIAN, *CREDIT_FACTORS)
NEVER_NEGATIVE = ("default_intensity", *CREDIT_FACTORS)
ANCHORS = ("growth anchor", "inflation anchor")
SPREAD_DRIVERS = (*CREDIT_FACTORS, "convenience_yield", *MACRO_STATES[:2])
OWN_SHOCKS = [*range(10), 14, 15]  # ten Gaussian, then the macro's four, then the gamma ones
ROW = rows_of(LATENT)
_WIDTH = len(ROW)


def economy(values: Values) -> Economy:
    credit, credit_mean, credit_price = _credit(values)
    own = Dynamics(*_rates_and_spreads(values), credit)
    dynamics, macro_mean = with_macro(own, values)
    mean = pt.concatenate([np.zeros(len(_GAUSSIAN)), credit_mean, macro_mean])
    law = cumulant(dynamics)

    def demeaned(row: Array) -> Array:
        return row - (row @ mean) * ROW["one"]

    growth_trend = ROW["expected_growth"] + values["mean_growth"] * PERCENT * ROW["one"]
    price_trend = ROW["trend_inflation"] + values["mean_inflation"] * PERCENT * ROW["one"]
    consumption = growth_trend + demeaned(ROW["consumption"])
    inflation = price_trend + demeaned(ROW["inflation"])

    impatience = values["payout_rate"] + (1 - 1 / values["elasticity"]) * values["mean_growth"]
    kernel = real_kernel(law, mean, consumption, preferences(values, impatience)).plus(
        tomorrow=-inflation
    )
    news = demeaned(short_rate(law, kernel) * sum(ROW[name] for name in MACRO_STATES))
    kernel = kernel.plus(today=values["look_through"] * news - ROW["rate_gap"])
    kernel = with_risk_price(law, kernel, credit_price + _gap_price(values, own))
    kernel = scale_risk_premia(values, law, kernel, inflation)

    variances = np.array([ROW[name] for name in MACRO_STATES[:2]])
    intensity = ROW["credit_factor"] + (values["intensity_on_variance"] * BP) @ variances
    factors = [
        {
            "default_intensity": intensity if after else np.zeros(_WIDTH),
            "convenience_yield": _around("convenience_yield", values["convenience_mean"][after]),
            "bank_risk": _around("bank_risk", values["bank_mean"][after]),
            "collateral_cost": _around("collateral_cost", values["collateral_mean"]),
            "on_the_run_premium": _around("on_the_run_premium", values["on_the_run_mean"]),
            "bill_premium": values["bill_premium"][after] * BP * ROW["one"],
            "expected_growth": growth_trend,
            "trend_inflation": price_trend,
            "rate_gap": ROW["rate_gap"],
        }
        | {name: ROW[name] * after for name in CREDIT_FACTORS}
        for after in (0, 1)
    ]
    # The factor as estimated, without its channel: a scenario moves Treasuries, not this rate.
    kernels = [kernel.plus(today=-law(period["convenience_yield"])) for period in factors]
    return Economy(
        dynamics,
        mean,
        inflation,
        [market(values, law, kernels[i], factors[i], single_default=bool(i)) for i in (0, 1)],
        factors,
        anchors=_anchors(dynamics, consumption=growth_trend, inflation=price_trend),
        break_move=_break_move(values, own),
        cds_collateral=False,
    )


def _anchors(dynamics: Dynamics, **trends: Array) -> list[tuple[Array, Array]]:
    """Each month's macro series measures its trend.

    A slow trend sees only the cycle's lowest frequencies, so the error has the cycle's long-run
    variance.
    """
    cycle = slice(len(LATENT) + 2, len(LATENT) + len(MACRO_STATES))
    slopes, impact = dynamics.transition[cycle, cycle], dynamics.gaussian.impact[cycle]
    lasting = pt.linalg.solve(np.eye(8) - slopes, impact, b_ndim=2)
    return [
        (trend - ROW[name], ((ROW[name][cycle] @ lasting) ** 2).sum())
        for name, trend in trends.items()
    ]


def _around(name: str, mean: Array) -> Array:
    return ROW[name] + mean * BP * ROW["one"]


def _rates_and_spreads(values: Values) -> tuple[Array, Gaussian]:
    """Gaussian states of mean zero, with independent shocks.

    The gap reverts to a target, which reverts to a slower one, and so on. Their half-lives are
    evenly spaced in logs, so that they cannot swap places.
    """
    count, first = len(_GAUSSIAN), LATENT.index("rate_gap")
    fastest, slowest = pt.log(values["gap_half_life"])
    gaps = persistence(pt.exp(fastest + (slowest - fastest) * np.linspace(0, 1, len(GAPS))))
    own_lags = [
        persistence(values["trend_half_life"]),
        gaps,
        persistence(values["spread_half_life"]),
    ]
    cells = [(i, i) for i in range(count)] + [(first + i, first + i + 1) for i in range(3)]
    transition = scatter((len(LATENT), _WIDTH), cells, pt.concatenate([*own_lags, 1 - gaps[:3]]))

    sizes = [values[f"{kind}_volatility"] * PERCENT for kind in ("trend", "gap")]
    quoted, collateral = values["spread_volatility"], pt.atleast_1d(values["collateral_volatility"])
    spreads = pt.concatenate([quoted[:2], collateral, quoted[2:]])
    size = pt.concatenate([*sizes, spreads * BP]) / np.sqrt(12)
    impact = pt.specify_shape(np.eye(len(LATENT), count) * size, (len(LATENT), count))
    return transition, Gaussian(impact, np.tile(ROW["one"], (count, 1)))


def _break_move(values: Values, own: Dynamics) -> Array:
    """A spread does not jump when its mean does, so its distance from that mean must."""
    jumps = sum(
        (values[mean][0] - values[mean][1]) * BP * ROW[name]
        for name, mean in (("convenience_yield", "convenience_mean"), ("bank_risk", "bank_mean"))
    )
    return own.transition @ jumps


def _gap_price(values: Values, own: Dynamics) -> Array:
    """The price of the slowest target's risk that gives the gap its risk-neutral mean."""
    i = LATENT.index(GAPS[-1])
    drift = values["gap_premium"] * PERCENT * (1 - own.transition[i, i])
    return drift / own.gaussian.impact[i, i] ** 2 * ROW[GAPS[-1]]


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
    shocks = Gamma(
        np.eye(len(LATENT))[:, first:], np.array([0.0, 1.0]) * drift / scale, scale, intensity
    )
    target_mean = drift / (1 - physical[1])
    mean = pt.stack([pull * target_mean / (1 - physical[0]), target_mean])
    price = (1 - pt.sqrt(physical / neutral)) / scale
    return shocks, mean, price @ np.eye(2, _WIDTH, k=first)
