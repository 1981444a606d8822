"""Nominal yields, TIPS yields, the CPI and surveys, measured in one state space.

The states are the three factors, the TIPS factor and the log price level, which is seen without
error on each month's last date. They move by their exact transition over a week or a month. The
paper also carries eleven lags of the price level. The level that indexes TIPS is interpolated
from CPIs already past, so here it is a known input. With zero yields the filter is exact; par
yields are linearised at each date's prediction.
D'Amico, Kim and Wei (2016), section IV and appendix E.
"""

import zlib
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Annotated, ClassVar

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from ...data.conventions import DAYS_IN_YEAR, PER_DECIMAL, months_in
from ...likelihoods.statespace import Array, StateSpace
from ...pricing.diffusion import independent_shocks
from ...priors.breakeven import USUAL_CURVE, default_priors
from ...priors.prior import Changes, revise
from ..base import Definition, Effort, Matrices, Model, Values
from ..checks import available, simulated_among
from ..outputs import Figure, Paths, Quantity, Readout, Table, series_name
from . import report
from .curves import FORWARD, ONTO_FILTER, Curves
from .economy import STATES, build_economy
from .quantities import DECOMPOSITION, HORIZONS, NEED_TIPS, QUOTED, TABLES, TENORS, tabulate
from .quotes import split, to_model, to_quote
from .sample import REFERENCE, breakeven_sample, noise_group

PERIOD = {"weekly": 7 / DAYS_IN_YEAR, "monthly": 1 / 12}
FIRST_SD = 0.03
"""Of the first date's factors about the usual curve, and of its price level about the first CPI."""


