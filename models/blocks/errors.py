"""Measurement errors, white or lasting, and variances that follow surprises.

Each series has errors of one or more kinds. A kind's size is an element of a parameter whose name
ends in `noise`, or a whole such parameter. Its errors last if `error_half_life` has its label.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Annotated, NamedTuple

import numpy as np
import pytensor.tensor as pt

from ...data.conventions import PER_DECIMAL
from ...data.errors import OptionError
from ...likelihoods.statespace import Array, Lasting, Volatility
from ...priors.prior import Prior
from ..graphs import persistence
from .economy import Economy

CHOICES = ("white", "lasting")
HALF_LIFE = "error_half_life"
USUAL_HALF_LIFE = (0.05, 1.5)

ErrorsOption = Annotated[
    str | None, "white, or lasting: AR(1), with a half-life for each kind of quote."
]


def check_errors(errors: str | None, default: str = "white") -> str:
    if errors not in (None, *CHOICES):
        raise OptionError(f"errors is {errors!r}. Choose from: {', '.join(CHOICES)}.")
    return errors or default


def half_life_prior(kinds: Sequence[str], capped: bool = False) -> dict[str, Prior]:
    """The parameter that makes these kinds of error last.

    An error that lasted for decades would be a factor. A cap of 27 months rules that out.
    """
    meaning, labels = "of a quote's own error", tuple(dict.fromkeys(kinds))
    prior = Prior("positive", *USUAL_HALF_LIFE, "years", meaning, "lasting_quotes", labels)
    prior = replace(prior, support="capped") if capped else prior
    return {HALF_LIFE: prior} if labels else {}


class Errors:
    """The errors of some series. `named` has the kinds whose size is a whole parameter."""

    def __init__(
        self, x: Economy, kinds: Sequence[Sequence[str]], named: Mapping[str, str]
    ) -> None:
        sizes: dict[str, Array] = {}
        for name, prior in x.priors.items():
            own = [kind for kind, parameter in named.items() if parameter == name]
            if own or (name.endswith("noise") and prior.dim):
                size = pt.atleast_1d(x.values[name]) / PER_DECIMAL[prior.unit.split()[0]]
                sizes |= {kind: size[i] for i, kind in enumerate(own or prior.labels)}
        self._members = np.array([[own.count(kind) for kind in sizes] for own in kinds], np.float64)
        self._variances = pt.stack(list(sizes.values())) ** 2
        labels = x.priors[HALF_LIFE].labels if HALF_LIFE in x.priors else ()
        self._lasts = np.array([[float(kind == label) for label in labels] for kind in sizes])
        self._x = x

    @property
    def variance(self) -> Array:
        return self._members @ self._variances

    @property
    def lasting(self) -> Lasting | None:
        """A sum of errors has the autocorrelations of its parts, weighted by their variances."""
        lasts = (self._members @ self._lasts).any(axis=1)
        if not lasts.any():
            return None
        by_kind = self._lasts @ persistence(self._x.values[HALF_LIFE], self._x.period)
        single = (used := 1.0 * (self._members > 0)).sum(axis=1) <= 1
        mixed = self._members @ (by_kind * self._variances) / (self.variance + single)
        return Lasting(pt.where(single, used @ by_kind, mixed), lasts)


class Turbulence(NamedTuple):
    """A group of quotes and blocks whose variances follow those quotes' recent surprises.

    Its parameters are its elements of `turbulence_half_life` and `turbulence_reaction`.
    """

    name: str
    kinds: Sequence[str]  # of error
    blocks: Sequence[str]  # or single states of a `Diffusion`


def turbulence_priors(groups: Sequence[Turbulence]) -> dict[str, Prior]:
    if not groups:
        return {}
    labels = ("turbulence", tuple(group.name for group in groups))
    meaning = "share of a month's variance that follows the last surprise"
    return {
        "turbulence_half_life": Prior(
            "positive", 0.2, 5, "years", "of a change in variance", *labels
        ),
        "turbulence_reaction": Prior("fraction", 0.05, 0.6, "", meaning, *labels),
    }


def volatility(
    x: Economy, groups: Sequence[Turbulence], kinds: Sequence[Sequence[str]]
) -> Volatility | None:
    """The filter's form of these groups, for series with errors of these kinds."""
    if not groups:
        return None
    of_kind = {kind: i for i, group in enumerate(groups) for kind in group.kinds}
    of_block = {block: i for i, group in enumerate(groups) for block in group.blocks}
    states = {block.name: iter(block.shocked) for block in x.shock_owners}
    of_shock = [
        of_block.get(next(states[block.name], ""), of_block.get(block.name, -1))
        for block in x.shock_owners
    ]
    kept = persistence(x.values["turbulence_half_life"], x.period)
    return Volatility(
        persistence=kept,
        reaction=kept * x.values["turbulence_reaction"],
        series_group=np.array([of_kind.get(own[0], -1) if own else -1 for own in kinds]),
        shock_group=np.array(of_shock)[x.filtered_shocks],
        first_scale=np.ones(len(groups)),
    )
