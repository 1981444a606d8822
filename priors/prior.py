"""A prior as a value: a 90% interval in economic units, which can be stored and replaced.

The distribution is normal on the scale that suits the parameter: as it is, in logs if it is
positive, and in log-odds if it is a fraction or has a cap. An interval of no width fixes the
parameter. In a hierarchical prior, another parameter multiplies the width.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from types import MappingProxyType
from typing import Any, Literal

import numpy as np
from scipy import special

from ..data.errors import OptionError

type Bound = float | Sequence[float]
type Changes = Mapping[str, float | tuple[float, float]]
"""By name, or `name[label]` for one element: a 90% interval, or a number to fix it at."""

NONE: Mapping[str, Any] = MappingProxyType({})
NINETY = float(special.ndtri(0.95))

HEADROOM = 1.5
"""A capped parameter is positive, and at most this multiple of its interval's upper end."""


@dataclass(frozen=True)
class Prior:
    """One parameter's prior. A vector has a dimension's name, and a label for each element."""

    support: Literal["real", "positive", "capped", "fraction"]
    lower: Bound
    upper: Bound
    unit: str
    meaning: str
    dim: str = ""
    labels: Sequence[str] = ()
    estimable: bool = True
    spread: str = ""  # the earlier parameter that multiplies its width

    @property
    def interval(self) -> np.ndarray:
        """The two ends, (2,) or (2, elements)."""
        shape = (len(self.labels),) if self.dim else ()
        return np.array([np.broadcast_to(end, shape) for end in (self.lower, self.upper)], float)

    @property
    def fixed(self) -> bool:
        return bool(np.array_equal(*self.interval))

    @property
    def normal(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean and standard deviation on the unbounded scale."""
        lower, upper = self.unbound(self.interval)
        return (lower + upper) / 2, (upper - lower) / (2 * NINETY)

    @property
    def median(self) -> np.ndarray:
        return self.interval[0] if self.fixed else self.bound(self.normal[0])

    def unbound(self, value: np.ndarray) -> np.ndarray:
        """A value on the scale where the prior is normal."""
        if self.support in ("real", "positive"):
            return np.log(value) if self.support == "positive" else np.asarray(value)
        return special.logit(value / self._cap)

    def bound(self, value: np.ndarray) -> np.ndarray:
        """The inverse of `unbound`."""
        if self.support in ("real", "positive"):
            return np.exp(value) if self.support == "positive" else np.asarray(value)
        return special.expit(value) * self._cap

    @property
    def _cap(self) -> np.ndarray | float:
        return HEADROOM * self.interval[1] if self.support == "capped" else 1.0

    def _given(self, others: Mapping[str, Any]) -> tuple[np.ndarray, Any]:
        mean, sd = self.normal
        return mean, sd * others[self.spread] if self.spread else sd

    def draw(self, rng: np.random.Generator, others: Mapping[str, Any] = NONE) -> np.ndarray:
        return self.median if self.fixed else self.bound(rng.normal(*self._given(others)))

    def score(self, value: np.ndarray, others: Mapping[str, Any] = NONE) -> np.ndarray:
        """How many standard deviations a value is from the centre."""
        mean, sd = self._given(others)
        return (self.unbound(value) - mean) / sd

    def log_density(self, value: np.ndarray, others: Mapping[str, Any] = NONE) -> np.ndarray:
        """On the unbounded scale, up to a constant."""
        return -0.5 * self.score(value, others) ** 2 - np.log(
            self._given(others)[1] / self.normal[1]
        )

    def check(self, name: str, value: Any, *, closed: bool) -> None:
        """Refuse values outside the support. With `closed`, its finite ends are allowed."""
        low, high = (
            -np.inf if self.support == "real" else 0,
            1 if self.support == "fraction" else np.inf,
        )
        inside = (low <= value) & (value <= high) if closed else (low < value) & (value < high)
        if not np.all(inside & np.isfinite(value)):
            raise OptionError(f"{name} must lie between {low:g} and {high:g}, not at {value}.")

    def variable(self, name: str, others: Mapping[str, Any] = NONE) -> Any:
        """The parameter in the enclosing PyMC model, or its value if it is fixed."""
        import pymc as pm

        if self.fixed:
            return self.median
        mean, sd = self._given(others)
        options = {"dims": self.dim or None, "shape": mean.shape}
        if self.support in ("real", "positive"):
            return (pm.Normal if self.support == "real" else pm.LogNormal)(
                name, mean, sd, **options
            )

        def scaled(mean: Any, sd: Any, size: Any) -> Any:
            return self._cap * pm.math.invlogit(pm.Normal.dist(mean, sd, size=size))

        transform = pm.distributions.transforms.Interval(bounds_fn=lambda *_: (0.0, self._cap))
        return pm.CustomDist(name, mean, sd, dist=scaled, default_transform=transform, **options)


def locate(priors: Mapping[str, Prior], key: str) -> tuple[str, Any]:
    """The parameter that `name` or `name[label]` means, and the index of the part meant."""
    match = re.fullmatch(r"(\w+)(?:\[(.+)\])?", key.strip())
    if not match or match[1] not in priors:
        raise OptionError(f"There is no parameter {key!r}. This model has: {', '.join(priors)}.")
    name, label = match.groups()
    labels = list(priors[name].labels)
    if label is not None and label not in labels:
        raise OptionError(
            f"{name} has no element {label!r}. It has: {', '.join(labels) or 'none'}."
        )
    return name, ... if label is None else labels.index(label)


def revise(priors: Mapping[str, Prior], changes: Changes | None) -> dict[str, Prior]:
    """The priors with the user's changes."""
    revised = dict(priors)
    for key, change in (changes or {}).items():
        name, part = locate(revised, key)
        prior = revised[name]
        lower, upper = (np.array(end) for end in prior.interval)
        try:
            lower[part], upper[part] = np.broadcast_to(np.asarray(change, float), 2)
        except (TypeError, ValueError):
            raise OptionError(
                f"The prior of {key} must be one number or a 90% interval, not {change!r}."
            ) from None
        prior = replace(prior, lower=lower.tolist(), upper=upper.tolist())
        for end in (lower, upper):
            prior.check(name, end, closed=prior.fixed)
        if prior.support in ("positive", "capped") and not np.all(lower > 0):
            raise OptionError(f"{name} must be above zero.")
        if not prior.fixed and not prior.estimable:
            raise OptionError(f"{name} cannot be estimated. Give it one value.")
        if not prior.fixed and not np.all(lower < upper):
            raise OptionError(
                f"The prior of {key} needs a lower end below its upper end. "
                "A vector can be fixed only as a whole."
            )
        revised[name] = prior
    return revised
