"""TIPS prices by CUSIP as yields to maturity, without the quotes that cannot be right."""

import numpy as np
import pandas as pd

from ..data.series import check_units
from ..pricing.coupons import Bond, reference_cpi

PRICE = "tips_price_"
PEERS = 4
WINDOW = 7  # quotes
LEAST_MISS = 0.20  # percent
MISS_MULTIPLE = 10


def bonds_of(panel: pd.DataFrame) -> list[Bond]:
    """The bonds that have both terms and prices, by maturity."""
    terms = (Bond(*map(bond.get, Bond._fields)) for bond in panel.attrs.get("bonds", ()))
    return sorted((b for b in terms if PRICE + b.cusip in panel), key=lambda b: b[2::-1])


def index_level(panel: pd.DataFrame, days: pd.DatetimeIndex) -> pd.Series:
    """The reference CPI on these days: as published, or else from the unadjusted CPI."""
    level = pd.Series(np.nan, days)
    if "reference_cpi" in panel:
        published = panel["reference_cpi"].dropna()
        level = published.reindex(days, method="nearest", tolerance=pd.Timedelta(days=7))
    if "cpi_nsa" in panel:
        level = level.fillna(pd.Series(reference_cpi(panel["cpi_nsa"], days), days))
    return level


def bond_yields(
    panel: pd.DataFrame, bonds: list[Bond], cutoff: float
) -> tuple[pd.DataFrame, list[str]]:
    """Yields in percent by day and CUSIP, while `cutoff` years are left, and notes on the rest."""
    prices = panel.reindex(columns=[PRICE + bond.cusip for bond in bonds]).dropna(how="all")
    check_units(prices, list(prices))
    prices.columns = pd.Index([bond.cusip for bond in bonds])
    yields, late, early = prices * np.nan, [], []
    for bond in bonds:
        quoted = prices[bond.cusip].dropna()
        left, issued = bond.left(quoted.index), quoted.index >= bond.dated_date
        late += [bond.cusip] * bool((left < 0).any())
        early += [bond.cusip] * (not issued.all())
        quoted = quoted[issued & (left >= cutoff) & (quoted > 0)]
        rates = bond.cash_flows(quoted.index).yield_to_maturity(quoted.to_numpy() / 100)
        yields.loc[quoted.index, bond.cusip] = 100 * rates

    stale = (prices.ffill().diff() == 0) & yields.notna()
    yields = yields.mask(stale)
    bad = _strays(yields)
    known = {bond["cusip"] for bond in panel.attrs.get("bonds", ())}
    priced = [str(name).removeprefix(PRICE) for name in panel if str(name).startswith(PRICE)]
    left_out = {
        "have no terms": [cusip for cusip in priced if cusip not in known | set(prices)],
        "are dated after maturity": late,
        "come before the dated date": early,
        "repeat the last quote": _counted(stale),
        "stray from both their neighbours and other bonds": _counted(bad),
    }
    notes = [
        f"Prices that {reason} are left out: {', '.join(cusips)}."
        for reason, cusips in left_out.items()
        if cusips
    ]
    return yields.mask(bad).dropna(how="all"), notes


def _strays(yields: pd.DataFrame) -> pd.DataFrame:
    """Quotes whose gap to the bonds of nearest maturity is far from its own running median.

    The bar rises with the other bonds' misses, so that a crisis is not taken for bad data.
    """
    rates, gaps = yields.to_numpy(), np.full(yields.shape, np.nan)
    for day, quoted in enumerate(np.isfinite(rates)):
        if (count := quoted.sum()) >= 3:
            order = np.arange(count)
            peers = np.argsort(abs(order[:, None] - order), kind="stable")[:, 1 : PEERS + 1]
            gaps[day, quoted] = rates[day, quoted] - np.median(rates[day, quoted][peers], axis=1)
    frame = pd.DataFrame(gaps, yields.index, yields.columns)
    miss = (frame - frame.rolling(WINDOW, min_periods=3, center=True).median()).abs()
    usual = miss.T.mean().rolling(WINDOW, min_periods=1, center=True).median()
    return miss.gt((MISS_MULTIPLE * usual).clip(lower=LEAST_MISS), axis="index")


def _counted(flags: pd.DataFrame) -> list[str]:
    return [f"{cusip} ({count})" for cusip, count in flags.sum().items() if count]
