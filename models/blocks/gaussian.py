"""Blocks with normal shocks."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from ...likelihoods.statespace import Array
from ...pricing import diffusion
from ...pricing.dynamics import Gamma, Gaussian
from ...priors.pairs import below_diagonal, off_diagonal, pair_labels
from ...priors.prior import Prior
from ..graphs import persistence, stable_matrix, unit_lower
from .base import PERIODS, Block, Break, Motion, Parameter, labelled, per_unit
from .economy import Economy


@dataclass(frozen=True)
class AR1(Block):
    """A rate that reverts to its mean, or to a moving target: s' = ρ s + (1 − ρ) target + σ ε'.

    The state s is the rate's distance from its mean, and `x.name` is the rate itself.

    Args:
        name: The rate's name.
        half_life: Of a shock, in years.
        volatility: Of a year's shocks, in `unit`.
        mean: In `unit`, or a `Break`.
        reverts_to: Another block's state, which is then the target.
        premium: What the price of its risk adds to its long-run mean in prices, in `unit`.
        unit: "bp" or "percent".

    >>> list(AR1("repo_pressure", half_life=(0.1, 1), volatility=(5, 30)).priors())
    ['repo_pressure_half_life', 'repo_pressure_volatility']
    """

    half_life: Parameter
    volatility: Parameter
    mean: Parameter | Break = 0.0
    reverts_to: str | None = None
    premium: Parameter | None = None
    unit: str = "bp"

    @property
    def needs(self) -> Sequence[str]:
        return [self.reverts_to] if self.reverts_to else []

    @property
    def own_break(self) -> Break | None:
        return self.mean if isinstance(self.mean, Break) else None

    def parameters(self) -> Mapping[str, Prior]:
        mean = Prior("real", 0, 0, self.unit, "long-run mean")
        return {
            "half_life": Prior("positive", 0, 0, "years", "of a shock"),
            "volatility": Prior("positive", 0, 0, f"{self.unit}, over a year", "own shock"),
            "mean": labelled(mean, *PERIODS) if self.own_break else mean,
            "premium": Prior("real", 0, 0, self.unit, "risk-neutral less physical mean"),
        }

    def motion(self, x: Economy) -> Motion:
        kept, size = x.once(self._moments)
        row = kept * x.row[self.name]
        if self.reverts_to:
            row += (1 - kept) * x.row[self.reverts_to]
        return Motion(row[None], Gaussian(size * np.eye(1), x.one[None]))

    def level(self, x: Economy, state: str) -> Array:
        mean = self.get(x, "mean") * per_unit(self, self.unit)
        if self.own_break:
            mean = (mean * np.ones(2))[int(x.is_after(self.own_break.month))]
        return x.row[state] + mean * x.one

    def jump(self, x: Economy) -> Array:
        """The rate does not jump when its mean does, so its distance from that mean must."""
        means = self.get(x, "mean") * np.full(2, per_unit(self, self.unit))
        return (means[0] - means[1]) * x.row[self.name]

    def risk_price(self, x: Economy) -> Array:
        if self.premium is None:
            return 0.0
        kept, size = x.once(self._moments)
        drift = self.get(x, "premium") * per_unit(self, self.unit) * (1 - kept)
        return drift / size**2 * x.row[self.name]

    def _moments(self, x: Economy) -> tuple[Array, Array]:
        size = self.get(x, "volatility") * (per_unit(self, self.unit) * np.sqrt(x.period))
        return persistence(self.get(x, "half_life"), x.period), size


class Autoregression(NamedTuple):
    """The matrices of z' = μ + Φ (z − μ) + Φv (v − 1) + Σ √V ε'."""

    mean: Array
    lags: Array
    root: Array
    variance: Array  # rows on the point
    on_variance: Array  # (series, variance factors)


@dataclass(frozen=True)
class VAR(Block):
    """Rates that move each other: z' = μ + Φ (z − μ) + Φv (v − 1) + Σ ε', stable for any values.

    Args:
        name: The prefix of its parameters.
        series: The rates' names.
        half_life: Of each rate's own lag, in years.
        volatility: Of a year of each rate's own shocks, in `unit`.
        mean: In `unit`.
        spillover: Φ off its diagonal, row by row, scaled as in `graphs.stable_matrix`.
        loading: Σ below its diagonal, in own shocks.
        variances: `VarianceFactor`s v that move the rates.
        on_variance: Φv, row by row, in `unit` a period.
        unit: "bp" or "percent".

    >>> VAR("curve", ["level", "slope"], half_life=(1, 10), volatility=(30, 150)).states
    ('level', 'slope')
    """

    series: Sequence[str]
    half_life: Parameter = (0.5, 10)
    volatility: Parameter = (10, 200)
    mean: Parameter = 0.0
    spillover: Parameter = (-1, 1)
    loading: Parameter = (-1, 1)
    variances: Sequence[str] = ()
    on_variance: Parameter = 0.0
    unit: str = "bp"

    @property
    def states(self) -> Sequence[str]:
        return tuple(self.series)

    @property
    def needs(self) -> Sequence[str]:
        return self.variances

    def parameters(self) -> Mapping[str, Prior]:
        names, unit = self.series, self.unit
        own = (f"{self.name}_series", names)
        spill, lower = (pair_labels(names, f(len(names))) for f in (off_diagonal, below_diagonal))
        effects = [f"{v} to {name}" for name in names for v in self.variances]
        return {
            "half_life": Prior("positive", 0, 0, "years", "of its own lag", *own),
            "volatility": Prior("positive", 0, 0, f"{unit}, over a year", "own shock", *own),
            "mean": Prior("real", 0, 0, unit, "long-run mean", *own),
            "spillover": Prior("real", 0, 0, "scaled", "in Φ", f"{self.name}_spill", spill),
            "loading": Prior("real", 0, 0, "own shocks", "in Σ", f"{self.name}_pair", lower),
            "on_variance": Prior("real", 0, 0, unit, "in Φv", f"{self.name}_effect", effects),
        }

    def matrices(self, x: Economy) -> Autoregression:
        """A subclass may state them in other parameters."""
        n, unit = len(self.series), per_unit(self, self.unit)
        size = self.get(x, "volatility") * np.full(n, unit * np.sqrt(x.period))
        own = persistence(self.get(x, "half_life"), x.period) * np.ones(n)
        effects = self.get(x, "on_variance") * np.full(n * len(self.variances), unit)
        return Autoregression(
            mean=self.get(x, "mean") * np.full(n, unit),
            lags=stable_matrix(own, off_diagonal(n), self.get(x, "spillover"), size),
            root=unit_lower(n, self.get(x, "loading")) * size[:, None],
            variance=np.tile(x.one, (n, 1)),
            on_variance=effects.reshape((n, len(self.variances))),
        )

    def motion(self, x: Economy) -> Motion:
        found, n = x.once(self.matrices), len(self.series)
        mean = found.mean[:, None] * x.one
        rows = mean + found.lags @ (x.rows(self.series) - mean)
        if self.variances:
            rows += found.on_variance @ (x.rows(self.variances) - x.one)
        return Motion(rows, Gaussian(pt.specify_shape(found.root, (n, n)), found.variance))


@dataclass(frozen=True)
class VARMA(VAR):
    """A `VAR` whose shocks echo once: z' gains w, and w' = Θ Σ ε'.

    Args:
        echo: Θ's diagonal. The states w are named `{series}_echo`. The rest is as in `VAR`.

    >>> VARMA("growth", ["output", "prices"]).states
    ('output', 'prices', 'output_echo', 'prices_echo')
    """

    echo: Parameter = (-0.8, 0.8)

    @property
    def states(self) -> Sequence[str]:
        return (*self.series, *self._echoes)

    @property
    def _echoes(self) -> list[str]:
        return [f"{name}_echo" for name in self.series]

    def parameters(self) -> Mapping[str, Prior]:
        echo = Prior("real", 0, 0, "", "diagonal of Θ", f"{self.name}_series", self.series)
        return {**super().parameters(), "echo": echo}

    def moving_average(self, x: Economy) -> Array:
        """Θ. A subclass may state it in other parameters."""
        return np.eye(len(self.series)) * self.get(x, "echo")

    def motion(self, x: Economy) -> Motion:
        plain, echoes, n = super().motion(x), x.rows(self._echoes), len(self.series)
        assert plain.gaussian is not None
        root = plain.gaussian.impact
        impact = pt.specify_shape(pt.concatenate([root, self.moving_average(x) @ root]), (2 * n, n))
        rows = pt.concatenate([plain.transition + echoes, 0 * echoes])
        return Motion(rows, plain.gaussian._replace(impact=impact))


@dataclass(frozen=True)
class Diffusion(Block):
    """States in continuous time, which move by their exact first two moments over a period.

    Args:
        name: The block's name.
        series: The states' names.
        law: From the economy to the drift and covariance of (series, 1), a year.
        first_sd: For each state that has no long-run mean, its first standard deviation.
        square_root: For each state whose variance is proportional to it, the level at which
            `law` states that variance. Such a state must be independent of the others.

    >>> from sovrates.pricing import diffusion
    >>> law = diffusion.Diffusion(np.array([[-0.5, 0.02], [0, 0]]), np.diag([1e-4, 0]))
    >>> Diffusion("vasicek", ["rate"], lambda x: law).states
    ('rate',)
    """

    series: Sequence[str]
    law: Callable[[Economy], diffusion.Diffusion]
    first_sd: Mapping[str, float] = field(default_factory=dict)
    square_root: Mapping[str, float] = field(default_factory=dict)

    @property
    def states(self) -> Sequence[str]:
        return tuple(self.series)

    @property
    def diffuse(self) -> Mapping[str, float]:
        return self.first_sd

    @property
    def shocked(self) -> Sequence[str]:
        return sorted(self.series, key=lambda state: state in self.square_root)

    def motion(self, x: Economy) -> Motion:
        n, (step,) = len(self.series), diffusion.steps(self.law(x), [x.period])
        rows = step.transition[:n] @ x.rows([*self.series, "one"])
        impact, variances = diffusion.independent_shocks(step.cov, n)
        normal = np.array([name not in self.square_root for name in self.series])
        impact = pt.specify_shape(impact[:, np.flatnonzero(normal)], (n, int(normal.sum())))
        gaussian = Gaussian(impact, variances[np.flatnonzero(normal), None] * x.one)
        if normal.all():
            return Motion(rows, gaussian)
        # A square-root process seen once a period is an autoregressive gamma one.
        at, names = np.flatnonzero(~normal), [s for s in self.series if s in self.square_root]
        kept, drift = (rows[at] * x.rows(names)).sum(axis=1), rows[at] @ x.one
        scale = variances[at] / np.array([self.square_root[s] for s in names]) / (1 + kept)
        gamma = Gamma(np.eye(n)[:, at], drift / scale, scale, kept[:, None] * x.rows(names))
        return Motion(rows * normal[:, None], gaussian, gamma)
