"""What the two specifications share: the macro block, the state's layout, and their result.

The state is the specification's own factors followed by the macro states. Latent states come
first, and the rest are inputs from stage 1. A last input, "break", is one in the month before
credit risk starts. No price depends on it, since nobody sees the break coming.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt

from ...likelihoods.statespace import Array
from ...pricing.dynamics import Cumulant, Dynamics, advance
from ...pricing.instruments import Market
from ...pricing.preferences import Preferences
from ...pricing.strips import Flow, with_risk_price
from ...priors.macro import dynamics_priors
from ...runtime.program import compile_tree
from ..base import Values
from ..graphs import PERCENT
from ..macro.dynamics import STATES as MACRO_STATES
from ..macro.dynamics import long_run_point, macro_dynamics

CHANNELS = ("credit", "convenience", "bank", "collateral")


class Economy(NamedTuple):
    """A specification at one set of values."""

    dynamics: Dynamics
    mean: Array  # of the point u
    inflation: Array  # its row
    markets: Sequence[Market]  # before the break in credit risk, and from it on
    factors: Sequence[Mapping[str, Array]]  # rows in decimals a month, for the same two periods
    anchors: Sequence[
        tuple[Array, Array]
    ] = ()  # rows that are zero but for noise, and its variance
    break_move: Array = 0.0  # of the latent states, as the break comes
    cds_collateral: bool = True  # whether the cost of collateral discounts a CDS's two legs


def rows_of(own_states: Sequence[str]) -> dict[str, np.ndarray]:
    """The row that picks each state, and "one", out of the point u."""
    names = (*own_states, *MACRO_STATES, "break", "one")
    return dict(zip(names, np.eye(len(names)), strict=True))


def preferences(values: Values, time_preference: Array) -> Preferences:
    return Preferences(time_preference * PERCENT, values["risk_aversion"], values["elasticity"])


def macro_conditions(values: Values, states: np.ndarray) -> dict[str, np.ndarray]:
    """Stage 1's parameters, and the path of its (v, z, w), under the names that stage 2 reads."""
    conditions = {f"macro_{name}": np.asarray(values[name]) for name in dynamics_priors()}
    return conditions | {"macro_path": np.column_stack([values["variance"], states[:, :8]])}


def continued_path(values: Values, dates: int, rng: np.random.Generator) -> np.ndarray:
    """`macro_path`, simulated on from its last row until it has this many."""
    parameters = {name: values[f"macro_{name}"] for name in dynamics_priors()}
    points = [np.r_[row, 1.0] for row in values["macro_path"]]
    dynamics = _numeric_macro()(parameters)
    while len(points) < dates:
        points.append(advance(dynamics, points[-1], rng))
    return np.array(points)[:, :-1]


@cache
def _numeric_macro() -> Callable[[Values], Dynamics]:
    return compile_tree(macro_dynamics, {n: p.median for n, p in dynamics_priors().items()})


def with_macro(own: Dynamics, values: Values, mean_shift: Array = 0.0) -> tuple[Dynamics, Array]:
    """Join a specification's states, whose rows span the whole point, to the macro states.

    Also returns the mean of the rest of the point, with z's moved by `mean_shift`.
    """
    parameters = {name: values[f"macro_{name}"] for name in dynamics_priors()}
    parameters["mean"] += mean_shift
    macro = macro_dynamics(parameters)
    # `widen` takes a row on (v, z, w, 1) to the whole point, and `place` a column of macro states
    # to all states. "break" is left at zero.
    count, width = own.transition.type.shape
    widen = np.eye(width)[[*range(count, count + len(MACRO_STATES)), -1]]
    own_place, place = np.eye(width - 1, count), widen[:-1, :-1].T

    def joined(first: Any, second: Any) -> Any:
        impact = pt.concatenate([own_place @ first.impact, place @ second.impact], axis=1)
        fields = zip(first[1:], (*second[1:-1], second[-1] @ widen), strict=True)
        return first._make([impact, *(pt.concatenate(pair) for pair in fields)])

    transition = own_place @ own.transition + place @ macro.transition @ widen
    dynamics = Dynamics(
        transition, joined(own.gaussian, macro.gaussian), joined(own.gamma, macro.gamma)
    )
    return dynamics, (long_run_point(parameters["mean"]) @ widen)[count:]


def scale_risk_premia(values: Values, law: Cumulant, kernel: Flow, inflation: Array) -> Flow:
    """A nominal kernel with its real prices of risk scaled, and the same short rate."""
    if isinstance(values["risk_premia"], float):  # as it is in the likelihood
        return kernel
    return with_risk_price(law, kernel, (values["risk_premia"] - 1) * (kernel.tomorrow + inflation))


def market(
    values: Values, law: Cumulant, kernel: Flow, factors: Mapping[str, Array], single_default: bool
) -> Market:
    """The market with these factors, each scaled by its channel."""
    return Market(
        law,
        kernel,
        intensity=values["credit"] * pt.as_tensor(factors["default_intensity"]),
        convenience_yield=values["convenience"] * pt.as_tensor(factors["convenience_yield"]),
        bank_risk=values["bank"] * pt.as_tensor(factors["bank_risk"]),
        collateral_cost=values["collateral"] * pt.as_tensor(factors["collateral_cost"]),
        loss_given_default=values["loss_given_default"],
        pass_through=values["pass_through"],
        single_default=single_default,
    )
