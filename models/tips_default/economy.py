"""Factors, events and their two measures, for both specifications.

Gaussian factors move the short rate and trend inflation. In `indexation` the rate reverts to a
moving target at a fixed risk-neutral speed, which defines that target and restricts nothing.
Prices of their risk are affine, so each measure has its own drift.

Three non-negative factors follow a vector gamma process, or in `recovery` a gamma-zero one. The
credit factor reverts to its target. It does not feed the liquidity factor, as it does in the
papers: before there are CDS it would then serve as a second liquidity factor. The default and
liquidity intensities are proportional to the credit and liquidity factors. Constant prices of risk
scale each factor's shocks, and the default intensity.

`indexation`: a default pays exp(−δ), and the price level jumps with δ. Inflation loads on the
credit factor, and TIPS lose a share of their indexation. Internet appendix E to G.
`recovery`: inflation is free of credit risk, and each bond recovers a share of its own. Dittmar,
Hsu, Roussellet and Simasek (2019), section 4.
"""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from ...likelihoods.statespace import Array
from ...pricing.dynamics import Dynamics, Gamma, Gaussian
from ...pricing.events import Event, Recovery, Sovereign
from ...pricing.strips import Flow
from ...priors.pairs import off_diagonal
from ...priors.tips_default import GAMMA, GAUSSIAN, USUAL
from ..base import Values
from ..graphs import BP, PERCENT, persistence, scatter, stable_matrix, unit_lower

TARGET_SPEED = 0.5  # a year


class Economy(NamedTuple):
    physical: Dynamics
    neutral: Dynamics
    sovereigns: tuple[Sovereign, Sovereign]  # before credit risk starts, and from then on
    physical_default: Event
    row: dict[str, np.ndarray]


def build_economy(values: Values, spec: str) -> Economy:
    names = (*GAUSSIAN[spec], *GAMMA, "one")
    row = dict(zip(names, np.eye(len(names)), strict=True))
    moves, neutral_moves, gaussian = _rates(values, spec, row)
    gamma, price = _event_factors(values, spec, row)
    priced = values["risk_premia"]
    physical = Dynamics(moves, gaussian, gamma)
    neutral = Dynamics(
        moves + priced * (neutral_moves - moves), gaussian, gamma.tilted(priced * price)
    )

    recovery, unequal = values["recovery"], values["unequal_treatment"]
    kept = values["liquidity_recovery"]
    illiquidity = Event(values["liquidity"] / (1 - kept) * row["liquidity_factor"], 1 / kept - 1)
    size, inflation = 1 / recovery - 1, row["trend_inflation"]
    if spec == "indexation":
        jump = values["inflation_jump"]
        loss = 1 / (1 + jump) - 1 / (1 + jump + size)
        real = Flow(inflation - row["rate"], 0 * inflation)
        inflation_after = inflation + values["inflation_on_credit"] * row["credit_factor"]
        terms = {"jump": jump / size, "lost_indexation": unequal * (1 - values["kept_indexation"])}
    else:
        loss, real, inflation_after = 1 - recovery, Flow(-row["rate"], inflation), inflation
        terms = {
            "nominal_recovery": Recovery(recovery),
            "tips_recovery": Recovery(recovery + unequal * (values["tips_recovery"] - recovery)),
            "liquidity_recovery": Recovery(kept),
        }
    default = Event(values["credit"] / loss * row["credit_factor"], size)
    to_physical = (1 - values["default_premium"]) / size
    sovereigns = (
        Sovereign(real, inflation, None, illiquidity, **terms),
        Sovereign(
            real, inflation_after, default.tilted((1 - priced) * to_physical), illiquidity, **terms
        ),
    )
    return Economy(physical, neutral, sovereigns, default.tilted(to_physical), row)


def _rates(values: Values, spec: str, row: dict[str, np.ndarray]) -> tuple[Array, Array, Gaussian]:
    """The physical and the risk-neutral transition, and the shocks."""
    names, one = GAUSSIAN[spec], row["one"]
    n, factors = len(names), np.array([row[name] for name in names])
    place, size = factors.T[:-1], values["volatility"] * PERCENT / np.sqrt(12)
    lags = stable_matrix(
        persistence(values["half_life"]), off_diagonal(n), values["spillover"], size
    )
    mean = values["mean"][:, None] * PERCENT * one
    moves = mean + lags @ (factors - mean)

    sources = [row[name] - USUAL[name] * PERCENT * one for name in names[-2:]]
    gap = [row["rate"] - row["rate_target"]] if "rate_target" in row else []
    drifts = pt.as_tensor(values["neutral_response"]).reshape((2, n)) @ np.array([*gap, *sources])
    drifts += values["neutral_drift"][:, None] * PERCENT * one
    drifts = pt.concatenate([*(-TARGET_SPEED * g[None] for g in gap), drifts])

    impact = unit_lower(n, values["shock_loading"]) * size[:, None]
    shocks = Gaussian(pt.specify_shape(place @ impact, place.shape), np.tile(one, (n, 1)))
    return place @ moves, place @ (factors + drifts / 12), shocks


def _event_factors(values: Values, spec: str, row: dict[str, np.ndarray]) -> tuple[Gamma, Array]:
    """The physical shocks, and their prices of risk.

    Curves show the risk-neutral speeds sharply and time series show the physical ones vaguely,
    so those are the parameters, and the prices follow.
    """
    factors = np.array([row[name] for name in GAMMA])
    speeds = [values[f"{name}_reversion"] for name in ("credit", "target", "liquidity")]
    physical, neutral = persistence(values["event_half_life"]), pt.exp(-pt.stack(speeds) / 12)
    lags = np.eye(3) * neutral + scatter((3, 3), [(0, 1)], 1 - neutral[:1])
    drift = np.eye(3)[:, 1:] @ values["event_drift"] * BP / 12
    scale = pt.as_tensor(values["event_volatility"]) ** 2 / 12 / (2 * 100) * BP
    intensity, shape = lags @ factors, drift / scale
    if spec == "recovery":
        intensity, shape = intensity + drift[:, None] * row["one"], np.zeros(3)
    shocks = Gamma(factors.T[:-1], shape, scale, intensity * (physical / neutral)[:, None])
    return shocks, (1 - pt.sqrt(physical / neutral)) / scale
