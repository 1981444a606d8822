"""Choosing bonds, and placing their yields and the nominal curve of the same day on each date."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...data.conventions import monthly, months_in
from ...data.errors import DataError
from ...data.filling import indexation_series
from ...data.series import check_units
from ...pricing.coupons import Bond
from ..bond_quotes import PRICE, bond_yields, bonds_of, index_level
from ..checks import FETCH, window
from ..quotes import split
from ..sampling import bills, grid, is_weekly, latest, period_ends, zero_curve

RULES = {"weekly": "W-FRI", "monthly": "ME"}
LATEST_CPI = "latest_cpi"  # unadjusted, of the last month that is published
PUBLISHED_AFTER = pd.Timedelta(days=20)  # a month's end; the usual delay is two to three weeks
LEAST_MONTHS = 36
SLACK = 0.75  # years; some bonds are issued with half a year more than their name says


def liquidity_sample(
    panel: pd.DataFrame,
    start: str | None,
    end: str | None,
    frequency: str,
    longest: float,
    cutoff: float,
    indexation_lag: bool,
) -> tuple[pd.DataFrame, list[Bond], list[str], list[str]]:
    """The sample, its bonds, the panel's series behind it, and notes."""
    prices = panel.filter(like=PRICE).dropna(how="all")
    if prices.empty:
        raise DataError(
            "The TIPS liquidity model needs prices by CUSIP: rows of date, cusip and price, or "
            "FedInvest price files. No publisher offers them as one download."
        )
    if not (bonds := [b for b in bonds_of(panel) if b.term <= longest + SLACK]):
        raise DataError(
            f"None of the {prices.shape[1]} priced bonds has terms and at most {longest:g} years "
            "at issue. `sovrates fetch DIR` downloads the terms; add that folder with --data."
        )
    if frequency == "weekly" and not is_weekly(prices.count(axis=1)):
        raise DataError("frequency is weekly, but the prices are not quoted every week.")
    months = window(start, end, prices.index, LEAST_MONTHS, "the TIPS prices")
    dates = grid(months[0], months[-1], RULES[frequency])
    dates = dates[dates <= period_ends(prices.index[-1:], RULES[frequency])[0]]

    nominal = _nominal_series(panel.loc[dates[0] : dates[-1]].dropna(axis=1, how="all"), longest)
    sample, notes = place(panel, bonds, nominal, dates, RULES[frequency], cutoff)
    bonds = [bond for bond in bonds if sample[f"tips_{bond.cusip}"].notna().any()]
    quotes = sample[[f"tips_{bond.cusip}" for bond in bonds]].count(axis=1)
    if (quotes >= 3).mean() < 0.5:
        raise DataError(
            f"From {dates[0]:%Y-%m} to {dates[-1]:%Y-%m}, most dates have fewer than three bonds "
            f"with {cutoff:g} years left. Liquidity shows only in the gaps between bonds: add "
            "prices, or change start, end, longest or cutoff."
        )
    if any(split(name)[0] == "cmt" and name.endswith("y") for name in nominal):
        notes.append("There are no nominal zero yields, so they are bootstrapped from par yields.")
    if not indexation_lag:
        sample = sample.drop(columns=LATEST_CPI)
    elif sample[LATEST_CPI].isna().all():
        notes.append("Without cpi_nsa, inflation that is not yet indexed passes for liquidity.")
    used = [*nominal, *(PRICE + bond.cusip for bond in bonds)]
    return (
        sample.loc[:, sample.notna().any() | (sample.columns == "reference_cpi")],
        bonds,
        used,
        notes,
    )


def place(
    panel: pd.DataFrame,
    bonds: list[Bond],
    nominal: Sequence[str],
    dates: pd.DatetimeIndex,
    rule: str,
    cutoff: float,
) -> tuple[pd.DataFrame, list[str]]:
    """All from each period's last day on which at least half of its bonds have a price."""
    inside = period_ends(panel.index, rule)
    near = panel[(inside >= dates[0]) & (inside <= dates[-1])]
    yields, notes = bond_yields(near, bonds, cutoff)
    counts, periods = yields.count(axis=1), period_ends(yields.index, rule)
    full = yields.index[2 * counts >= counts.groupby(periods).transform("max")].to_series()
    days = pd.DatetimeIndex(latest(full, dates, rule).fillna(dates.to_series()))

    def on_days(name: str) -> np.ndarray:
        """The quote of that day, or of the few before. A monthly series has only its month's."""
        series = near[name].dropna() if name in near else pd.Series(index=dates[:0], dtype=float)
        close = series.reindex(days, method="ffill", tolerance=pd.Timedelta(days=4))
        return np.where(close.notna(), close, latest(series, dates, rule))

    check_units(near, [*nominal, "zero_10y", "tips_10y"])
    sample = zero_curve(pd.DataFrame({name: on_days(name) for name in nominal}, dates))
    bond_columns = yields.reindex(days).set_axis(dates).add_prefix("tips_")
    sample = pd.concat([sample, bond_columns], axis=1)
    indices = indexation_series(panel)
    cpi = monthly(indices.reindex(columns=["cpi_nsa"])["cpi_nsa"])
    return sample.assign(
        breakeven_10y=on_days("zero_10y") - on_days("tips_10y"),
        reference_cpi=index_level(indices, days).to_numpy(),
        **{LATEST_CPI: cpi.reindex(last_published(dates)).to_numpy()},
    ), notes


def last_published(dates: pd.Index) -> pd.DatetimeIndex:
    """The end of the last month whose CPI is known on each date."""
    return pd.DatetimeIndex(dates - PUBLISHED_AFTER + pd.Timedelta(days=1) - pd.offsets.MonthEnd())


def _nominal_series(panel: pd.DataFrame, longest: float) -> list[str]:
    """Bills, and zero yields or else par yields, to the longest bond's maturity."""
    for kind in ("zero", "cmt"):
        names = [str(n) for n in panel if split(str(n))[0] == kind and str(n).endswith("y")]
        if len(names := [n for n in names if months_in(split(n)[1]) <= 12 * max(longest, 10)]) >= 4:
            return [*bills(panel), *names]
    raise DataError(
        "The TIPS liquidity model needs at least four Treasury yields of a year or more in its "
        f"sample, as zero_* or cmt_*. {FETCH}"
    )
