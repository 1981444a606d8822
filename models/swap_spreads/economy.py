"""What the two specifications share: the macro block, the state's layout, and their result.

The state is the specification's own factors followed by the macro states. Latent states come
first, and the rest are inputs from stage 1.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from ...likelihoods.statespace import Array
from ...pricing.dynamics import Dynamics, Gamma, Gaussian
from ...pricing.instruments import Market
from ...pricing.preferences import Preferences
from ...pricing.strips import Flow
from ...priors.macro import dynamics_priors
from ..base import Values
from ..macro.dynamics import STATES as MACRO_STATES
from ..macro.dynamics import long_run_point, macro_dynamics

PERCENT = 1 / 1200
BP = PERCENT / 100
"""One percent, and one basis point, a year, in decimals a month."""

CHANNELS = ("credit", "convenience", "bank", "collateral")


class Economy(NamedTuple):
    """A specification at one set of values."""

    dynamics: Dynamics
    mean: Array  # of the point u
    real_kernel: Flow
    markets: Sequence[Market]  # before the break in credit risk, and from it on
    factors: Sequence[Mapping[str, Array]]  # rows in decimals a month, for the same two periods
    anchors: Sequence[
        tuple[Array, Array]
    ] = ()  # rows that are zero but for noise, and its variance


def rows_of(own_states: Sequence[str]) -> dict[str, np.ndarray]:
    """The row that picks each state, and "one", out of the point u."""
    names = (*own_states, *MACRO_STATES, "one")
    return dict(zip(names, np.eye(len(names)), strict=True))


def persistence(half_life: Array) -> Array:
    """The monthly autoregressive coefficient of a half-life in years."""
    return pt.exp(-np.log(2) / 12 / pt.as_tensor(half_life, dtype="float64"))


def preferences(values: Values) -> Preferences:
    return Preferences(
        values["time_preference"] * PERCENT, values["risk_aversion"], values["elasticity"]
    )


def macro_conditions(values: Values, states: np.ndarray) -> dict[str, np.ndarray]:
    """Stage 1's parameters, and the path of its (v, z, w), under the names that stage 2 reads."""
    conditions = {f"macro_{name}": np.asarray(values[name]) for name in dynamics_priors()}
    return conditions | {"macro_path": np.column_stack([values["variance"], states[:, :8]])}


def with_macro(own: Dynamics, values: Values, mean_shift: Array = 0.0) -> tuple[Dynamics, Array]:
    """Join a specification's states, whose rows span the whole point, to the macro states.

    Also returns the mean of (v, z, w, 1), with z's moved by `mean_shift`.
    """
    parameters = {name: values[f"macro_{name}"] for name in dynamics_priors()}
    parameters["mean"] += mean_shift
    macro = macro_dynamics(parameters)
    width = len(MACRO_STATES) + 1
    widen = np.eye(width, own.transition.type.shape[1], k=own.transition.type.shape[0])

    def joined[S: (Gaussian, Gamma)](first: S, second: S) -> S:
        """Impacts on the diagonal, any vectors end to end, and rows on the whole point."""
        above, below = (pt.as_tensor(shocks.impact) for shocks in (first, second))
        impact = pt.concatenate(
            [
                pt.concatenate([above, pt.zeros((above.shape[0], below.shape[1]))], axis=1),
                pt.concatenate([pt.zeros((below.shape[0], above.shape[1])), below], axis=1),
            ]
        )
        fields = zip(first[1:], (*second[1:-1], second[-1] @ widen), strict=True)
        return first._make([impact, *(pt.concatenate(pair) for pair in fields)])

    transition = pt.concatenate([own.transition, macro.transition @ widen])
    dynamics = Dynamics(
        transition, joined(own.gaussian, macro.gaussian), joined(own.gamma, macro.gamma)
    )
    return dynamics, long_run_point(parameters["mean"])


def market(values: Values, law: Array, kernel: Flow, factors: Mapping[str, Array]) -> Market:
    """The market with these factors, each scaled by its channel."""
    names = ("default_intensity", "convenience_yield", "bank_risk", "collateral_cost")
    spreads = [values[c] * pt.as_tensor(factors[n]) for c, n in zip(CHANNELS, names, strict=True)]
    return Market(law, kernel, *spreads, values["loss_given_default"], values["pass_through"])
