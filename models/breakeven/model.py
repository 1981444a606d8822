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

from ...data.conventions import PER_DECIMAL, months_in
from ...data.errors import OptionError
from ...likelihoods.error_states import with_error_states
from ...likelihoods.statespace import Lasting, StateSpace, measure
from ...priors.breakeven import LOWER, default_priors
from ...priors.prior import Changes
from ..assembled import Assembled, Measurement
from ..base import Definition, Effort, Matrices, Values
from ..blocks import Block, Diffusion, Economy, Input
from ..blocks.added import Additions, Legs
from ..blocks.errors import ErrorsOption, check_errors, half_life_prior
from ..checks import available, simulated_among
from ..graphs import persistence
from ..outputs import Figure, Paths, Quantity, Table
from ..quotes import split, to_model, to_quote
from ..sampling import PERIOD, joined, rebased
from . import report
from .curves import FORWARD, LAG_DAYS, Curves
from .economy import STATES, Measures, measures
from .quantities import DECOMPOSITION, HORIZONS, NEED_TIPS, QUOTED, TABLES, TENORS, tabulate
from .sample import (
    INFLATION_SURVEYS,
    REFERENCE,
    breakeven_sample,
    noise_group,
    place,
    reference_level,
)

TIPS_ERRORS = ("independent", "persistent")
FIRST_PRICE_SD = 0.03  # of the first date's log price level, about the first CPI
ROUNDING = 1e-4  # the standard deviation of what stays independent in a persistent TIPS error


