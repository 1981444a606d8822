"""Stage 2: Treasury yields, CDS and swap spreads, given the macro estimates.

The default intensity is zero before `credit_start`, and nobody expects that to change, so each
of the two periods has its own prices. The extended Kalman filter integrates out every state.
Augustin, Chernov, Schmid and Song (2019), section 4.1 and appendix C.2.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property
from types import ModuleType
from typing import Annotated, Any, ClassVar, Self

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from ...data.conventions import PER_DECIMAL, months_in
from ...data.errors import DataError, OptionError
from ...pricing.rates import Rate, tabulate
from ...priors.prior import Changes
from ..assembled import Assembled, Measurement
from ..base import Effort, Matrices, Model, Values
from ..blocks import Block, Economy
from ..blocks.added import Additions, Legs
from ..blocks.errors import ErrorsOption, Turbulence
from ..checks import available
from ..macro.model import DEFAULT_START, Macro
from ..outputs import Figure, Paths, Quantity, Table
from ..quotes import split
from ..sampling import joined
from . import extended, full, paper, report, tables
from .definition import define, fitted_quotes, place
from .drivers import drivers_of
from .economy import CHANNELS, PARTS, RISKS, continued_path, macro_conditions
from .quantities import CURVES, FACTORS, OWN_FACTORS, Period
from .sample import ON_THE_RUN, Quote
from .unquoted import TIE_SD, Spell, Tie, Unquoted, floored, spells_of, ties

_SPECS = {"full": full, "extended": extended, "paper": paper}
NODES = 4  # payments between two tenors that `full` prices. It interpolates the rest.
EXACT = 1e-5  # the error of a quote that has none: 0.1 bp, to which quotes are rounded


class SwapSpreads(Assembled):
    """How much of the swap spread is U.S. credit risk?

    The model of Augustin, Chernov, Schmid and Song (2019).

    Args:
        panel: The data, as `read` gives them.
        spec: "full", which fits swap rates and gives credit risk rivals; "extended", which holds
            them out; or "paper", as printed.
        start, end: The first and last months, as YYYY-MM.
        priors: By parameter, a 90% interval or one value.
        macro: Stage 1. Default: `Macro` on the same panel.
        series: Fit only these market series.
        fit_swaps: Put OIS and IRS rates into the likelihood. Default: only for "full".
        pass_through: ω, the share of the sovereign spread that benchmark rates inherit, or
            "estimate". Default: estimated; 0 for "extended", and 1 for "paper".
        credit_start: The first month with credit risk.
        macro_start: The first month of stage 1.
        errors: "white" or "lasting". Default: lasting only for "full".
        drivers: Series that move a factor's mean, each as SERIES[/SERIES][:FACTOR].
        without: The parts of "full" to leave out, or the departures of "paper" to undo.
        add: Further blocks, by the kind of quote that gains them.

    >>> from sovrates.data import sample
    >>> SwapSpreads(sample(), start="2002-05", end="2018-09")
    <SwapSpreads: full, 2002-05 to 2018-09>
    """

    name = "swap-spreads"
    title = "Swap spreads and U.S. credit risk"
    specs = tuple(_SPECS)
    effort = Effort(tune=120, draws=800, target_accept=0.7, pilot=True)
    channels: ClassVar[Sequence[str]] = CHANNELS
    parts: ClassVar[Sequence[str]] = PARTS
    risks: ClassVar[Sequence[str]] = RISKS
    scenarios: ClassVar = {
        report.COUNTERFACTUAL: {"credit": 0.0},
        report.TREASURY_COUNTERFACTUAL: {"treasury_credit": 0.0},
        "no-convenience-yield": {"convenience": 0.0},
        "no-bank-risk": {"bank": 0.0},
        "no-collateral-cost": {"collateral": 0.0},
        "no-risk-premia": {"risk_premia": 0.0},
    }
    former_headlines = ("spread", "without_credit", "credit_effect")
    noise_parameters: ClassVar = {"yields": "yield_noise"}

    def __init__(
        self,
        panel: pd.DataFrame,
        *,
        spec: str = "full",
        start: str | None = None,
        end: str | None = None,
        priors: Changes | None = None,
        macro: Model | None = None,
        series: Annotated[Sequence[str] | None, "Fit only this market series. Repeatable."] = None,
        fit_swaps: Annotated[
            bool | None, "Put OIS and IRS rates into the likelihood. Default: only for full."
        ] = None,
        pass_through: Annotated[
            float | str | None,
            "ω between 0 and 1, or 'estimate'. Default: estimated; 0 for extended, 1 for paper.",
        ] = None,
        credit_start: Annotated[str, "The first month with credit risk."] = "2007-12",
        macro_start: Annotated[str, "The first month of stage 1."] = DEFAULT_START,
        errors: ErrorsOption = None,
        drivers: Annotated[
            Sequence[str] | None,
            "SERIES or SERIES/SERIES moves the balance-sheet cost, or with :FACTOR another. "
            "Repeatable.",
            "--driver",
        ] = None,
        without: Annotated[
            Sequence[str] | None,
            f"Leave out of full: {', '.join(full.RIVALS)}. Of paper: {', '.join(paper.OPTIONAL)}. "
            "Repeatable.",
        ] = None,
        add: Additions | None = None,
    ) -> None:
        self.check_spec(spec)
        panel, months = available(panel), (start, end, credit_start, macro_start)
        definition = define(
            panel, spec, *months, series, fit_swaps, pass_through, errors, drivers, without, priors
        )
        last = f"{definition.sample.index[-1]:%Y-%m}"
        self.assemble(definition, priors, add, macro or Macro(panel, start=macro_start, end=last))
        if self.priors["loss_given_default"].median == 0:
            raise OptionError("loss_given_default must be above zero, or CDS would be worthless.")
        self._check_first_stage()

    def adapted(self) -> dict[str, Any]:
        if self.spec == "full":
            drivers = drivers_of(self.settings)
            own = {"no-balance-sheet-cost": "balance_sheet"}
            own |= {driver.scenario: driver.name for driver in drivers}
            has_cds = report.has_cds(self.definition.fitted)
            vars(self).update(
                effort=Effort(120, 1300, searches=6, pilot=True, warped=True, first_depth=3),
                substitutes=full.SUBSTITUTES,
                plateaus=full.PLATEAUS if has_cds else {},
                channels=(*CHANNELS, *own.values()),
                parts=(*PARTS, *own.values()),
                scenarios=self.scenarios | {name: {own[name]: 0.0} for name in own},
                disclaimers=() if has_cds else (report.NO_CDS,),
            )
        if self.spec == "paper":
            effort = Effort(200, 800, target_accept=0.99, searches=16, hops=64, bent=True)
            vars(self).update(effort=effort, risks=RISKS[:-1], proportional=paper.PROPORTIONAL)
        return super().adapted()

    def mirrored(self, values: Values) -> Values | None:
        return paper.mirrored(values, self.defaults) if self.spec == "paper" else None

    @property
    def published_scenarios(self) -> Sequence[str]:
        return [report.COUNTERFACTUAL, report.TREASURY_COUNTERFACTUAL]

    # The two stages.

    def after(self, first_stage: Model) -> Self:
        model = self.given({})
        model.first_stage = first_stage
        model._check_first_stage()
        return model

    def _check_first_stage(self) -> None:
        macro = self.first_stage
        if not isinstance(macro, Macro):
            raise OptionError(f"Stage 1 must be a macro fit, not {macro!r}.")
        if not self.dates.isin(macro.dates).all():
            raise DataError(
                f"Stage 1 covers {macro.dates[0]:%Y-%m} to {macro.dates[-1]:%Y-%m}, but stage 2 "
                f"runs from {self.dates[0]:%Y-%m} to {self.dates[-1]:%Y-%m}. Change start or end, "
                "or fit stage 1 on macro data that cover them."
            )

    def conditions_from(self, values: Values, states: np.ndarray) -> dict[str, np.ndarray]:
        macro = self.first_stage
        assert macro is not None
        conditions = macro_conditions({**macro.defaults, **values}, states, macro.states)
        rows = macro.dates.get_indexer(self.dates)
        return conditions | {"macro_path": conditions["macro_path"][rows]}

    def continued(self, values: Values, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return {"macro_path": continued_path(values, len(self.dates), rng)}

    # The sample.

    @cached_property
    def _fitted(self) -> list[Quote]:
        return fitted_quotes(self.settings)

    @cached_property
    def _spells(self) -> list[Spell]:
        return spells_of(self.settings)

    @cached_property
    def _ties(self) -> list[Tie]:
        return ties(self._spells)

    @property
    def measured(self) -> Sequence[str]:
        quotes = [q.name if q.tenor else " less ".join(q.legs) for q in self._fitted]
        return [*quotes, *self._spec.ANCHORS, *(f"{tie.held} anchor" for tie in self._ties)]

    def arrays(self) -> dict[str, np.ndarray]:
        quotes = [
            self.sample[quote.name] / PER_DECIMAL[self.quantities[quote.quantity].unit]
            for quote in self._fitted
        ]
        anchors = np.zeros((len(self.dates), len(self._spec.ANCHORS)))
        tied = [np.where(self.dates.to_period("M") == tie.month, 0.0, np.nan) for tie in self._ties]
        known = {f"{d.name}_input": d.path(self.sample) for d in drivers_of(self.settings)}
        return {"observed": np.column_stack([*quotes, anchors, *tied])} | known

    def extended_sample(self, panel: pd.DataFrame, dates: pd.DatetimeIndex) -> pd.DataFrame:
        return joined(self.sample, place(panel, self.settings, dates))

    @property
    def observed(self) -> pd.DataFrame:
        return self.sample.drop(columns=[driver.name for driver in drivers_of(self.settings)])

    def stand_in(self, states: np.ndarray, paths: pd.DataFrame) -> pd.DataFrame:
        return self.sample.assign(**dict.fromkeys(self.observed, np.nan))

    @property
    def quoted_states(self) -> Sequence[str]:
        return ("convenience_yield", "bank_risk") if self._exact else ()

    def role(self, series: str) -> str:
        if series in {quote.name for quote in self._fitted}:
            return "fitted"
        swap = series.replace("_spread", "")
        return "held out" if swap in self.definition.held_out else "implied"

    # The system.

    @property
    def _spec(self) -> ModuleType:
        return _SPECS[self.spec]

    def blocks(self) -> Sequence[Block]:
        return self._spec.blocks(self.settings)

    @property
    def breaks(self) -> Sequence[str]:
        return [self.settings["credit_start"], *(spell.edge for spell in self._spells)]

    @property
    def turbulence(self) -> Sequence[Turbulence]:
        kinds = [quote.noise for quote in self._fitted]
        return full.turbulence(self.settings, kinds) if self.spec == "full" else ()

    def measurement(self, x: Economy) -> Measurement:
        anchors, used = self._spec.anchors(x), self.layout.regime(self.dates)
        anchors += [(x[tie.held] - x.row[tie.factor], pt.constant(TIE_SD**2)) for tie in self._ties]
        rates = [
            [period.fitted(quote) if i in used else Rate() for quote in self._fitted]
            + [Rate(rows=(row,)) for row, _ in anchors]
            for i, period in enumerate(self._periods(x))
        ]
        floors = np.array([EXACT**2 * (quote.noise in self._exact) for quote in self._fitted])
        variance = pt.concatenate([floors, *(v[None] for _, v in anchors)])
        return Measurement(*tabulate(x.law, rates, NODES * (self.spec == "full")), variance)

    def _periods(self, x: Economy, reported: bool = False) -> list[Period | Unquoted]:
        """One for each regime. The first is before credit risk, and the rest share their prices."""
        before, after = (
            Period(each, self._spec.prices(each, self.settings), bool(i), self._has_on_the_run)
            for i, each in enumerate(x.regimes[:2])
        )
        return [before, *(Unquoted(after, s, reported) if s else after for s in self._later_spells)]

    @cached_property
    def _later_spells(self) -> list[Spell | None]:
        """Any spell that each regime after the first lies in."""
        return [next((s for s in self._spells if s.covers(b)), None) for b in self.layout.breaks]

    def draw_path(self, matrices: Matrices, rng: np.random.Generator) -> np.ndarray:
        return floored(super().draw_path(matrices, rng), self.states, self.dates, self._spells)

    @cached_property
    def _has_on_the_run(self) -> bool:
        """Zeros come from off-the-run bonds. Without them, the curve is the on-the-run one."""
        return self.spec != "paper" and {ON_THE_RUN, "zero_10y"} <= {q.name for q in self._fitted}

    def error_kinds(self, series: str) -> Sequence[str]:
        """A held-out swap has no error of its own in the model, and borrows the 1-year IRS's."""
        quantity, tenor = split(series)
        long = tenor != "1y" and "long swaps" in self.priors["noise"].labels
        swaps = "long swaps" if long else "swaps"
        shared = {"zero": ["yields"], "cmt": ["yields"], "cds": ["cds"]}
        for swap in ("ois", "irs"):
            shared |= {f"{swap}_spread": [swaps], swap: [swaps, "yields"]}
        own = [q.noise for q in self._fitted if series in (q.name, " less ".join(q.legs))]
        return [kind for kind in own or shared.get(quantity, []) if kind not in self._exact]

    @property
    def _exact(self) -> Sequence[str]:
        return paper.exact_kinds(self.settings) if self.spec == "paper" else ()

    def legs(self, series: str) -> Legs:
        """Zero and par yields are one kind of quote, `treasury`."""
        quantity, tenor = split(series)
        names = next((q.legs for q in self._fitted if series == q.name), series.split(" less "))
        if quantity in ("ois_spread", "irs_spread"):
            names = [f"{quantity.removesuffix('_spread')}_{tenor}", f"cmt_{tenor}"]
        kinds = dict.fromkeys(("zero", "cmt", "bill"), "treasury") | {"fed_funds": "ois"}
        return [
            (kinds.get(kind, kind), months_in(span) if span else 0, sign)
            for (kind, span), sign in zip(map(split, names), (1.0, -1.0), strict=False)
            if span or kind in kinds
        ]

    # The results.

    @cached_property
    def own_quantities(self) -> dict[str, Quantity]:
        own = OWN_FACTORS[self.spec]
        reported = (
            CURVES | FACTORS | {name: own[name] for name in own if name in self.layout.states}
        )
        if not self._has_on_the_run:
            reported.pop("on_the_run_premium", None)
        for quote in self._fitted:
            if not quote.tenor:
                reported[quote.quantity] = Quantity(" less ".join(quote.legs), "bp")
            elif quote.tenor not in (known := reported[quote.quantity]).tenors:
                tenors = sorted([*known.tenors, quote.tenor], key=months_in)
                reported[quote.quantity] = known._replace(tenors=tenors)
        return reported

    def reported(self, x: Economy) -> Measurement:
        short = {quote.quantity: quote for quote in self._fitted if not quote.tenor}
        rates = [
            [p.fitted(short[q]) if q in short else p.report(q, t) for q, t in self.own_columns]
            for p in self._periods(x, reported=True)
        ]
        extras = {"mean": x.mean, "state_sd": pt.sqrt(pt.diag(x.cov(self.layout.owner)))}
        return Measurement(*tabulate(x.law, rates, NODES * (self.spec == "full")), extras=extras)

    def own_paths(self, matrices: Matrices, states: np.ndarray) -> np.ndarray:
        paths = super().own_paths(matrices, states)
        at = [self.columns.index((name, "")) for name in self._spec.NEVER_NEGATIVE]
        paths[:, at] = paths[:, at].clip(min=0.0)
        return paths

    @property
    def tables(self) -> Mapping[str, Table]:
        return tables.declare(self.layout, self._spec.SPREAD_DRIVERS)

    def own_tables(self, matrices: Matrices, states: np.ndarray) -> dict[str, np.ndarray]:
        drivers, spells = self._spec.SPREAD_DRIVERS, self._later_spells
        quoted = 1 + (spells.index(None) if None in spells else 0)
        return tables.tabulate(matrices, states, self.layout, drivers, self.columns, quoted)

    def figures(self) -> Sequence[Figure]:
        return report.figures(self.quantities, self._estimated)

    @property
    def _estimated(self) -> list[str]:
        """The parameters that are results in their own right."""
        names = ["pass_through", *(driver.effect for driver in drivers_of(self.settings))]
        return [name for name in names if not self.priors[name].fixed]

    def headline(self, paths: Paths) -> dict[str, np.ndarray]:
        return report.headline(paths, self.settings["credit_start"], self._estimated)[1]

    def finding(self, paths: Paths) -> str:
        month, fitted = self.settings["credit_start"], self.definition.fitted
        return report.finding(
            paths, month, fitted, self._estimated, report.NO_CDS not in self.disclaimers
        )
