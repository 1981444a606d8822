"""Inflation swaps, nominal yields, ILS–BEI, CDS and a liquidity proxy, in one state space.

No default or liquidity event has happened, and that is taken to say nothing of their intensities.
There is no credit risk before `credit_start`, and nobody expects that to change. Each kind of
quote has one measurement error. The extended Kalman filter integrates out every state.
Dittmar, Hsu, Roussellet and Simasek, internet appendix K and L.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Annotated, ClassVar

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from ...data.conventions import PER_DECIMAL, months_in, parse_month
from ...likelihoods.exact import GammaStates
from ...likelihoods.lyapunov import long_run_cov
from ...likelihoods.statespace import Array, StateSpace
from ...pricing.dynamics import cumulant, moments, stationary_point
from ...pricing.events import Sovereign
from ...pricing.instruments import zero_yield
from ...pricing.rates import Rate, Strip, tabulate
from ...pricing.strips import Flow
from ...priors.prior import Changes, revise
from ...priors.tips_default import GAMMA, GAUSSIAN, default_priors
from ..base import Definition, Effort, Matrices, Model, Values
from ..checks import available, shortened, simulated_among
from ..outputs import Figure, Paths, Quantity, Readout, series_name
from ..quotes import split
from ..sampling import joined
from . import report
from .economy import Economy, build_economy
from .sample import PROXY, SPREAD_TENORS, TENORS, default_sample, place

_PROBABILITIES = ("default_probability", "neutral_default_probability")
_CURVES = {
    "ils_bei": Quantity(
        "Inflation swap less breakeven", "bp", SPREAD_TENORS, headline=True, pooled=True
    ),
    "ils_bei_credit": Quantity("Its credit part", "bp", SPREAD_TENORS),
    "ils_bei_liquidity": Quantity("Its liquidity part", "bp", SPREAD_TENORS),
    "credit_share": Quantity("Credit part over the whole", "percent", SPREAD_TENORS),
    "cds": Quantity("CDS premium", "bp", TENORS, pooled=True),
    "nominal_credit_spread": Quantity("Nominal credit spread", "bp", TENORS),
    "real_credit_spread": Quantity("Real credit spread", "bp", TENORS),
    _PROBABILITIES[0]: Quantity("Probability of default", "percent", TENORS),
    _PROBABILITIES[1]: Quantity("Risk-neutral probability of default", "percent", TENORS),
    "ils": Quantity("Inflation swap, continuously compounded", "percent", TENORS, pooled=True),
    "zero": Quantity("Nominal zero yield", "percent", TENORS, pooled=True),
    "inflation": Quantity("Inflation", "percent", repriced=False),
}


class TipsDefault(Model):
    """How much of the gap between inflation swaps and breakevens is credit risk?"""

    name = "tips-default"
    title = "Default risk in TIPS"
    specs = tuple(GAUSSIAN)
    effort = Effort(tune=300, draws=1000, target_accept=0.9, searches=8)
    channels = ("credit", "liquidity", "unequal_treatment", "risk_premia")
    parts = channels[:2]
    scenarios: ClassVar = {
        report.COUNTERFACTUAL: {"credit": 0.0},
        "no-liquidity-premium": {"liquidity": 0.0},
        "equal-treatment": {"unequal_treatment": 0.0},
        "no-risk-premia": {"risk_premia": 0.0},
    }

    def __init__(
        self,
        panel: pd.DataFrame,
        *,
        spec: str = "indexation",
        start: str | None = None,
        end: str | None = None,
        priors: Changes | None = None,
        credit_start: Annotated[str, "The first month with credit risk."] = "2007-12",
        proxy: Annotated[bool, "Fit liquidity_proxy, or one made from TIPS prices."] = True,
    ) -> None:
        self.check_spec(spec)
        panel, first = available(panel), str(parse_month(credit_start, "credit_start"))
        sample, used, notes = default_sample(panel, start, end, first, proxy)
        groups = list(dict.fromkeys(map(_noise_group, map(str, sample))))
        chosen = revise(default_priors(spec, groups), priors)
        notes = [*shortened(start, end, pd.DatetimeIndex(sample.index)), *notes, *report.CAUTIONS]
        settings, simulated = {"credit_start": first}, simulated_among(panel, used)
        super().__init__(Definition(spec, settings, sample, chosen, used, [], simulated, notes))

    @property
    def states(self) -> Sequence[str]:
        return (*GAUSSIAN[self.spec], *GAMMA)

    def arrays(self) -> dict[str, np.ndarray]:
        units = [PER_DECIMAL[self.quantities[split(name)[0]].unit] for name in self.measured]
        return {"observed": self.sample.to_numpy() / units}

    def extended_sample(self, panel: pd.DataFrame, dates: pd.DatetimeIndex) -> pd.DataFrame:
        new = place(panel, self.definition.fitted, dates, self.settings["credit_start"])
        return joined(self.sample, new)

    def state_space(self, values: Values) -> StateSpace:
        economy, n = build_economy(values, self.spec), len(self.states)
        design, ratios = self._measurement(economy, values, [split(s) for s in self.measured])
        transition, impact, variance = moments(economy.physical)
        mean = stationary_point(economy.physical)
        return StateSpace(
            initial_mean=pt.specify_shape(mean[:n], n),
            initial_cov=long_run_cov(transition, impact, variance @ mean),
            transition=transition,
            impact=impact,
            variance=variance,
            design=design,
            noise=self._noise(values, self.measured) ** 2,
            inputs=np.ones((len(self.dates), 1)),
            regime=(self.dates >= self.settings["credit_start"]).astype(np.int64),
            ratios=ratios,
        )

    def _measurement(
        self, economy: Economy, values: Values, columns: Sequence[tuple[str, str]]
    ) -> tuple[Array, Array]:
        rates = []
        for sovereign in economy.sovereigns:
            liquid = replace(sovereign, illiquidity=None)
            rates.append([_rate(*column, sovereign, liquid, economy, values) for column in columns])
        return tabulate(cumulant(economy.neutral), rates)

    def _noise(self, values: Values, series: Sequence[str]) -> Array:
        labels = ["inflation", *self.priors["noise"].labels]
        errors = pt.concatenate([100 * pt.atleast_1d(values["inflation_noise"]), values["noise"]])
        members = np.array([[_noise_group(name) == label for label in labels] for name in series])
        return members.astype(float) @ errors / PER_DECIMAL["bp"]

    def gamma_states(self, matrices: Matrices) -> GammaStates:
        _, shape, scale, _ = matrices.readout.extras["gamma"]
        return GammaStates(np.array([self.states.index(name) for name in GAMMA]), shape, scale)

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        reported = dict(_CURVES)
        for kind, tenor in map(split, self.measured):
            if kind == "ois":
                reported[kind] = Quantity("OIS, continuously compounded", "percent", [tenor])
            elif kind == PROXY:
                reported[kind] = Quantity("Liquidity proxy", "bp", repriced=False)
        for name in self.states:
            unit = "bp" if name in GAMMA else "percent"
            reported[name] = Quantity(name.replace("_", " ").capitalize(), unit, repriced=False)
        return reported

    def readout(self, values: Values) -> Readout:
        economy = build_economy(values, self.spec)
        design, ratios = self._measurement(economy, values, self.columns)
        hazards = [_hazard(economy.physical_default.intensity, tenor) for tenor in TENORS]
        physical = tabulate(cumulant(economy.physical), [hazards])[0][0]
        design = design[1, self._at(_PROBABILITIES[0])].set(physical)
        noise = self._noise(values, [series_name(*column) for column in self.columns])
        return Readout(design, ratios, noise, {"gamma": economy.physical.gamma})

    def _at(self, *names: str) -> np.ndarray:
        return np.flatnonzero([quantity in names for quantity, _ in self.columns])

    def evaluate(self, matrices: Matrices, states: np.ndarray) -> np.ndarray:
        paths, at = super().evaluate(matrices, states), self._at
        whole, credit = paths[:, at("ils_bei")], paths[:, at("ils_bei_credit")]
        paths[:, at("ils_bei_liquidity")] = whole - credit
        paths[:, at("credit_share")] = credit / np.where(np.abs(whole) > 1e-12, whole, np.inf)
        years = np.tile([months_in(tenor) / 12 for tenor in TENORS], 2)
        paths[:, at(*_PROBABILITIES)] = -np.expm1(-years * paths[:, at(*_PROBABILITIES)])
        paths[:, at(*_PROBABILITIES, *GAMMA)] = paths[:, at(*_PROBABILITIES, *GAMMA)].clip(min=0.0)
        return paths

    def figures(self) -> Sequence[Figure]:
        return report.figures(self.quantities, self.spec)

    def headline(self, paths: Paths) -> dict[str, np.ndarray]:
        return report.headline(paths, self.settings["credit_start"])[1]

    def finding(self, paths: Paths) -> str:
        return report.finding(paths, self.settings["credit_start"])


def _noise_group(series: str) -> str:
    return "proxy" if series == PROXY else split(series)[0]


def _hazard(intensity: Array, tenor: str) -> Rate:
    """Minus the log probability of no event, a year."""
    return zero_yield(Strip(Flow(0 * intensity, -intensity)), months_in(tenor))


def _rate(
    quantity: str, tenor: str, risky: Sovereign, liquid: Sovereign, economy: Economy, values: Values
) -> Rate:
    """One column. `liquid` is the same sovereign with no liquidity events."""
    months, row, default = months_in(tenor) if tenor else 0, economy.row, risky.default
    match quantity:
        case "ils":
            return risky.inflation_swap(months)
        case "zero":
            return risky.nominal_yield(months)
        case "ois":
            return risky.riskless_yield(months)
        case "ils_bei":
            return risky.ils_bei(months)
        case "cds":
            return risky.cds(months)
        case "inflation":
            return Rate(rows=(12 * risky.inflation,))
        case "liquidity_proxy":
            floor = values["proxy_floor"] / PER_DECIMAL["bp"] * row["one"]
            return Rate(rows=(floor + 12 * values["proxy_slope"] * row["liquidity_factor"],))
        case "ils_bei_credit" if default:
            return (
                risky.inflation_swap(months)
                - risky.nominal_yield(months)
                + liquid.tips_yield(months)
            )
        case "nominal_credit_spread" if default:
            return risky.nominal_yield(months) - risky.riskless_yield(months)
        case "real_credit_spread" if default:
            return liquid.tips_yield(months) - risky.real_yield(months)
        case "neutral_default_probability" if default:
            return _hazard(default.intensity, tenor)
    if quantity in row and (default or not quantity.startswith("credit")):
        return Rate(rows=(12 * row[quantity],))
    return Rate()  # zero, or left to `readout` and `evaluate`
