"""What every block is, and how it comes by its parameters.

A block's parameter is given in one of four ways:

    (low, high)    a 90% prior interval; the block then owns the parameter `{block}_{field}`
    a number       that value
    a name         one of the model's parameters, or its element that has the block's name
    a function     of the model's values

A rate is held in decimals a month, which is what the pricing recursion takes.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pytensor.tensor as pt

from ...data.errors import OptionError
from ...likelihoods.statespace import Array
from ...pricing.dynamics import Gamma, Gaussian
from ...priors.prior import Prior, revise
from ..base import Values
from ..graphs import BP, PERCENT

if TYPE_CHECKING:
    from .economy import Economy

type Parameter = Sequence[float] | float | str | Callable[[Values], Array]

UNITS = {"bp": BP, "percent": PERCENT}
PERIODS = ("period", ("before", "after"))


class Break(NamedTuple):
    """A mean that changes in one month, which nobody sees coming.

    Args:
        month: The first month of the new mean, as YYYY-MM.
        means: The two means, as a block's parameter is given. An interval serves both.
        shock: How many times its usual size the block's shock is in that month.

    >>> from sovrates.models.blocks import AR1
    >>> AR1("premium", half_life=(0.2, 3), volatility=(5, 40), mean=Break("2012-11", (-20, 20)))
    AR1(name='premium', ...)
    """

    month: str
    means: Parameter
    shock: float = 1.0


class Motion(NamedTuple):
    """The law of a block's own states, as in `pricing.dynamics`. Rows span the whole point.

    Args:
        transition: (states, point), the part of next period's states that is known today.
        gaussian: Normal shocks: their impact (states, shocks), and rows of their variances.
        gamma: Gamma shocks, each of which is one of the states.

    >>> Motion(np.array([[0.9, 0.0]]), Gaussian(np.eye(1), np.array([[0.0, 1.0]]))).gamma is None
    True
    """

    transition: Array
    gaussian: Gaussian | None = None
    gamma: Gamma | None = None


@dataclass(frozen=True)
class Block:
    """A named part of a model. A new kind is a frozen dataclass that defines `motion`.

    Args:
        name: A Python identifier. It names the block's state, unless `states` is redefined.

    >>> @dataclass(frozen=True)
    ... class Noise(Block):
    ...     size: Parameter = (1, 10)
    ...     def parameters(self):
    ...         return {"size": Prior("positive", 0, 0, "bp", "a month's shock")}
    ...     def motion(self, x):
    ...         shock = Gaussian(np.eye(1) * self.get(x, "size") * BP, x.one[None])
    ...         return Motion(0 * x.one[None], shock)
    >>> list(Noise("tick").priors())
    ['tick_size']
    """

    name: str

    # Its place among the others.

    @property
    def states(self) -> Sequence[str]:
        return (self.name,)

    @property
    def needs(self) -> Sequence[str]:
        """The states of other blocks that its law reads."""
        return ()

    @property
    def is_input(self) -> bool:
        """Whether its states are known on each date, from `path`, and so not filtered."""
        return False

    @property
    def shocked(self) -> Sequence[str]:
        """The state that each shock belongs to, normal shocks first, if each has one."""
        return ()

    @property
    def own_break(self) -> Break | None:
        return None

    # Its law.

    def motion(self, x: "Economy") -> Motion:
        raise NotImplementedError(f"{type(self).__name__} must define motion(x).")

    def level(self, x: "Economy", state: str) -> Array:
        """The row of what `x.state` means, in the regime of `x`."""
        return x.row[state]

    def risk_price(self, x: "Economy") -> Array:
        """The row on which the log pricing kernel loads, for the risk of its states."""
        return 0.0

    def jump(self, x: "Economy") -> Array:
        """The row of its states' moves as its break comes."""
        return 0.0

    def path(self, x: "Economy") -> Array:
        """An input's values, (dates, states)."""
        raise NotImplementedError(f"{type(self).__name__} is an input, and must define path(x).")

    # Its first date. States that none of these name start from their stationary distribution.

    @property
    def diffuse(self) -> Mapping[str, float]:
        """States with no long-run mean. Each starts around zero, with this standard deviation."""
        return {}

    @property
    def repeats(self) -> Mapping[str, str]:
        """States that start equal to another."""
        return {}

    @property
    def sums(self) -> Mapping[str, str]:
        """States to which each new value of another is added."""
        return {}

    # Its parameters.

    def parameters(self) -> Mapping[str, Prior]:
        """For each field that may be given as an interval, a prior with all but that interval."""
        return {}

    def priors(self) -> dict[str, Prior]:
        """The parameters that it owns."""
        owned: dict[str, Prior] = {}
        for field, template in self.parameters().items():
            if isinstance(given := self._given(field), tuple | list):
                name = f"{self.name}_{field}"
                owned |= revise({name: template}, {name: tuple(given)})
        return owned

    @property
    def means(self) -> Sequence[str]:
        """Those of them that are long-run means, for the sampler: see `Model.means`."""
        return [name for name in self.priors() if name == f"{self.name}_mean"]

    def get(self, x: "Economy", field: str) -> Array:
        """A parameter's value, as a tensor."""
        given = self._given(field)
        if callable(given):
            given = given(x.values)
        elif isinstance(given, tuple | list):
            given = x.values[f"{self.name}_{field}"]
        elif isinstance(given, str):
            if given not in x.values:
                raise OptionError(
                    f"The block {self.name!r} takes its {field} from {given!r}, which is no "
                    f"parameter of this model. It has: {', '.join(x.priors)}."
                )
            labels = list(x.priors[given].labels) if given in x.priors else []
            given = (
                x.values[given][labels.index(self.name)] if self.name in labels else x.values[given]
            )
        return pt.as_tensor(np.float64(given) if isinstance(given, int | float) else given)

    def _given(self, field: str) -> Parameter:
        given = getattr(self, field)
        return given.means if isinstance(given, Break) else given


def per_unit(block: Block, unit: str) -> float:
    """One of this unit a year, in decimals a month."""
    if unit not in UNITS:
        raise OptionError(f"The unit of {block.name!r} is {unit!r}. Choose from: bp, percent.")
    return UNITS[unit]


def labelled(prior: Prior, dim: str, labels: Sequence[str]) -> Prior:
    return replace(prior, dim=dim, labels=tuple(labels))
