"""Coupon bonds' yields, from zero-coupon log prices at a few maturities.

Near a bond's quoted yield y, with present values v[k] at that yield and duration D,

    model yield = −Σ v[k] · log price(years[k]) / (D Σ v[k])

to first order. The error of that yield is the paper's price error scaled by duration. What is left
out is of second order in the curve's slope, and the yield is linear in the factors. The weights
depend on the data alone, so they are folded once into weights on the interpolation's nodes.

A payment is indexed to the CPI of about two months before it. So it gains the inflation that is
published and is not yet in the reference CPI, and loses that of as long a time before it falls due.

The deflation floor is an option to exchange the indexed principal for the nominal one. Its value
is scaled in the same way. Andreasen, Christensen and Riddell (2018), equations 15 to 17.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytensor.tensor as pt

from ...data.conventions import DAYS_IN_YEAR
from ...likelihoods.statespace import Array
from ...pricing.coupons import Bond, season
from ...pricing.quadrature import Interpolation
from ..base import Values
from .curves import Curves
from .sample import LATEST_CPI, last_published


class Cells(NamedTuple):
    """Each date on which a bond is outstanding, in order of date."""

    date: np.ndarray
    bond: np.ndarray
    age: np.ndarray
    left: np.ndarray
    weights: np.ndarray  # (cells, nodes)
    per_price: np.ndarray  # the fall in yield for each unit of price
    index_ratio: np.ndarray
    season: np.ndarray  # what the CPI's seasonal pattern adds to the yield
    lag: np.ndarray  # the years until the reference CPI reaches the latest CPI
    unindexed: np.ndarray  # its rise until then, in logs and without the seasonal part
    grid: Interpolation
    bonds: int


def outstanding(
    sample: pd.DataFrame, bonds: Sequence[Bond], cutoff: float, longest: float, factors: list[float]
) -> Cells:
    """From each bond's first quote to the cut-off. A gap takes the last yield and price level."""
    grid, parts = Interpolation(longest), []
    level = sample["reference_cpi"].ffill().bfill().to_numpy()
    for i, bond in enumerate(bonds):
        rates, left = sample[f"tips_{bond.cusip}"].ffill().to_numpy() / 100, bond.left(sample.index)
        live = np.flatnonzero(np.isfinite(rates) & (left >= cutoff))
        flows, rates = bond.cash_flows(sample.index[live]), rates[live]
        values = flows.values(rates)
        per_price = 1 / (values * flows.years).sum(axis=1)
        weights = -np.einsum("t,tk,tkj->tj", per_price, values, grid.weights(flows.years))
        ratio, left = bond.index_ratio(level[live]), flows.years[:, -1]
        carry = -per_price * (values * season(factors, sample.index[live], flows.years)).sum(axis=1)
        parts.append(
            (live, np.full(len(live), i), bond.term - left, left, weights, per_price, ratio, carry)
        )
    columns = [np.concatenate(column) for column in zip(*parts, strict=True)]
    order = np.argsort(columns[0], kind="stable")
    lagging = (by_date[columns[0]] for by_date in unindexed(sample, factors))
    return Cells._make([*(column[order] for column in (*columns, *lagging)), grid, len(bonds)])


def unindexed(sample: pd.DataFrame, factors: list[float]) -> tuple[np.ndarray, np.ndarray]:
    """`Cells.lag` and `Cells.unindexed` on each date. Both are zero where no CPI lies ahead."""
    dates = pd.DatetimeIndex(sample.index)
    cpi = sample.reindex(columns=[LATEST_CPI])[LATEST_CPI]
    # A month's CPI is the reference on the first day of the third month after it.
    due = pd.Series(last_published(dates) + pd.offsets.MonthBegin(3), dates).where(cpi.notna())
    years = ((due.ffill() - dates).dt.days / DAYS_IN_YEAR).fillna(0.0).to_numpy()
    rise = np.log(cpi.ffill() / sample["reference_cpi"]).to_numpy()
    rise = rise - season(factors, dates, years[:, None])[:, 0]
    known = (years > 0) & np.isfinite(rise)
    return np.where(known, years, 0.0), np.where(known, rise, 0.0)


