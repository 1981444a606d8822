"""Stage 1: the macro dynamics, measured at mixed frequency.

The price level is seen monthly. Consumption, output and the spending share are seen as averages
of a quarter's three log levels, with error. The averages' changes have the weights
(1, 2, 3, 2, 1) / 3 on monthly growth. Measuring levels keeps what a gap's two ends say about the
growth inside it. Given the variance paths the model is linear and Gaussian, so only those paths
are sampled.
Augustin, Chernov, Schmid and Song (2019), appendix C.1.
"""

from collections.abc import Sequence
from typing import Annotated

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from ...likelihoods.gamma import gamma_path
from ...likelihoods.lyapunov import stationary_cov
from ...likelihoods.statespace import Array, StateSpace
from ...priors.macro import default_priors
from ...priors.prior import Changes, revise
from ..base import Definition, Effort, Matrices, Model, Values
from ..checks import available, shortened, simulated_among
from ..outputs import Figure, Line, Panel, Paths, Quantity, Readout
from ..sampling import joined, rebased
from . import variances
from .dynamics import STATES, long_run_point, macro_dynamics
from .sample import log_levels, macro_sample, set_aside

DEFAULT_START = "1982-01"

_LAGS = {"consumption_lag": "consumption", "output_lag": "output", "spending_lag": "spending"}
_LAGS["spending_second_lag"] = "spending_lag"
_LEVELS = {"consumption_level": "consumption", "output_level": "output", "price_level": "inflation"}
_FILTERED = (*STATES[2:], *_LAGS, *_LEVELS)
_POINT = (*_FILTERED, *STATES[:2], "one")
_ROW = dict(zip(_POINT, np.eye(len(_POINT)), strict=True))


def _quarter_average(name: str) -> np.ndarray:
    return _ROW[f"{name}_level"] - (2 * _ROW[name] + _ROW[f"{name}_lag"]) / 3


_DESIGN = np.array(
    [
        _quarter_average("consumption"),
        _quarter_average("output"),
        (_ROW["spending"] + _ROW["spending_lag"] + _ROW["spending_second_lag"]) / 3,
        _ROW["price_level"],
    ]
)

_REPORTED = {
    ("consumption_growth", "1m"): 12 * _ROW["consumption"],
    ("consumption_growth", "3m"): 4 * _DESIGN[0],  # a level until `evaluate` takes its change
    ("output_growth", "1m"): 12 * _ROW["output"],
    ("output_growth", "3m"): 4 * _DESIGN[1],
    ("spending_share", "1m"): _ROW["spending"],
    ("spending_share", "3m"): _DESIGN[2],
    ("inflation", ""): 12 * _ROW["inflation"],
    ("consumption_variance", ""): _ROW["consumption_variance"],
    ("inflation_variance", ""): _ROW["inflation_variance"],
}


