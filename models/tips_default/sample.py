"""Choosing the series of a panel, and placing them on month ends in the model's conventions."""

import numpy as np
import pandas as pd

from ...data.conventions import monthly, months_in
from ...data.errors import DataError
from ...data.series import check_units
from ...pricing.coupons import Bond
from ..bond_quotes import PRICE, bond_yields, bonds_of
from ..checks import require, window, within
from ..quotes import split, to_model
from ..sampling import zero_curve

TENORS = ("1y", "2y", "3y", "5y", "7y", "10y")
SPREAD_TENORS = TENORS[1:]
PROXY = "liquidity_proxy"
LEAST_MONTHS = 36


def default_sample(
    panel: pd.DataFrame, start: str | None, end: str | None, credit_start: str, proxy: bool
) -> tuple[pd.DataFrame, list[str], list[str]]:
    """The sample, the panel's series behind it, and notes."""
    require(panel, ["cpi"], "The TIPS default model")
    spreads = ils_bei(panel).dropna(how="all")
    if spreads.empty:
        raise DataError(
            "The TIPS default model needs ils_*, tips_* and Treasury yields of one tenor from 2y "
            "to 10y, on common dates. `sovrates fetch DIR` downloads all but the swaps."
        )
    dates = window(start, end, spreads.index, LEAST_MONTHS, "the inflation swaps and breakevens")
    inside = within(panel, dates)
    nominal = "zero" if len(inside.filter(regex=r"^zero_\d+y").columns) >= 4 else "cmt"
    used = [f"{kind}_{t}" for kind in (nominal, "ils", "tips", "cds") for t in TENORS]
    used += [name for name in ("ois_6m", "ois_3m", "ois_1y") if name in inside][:1]
    used = [name for name in [*used, "cpi"] if name in inside and name != "tips_1y"]
    if proxy:
        used += [PROXY] if PROXY in inside else [PRICE + bond.cusip for bond in bonds_of(inside)]
    sample = place(panel, used, dates, credit_start).dropna(axis=1, how="all")
    if sample.filter(like="cds_").count(axis=1).astype(bool).sum() < 12:
        raise DataError(
            f"The sample {dates[0]:%Y-%m} to {dates[-1]:%Y-%m} has under 12 months of CDS from "
            f"{credit_start} on, and nothing else tells credit risk from liquidity. Add cds_*."
        )

    notes = []
    if nominal == "cmt":
        notes.append("There are no nominal zero yields, so they are bootstrapped from par yields.")
    if PROXY not in sample:
        used = [name for name in used if not name.startswith(PRICE)]
        notes.append("No liquidity proxy is fitted, so liquidity is whatever CDS do not explain.")
    return sample, used, notes


def place(
    panel: pd.DataFrame, used: list[str], dates: pd.DatetimeIndex, credit_start: str
) -> pd.DataFrame:
    """Rates in percent, continuously compounded, and spreads in basis points."""
    quotes = panel.reindex(columns=[name for name in used if not name.startswith(PRICE)])
    check_units(quotes, used)
    ends = quotes.apply(monthly).reindex(dates)
    series = {
        name: 100 * to_model(*split(name), ends[name] / 100)
        for name in used
        if name.startswith(("ois", "ils"))
    }
    series["inflation"] = 1200 * np.log(monthly(quotes["cpi"])).asfreq("ME").diff()
    series |= dict(zero_curve(ends).items())
    series |= {name: monthly(spread) for name, spread in ils_bei(quotes).items()}
    series |= {name: ends[name][credit_start:] for name in used if name.startswith("cds")}
    if PROXY in used:
        series[PROXY] = ends[PROXY]
    elif any(name.startswith(PRICE) for name in used):
        series[PROXY] = monthly(curve_misses(panel, bonds_of(panel)))
    return pd.DataFrame(series).reindex(dates)


def ils_bei(panel: pd.DataFrame) -> pd.DataFrame:
    """Inflation swaps less breakevens in basis points, on the days that have all three legs."""
    legs = panel.filter(regex=r"^(zero|cmt|ils|tips)_\d+y$")
    legs = legs[legs.filter(like="ils_").notna().any(axis=1)]
    legs = legs.assign(**zero_curve(legs))
    spreads = {
        f"ils_bei_{t}": 100 * to_model("ils", t, legs[f"ils_{t}"] / 100)
        - legs[f"zero_{t}"]
        + legs[f"tips_{t}"]
        for t in SPREAD_TENORS
        if {f"{kind}_{t}" for kind in ("ils", "zero", "tips")} <= set(legs)
    }
    return 100 * pd.DataFrame(spreads, legs.index)


def curve_misses(panel: pd.DataFrame, bonds: list[Bond]) -> pd.Series:
    """The mean absolute gap in basis points between TIPS yields and the smoothed curve's.

    It covers the bonds with two to ten years left.
    """
    yields, misses = bond_yields(panel, bonds, 2.0)[0], {}
    for bond in bonds:
        quoted = yields[bond.cusip][bond.left(yields.index) <= 10].dropna()
        flows = bond.cash_flows(quoted.index)
        value = (flows.amounts * real_discounts(panel, quoted.index, flows.years)).sum(axis=1)
        misses[bond.cusip] = 100 * quoted - 1e4 * flows.yield_to_maturity(value - flows.accrued)
    return pd.DataFrame(misses, yields.index).abs().mean(axis=1)


def real_discounts(panel: pd.DataFrame, days: pd.Index, years: np.ndarray) -> np.ndarray:
    """The smoothed TIPS curve's prices (days, k). Yields are linear between tenors, flat beyond."""
    names = sorted(
        map(str, panel.filter(regex=r"^tips_\d+y$")), key=lambda n: months_in(split(n)[1])
    )
    tenors, prices = np.array([months_in(split(n)[1]) / 12 for n in names]), years * np.nan
    for i, curve in enumerate(panel[names].reindex(days).to_numpy() / 100):
        if (quoted := np.isfinite(curve)).sum() >= 3:
            prices[i] = np.exp(-years[i] * np.interp(years[i], tenors[quoted], curve[quoted]))
    return prices