def midlife(bond: Bond, sample: pd.DataFrame) -> float:
    """The age whose exposure its quotes show best: a year past their mean, as they look ahead."""
    return bond.term - bond.left(sample[f"tips_{bond.cusip}"].dropna().index).mean() + 1


def arrays(cells: Cells, floor: bool, lag: bool) -> dict[str, np.ndarray]:
    """The data that the functions below read from the values."""
    data = {"cash_weights": cells.weights, "age": cells.age, "season": cells.season}
    if lag:
        data |= {"lag": cells.lag, "unindexed": cells.unindexed}
    if floor:
        data["principal_weights"] = cells.grid.weights(cells.left)
        data["floor_logs"] = np.log(np.c_[1 / cells.index_ratio, cells.left**1.5])
        data["floor_weights"] = np.c_[cells.per_price, np.ones(len(cells.age))].repeat(3, axis=0)
    return data


def frictionless_yields(curves: Curves, cells: Cells, values: Values) -> Array:
    """A row on (factors, 1) for each cell, without liquidity or the floor."""
    rows = values["cash_weights"] @ curves.log_price("real", cells.grid.nodes)
    rows += _lag_effect(curves, cells, values, values["cash_weights"])
    return rows[:, -1].inc(values["season"])


def _lag_effect(curves: Curves, cells: Cells, values: Values, weights: Array) -> Array:
    """What the indexation lag adds to log prices, summed with these weights on the nodes."""
    if "lag" not in values:
        return 0.0
    lost = values["lag"][:, None] * (weights @ curves.forward_inflation(cells.grid.nodes))
    return (-lost)[:, -1].inc(weights.sum(axis=1) * values["unindexed"])


def liquidity_premia(curves: Curves, cells: Cells, values: Values) -> Array:
    """The rows of what illiquidity adds."""
    if "liquidity_factor" not in curves.row:
        return pt.zeros((len(cells.date), len(curves.row)))
    tables, speeds = curves.liquidity(cells.grid.nodes)
    # One product for all bonds, each with its cells side by side. The padding is never computed.
    place = pd.Series(cells.bond).groupby(cells.bond).cumcount().to_numpy()
    index = np.zeros((cells.bonds, place.max() + 1), np.int64)
    index[cells.bond, place] = np.arange(len(place))
    parts = (values["cash_weights"][index] @ tables)[cells.bond, place].T
    youth = pt.exp(-speeds[cells.bond] * values["age"])
    loading, constant = (
        parts[0] + youth * parts[1],
        parts[2] + youth * (parts[3] + youth * parts[4]),
    )
    rows = loading[:, None] * curves.row["liquidity_factor"] + constant[:, None] * curves.row["one"]
    if curves.shifted:
        middle = 5 + len(curves.row)
        rows += (parts[5:middle] + youth * parts[middle:]).T
    return rows


def floors(curves: Curves, cells: Cells, values: Values) -> Array:
    """Each cell's option: (cells, 3, row)."""
    nodes, one = cells.grid.nodes, curves.row["one"]
    log_sd = pt.log(curves.inflation_sd(nodes) / nodes**1.5)[:, None] * one
    tables = curves.log_price("nominal", nodes), curves.log_price("real", nodes), log_sd
    nominal, real, spread = (values["principal_weights"] @ table for table in tables)
    real += _lag_effect(curves, cells, values, values["principal_weights"])
    rows = pt.stack([nominal, real, spread], axis=1)
    return rows[:, ::2, -1].inc(values["floor_logs"])


def floors_to_filter(curves: Curves, cells: Cells, values: Values) -> Array:
    """`floors`, with those of the first date valued at the usual levels of rates."""
    rows, first = floors(curves, cells, values), int((cells.date == cells.date[0]).sum())
    return rows[:first].set(curves.at_usual_levels(rows[:first]))