class Macro(Model):
    """Monthly growth, spending and inflation, with two moving variances."""

    name = "macro"
    title = "Macroeconomic dynamics"
    specs = ("varma",)
    effort = Effort(tune=300, draws=1000, target_accept=0.85, searches=2)
    means = ("mean",)

    def __init__(
        self,
        panel: pd.DataFrame,
        *,
        spec: str = "varma",
        start: str | None = None,
        end: str | None = None,
        priors: Changes | None = None,
        keep_pandemic: Annotated[bool, "Fit the quarters 2020Q1 to 2021Q2 too."] = False,
    ) -> None:
        self.check_spec(spec)
        panel = available(panel)
        sample, used, notes = macro_sample(panel, start or DEFAULT_START, end, keep_pandemic)
        notes += shortened(start, end, pd.DatetimeIndex(sample.index))
        chosen = revise(default_priors(), priors)
        settings = {"keep_pandemic": keep_pandemic}
        simulated = simulated_among(panel, used)
        super().__init__(Definition(spec, settings, sample, chosen, used, [], simulated, notes))

    @property
    def states(self) -> Sequence[str]:
        return _FILTERED

    def arrays(self) -> dict[str, np.ndarray]:
        origin = self.sample.bfill().iloc[0] * [1, 1, 0, 1]
        return {"observed": (self.sample - origin).to_numpy()}

    def latent_paths(self, values: Values) -> dict[str, Array]:
        import pymc as pm

        dims = ("date", "variance_factor")
        innovations = pm.Flat("variance_innovation", dims=dims, shape=(len(self.dates), 2))
        shape = values["variance_dispersion"] ** -2.0
        path, density = gamma_path(innovations, shape, values["variance_persistence"])
        pm.Potential("variance_transitions", density)
        return {"variance": pm.Deterministic("variance", path, dims=dims)}

    def draw_latent_paths(self, values: Values, rng: np.random.Generator) -> dict[str, np.ndarray]:
        shape = values["variance_dispersion"] ** -2.0
        first = rng.gamma(shape, 1 / shape)[None]
        return {"variance": variances.lengthened(first, len(self.dates), values, rng)}

    def continued(self, values: Values, rng: np.random.Generator) -> dict[str, np.ndarray]:
        known = values["variance"]
        path = variances.lengthened(known, len(self.dates), values, rng)
        if np.isfinite(observed := self.data["observed"])[len(known) :].any():
            system = self.matrices({**values, "variance": path}).system
            path = variances.given_data(known, system, observed, values, rng)
        return {"variance": path}

    def extended_sample(self, panel: pd.DataFrame, dates: pd.DatetimeIndex) -> pd.DataFrame:
        new = log_levels(panel, self.definition.fitted).reindex(dates)
        if not self.settings["keep_pandemic"]:
            set_aside(new)
        return joined(self.sample, new.apply(lambda c: rebased(c, self.sample[str(c.name)])))

    def state_space(self, values: Values) -> StateSpace:
        n, dynamics = len(_FILTERED), macro_dynamics(values)
        # `pick` reads (v, z, w, 1) off the filter's point. `spread` hands a new (z, w) to the
        # states that take it up, and `shift` moves the lags and levels along.
        pick = np.array([_ROW[name] for name in (*STATES, "one")])
        spread = np.array([_ROW[_LEVELS.get(name, name)][:8] for name in _FILTERED])
        shift = np.array([_ROW[_LAGS.get(s, s)] * (s in _LAGS | _LEVELS) for s in _FILTERED])
        impact = dynamics.gaussian.impact[2:]

        # The first month is stationary at mean variance. Its lags repeat it, and the levels,
        # which are measured from their first observations, are diffuse.
        origin = [_LAGS.get(_LAGS.get(name, name), _LAGS.get(name, name)) for name in _FILTERED]
        repeat = np.array([_ROW[name][:8] for name in origin])
        cov = stationary_cov(dynamics.transition[2:, 2:10], impact @ impact.T)
        diffuse = np.diag([float(name in _LEVELS) for name in _FILTERED])

        dates = len(self.dates)
        return StateSpace(
            initial_mean=pt.specify_shape(repeat @ long_run_point(values["mean"])[2:10], n),
            initial_cov=repeat @ cov @ repeat.T + diffuse,
            transition=spread @ dynamics.transition[2:] @ pick + shift,
            impact=spread @ impact,
            variance=dynamics.gaussian.variance @ pick,
            design=_DESIGN[None],
            noise=pt.zeros(4)[:3].set((values["noise"] / 100) ** 2),
            inputs=pt.ones((dates, 3))[:, :2].set(values["variance"]),
            regime=np.zeros(dates, np.int64),
        )

    @property
    def quantities(self) -> dict[str, Quantity]:
        both = ("1m", "3m")
        return {
            "consumption_growth": Quantity("Consumption growth", "percent", both, False),
            "output_growth": Quantity("Output growth", "percent", both, False),
            "spending_share": Quantity("Federal spending over output", "log", both, False),
            "inflation": Quantity("Inflation", "percent", repriced=False),
            "consumption_variance": Quantity("Consumption variance", "ratio", repriced=False),
            "inflation_variance": Quantity("Inflation variance", "ratio", repriced=False),
        }

    def readout(self, values: Values) -> Readout:
        design = np.array([_REPORTED[column] for column in self.columns])
        # A quarter's growth, at an annual rate, has the errors of two levels.
        quarterly = [i for i, (_, tenor) in enumerate(self.columns) if tenor == "3m"]
        error = values["noise"] / 100 * np.array([4 * np.sqrt(2), 4 * np.sqrt(2), 1])
        return Readout(design[None], None, pt.zeros(len(design))[quarterly].set(error), {})

    def evaluate(self, matrices: Matrices, states: np.ndarray) -> np.ndarray:
        paths = super().evaluate(matrices, states)
        for name in ("consumption_growth", "output_growth"):
            level = paths[:, self.columns.index((name, "3m"))]
            level[:] = np.r_[np.full(3, np.nan), level[3:] - level[:-3]]
        return paths

    @property
    def observed(self) -> pd.DataFrame:
        return pd.DataFrame(
            {
                "consumption_growth_3m": 400 * self.sample["consumption"].diff(3),
                "output_growth_3m": 400 * self.sample["output"].diff(3),
                "spending_share_3m": self.sample["spending"],
                "inflation": 1200 * self.sample["prices"].diff(),
            }
        )

    def figures(self) -> Sequence[Figure]:
        panels = [
            Panel(
                quantity.title,
                [
                    Line(
                        name,
                        tenor,
                        label={"1m": "Monthly", "3m": "Quarterly", "": "Monthly"}[tenor],
                    )
                    for tenor in quantity.tenors
                ],
            )
            for name, quantity in self.quantities.items()
        ]
        caption = (
            "Growth and inflation are at annual rates. The variance factors are ratios to their "
            "long-run means. Compare figure 3 of Augustin et al. (2019)."
        )
        return [Figure("macro", "Macroeconomic factors", caption, panels)]

    def finding(self, paths: Paths) -> str:
        peaks = []
        for name in ("consumption", "inflation"):
            median = paths(f"{name}_variance").median("sample").to_series()
            peaks.append(f"{median.max():.1f} times its mean in {median.idxmax():%Y-%m}")
        return f"The variance of growth peaked at {peaks[0]}, and that of inflation at {peaks[1]}."
