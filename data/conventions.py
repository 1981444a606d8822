"""Market conventions: day counts, units, and how daily quotes become a monthly series.

Models work in decimals, and a model month is a twelfth of an average year.
"""

import re

import pandas as pd

from .errors import OptionError

DAYS_IN_YEAR = 365.25

PER_DECIMAL = {"bp": 1e4, "percent": 1e2}
"""How many of a quoting unit make one. Any other unit is reported as it is."""


def act_360(months: int) -> float:
    """The accrual factor of money-market rates, OIS and CDS."""
    return months / 12 * DAYS_IN_YEAR / 360


def act_365(months: int) -> float:
    """The accrual factor of a bill's bond-equivalent yield."""
    return months / 12 * DAYS_IN_YEAR / 365


def thirty_360(months: int) -> float:
    """The accrual factor of an IRS's fixed leg, and of a Treasury coupon."""
    return months / 12


def months_in(tenor: str) -> int:
    """The length of a tenor such as `3m` or `10y`."""
    match = re.fullmatch(r"([1-9]\d*)([my])", tenor)
    if not match:
        raise OptionError(f"{tenor!r} is not a tenor. Write one like 3m or 10y.")
    return int(match[1]) * (12 if match[2] == "y" else 1)


def parse_month(text: str, option: str) -> pd.Period:
    """The month that an option such as `start` names."""
    match = re.fullmatch(r"((?:19|20)\d\d)-(0?[1-9]|1[0-2])", str(text).strip())
    if not match:
        raise OptionError(f"{option} is {text!r}, which is not a month. Write it like 2002-05.")
    return pd.Period(year=int(match[1]), month=int(match[2]), freq="M")


def month_ends(first: pd.Period, last: pd.Period) -> pd.DatetimeIndex:
    """The last day of each month from `first` to `last`."""
    return pd.date_range(first.start_time, last.end_time, freq="ME", name="date", unit="ns")


def monthly(series: pd.Series) -> pd.Series:
    """Each month's last value, dated on the month's last day.

    Form a spread before calling this, so that both of its legs come from one day.
    """
    present = series.dropna()
    ends = pd.DatetimeIndex(present.index).normalize() + pd.offsets.MonthEnd(0)
    return present.groupby(ends.as_unit("ns")).last()
