"""Inflation swaps, nominal yields, ILS–BEI, CDS and a liquidity proxy, in one state space.

No default or liquidity event has happened, and that is taken to say nothing of their intensities.
There is no credit risk before `credit_start`, and nobody expects that to change. The CPI's seasons
move an indexed price by one amount whatever its maturity, so they move a rate by that amount over
its years. Each kind of quote has errors of one size and one half-life. The extended Kalman filter
integrates out every state.
Dittmar, Hsu, Roussellet and Simasek, internet appendix K and L.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Annotated, Any, ClassVar

import numpy as np
import pandas as pd

from ...data.conventions import PER_DECIMAL, months_in, parse_month
from ...likelihoods.statespace import Array
from ...pricing.dynamics import cumulant
from ...pricing.events import Sovereign
from ...pricing.instruments import zero_yield
from ...pricing.rates import Rate, Strip, tabulate
from ...pricing.strips import Flow
from ...priors.prior import Changes, Prior
from ...priors.tips_default import GAMMA, GAUSSIAN, SEASONS, default_priors, optional_priors
from ..assembled import Assembled, Measurement
from ..base import Definition, Effort, Matrices
from ..blocks import Block, Economy
from ..blocks.added import Additions
from ..blocks.errors import (
    ErrorsOption,
    Turbulence,
    check_errors,
    half_life_prior,
    turbulence_priors,
)
from ..checks import available, shortened, simulated_among
from ..outputs import Figure, Paths, Quantity
from ..quotes import split
from ..sampling import joined
from . import economy, report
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
_SEASONAL = Quantity("Its seasonal part", "bp", SPREAD_TENORS)
_TURBULENCE = (
    Turbulence("rates", ["ils", "zero", "ois"], ["rates"]),
    Turbulence("credit", ["cds"], ["credit_factor", "credit_target"]),
    Turbulence("liquidity", ["ils_bei", "proxy"], ["liquidity_factor"]),
)


class TipsDefault(Assembled):
    """How much of the gap between inflation swaps and breakevens is credit risk?

    The models of Dittmar, Hsu, Roussellet and Simasek.

    Args:
        panel: The data, as `read` gives them.
        spec: "indexation", in which TIPS lose part of their indexation at default, or
            "recovery", in which each kind of bond has its own recovery.
        start, end: The first and last months, as YYYY-MM.
        priors: By parameter, a 90% interval or one value.
        credit_start: The first month with credit risk.
        proxy: Fit `liquidity_proxy`, or one made from TIPS prices.
        liquidity_break: Let the liquidity factor's mean change in that month.
        seasonality: Allow for the seasonal pattern of the CPI.
        credit_feeds_liquidity: Let the credit factor raise the liquidity factor's drift.
        turbulence: Let variances follow recent surprises.
        errors: "lasting", the default: AR(1), with a half-life for each kind of quote. Or "white".
        add: Further blocks, by the kind of quote that gains them.

    >>> from sovrates.data import sample
    >>> TipsDefault(sample("tips-default"), start="2008-01", end="2015-09")
    <TipsDefault: indexation, 2008-01 to 2015-09>
    """

    name = "tips-default"
    title = "Default risk in TIPS"
    specs = tuple(GAUSSIAN)
    effort = Effort(tune=120, target_accept=0.7, searches=8, pilot=True)
    channels = ("credit", "liquidity", "unequal_treatment", "risk_premia")
    parts = ("credit", "liquidity")
    noise_parameters: ClassVar = {"inflation": "inflation_noise"}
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
        liquidity_break: Annotated[bool, "Let liquidity's mean change at credit_start."] = True,
        seasonality: Annotated[bool, "Allow for the seasonal pattern of the CPI."] = True,
        credit_feeds_liquidity: Annotated[bool, "Let credit risk raise later illiquidity."] = False,
        turbulence: Annotated[bool, "Let variances follow recent surprises."] = False,
        errors: ErrorsOption = None,
        add: Additions | None = None,
    ) -> None:
        self.check_spec(spec)
        panel, first = available(panel), str(parse_month(credit_start, "credit_start"))
        sample, used, notes = default_sample(panel, start, end, first, proxy)
        groups = list(dict.fromkeys(map(_noise_group, map(str, sample))))
        dates, errors = pd.DatetimeIndex(sample.index), check_errors(errors, "lasting")
        settings = {
            "credit_start": first,
            "liquidity_break": bool(liquidity_break and dates[0] < pd.Timestamp(first)),
            "seasonality": seasonality,
            "credit_feeds_liquidity": credit_feeds_liquidity,
            "turbulence": turbulence,
            "errors": errors,
        }
        chosen = default_priors(spec, groups) | optional_priors(settings)
        chosen |= _half_life_prior(chosen["noise"].labels if errors == "lasting" else ())
        chosen |= turbulence_priors(_TURBULENCE if turbulence else ())
        notes = [*shortened(start, end, dates), *notes, *report.cautions(settings)]
        simulated = simulated_among(panel, used)
        definition = Definition(spec, settings, sample, chosen, used, [], simulated, notes)
        self.assemble(definition, priors, add)

    def blocks(self) -> Sequence[Block]:
        return economy.blocks(self.spec, self.settings)

    @property
    def turbulence(self) -> Sequence[Turbulence]:
        return _TURBULENCE if self.settings.get("turbulence") else ()

    def adapted(self) -> dict[str, Any]:
        adapted = super().adapted()
        for name in ("channels", "parts") if self.settings.get("seasonality") else ():
            adapted[name] = (*adapted.get(name, getattr(self, name)), "seasons")
        return adapted

    @property
    def breaks(self) -> Sequence[str]:
        return [self.settings["credit_start"]]

    def arrays(self) -> dict[str, np.ndarray]:
        units = [PER_DECIMAL[self.quantities[split(name)[0]].unit] for name in self.measured]
        return {"observed": self.sample.to_numpy() / units}

    def extended_sample(self, panel: pd.DataFrame, dates: pd.DatetimeIndex) -> pd.DataFrame:
        new = place(panel, self.definition.fitted, dates, self.settings["credit_start"])
        return joined(self.sample, new)

    def measurement(self, x: Economy) -> Measurement:
        return self._priced(x, [split(name) for name in self.measured])

    def _risks(self, x: Economy) -> economy.Risks:
        return economy.risks(x, self.spec)

    def _priced(self, x: Economy, columns: Sequence[tuple[str, str]]) -> Measurement:
        risks, rates = x.once(self._risks), []
        for sovereign in risks.sovereigns:
            liquid = replace(sovereign, illiquidity=None)
            rates.append([_rate(*column, sovereign, liquid, x) for column in columns])
        return Measurement(*tabulate(cumulant(risks.neutral), rates))

    def error_kinds(self, series: str) -> Sequence[str]:
        return [_noise_group(series)]

    @cached_property
    def own_quantities(self) -> dict[str, Quantity]:
        reported = dict(_CURVES)
        if self.settings.get("seasonality"):
            reported["ils_bei_seasonal"] = _SEASONAL
        for kind, tenor in map(split, self.measured):
            if kind == "ois":
                reported[kind] = Quantity("OIS, continuously compounded", "percent", [tenor])
            elif kind == PROXY:
                reported[kind] = Quantity("Liquidity proxy", "bp", repriced=False)
        for name in self.layout.states:
            unit = "bp" if name in GAMMA else "percent"
            reported[name] = Quantity(name.replace("_", " ").capitalize(), unit, repriced=False)
        return reported

    def reported(self, x: Economy) -> Measurement:
        found, default = self._priced(x, self.own_columns), x.once(self._risks).physical_default
        physical, _ = tabulate(x.law, [[_hazard(default.intensity, tenor) for tenor in TENORS]])
        after = found.design[-1, self._at("default_probability")]
        return found._replace(design=after.set(physical[0]))

    def _at(self, *names: str) -> np.ndarray:
        return np.flatnonzero([quantity in names for quantity, _ in self.own_columns])

    def own_paths(self, matrices: Matrices, states: np.ndarray) -> np.ndarray:
        paths, at = super().own_paths(matrices, states), self._at
        whole, credit = paths[:, at("ils_bei")], paths[:, at("ils_bei_credit")]
        if self.settings.get("seasonality"):
            whole -= paths[:, at("ils_bei_seasonal")]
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


def _half_life_prior(kinds: Sequence[str]) -> dict[str, Prior]:
    """Capped, at a year for the spreads and at 27 months for the rates.

    An error that lasted for many years would be a factor. CDS would then no longer tie down the
    credit factors, which would serve as spare rate factors.
    """
    upper = [2 / 3 if kind in ("cds", "ils_bei", "proxy") else 1.5 for kind in kinds]
    usual = half_life_prior(kinds, capped=True)
    return {name: replace(prior, upper=upper) for name, prior in usual.items()}


def _noise_group(series: str) -> str:
    return "proxy" if series == PROXY else split(series)[0]


def _hazard(intensity: Array, tenor: str) -> Rate:
    """Minus the log probability of no event, a year."""
    return zero_yield(Strip(Flow(0 * intensity, -intensity)), months_in(tenor))


def _season(kind: str, months: int, x: Economy) -> Rate:
    if SEASONS[kind] not in x.row:
        return Rate()
    return Rate(rows=(12 * x.values["seasons"] * x.row[SEASONS[kind]] * (12 / months),))


def _rate(quantity: str, tenor: str, risky: Sovereign, liquid: Sovereign, x: Economy) -> Rate:
    """One column. `liquid` is the same sovereign with no liquidity events."""
    months, row, default = months_in(tenor) if tenor else 0, x.row, risky.default
    match quantity:
        case "ils":
            return risky.inflation_swap(months) + _season("ils", months, x)
        case "zero":
            return risky.nominal_yield(months)
        case "ois":
            return risky.riskless_yield(months)
        case "ils_bei":
            return risky.ils_bei(months) + _season("ils_bei", months, x)
        case "ils_bei_seasonal":
            return _season("ils_bei", months, x)
        case "cds":
            return risky.cds(months)
        case "inflation":
            return Rate(rows=(12 * risky.inflation,))
        case "liquidity_proxy":
            floor = x.values["proxy_floor"] / PER_DECIMAL["bp"] * row["one"]
            return Rate(rows=(floor + 12 * x.values["proxy_slope"] * row["liquidity_factor"],))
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
    return Rate()  # zero, or left to `reported` and `own_paths`
