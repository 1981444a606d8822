"""What the breakeven model reports: paths at each tenor, and tables over the years with TIPS."""

from collections.abc import Callable

import numpy as np

from ..outputs import Quantity, Table
from .curves import FORWARD

TENORS = ("5y", "7y", "10y", FORWARD)
HORIZONS = ("1y", "2y", "5y", "10y")


def _fixed(title: str, unit: str) -> Quantity:
    return Quantity(title, unit, TENORS, repriced=False)


DECOMPOSITION = {
    "breakeven": Quantity("Breakeven inflation", "percent", TENORS),
    "expected_inflation": _fixed("Expected inflation", "percent"),
    "inflation_risk_premium": _fixed("Inflation risk premium", "bp"),
    "liquidity_premium": Quantity("TIPS liquidity premium", "bp", TENORS),
    "indexation_lag": _fixed("Effect of the indexation lag on TIPS yields", "bp"),
    "real_yield": _fixed("Real yield", "percent"),
    "expected_real_rate": _fixed("Expected real short rate", "percent"),
    "real_term_premium": _fixed("Real term premium", "bp"),
    "expected_nominal_rate": _fixed("Expected nominal short rate", "percent"),
    "nominal_term_premium": _fixed("Nominal term premium", "bp"),
    "zero": _fixed("Nominal zero yield", "percent"),
    "tips": Quantity("TIPS zero yield", "percent", TENORS, pooled=True),
    "inflation_forecast": Quantity("Average inflation to come", "percent", HORIZONS, False),
}

QUOTED = {
    "bill": Quantity("Bill rate", "percent", (), repriced=False),
    "cmt": Quantity("Nominal par yield", "percent", (), repriced=False),
    "real_cmt": Quantity("TIPS par yield", "percent", (), pooled=True),
    "survey_bill": Quantity("Expected bill rate", "percent", (), repriced=False),
    "survey_cpi": Quantity("Expected inflation, as surveyed", "percent", (), repriced=False),
}
"""Reported at the tenors that the data have."""

NEED_TIPS = ("breakeven", "liquidity_premium", "indexation_lag", "tips", "real_cmt")
"""Left blank before the first TIPS quote, and wherever the reference CPI is unknown."""

_SIGNED_PARTS = {
    "breakeven": {
        "expected_inflation": 1,
        "inflation_risk_premium": 1,
        "indexation_lag": -1,
        "liquidity_premium": -1,
    },
    "tips": {"real_yield": 1, "indexation_lag": 1, "liquidity_premium": 1},
}
_AVERAGED = ("breakeven", *_SIGNED_PARTS["breakeven"], "real_yield", "real_term_premium")
_SHARES = (
    "Each part's covariance with the whole over the variance of the whole, on the dates with TIPS. "
    "A row sums to 100 in every draw. The paper's table 7."
)

TABLES = {
    "averages": Table("Averages over the dates with TIPS", "bp", _AVERAGED, TENORS),
    **{
        f"{whole}-variance": Table(
            f"Shares in the variance of {title}",
            "percent",
            TENORS,
            [*_SIGNED_PARTS[whole]],
            _SHARES,
        )
        for whole, title in (("breakeven", "breakeven inflation"), ("tips", "TIPS yields"))
    },
}


def tabulate(paths: Callable[[str], np.ndarray]) -> dict[str, np.ndarray]:
    """`TABLES`, from one draw's paths (dates, `TENORS`) of each quantity."""
    tables = {"averages": np.array([paths(name).mean(axis=0) for name in _AVERAGED])}
    for whole, parts in _SIGNED_PARTS.items():
        moves = paths(whole) - paths(whole).mean(axis=0)
        shares = [sign * (moves * paths(part)).sum(axis=0) for part, sign in parts.items()]
        tables[f"{whole}-variance"] = (shares / (moves**2).sum(axis=0)).T
    return tables