class Breakeven(Assembled):
    """How much of breakeven inflation is expected inflation?

    The model of D'Amico, Kim and Wei (2016).

    Args:
        panel: The data, as `read` gives them.
        spec: "lii", whose TIPS spread has its own factor and loads on the nominal ones; "li",
            with its own factor alone; or "nl", with no spread.
        start, end: The first and last months, as YYYY-MM.
        priors: By parameter, a 90% interval or one value.
        frequency: "weekly" or "monthly". Default: weekly, if the yields allow it.
        inflation_surveys: Fit surveys of inflation, or hold them out.
        tips_errors: "independent" or "persistent", for the errors of TIPS yields alone. The others
            are then white, unless `errors` is given too.
        errors: "lasting": AR(1), with a half-life for each kind of quote; or "white".
        add: Further blocks, by the kind of quote that gains them.

    >>> from sovrates.data import sample
    >>> Breakeven(sample("breakeven"), start="2003-01", end="2013-03")
    <Breakeven: lii, 2003-01 to 2013-03>
    """

    name = "breakeven"
    title = "Breakeven inflation and its parts"
    specs = ("lii", "li", "nl")
    effort = Effort(tune=120, target_accept=0.7, searches=8, pilot=True)
    means = ("mean", "liquidity_mean")
    scales: ClassVar = {"cycle": ("range", np.eye(3)[np.array(LOWER)].mean(axis=1))}
    channels = ("liquidity", "risk_premia")
    noise_parameters: ClassVar = {"survey_bill_10y": "long_survey_noise"}
    scenarios: ClassVar = {
        report.COUNTERFACTUAL: {"liquidity": 0.0},
        "no-risk-premia": {"risk_premia": 0.0},
    }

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
        tips_errors: Annotated[
            str | None,
            "independent or persistent, for TIPS yields alone. Other errors are then white, "
            "unless --errors says otherwise.",
        ] = None,
        errors: ErrorsOption = None,
        add: Additions | None = None,
    ) -> None:
        self.check_spec(spec)
        panel = available(panel)
        table, frequency, fitted, held_out, notes = breakeven_sample(
            panel, start, end, frequency, inflation_surveys
        )
        groups = [group for group in dict.fromkeys(map(noise_group, fitted)) if group]
        quotes, surveys = ([g for g in groups if (g in fitted) == own] for own in (False, True))
        anchored = bool(set(fitted) & set(INFLATION_SURVEYS))
        tips_alone = tips_errors or "tips_error_half_life" in (priors or {})
        # Under nl, chains stall if other errors last while the large ones of TIPS cannot.
        errors = check_errors(errors, "white" if tips_alone or spec == "nl" else "lasting")
        tips_errors = _tips_errors(tips_errors, spec, anchored and errors == "white")
        persistent = tips_errors == "persistent"
        chosen = default_priors(spec, quotes, surveys, persistent and errors == "white")
        if errors == "lasting":
            chosen |= half_life_prior([g for g in groups if g != "tips" or persistent])
        settings = {"frequency": frequency, "tips_errors": tips_errors, "errors": errors}
        simulated = simulated_among(panel, table)
        notes += report.cautions(spec, tips_errors, anchored)
        definition = Definition(spec, settings, table, chosen, fitted, held_out, simulated, notes)
        self.assemble(definition, priors, add)

    def blocks(self) -> Sequence[Block]:
        return [
            Diffusion(
                "factors",
                STATES,
                lambda x: x.once(self._measures).of_states,
                first_sd={"price_level": FIRST_PRICE_SD},
            ),
            Input("reference_level", lambda values: values["reference"]),
        ]

    def _measures(self, x: Economy) -> Measures:
        return measures(x.values, self.spec)

    @property
    def period(self) -> float:
        return PERIOD[self.settings["frequency"]]

    @property
    def states(self) -> Sequence[str]:
        return (*super().states, *(f"{self.measured[i]}_error" for i in self._error_states))

    @cached_property
    def _tips(self) -> list[int]:
        """Where the TIPS yields stand among the measured series."""
        return [i for i, name in enumerate(self.measured) if noise_group(name) == "tips"]

    @property
    def _error_states(self) -> list[int]:
        """Among white errors, the persistent ones of TIPS are states of their own."""
        return self._tips if "tips_error_half_life" in self.priors else []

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

    def measurement(self, x: Economy) -> Measurement:
        curves = Curves(x.once(self._measures))
        return Measurement(*curves.measurement([split(name) for name in self.measured]))

    def state_space(self, values: Values) -> StateSpace:
        system = super().state_space(values)
        if not self._error_states:
            return system
        lasts = np.isin(np.arange(len(self.measured)), self._error_states)
        memory = persistence(values["tips_error_half_life"], self.period) * lasts
        return with_error_states(system._replace(lasting=Lasting(memory, lasts)), ROUNDING)

    def error_kinds(self, series: str) -> Sequence[str]:
        # A breakeven has the errors of two yields, and a forward those of 2 y(10) − y(5).
        kind, tenor = split(series)
        kinds = ["nominal", "tips"] if kind == "breakeven" else [noise_group(series)]
        return kinds * (2**2 + 1 if tenor == FORWARD else 1)

    def legs(self, series: str) -> Legs:
        kind, tenor = split(series)
        curves = {"zero": 1.0, "tips": -1.0} if kind == "breakeven" else {kind: 1.0}
        spans = {"10y": 2.0, "5y": -1.0} if tenor == FORWARD else {tenor: 1.0}
        return [(k, months_in(t), a * b) for k, a in curves.items() for t, b in spans.items() if t]

    @cached_property
    def own_quantities(self) -> dict[str, Quantity]:
        reported = dict(DECOMPOSITION)
        for name, tenor in map(split, [*self.measured, *self.definition.held_out]):
            known = reported.get(name) or QUOTED.get(name)
            if known and tenor not in known.tenors:
                tenors = [*known.tenors, tenor]
                tenors.sort(key=lambda t: np.inf if t == FORWARD else months_in(t))
                reported[name] = known._replace(tenors=tenors)
        return reported

    def reported(self, x: Economy) -> Measurement:
        curves = Curves(x.once(self._measures))
        future = pt.stack([curves.inflation_uncertainty(tenor) for tenor in HORIZONS])
        return Measurement(*curves.measurement(self.own_columns), extras={"future_shocks": future})

    def _column(self, quantity: str, tenor: str) -> int:
        return self.columns.index((quantity, tenor))

    @cached_property
    def _has_tips(self) -> np.ndarray:
        """The dates from the first TIPS quote on that have a reference level, or will have."""
        quotes, known = self.sample[[self.measured[i] for i in self._tips]], self.sample[REFERENCE]
        return (quotes.notna().any(axis=1).cummax() & known.notna()).to_numpy() | self._unindexed

    @cached_property
    def _unindexed(self) -> np.ndarray:
        """The dates whose reference level depends on a CPI that is still to come."""
        return self.dates > self.sample[REFERENCE].last_valid_index()

    def inputs_for(self, states: np.ndarray) -> np.ndarray:
        """The inputs, with the reference level that follows these states' own price level.

        A posterior path passes through every CPI, and so leaves it as it is. A simulated one
        does not.
        """
        cpi = self.data["observed"][:, self.measured.index("cpi")]
        seen, days = np.isfinite(cpi), self.dates.to_julian_date().to_numpy()
        level = states[:, STATES.index("price_level")]
        reference = self.data["reference"] + np.interp(
            days - LAG_DAYS, days[seen], (level - cpi)[seen]
        )
        reference[self._unindexed] = np.interp(days[self._unindexed] - LAG_DAYS, days, level)
        return np.column_stack([reference, np.ones(len(days))])

    def extended_sample(self, panel: pd.DataFrame, dates: pd.DatetimeIndex) -> pd.DataFrame:
        quotes = [str(name) for name in self.sample if name not in ("cpi", REFERENCE)]
        new = place(panel.reindex(columns=[*quotes, "cpi"]), quotes, dates, self.rule)
        new["cpi"] = np.exp(rebased(np.log(new["cpi"]), np.log(self.sample["cpi"])))
        sample = joined(self.sample, new.assign(**{REFERENCE: np.nan}))
        sample[REFERENCE] = sample[REFERENCE].fillna(reference_level(sample["cpi"].dropna(), dates))
        sample.loc[sample[REFERENCE].isna(), [self.measured[i] for i in self._tips]] = np.nan
        return sample

    @property
    def settable(self) -> Sequence[str]:
        # A future TIPS yield would need the future CPI that indexes it.
        return [name for name in self.measured if noise_group(name) not in ("tips", "")]

    def stand_in(self, states: np.ndarray, paths: pd.DataFrame) -> pd.DataFrame:
        sample, first_tips = super().stand_in(states, paths), self.measured[self._tips[0]]
        level = np.exp(states[:, STATES.index("price_level")])
        sample["cpi"] = self.sample["cpi"] * 0 + level
        sample[REFERENCE] = reference_level(sample["cpi"].dropna(), self.dates)
        return sample.assign(**{first_tips: paths[first_tips].round(1)})

    def _points(self, states: np.ndarray) -> np.ndarray:
        """What a readout's rows multiply."""
        return np.column_stack([states, self.inputs_for(states)])

    def own_paths(self, matrices: Matrices, states: np.ndarray) -> np.ndarray:
        readout, extras = matrices.readout, matrices.readout.extras
        paths = measure(
            readout.design, readout.ratios, matrices.system.regime, self._points(states)
        )
        # A forecast's band needs a future for each draw. Seeding it by the draw's own volatility
        # gives the same one on every call, under a shock to the states and after a reload.
        seed = zlib.crc32(extras["future_shocks"].astype("float32").tobytes())
        shock = np.random.default_rng(seed).standard_normal()
        forecasts = [self._column("inflation_forecast", tenor) for tenor in HORIZONS]
        paths[:, forecasts] += shock * extras["future_shocks"]
        for i, (quantity, tenor) in enumerate(self.own_columns):
            if quantity in QUOTED:
                paths[:, i] = to_quote(quantity, tenor, paths[:, i])
        paths[np.ix_(~self._has_tips, [q in NEED_TIPS for q, _ in self.own_columns])] = np.nan
        return paths

    @property
    def tables(self) -> Mapping[str, Table]:
        return TABLES

    def own_tables(self, matrices: Matrices, states: np.ndarray) -> dict[str, np.ndarray]:
        points = self._points(states)[self._has_tips]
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
        return {k: v for k, v in numbers.items() if self.spec != "nl" or "liquidity" not in k}

    def finding(self, paths: Paths) -> str:
        return report.finding(paths, self.spec)


def _tips_errors(option: str | None, spec: str, anchored: bool) -> str:
    """Independent errors make the TIPS curve's shape look like sharp evidence on inflation. It
    overrules the CPI unless surveys anchor expectations."""
    if option not in (None, *TIPS_ERRORS):
        raise OptionError(f"tips_errors is {option!r}. Choose from: {', '.join(TIPS_ERRORS)}.")
    if option == "persistent" and spec == "nl":
        raise OptionError(
            "Under nl, persistent TIPS errors would be a liquidity factor by another name. "
            "Use li or lii, or independent errors."
        )
    return option or ("independent" if anchored or spec == "nl" else "persistent")
