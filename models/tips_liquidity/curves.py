"""Zero-coupon prices in the arbitrage-free Nelson–Siegel model with a liquidity factor.

    nominal short rate    L + S
    real short rate       Lᴿ + α S,  or Lᴿ + Sᴿ in gl6
    that of one TIPS      the real rate + β (1 − exp(−λ · age)) X

Under the risk-neutral measure the levels have no drift, S reverts to the curvature C and C to
zero at one speed, and X reverts to θ at speed κ. A log price is a row on (factors, 1). Its loadings
B have closed forms, and its constant is the integral of drift · B + B · cov · B / 2. Quadrature
takes that integral, for any covariance and with none of the printed formula's singularities.

With square-root levels, a level's variance is proportional to it and it has a constant drift.
With a shadow rate, the nominal rate is max(L + S, 0), and each forward rate gains a put on itself.
Andreasen, Christensen and Riddell (2018), sections 3.2 and 6.6 to 6.8, and appendix A.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pytensor.tensor as pt

from ...likelihoods.options import OPTION
from ...likelihoods.statespace import Array, Ratios, Term, pack_ratios
from ...pricing.quadrature import Quadrature
from ...priors.tips_liquidity import USUAL_AGE, USUAL_LEVEL
from ..base import Values
from .dynamics import shock_root
from .premia import rate_shifts

TINY = 1e-4
"""In years. A put on a forward rate is the limit of a call on a bond of this length, over it."""


class Curves:
    """Each method takes years to maturity, and adds axes after theirs."""

    def __init__(self, values: Values, states: Sequence[str], square_root: bool) -> None:
        self.values, self.states, self.square_root = values, states, square_root
        self.row = dict(zip((*states, "one"), np.eye(len(states) + 1), strict=True))
        self.shifted = not isinstance(values["risk_premia"], float)  # as it is in the likelihood
        self._shifts: dict[tuple, dict[str, Array]] = {}

    def log_price(self, kind: str, years: np.ndarray) -> Array:
        """Of nominal bonds with no lower bound, or of frictionless real ones."""
        quadrature = Quadrature(years)
        constant = quadrature.integral(self._growth(self._loadings(kind, quadrature.points)))
        return self._loadings(kind, years)[..., -1].set(constant) - self._total_shift(kind, years)

    def inflation_sd(self, years: np.ndarray) -> Array:
        """Of the log price level that far ahead, under the risk-neutral measure."""
        quadrature = Quadrature(years)
        nominal, real = (self._loadings(kind, quadrature.points) for kind in ("nominal", "real"))
        return pt.sqrt(quadrature.integral(self._variance(nominal - real)))

    def neutral_inflation(self, years: np.ndarray) -> Array:
        """The row of that log price level's mean."""
        nominal, real = (
            self._total_shift(kind, years) - self._loadings(kind, years)
            for kind in ("nominal", "real")
        )
        return nominal - real

    def forward_inflation(self, years: np.ndarray) -> Array:
        """The row of breakeven inflation in the two months from then, without its convexity."""
        start, end = (
            self._loadings("real", u) - self._loadings("nominal", u) for u in (years, years + 1 / 6)
        )
        return 6 * (end - start)

    def liquidity(self, years: np.ndarray) -> tuple[Array, Array]:
        """What illiquidity adds to each bond's log price, (bonds, years, 5), and each bond's λ.

        With e = exp(−λ · age), the five numbers multiply X, e X, 1, e and e². If risk premia may
        be scaled, two rows follow them, which multiply 1 and e.
        """
        values, quadrature = self.values, Quadrature(years)
        speeds = pt.as_tensor(values["seasoning"] * values["relative_seasoning"])
        typical = [1 - pt.exp(-values["seasoning"] * age) for age in (values["midlife"], USUAL_AGE)]
        exposure = values["liquidity"] * values["exposure"] * typical[0] / typical[1]
        beta = exposure / (1 - pt.exp(-speeds * values["midlife"]))
        kappa, u = values["liquidity_reversion"], quadrature.points[..., None]
        cov = self._root @ self._root[-2]
        drift = kappa * values["liquidity_neutral_mean"] / 1e4
        drift = drift + self._loadings("real", quadrature.points) @ cov[:, None]
        old, young = _annuity(kappa, u), _annuity(kappa + speeds, u)
        half_variance = cov[-2] * beta**2 / 2
        parts = [
            -beta * _annuity(kappa, years[:, None]),
            beta * _annuity(kappa + speeds, years[:, None]),
            half_variance * quadrature.integral(old**2) - beta * quadrature.integral(drift * old),
            quadrature.fading(young * (beta * drift - 2 * half_variance * old), speeds),
            half_variance * quadrature.fading(young**2, 2 * speeds),
        ]
        tables = pt.stack(parts, axis=-1)
        if self.shifted:
            shift = self._shift("liquidity", quadrature.points)[..., None, :] * beta[:, None]
            fresh = quadrature.integral(shift * pt.exp(-speeds * u)[..., None])
            tables = pt.concatenate([tables, -quadrature.integral(shift), fresh], axis=-1)
        return tables.dimshuffle(1, 0, 2), speeds

    def at_usual_levels(self, rows: Array) -> Array:
        """Rows that hold no factor, for what the filter would linearise on the first date.

        It knows no state yet, and would do so at the long-run means. Its error is then large and
        depends on those means, so it would wall some of them off, and reward others.
        """
        usual = self.row["one"] + sum(level * self.row[name] for name, level in USUAL_LEVEL.items())
        return (rows @ usual)[..., None] * self.row["one"]

    def lower_bound(self, years: np.ndarray, dates: int | None) -> Ratios:
        """What a bound at zero adds to the nominal yields that are the first series.

        It is for a filter over this many dates, or with None for any one date.
        """
        quadrature = Quadrature(years, order=3, longest_piece=5.0)
        u = quadrature.points.ravel()
        forward = self._short_rate_at(u)[..., -1].set(-self._growth(self._loadings("nominal", u)))
        forward += self._shift("nominal", u)
        inner = Quadrature(u, order=2)
        variance = inner.integral(self._variance(self._short_rate_at(inner.points)))
        log_sd = pt.log(TINY * pt.sqrt(variance))[:, None] * self.row["one"]
        exponents = pt.stack([pt.zeros_like(forward), TINY * forward, log_sd], axis=1)
        weights = np.repeat(quadrature.weights.ravel(), 3)[:, None] * [1 / TINY, 1]
        exponents, starts = exponents.reshape((-1, len(self.row))), [0]
        if dates:
            exponents = pt.concatenate([self.at_usual_levels(exponents), exponents])
            starts, weights = [0, *[len(weights)] * (dates - 1)], np.tile(weights, (2, 1))
        terms = [
            Term(regime, start, start + 9 * (piece + 1), series, 1, OPTION)
            for regime, start in enumerate(starts)
            for series, piece in enumerate(quadrature.last_piece)
        ]
        return pack_ratios(exponents, weights, terms, len(starts))

    def _shift(self, kind: str, years: np.ndarray) -> Array:
        """The row of what scaled risk premia add to an expected rate."""
        if not self.shifted:
            return np.zeros((*years.shape, len(self.row)))
        if (key := (years.shape, years.tobytes())) not in self._shifts:
            self._shifts[key] = rate_shifts(self.values, self.row, self._level_drift, years)
        return self._shifts[key][kind]

    def _total_shift(self, kind: str, years: np.ndarray) -> Array:
        quadrature = Quadrature(years)
        return quadrature.integral(self._shift(kind, quadrature.points))

    def _loadings(self, kind: str, years: np.ndarray) -> Array:
        values, row, u = self.values, self.row, years[..., None]
        decay, level = values["slope_decay"], f"{kind}_level"
        slope = _annuity(decay, u)
        slope = slope * row["slope"] + (slope - u * pt.exp(-decay * u)) * row["curvature"]
        if kind == "real" and "real_slope" in row:
            slope = _annuity(values["real_slope_decay"], u) * row["real_slope"]
        elif kind == "real":
            slope = slope * values["real_slope_share"]
        if self.square_root:
            rate = pt.sqrt(self._level_variance(level) / 2)
            return -pt.tanh(rate * u) / rate * row[level] - slope
        return -u * row[level] - slope

    def _short_rate_at(self, years: np.ndarray) -> Array:
        """The row of the risk-neutral expected nominal shadow rate."""
        decayed, row = self.values["slope_decay"] * years[..., None], self.row
        return row["nominal_level"] + pt.exp(-decayed) * (row["slope"] + decayed * row["curvature"])

    def _level_variance(self, level: str) -> Array:
        """For each unit of a square-root level."""
        volatility = self.values["volatility"][self.states.index(level)]
        return (volatility / 100) ** 2 / USUAL_LEVEL[level]

    def _growth(self, loadings: Array) -> Array:
        """The derivative of a log price's constant in maturity."""
        return self._variance(loadings) / 2 + (loadings * self._level_drift).sum(axis=-1)

    @cached_property
    def _level_drift(self) -> Array:
        """The constant in each factor's risk-neutral drift, which only square-root levels have."""
        drift = 0 * self.row["one"]
        for i, level in enumerate(USUAL_LEVEL if self.square_root else ()):
            own = self._level_variance(level) / 2 + self.values["level_drift"][i] / 1e4
            drift = drift + own * self.row[level]
        return drift

    def _variance(self, loadings: Array) -> Array:
        return ((loadings @ self._root) ** 2).sum(axis=-1)

    @cached_property
    def _root(self) -> Array:
        """Of the shocks' covariance, without the part that moves with the levels: (row, shocks)."""
        steady = [not (self.square_root and name in USUAL_LEVEL) for name in self.states]
        return (np.eye(len(self.row), len(self.states)) * steady) @ shock_root(
            self.values, len(steady)
        )


def _annuity(rate: Array, years: np.ndarray) -> Array:
    return (1 - pt.exp(-rate * years)) / rate
