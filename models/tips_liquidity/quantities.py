"""What the TIPS liquidity model reports, and how each follows from a draw.

A bond's liquidity premium is its yield less what it would yield with no exposure to the factor.
The 10-year breakeven is that of the on-the-run bond, so that

    breakeven = expected inflation + inflation risk premium − the 10y liquidity premium.

Andreasen, Christensen and Riddell (2018), sections 5.1, 6.1 and 7.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt
from scipy.special import ndtr

from ...data.conventions import months_in
from ...likelihoods.options import exchange_values
from ...likelihoods.statespace import Array, measure
from ...pricing.coupons import Bond
from ...pricing.diffusion import steps
from ..base import Values
from ..outputs import Quantity, Readout
from . import yields
from .curves import Curves
from .dynamics import physical

TENORS = ("1y", "2y", "3y", "5y", "7y", "10y")
YEARS = np.array([months_in(tenor) / 12 for tenor in TENORS])
OLDEST_ON_THE_RUN = 1.2  # years; a 10-year TIPS has been issued at least once a year


def declare(
    settings: Mapping[str, Any], states: Sequence[str], nominal: Sequence[str]
) -> dict[str, Quantity]:
    cusips = [terms[0] for terms in settings["bonds"]]

    def fixed(title: str, unit: str, tenors: Sequence[str] = TENORS) -> Quantity:
        return Quantity(title, unit, tenors, repriced=False)

    reported = {
        "liquidity_premium": Quantity("Liquidity premium", "bp", ["average", "10y", *cusips]),
        "tips": Quantity("Yield to maturity", "percent", cusips, pooled=True),
        "zero": Quantity("Nominal zero yield", "percent", nominal, repriced=False, pooled=True),
        "real_yield": fixed("Frictionless real yield", "percent"),
    }
    if "10y" in nominal:
        reported["breakeven"] = Quantity("Breakeven inflation", "percent", ["10y"])
    # With a lower bound, or moving variances, the log price level is not normal.
    if settings["variant"] != "shadow-rate":
        reported["frictionless_breakeven"] = fixed("Frictionless breakeven", "percent")
        reported["expected_inflation"] = fixed("Expected inflation", "percent")
        reported["inflation_risk_premium"] = fixed("Inflation risk premium", "bp")
    if settings["variant"] == "gaussian":
        reported["deflation_probability"] = fixed("Probability of deflation", "percent")
        reported["neutral_deflation_probability"] = fixed("Risk-neutral probability", "percent")
    if settings["deflation_option"]:
        title = "Deflation option, as a fall in yield"
        reported["deflation_option"] = fixed(title, "bp", ["average", "10y", *cusips])
    return reported | {n: fixed(n.replace("_", " ").capitalize(), "percent", [""]) for n in states}


def rows(
    curves: Curves, cells: yields.Cells, values: Values, settings: Mapping[str, Any]
) -> dict[str, Array]:
    """Rows on (factors, 1), and the standard deviations of the log price level."""
    n, ahead = len(curves.states), steps(physical(values, curves.states), list(YEARS))
    found = {
        "frictionless": yields.frictionless_yields(curves, cells, values),
        "premium": yields.liquidity_premia(curves, cells, values),
        "real": -curves.log_price("real", YEARS) / YEARS[:, None],
        "nominal": -curves.log_price("nominal", YEARS) / YEARS[:, None],
        "physical": pt.stack([step.transition[n, [*range(n), -1]] for step in ahead]),
        "physical_sd": pt.sqrt(pt.stack([step.cov[n, n] for step in ahead])),
        "neutral": curves.neutral_inflation(YEARS),
        "neutral_sd": curves.inflation_sd(YEARS),
    }
    if settings["deflation_option"]:
        found["floors"] = yields.floors(curves, cells, values)
    return found


def on_the_run(cells: yields.Cells, terms: Sequence[Bond], dates: int) -> np.ndarray:
    """Each date's newest 10-year bond, or −1."""
    ages = np.full((dates, len(terms)), np.inf)
    ages[cells.date, cells.bond] = cells.age
    ages[:, [round(bond.term) != 10 for bond in terms]] = np.inf
    return np.where(ages.min(axis=1) <= OLDEST_ON_THE_RUN, ages.argmin(axis=1), -1)


def evaluate(
    readout: Readout,
    states: np.ndarray,
    cells: yields.Cells,
    newest: np.ndarray,
    nominal: Sequence[str],
) -> dict[str, np.ndarray]:
    """Each quantity as (dates, tenors), in decimals."""
    extras, dates = readout.extras, np.arange(len(states))
    points = np.column_stack([states, np.ones(len(states))])
    at_cells, counts = points[cells.date], np.bincount(cells.date, minlength=len(states))

    def by_bond(values: np.ndarray) -> np.ndarray:
        """The average, the on-the-run bond, and each bond."""
        table = np.full((len(dates), cells.bonds + 1), np.nan)
        table[cells.date, cells.bond] = values
        average = np.bincount(cells.date, values, len(dates)) / np.where(counts, counts, np.nan)
        return np.column_stack([average, table[dates, newest], table[:, :-1]])

    premium = by_bond((extras["premium"] * at_cells).sum(axis=1))
    floor = np.zeros(len(at_cells))
    if "floors" in extras:
        floor = (
            exchange_values(np.einsum("ckr,cr->ck", extras["floors"], at_cells)) * cells.per_price
        )
    plain = by_bond((extras["frictionless"] * at_cells).sum(axis=1) - floor)
    zero = measure(readout.design, readout.ratios, 0 * dates, points)
    real, expected = points @ extras["real"].T, points @ extras["physical"].T
    frictionless = points @ extras["nominal"].T - real
    found = {
        "liquidity_premium": premium,
        "tips": (plain + premium)[:, 2:],
        "zero": zero,
        "real_yield": real,
        "frictionless_breakeven": frictionless,
        "expected_inflation": expected / YEARS,
        "inflation_risk_premium": frictionless - expected / YEARS,
        "deflation_probability": ndtr(-expected / extras["physical_sd"]),
        "neutral_deflation_probability": ndtr(-points @ extras["neutral"].T / extras["neutral_sd"]),
        "deflation_option": by_bond(floor),
    }
    if "10y" in nominal:
        found["breakeven"] = (zero[:, nominal.index("10y")] - real[:, -1] - premium[:, 1])[:, None]
    return found