class Breakeven(Model):
    """How much of breakeven inflation is expected inflation?"""

    name = "breakeven"
    title = "Breakeven inflation and its parts"
    specs = ("lii", "li", "nl")
    effort = Effort(tune=250, draws=750)
    channels = ("liquidity",)
    scenarios: ClassVar = {report.COUNTERFACTUAL: {"liquidity": 0.0}}

    def __init__(
        self,
        panel: pd.DataFrame,
        *,
        spec: str = "lii",
        start: str | None = None,
        end: str | None = None,
        priors: Changes | None = None,
        frequency: Annotated[
            str | None, "weekly or monthly. Default: weekly, if the yields allow it."
        ] = None,
        inflation_surveys: Annotated[bool, "Fit surveys of inflation, or hold them out."] = True,
    ) -> None:
        self.check_spec(spec)
        panel = available(panel)
        table, frequency, fitted, held_out, notes = breakeven_sample(
            panel, start, end, frequency, inflation_surveys
        )
        groups = [group for group in dict.fromkeys(map(noise_group, fitted)) if group]
        quotes, surveys = ([g for g in groups if (g in fitted) == own] for own in (False, True))
        chosen = revise(default_priors(spec, quotes, surveys), priors)
        settings = {"frequency": frequency, "inflation_surveys": inflation_surveys}
        simulated = simulated_among(panel, table)
        notes.append(
            "The bands take the model as true, with measurement errors that are independent from "
            "date to date. Errors in yields and surveys persist, so read the bands as a lower "
            "bound on the uncertainty."
        )
        super().__init__(
            Definition(spec, settings, table, chosen, fitted, held_out, simulated, notes)
        )

    @property
    def states(self) -> Sequence[str]:
        return STATES

    @property
    def measured(self) -> Sequence[str]:
        return self.definition.fitted

    def arrays(self) -> dict[str, np.ndarray]:
        levels = np.log(self.sample[["cpi", REFERENCE]] / self.sample["cpi"].dropna().iloc[0])
        observed = [
            levels[name]
            if name == "cpi"
            else to_model(*split(name), self.sample[name] / PER_DECIMAL["percent"])
            for name in self.measured
        ]
        # Where the reference level is unknown no TIPS is fitted or reported, so any number serves.
        return {"observed": np.column_stack(observed), "reference": levels[REFERENCE].fillna(0.0)}

    def state_space(self, values: Values) -> StateSpace:
        economy, n = build_economy(values, self.spec), len(STATES)
        curves = Curves(economy, PERIOD[self.settings["frequency"]])
        design, ratios = curves.measurement([split(name) for name in self.measured])
        impact, variances = independent_shocks(curves.period.cov[:n, :n], n)
        mean, variance = economy.tips_factor
        return StateSpace(
            initial_mean=pt.as_tensor(np.r_[USUAL_CURVE, 0.0, 0.0])[3].set(mean),
            initial_cov=pt.as_tensor(np.eye(n) * FIRST_SD**2)[3, 3].set(variance),
            transition=curves.period.transition[:n] @ ONTO_FILTER,
            impact=impact,
            variance=variances[:, None] * ONTO_FILTER[-1],
            design=design,
            noise=self._noise(values, self.measured) ** 2,
            inputs=pt.ones((len(self.dates), 2))[:, 0].set(values["reference"]),
            regime=np.zeros(len(self.dates), np.int64),
            ratios=ratios,
        )

    def _noise(self, values: Values, series: Sequence[str]) -> Array:
        """The standard deviation of each series' error, or zero if the model gives it none."""
        errors = {"survey_bill_10y": values.get("long_survey_noise", 0.0)}
        for name in {"noise", "survey_noise"} & set(self.priors):
            errors |= {label: values[name][i] for i, label in enumerate(self.priors[name].labels)}
        own = [pt.as_tensor(errors.get(noise_group(name), 0.0), dtype="float64") for name in series]
        return pt.stack(own) / PER_DECIMAL["bp"]

    @cached_property
    def quantities(self) -> dict[str, Quantity]:
        reported = dict(DECOMPOSITION)
        for name, tenor in map(split, [*self.measured, *self.definition.held_out]):
            known = reported.get(name) or QUOTED.get(name)
            if known and tenor not in known.tenors:
                tenors = [*known.tenors, tenor]
                tenors.sort(key=lambda t: np.inf if t == FORWARD else months_in(t))
                reported[name] = known._replace(tenors=tenors)
        return reported

    def readout(self, values: Values) -> Readout:
        curves = Curves(build_economy(values, self.spec), PERIOD[self.settings["frequency"]])
        noise = self._noise(values, [series_name(*column) for column in self.columns])
        for tenor in TENORS:
            # A breakeven has the errors of two yields, and a forward those of 2 y(10) − y(5).
            nominal, tips, both = (self._column(q, tenor) for q in ("zero", "tips", "breakeven"))
            noise = noise[[nominal, tips]].set(
                noise[[nominal, tips]] * (np.sqrt(5) if tenor == FORWARD else 1.0)
            )
            noise = noise[both].set(pt.sqrt(noise[nominal] ** 2 + noise[tips] ** 2))
        future = pt.stack([curves.inflation_uncertainty(tenor) for tenor in HORIZONS])
        return Readout(*curves.measurement(self.columns), noise, {"future_shocks": future})

    def _column(self, quantity: str, tenor: str) -> int:
        return self.columns.index((quantity, tenor))

    @cached_property
    def _has_tips(self) -> np.ndarray:
        """The dates from the first TIPS quote on that have a reference level."""
        quotes = self.sample[[name for name in self.measured if noise_group(name) == "tips"]]
        return (quotes.notna().any(axis=1).cummax() & self.sample[REFERENCE].notna()).to_numpy()

    def evaluate(self, matrices: Matrices, states: np.ndarray) -> np.ndarray:
        paths = super().evaluate(matrices, states)
        # A forecast's band needs a future for each draw. Seeding it by the draw's own states gives
        # the same one on every call, under every scenario and after a reload.
        shock = np.random.default_rng(zlib.crc32(states[-1].tobytes())).standard_normal()
        forecasts = [self._column("inflation_forecast", tenor) for tenor in HORIZONS]
        paths[:, forecasts] += shock * matrices.readout.extras["future_shocks"]
        for i, (quantity, tenor) in enumerate(self.columns):
            if quantity in QUOTED:
                paths[:, i] = to_quote(quantity, tenor, paths[:, i])
        paths[np.ix_(~self._has_tips, [q in NEED_TIPS for q, _ in self.columns])] = np.nan
        return paths

    @property
    def tables(self) -> Mapping[str, Table]:
        return TABLES

    def tabulate(self, matrices: Matrices, states: np.ndarray) -> dict[str, np.ndarray]:
        points = np.column_stack([states, matrices.system.inputs])[self._has_tips]
        design = matrices.readout.design[0]
        return tabulate(lambda name: points @ design[[self._column(name, t) for t in TENORS]].T)

    @cached_property
    def observed(self) -> pd.DataFrame:
        seen = self.sample.copy()
        for curve in ("zero", "tips"):
            if {f"{curve}_5y", f"{curve}_10y"} <= set(seen):
                seen[f"{curve}_{FORWARD}"] = 2 * seen[f"{curve}_10y"] - seen[f"{curve}_5y"]
        for tenor in TENORS:
            if {f"zero_{tenor}", f"tips_{tenor}"} <= set(seen):
                seen[f"breakeven_{tenor}"] = seen[f"zero_{tenor}"] - seen[f"tips_{tenor}"]
        level = np.log(seen.pop("cpi").dropna())
        by_month = level.to_period("M")
        for tenor in HORIZONS:
            later = by_month.reindex(by_month.index + months_in(tenor)).to_numpy()
            seen[f"inflation_forecast_{tenor}"] = (later - level) * 1200 / months_in(tenor)
        return seen.drop(columns=REFERENCE)

    def role(self, series: str) -> str:
        if series in self.definition.held_out:
            return "held out"
        pooled = {split(name)[0] for name in self.measured}
        return "fitted" if series in {*self.measured, *pooled} else "implied"

    def figures(self) -> Sequence[Figure]:
        return report.figures(self.quantities, [split(name) for name in self.measured])

    def headline(self, paths: Paths) -> dict[str, np.ndarray]:
        numbers = report.headline(paths)
        return {k: v for k, v in numbers.items() if self.spec != "nl" or k != "liquidity_premium"}

    def finding(self, paths: Paths) -> str:
        return report.finding(paths, self.spec)
