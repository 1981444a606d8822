"""Coupon arithmetic of Treasury notes: semiannual, actual/actual, settled on the day quoted.

Prices are per unit of real principal, and yields are continuously compounded decimals.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..data.conventions import DAYS_IN_YEAR, monthly


class CashFlows(NamedTuple):
    """What one bond has still to pay, seen from each of several days."""

    years: np.ndarray  # (days, payments), in half years counted by coupon periods
    amounts: np.ndarray  # (days, payments), zero once paid
    accrued: np.ndarray  # (days,)

    def values(self, rates: np.ndarray) -> np.ndarray:
        """Each payment's present value at each day's yield."""
        return self.amounts * np.exp(-self.years * rates[:, None])

    def clean_price(self, rates: np.ndarray) -> np.ndarray:
        return self.values(rates).sum(axis=1) - self.accrued

    def duration(self, rates: np.ndarray) -> np.ndarray:
        """Macaulay's, in years."""
        values = self.values(rates)
        return (values * self.years).sum(axis=1) / values.sum(axis=1)

    def yield_to_maturity(self, clean_prices: np.ndarray) -> np.ndarray:
        """By Newton's method. The log price is convex and nearly linear, so it cannot overshoot."""
        rates, target = np.zeros(len(clean_prices)), np.log(clean_prices + self.accrued)
        for _ in range(8):
            rates = rates + (np.log(self.values(rates).sum(axis=1)) - target) / self.duration(rates)
        return rates


class Bond(NamedTuple):
    """A TIPS, as the reader gives its terms."""

    cusip: str
    dated_date: str
    maturity: str
    coupon: float  # percent a year
    base_cpi: float

    @property
    def term(self) -> float:
        """Its years to maturity at issue."""
        return float(self.left(pd.DatetimeIndex([self.dated_date]))[0])

    def left(self, days: pd.Index) -> np.ndarray:
        """Years to maturity."""
        return (pd.Timestamp(self.maturity) - days).days.to_numpy() / DAYS_IN_YEAR

    def index_ratio(self, reference_cpi: np.ndarray) -> np.ndarray:
        return reference_cpi / self.base_cpi

    def cash_flows(self, days: pd.Index) -> CashFlows:
        """Seen from days between the dated date and maturity. A day's own coupon is paid."""
        back = range(int(2 * self.term) + 2, -1, -1)
        dates = [pd.Timestamp(self.maturity) - pd.DateOffset(months=6 * k) for k in back]
        schedule, today = (pd.DatetimeIndex(d).to_julian_date().to_numpy() for d in (dates, days))
        elapsed = np.interp(today, schedule, np.arange(len(schedule)))
        periods = np.arange(len(schedule)) - elapsed[:, None]
        amounts = np.full(len(schedule), self.coupon / 200)
        amounts[-1] += 1
        return CashFlows(
            periods.clip(min=0) / 2, amounts * (periods > 0), self.coupon / 200 * (elapsed % 1)
        )


def reference_cpi(cpi_nsa: pd.Series, days: pd.DatetimeIndex) -> np.ndarray:
    """The Treasury's rule: from the CPI of three months before to that of two, by day."""
    known = cpi_nsa.dropna()
    by_month = known.groupby(pd.DatetimeIndex(known.index).to_period("M")).last()
    start, end = (by_month.reindex(days.to_period("M") - lag).to_numpy() for lag in (3, 2))
    return start + (end - start) * (days.day.to_numpy() - 1) / days.days_in_month.to_numpy()


def seasonal_factors(cpi_nsa: pd.Series) -> list[float]:
    """Each calendar month's usual log level above the year around it. Under three years, zeros."""
    logs = np.log(monthly(cpi_nsa)).asfreq("ME")
    gaps = (logs - logs.rolling(12).mean().rolling(2).mean().shift(-6)).dropna()
    usual = gaps.groupby(gaps.index.month).median()
    return list(usual - usual.mean()) if len(gaps) >= 36 and len(usual) == 12 else [0.0] * 12


def season(factors: list[float], days: pd.DatetimeIndex, years: np.ndarray) -> np.ndarray:
    """The seasonal rise in the log reference CPI from each day to `years` (days, k) later."""
    today = 12 * (days.day_of_year.to_numpy()[:, None] - 1) / DAYS_IN_YEAR
    later, now = (
        np.interp(m - 3, range(12), factors, period=12) for m in (today + 12 * years, today)
    )
    return later - now
