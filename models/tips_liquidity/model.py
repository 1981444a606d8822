"""Nominal zero yields and the yields of single TIPS, measured in one state space.

Every date has its own design, since bonds age. The model is linear and Gaussian but for the
deflation floor, the lower bound and square-root levels, which the extended filter handles.
Andreasen, Christensen and Riddell (2018), section 4.2.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import Annotated, Any, ClassVar

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from ...data.conventions import PER_DECIMAL, months_in
from ...data.errors import DataError, OptionError
from ...likelihoods.options import OPTION
from ...likelihoods.statespace import Array, Ratios, Term, pack_ratios
from ...pricing.coupons import Bond, seasonal_factors
from ...priors.prior import Changes
from ...priors.tips_liquidity import USUAL_LEVEL, default_priors, factors
from ..assembled import Assembled, Measurement
from ..base import Definition, Effort, Matrices, Values
from ..blocks import Block, Diffusion, Economy
from ..blocks.added import Additions, Legs
from ..blocks.errors import (
    HALF_LIFE,
    ErrorsOption,
    Turbulence,
    check_errors,
    half_life_prior,
    turbulence_priors,
)
from ..bond_quotes import PRICE, bonds_of
from ..checks import available, shortened, simulated_among
from ..outputs import Figure, Paths, Quantity
from ..quotes import split
from ..sampling import PERIOD, check_frequency, joined
from . import quantities, report, yields
from .curves import Curves
from .dynamics import of_factors
from .sample import LATEST_CPI, SLACK, liquidity_sample, place

VARIANTS = ("gaussian", "shadow-rate", "stochastic-volatility")
WHITE_HALF_LIFE = 0.1  # years, for the likelihood's power
EXPOSURE_POWER = 0.7  # of their prior's width, by which the sampler can divide the exposures
SLOW, PLATEAU, FAST = 0.3, 2.0, 5.0  # rates of seasoning, a year: past the second, all look alike

# With constant variances, the highest mode prices the deflation floors of 2008 by taking the
# frictionless breakeven far down in every year, and so has a negative premium.
_TURBULENCE = (
    Turbulence("nominal", ["nominal"], ["nominal_level", "slope", "curvature"]),
    Turbulence("tips", ["tips"], ["real_level", "real_slope", "liquidity_factor"]),
)


class TipsLiquidity(Assembled):
    """What is each TIPS's liquidity premium?

    The model of Andreasen, Christensen and Riddell (2018).

    Args:
        panel: The data, as `read` gives them.
        spec: "gl5"; "g4", with no liquidity factor; or "gl6", with a real slope of its own.
        start, end: The first and last months, as YYYY-MM.
        priors: By parameter, a 90% interval or one value.
        frequency: "monthly" or "weekly".
        variant: "gaussian", "shadow-rate" or "stochastic-volatility".
        full_dynamics: Let the factors move each other.
        deflation_option: Price the floor on the principal, in the Gaussian variant.
        seasonality: Allow for the seasonal pattern of the CPI.
        indexation_lag: Allow for inflation that is published and not yet indexed.
        turbulence: Let variances follow recent surprises.
        error_half_life: In years. It fixes that of lasting errors. With white ones it sets a
            power of the likelihood.
        longest: Use bonds issued with up to this many years.
        cutoff: Drop a bond when it has fewer years left.
        errors: "lasting": AR(1), with a half-life for each kind of quote; or "white".
        add: Further blocks, by the kind of quote that gains them.

    >>> from sovrates.data import sample
    >>> TipsLiquidity(sample("tips-liquidity"), spec="g4").spec
    'g4'
    """

    name = "tips-liquidity"
    title = "TIPS liquidity, bond by bond"
    specs = ("gl5", "g4", "gl6")
    effort = Effort(tune=160, draws=800, pilot=True, warped=True)
    means = ("mean",)
    multipliers: ClassVar = {"liquidity_neutral_mean": 10.0}
    plateaus: ClassVar = {"relative_seasoning": ("seasoning", PLATEAU, "above")}
    channels = ("liquidity", "risk_premia")
    scenarios: ClassVar = {
        report.COUNTERFACTUAL: {"liquidity": 0.0},
        "no-risk-premia": {"risk_premia": 0.0},
    }

    def __init__(
        self,
        panel: pd.DataFrame,
        *,
        spec: str = "gl5",
        start: str | None = None,
        end: str | None = None,
        priors: Changes | None = None,
        frequency: Annotated[str, "monthly or weekly."] = "monthly",
        variant: Annotated[str, "gaussian, shadow-rate or stochastic-volatility."] = "gaussian",
        full_dynamics: Annotated[bool, "Let the factors move each other."] = False,
        deflation_option: Annotated[bool, "Price the floor, in the gaussian variant."] = True,
        seasonality: Annotated[bool, "Allow for the seasonal pattern of the CPI."] = True,
        indexation_lag: Annotated[bool, "Allow for inflation that is not yet indexed."] = True,
        turbulence: Annotated[bool, "Let variances follow recent surprises."] = True,
        error_half_life: Annotated[
            float | None,
            "Years that a pricing error lasts; the paper has 0. By default it is estimated. With "
            "--errors white it sets a power of the likelihood, and the default is 0.1.",
        ] = None,
        longest: Annotated[float, "Use bonds issued with up to this many years."] = 10.0,
        cutoff: Annotated[float, "Drop a bond when it has fewer years left."] = 2.0,
        errors: ErrorsOption = None,
        add: Additions | None = None,
    ) -> None:
        self.check_spec(spec)
        check_frequency(frequency)
        if variant not in VARIANTS:
            raise OptionError(f"variant is {variant!r}. Choose from: {', '.join(VARIANTS)}.")
        if full_dynamics and variant == "stochastic-volatility":
            raise OptionError("Square-root levels need diagonal dynamics. Drop full_dynamics.")
        if not 0.1 <= cutoff < longest <= 50:
            raise OptionError("cutoff and longest are years, with 0.1 ≤ cutoff < longest ≤ 50.")
        errors = check_errors(errors, "white" if error_half_life == 0 else "lasting")
        if errors == "lasting" and error_half_life == 0:
            raise OptionError("Errors with a half-life of 0 are white. Drop one of the options.")
        if errors == "white" and error_half_life is None:
            error_half_life = WHITE_HALF_LIFE
        if not 0 <= (error_half_life or 0) <= 2:
            raise OptionError(f"error_half_life is in years, from 0 to 2, not {error_half_life}.")
        panel = available(panel)
        sample, chosen, used, notes = liquidity_sample(
            panel, start, end, frequency, longest, cutoff, indexation_lag
        )
        floor = deflation_option and variant == "gaussian"
        if floor and sample["reference_cpi"].isna().mean() > 0.1:
            raise DataError(
                "The deflation option needs reference_cpi or cpi_nsa through the sample. "
                "`sovrates fetch DIR` downloads cpi_nsa. Or use --no-deflation-option."
            )
        span = slice(sample.index[0] - pd.DateOffset(years=5), sample.index[-1])
        unadjusted = panel.reindex(columns=["cpi_nsa"])["cpi_nsa"][span]
        seasonal = seasonal_factors(unadjusted) if seasonality else [0.0] * 12
        if seasonality and not any(seasonal):
            notes.append("Without three years of cpi_nsa, the CPI's seasons pass for liquidity.")
        settings = {
            "frequency": frequency,
            "variant": variant,
            "deflation_option": floor,
            "longest": longest,
            "cutoff": cutoff,
            "errors": errors,
            "turbulence": turbulence,
            "error_half_life": error_half_life,
            "seasonal": seasonal,
            "bonds": [list(bond) for bond in chosen],
            "midlife": [yields.midlife(bond, sample) for bond in chosen],
        }
        cusips, square_root = [b.cusip for b in chosen], variant == "stochastic-volatility"
        defaults = default_priors(spec, cusips, full_dynamics, square_root)
        if errors == "lasting":
            defaults |= half_life_prior(defaults["noise"].labels, capped=True)
            priors = {**({HALF_LIFE: error_half_life} if error_half_life else {}), **(priors or {})}
        defaults |= turbulence_priors(_TURBULENCE if turbulence else ())
        notes = shortened(start, end, pd.DatetimeIndex(sample.index)) + notes
        notes += report.cautions(spec, variant, floor and not turbulence)
        simulated = simulated_among(panel, used)
        definition = Definition(spec, settings, sample, defaults, used, [], simulated, notes)
        self.assemble(definition, priors, add)

    def adapted(self) -> dict[str, Any]:
        """With lasting errors of constant variance, exposures shrink with their prior's width."""
        if self.turbulence or HALF_LIFE not in self.priors:
            return super().adapted()
        powers = np.full((len(self.bonds), 1), EXPOSURE_POWER)
        return super().adapted() | {"scales": {"exposure": ("exposure_spread", powers)}}

    def blocks(self) -> Sequence[Block]:
        names, levels = factors(self.spec), USUAL_LEVEL if self._square_root else {}
        return [
            Diffusion("factors", names, lambda x: of_factors(x.values, names), square_root=levels)
        ]

    @property
    def turbulence(self) -> Sequence[Turbulence]:
        return _TURBULENCE if self.settings.get("turbulence") else ()

    @property
    def period(self) -> float:
        return PERIOD[self.settings["frequency"]]

    @cached_property
    def bonds(self) -> list[Bond]:
        return [Bond(*terms) for terms in self.settings["bonds"]]

    @cached_property
    def _tenors(self) -> list[str]:
        """Of the nominal yields."""
        return [t for kind, t in map(split, map(str, self.sample)) if kind == "zero"]

    @property
    def measured(self) -> Sequence[str]:
        return [*(f"zero_{t}" for t in self._tenors), *(f"tips_{b.cusip}" for b in self.bonds)]

    @cached_property
    def _cells(self) -> yields.Cells:
        longest = max(self.settings["longest"], *(bond.term for bond in self.bonds)) + SLACK
        return yields.outstanding(
            self.sample, self.bonds, self.settings["cutoff"], longest, self.settings["seasonal"]
        )

    @property
    def weight(self) -> float:
        """A run of AR(1) errors says as much of a lasting parameter as this share would alone."""
        life = 0 if HALF_LIFE in self.priors else self.settings["error_half_life"]
        memory = 0.5 ** (self.period / life) if life else 0.0
        return (1 - memory) / (1 + memory)

    def arrays(self) -> dict[str, np.ndarray]:
        observed = self.sample[list(self.measured)].to_numpy() / PER_DECIMAL["percent"]
        live = np.zeros((len(self.dates), len(self.bonds)), bool)
        live[self._cells.date, self._cells.bond] = True
        observed[:, len(self._tenors) :][~live] = np.nan
        fixed = {"observed": observed, "midlife": np.array(self.settings["midlife"])}
        lag = LATEST_CPI in self.sample
        return fixed | yields.arrays(self._cells, self.settings["deflation_option"], lag)

    def simpler_data(self) -> dict[str, np.ndarray] | None:
        """With no floors. From most starts they explain 2008 at once, which ends in a low mode."""
        if not self.settings["deflation_option"]:
            return None
        return {**self.data, "floor_weights": self.data["floor_weights"] * [0, 1]}

    def mirrored(self, values: Values) -> Values | None:
        """Most bonds can season in months, or in years. A climb from one seldom finds the other."""
        if self.spec == "g4":
            return None
        known = {**self.defaults, **values}
        rate = np.median(known["seasoning"] * known["relative_seasoning"])
        alike = {name: self.defaults[name] for name in ("exposure", "relative_seasoning")}
        return {**values, **alike, "seasoning": np.array(SLOW if rate > PLATEAU else FAST)}

    def extended_sample(self, panel: pd.DataFrame, dates: pd.DatetimeIndex) -> pd.DataFrame:
        nominal = [name for name in self.definition.fitted if not name.startswith(PRICE)]
        new = place(panel, self.bonds, nominal, dates, self.rule, self.settings["cutoff"])[0]
        return joined(self.sample, new)

    def left_out(self, panel: pd.DataFrame) -> str:
        last, longest = (
            max(bond.dated_date for bond in self.bonds),
            self.settings["longest"] + SLACK,
        )
        issued = [b for b in bonds_of(panel) if last < b.dated_date <= str(self.dates[-1])]
        newer = ", ".join(bond.cusip for bond in issued if bond.term <= longest)
        return newer and f"Newer bonds need a refit, and are left out of the average: {newer}."

    @property
    def _square_root(self) -> bool:
        return self.settings["variant"] == "stochastic-volatility"

    def _nominal(self, curves: Curves, dates: int | None = None) -> tuple[Array, Ratios | None]:
        years = np.array([months_in(tenor) / 12 for tenor in self._tenors])
        shadow = self.settings["variant"] == "shadow-rate"
        rows = -curves.log_price("nominal", years) / years[:, None]
        return rows, curves.lower_bound(years, dates) if shadow else None

    def measurement(self, x: Economy) -> Measurement:
        values, cells = x.values, self._cells
        curves = Curves(values, self.layout.states, self._square_root)
        dates, count = len(self.dates), len(self._tenors)
        nominal, ratios = self._nominal(curves, dates)
        tips = yields.frictionless_yields(curves, cells, values)
        tips += yields.liquidity_premia(curves, cells, values)
        design = pt.zeros((dates, len(self.measured), len(curves.row)))[:, :count].set(nominal)
        if self.settings["deflation_option"]:
            terms = [
                Term(date, 3 * i, 3 * i + 3, count + bond, -1, OPTION)
                for i, (date, bond) in enumerate(zip(cells.date, cells.bond, strict=True))
            ]
            exponents = yields.floors_to_filter(curves, cells, values)
            ratios = pack_ratios(
                exponents.reshape((-1, len(curves.row))), [], terms, dates
            )._replace(weights=values["floor_weights"])
        design = design[cells.date, count + cells.bond].set(tips)
        return Measurement(design, ratios, regime=np.arange(dates))

    def error_kinds(self, series: str) -> Sequence[str]:
        return {"zero": ["nominal"], "tips": ["tips"]}.get(series.split("_")[0], [])

    def legs(self, series: str) -> Legs:
        """A bond ages, so it gains an added block's present value and not an average."""
        if series == "breakeven_10y":
            return [("zero", 120, 1.0), ("tips", 0, -1.0)]
        if series.startswith("tips_"):
            return [("tips", 0, 1.0)]
        return super().legs(series) if series.startswith("zero_") else []

    @cached_property
    def own_quantities(self) -> dict[str, Quantity]:
        return quantities.declare(self.settings, self.layout.states, self._tenors)

    def reported(self, x: Economy) -> Measurement:
        curves = Curves(x.values, self.layout.states, self._square_root)
        nominal, ratios = self._nominal(curves)
        extras = quantities.rows(curves, self._cells, x.values, self.settings)
        return Measurement(nominal[None], ratios, extras=extras)

    def own_paths(self, matrices: Matrices, states: np.ndarray) -> np.ndarray:
        found = quantities.evaluate(
            matrices.readout, states, self._cells, self._newest, self._tenors
        )
        found |= {name: states[:, [i]] for i, name in enumerate(self.layout.states)}
        return np.concatenate([found[name] for name in self.own_quantities], axis=1)

    @cached_property
    def _newest(self) -> np.ndarray:
        return quantities.on_the_run(self._cells, self.bonds, len(self.dates))

    def stand_in(self, states: np.ndarray, paths: pd.DataFrame) -> pd.DataFrame:
        # The weights barely depend on the yields, or the floor on the price level's last digits.
        rounded = paths[[f"tips_{bond.cusip}" for bond in self.bonds]].round(1)
        levels = self.sample.filter(["reference_cpi", LATEST_CPI]).round(1)
        return super().stand_in(states, paths).assign(**rounded, **levels)

    @property
    def observed(self) -> pd.DataFrame:
        return self.sample.drop(columns=["reference_cpi", LATEST_CPI], errors="ignore")

    def role(self, series: str) -> str:
        return "implied" if series.startswith("breakeven") else "fitted"

    def figures(self) -> Sequence[Figure]:
        counts = self.sample.count()
        longest = sorted(self.bonds, key=lambda bond: -counts[f"tips_{bond.cusip}"])
        return report.figures(self.quantities, [b for b in self.bonds if b in longest[:12]][::2])

    def headline(self, paths: Paths) -> dict[str, np.ndarray]:
        return report.headline(paths) if self.spec != "g4" else {}

    def finding(self, paths: Paths) -> str:
        return report.finding(paths, self.spec)
