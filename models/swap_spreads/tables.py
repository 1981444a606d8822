"""The swap-spread model's tables: what moves spreads, and what moves yields."""

from collections.abc import Sequence

import numpy as np

from ...likelihoods.statespace import measure
from ...priors.swap_spreads import CREDIT_FACTORS, GAPS, TRENDS
from ..base import Matrices
from ..blocks.layout import Layout
from ..macro.dynamics import VARIANCE_STATES, MacroSeries
from ..outputs import Table
from .sample import TENORS

_SOURCES = {
    "macro series": MacroSeries().states,
    "variance factors": VARIANCE_STATES,
    "macro trends": TRENDS,
    "rate gap": GAPS,
    "credit factors": [
        f"{side}{name}" for side in ("", "first_", "last_") for name in CREDIT_FACTORS
    ],
}
_REST = "finance factors"


def sources(layout: Layout) -> dict[str, list[str]]:
    """The states, by the part of the economy that they belong to."""
    found = {name: [s for s in own if s in layout.owner] for name, own in _SOURCES.items()}
    found[_REST] = [s for s in layout.owner if not any(s in own for own in found.values())]
    return {name: own for name, own in found.items() if own}


def declare(layout: Layout, drivers: Sequence[str]) -> dict[str, Table]:
    return {
        "spread-loadings": Table(
            "Effect of one standard deviation of a factor on the credit and safety spread",
            "bp",
            drivers,
            TENORS,
            "Each factor is raised from its mean. Augustin et al. (2019), figure 9.",
            curves=True,
        ),
        "yield-variance": Table(
            "Shares in the variance of Treasury zero yields",
            "percent",
            list(sources(layout)),
            TENORS,
            "Each part's covariance with the yield over the yield's variance, in the sample. The "
            "macro series, variance factors and trends reach yields through the pricing kernel.",
        ),
    }


def tabulate(
    matrices: Matrices,
    states: np.ndarray,
    layout: Layout,
    drivers: Sequence[str],
    columns: Sequence[tuple[str, str]],
    with_credit: int,
) -> dict[str, np.ndarray]:
    """The loadings are those of the regime `with_credit`."""
    readout, regime = matrices.readout, matrices.system.regime

    def changes(quantity: str, period: int, start: np.ndarray, moves: np.ndarray) -> np.ndarray:
        points, wanted = np.vstack([start, start + moves]), [(quantity, t) for t in TENORS]
        at = [columns.index(column) for column in wanted]
        rates = measure(readout.design, readout.ratios, np.full(len(points), period), points, at)
        return rates[1:] - rates[0]

    moves = layout.rows(drivers) * readout.extras["state_sd"]
    loadings = changes("credit_safety_spread", with_credit, readout.extras["mean"], moves)

    points = np.column_stack([states, matrices.system.inputs])
    centre, groups = points.mean(axis=0), sources(layout).values()
    parts = np.zeros((len(groups), len(points), len(TENORS)))
    for period in np.unique(regime):
        nudge, own = 1e-7, regime == period
        slopes = changes("zero", period, centre, nudge * np.eye(len(centre))) / nudge
        for part, names in zip(parts, groups, strict=True):
            at = layout.places(names)
            part[own] = (points - centre)[np.ix_(own, at)] @ slopes[at]
    parts -= parts.mean(axis=1, keepdims=True)
    whole = parts.sum(axis=0)
    shares = (parts * whole).sum(axis=1) / (whole**2).sum(axis=0)
    return {"spread-loadings": loadings, "yield-variance": shares}
