"""The specification as printed: Augustin, Chernov, Schmid and Song (2019), sections 3.4 and 3.5.

    h = h0 + hc Δc + hd d + hg g + hv · v,    from the break on
    s' = Φs s + Φsv v + Σs ε'

The macro series are inputs, and their means are estimated again. Short spreads show s1 and s2
with no error. The variance factors and s3 are latent. The setting `departures` names what differs:

    variance_refit    The variance factors' persistence, dispersion and effect on inflation are
                      estimated again. With stage 1's, they die out too fast to move long yields.
    collateral_cap    The volatility of s3 is capped. No quote measures s3, and the likelihood takes
                      it to tens of percent, where its discounting bends the CDS curve.
    no_feedback       s3 moves s1, and no other spread moves another. Feedback between s1 and s2
                      can make a unit root out of the two, which gives modes that NUTS cannot cross.
    real_means        With swaps held out, growth and spending keep stage 1's means. Estimated
                      again, they serve as a drift in the intensity, in two linked modes.
    weak_spillovers   Φs is diagonally dominant. A prior on `spread_spillover` brings it.
    free_means        s has a constant. A prior on `spread_mean` brings it.
    noisy_spreads     The short spreads have errors. A prior on one's `noise` brings them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt

from ...likelihoods.statespace import Array
from ...pricing.preferences import real_kernel
from ...pricing.strips import Flow
from ...priors.macro import SERIES
from ...priors.prior import Changes
from ...priors.swap_spreads import REAL_SERIES, SHORT_SPREADS, SPREAD_TARGETS, SPREADS
from ..base import Values
from ..blocks import VAR, Block, Economy
from ..blocks.gaussian import Autoregression
from ..graphs import BP, persistence, scatter
from ..macro.dynamics import PER_UNIT, VARIANCE_STATES, MacroSeries, variance_factors
from .economy import Prices, from_stage_1, known, market, preferences, scale_risk_premia

OPTIONAL = ("variance_refit", "collateral_cap", "no_feedback", "real_means")
"""The departures that a fit has unless the option `without` names them."""
USUAL_SIZE = 100  # bp. Prices hardly show the scale of s3, so Φsv states it at this volatility.
NEVER_NEGATIVE = ()  # the intensity has no floor as printed
ANCHORS = ()
PROPORTIONAL = {"risk_aversion": 3.0}
SPREAD_DRIVERS = (*SPREADS, *VARIANCE_STATES, *SERIES)


def choose_departures(without: Sequence[str], changes: Changes | None, swaps: bool) -> list[str]:
    keys = [key.replace(" ", "") for key in changes or {}]
    names = {key.partition("[")[0] for key in keys}
    asked = {
        "free_means": "spread_mean" in names,
        "weak_spillovers": "spread_spillover" in names,
        "noisy_spreads": any(f"noise[{kind}]" in keys for kind in SHORT_SPREADS),
    }
    undone = [*without, *["real_means"] * (swaps or "mean_shift" in names)]
    return [name for name in OPTIONAL if name not in undone] + [k for k in asked if asked[k]]


def departures_of(settings: Mapping[str, Any]) -> Sequence[str]:
    """A fit saved by version 0.1 lacks the setting."""
    return settings.get("departures", ("free_means", "weak_spillovers", "noisy_spreads"))


def exact_kinds(settings: Mapping[str, Any]) -> Sequence[str]:
    """The kinds of quote that have no error."""
    return () if "noisy_spreads" in departures_of(settings) else SHORT_SPREADS


@dataclass(frozen=True)
class _Spreads(VAR):
    """Each spread reverts to a target that the others move. An explosive Φs has no density."""

    departures: Sequence[str] = ()

    def matrices(self, x: Economy) -> Autoregression:
        found, eye = super().matrices(x), np.eye(len(SPREADS))
        if "weak_spillovers" not in self.departures:
            own, size = persistence(self.get(x, "half_life")), self.get(x, "volatility")
            targets = scatter((3, 3), SPREAD_TARGETS, x.values["spread_target"])
            targets = targets[0, 2].set(x.values["collateral_on_convenience"])
            found = found._replace(
                lags=eye * own + targets * ((1 - own) * size)[:, None] / size,
                on_variance=found.on_variance[2].set(found.on_variance[2] * size[2] / USUAL_SIZE),
            )
        if "free_means" in self.departures:
            return found
        # The variance factors have a mean of one, and so give the spreads theirs.
        implied = pt.linalg.solve(eye - found.lags, found.on_variance.sum(axis=1), b_ndim=1)
        return found._replace(mean=found.mean + implied)


def blocks(settings: Mapping[str, Any]) -> list[Block]:
    fields = ("half_life", "volatility", "mean", "spillover", "loading", "on_variance")
    named: dict[str, Any] = {field: f"spread_{field}" for field in fields}
    departures = tuple(departures_of(settings))
    return [
        _Spreads("spreads", SPREADS, variances=VARIANCE_STATES, departures=departures, **named),
        *variance_factors(_macro_value),
        known(MacroSeries(lookup=_macro_value)),
    ]


def mirrored(values: Values, usual: Values) -> Values:
    """Quotes tell the variance factors apart only by their prices of risk, so modes come in pairs.

    Risk aversion goes back to its usual value: utility may not exist at that of the other mode.
    """
    swapped = {
        name: np.reshape(values[name], (-1, 2))[:, ::-1].ravel()
        for name in values
        if name.startswith("variance_") or name.endswith("_on_variance")
    }
    return {**values, **swapped, "risk_aversion": usual["risk_aversion"]}


def _macro_value(values: Values, name: str) -> Array:
    if name in values:  # stage 2 estimates it again
        return values[name]
    if name != "mean":
        return from_stage_1(values, name)
    inflation = np.eye(len(SERIES))[SERIES.index("inflation")] * values.get("inflation_shift", 0.0)
    return from_stage_1(values, name) + values["mean_shift"] + inflation


def prices(x: Economy, settings: Mapping[str, Any]) -> Prices:
    intensity = _intensity(x) if x.is_after(settings["credit_start"]) else 0 * x.one
    factors = {"default_intensity": intensity} | {name: x[name] for name in x.layout.states}
    found = market(x, x.once(_nominal_kernel), factors, single_default=False)
    return Prices(found, x.inflation, factors)


def _intensity(x: Economy) -> Array:
    values, per_unit = x.values, [PER_UNIT[SERIES.index(name)] for name in REAL_SERIES]
    moving = pt.as_tensor(values["intensity_on_variance"]) @ x.rows(VARIANCE_STATES)
    moving += (values["intensity_on_macro"] * pt.as_tensor(per_unit)) @ x.rows(REAL_SERIES)
    return BP * (values["intensity_mean"] * x.one + x.demeaned(moving))


def _nominal_kernel(x: Economy) -> Flow:
    tastes = preferences(x.values, x.values["time_preference"])
    kernel = real_kernel(x.law, x.mean, x.consumption, tastes).plus(tomorrow=-x.inflation)
    return scale_risk_premia(x, kernel, x.inflation)


def anchors(x: Economy) -> list[tuple[Array, Array]]:
    return []
