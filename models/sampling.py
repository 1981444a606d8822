"""Placing a panel's series on a model's dates."""

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from ..data.conventions import DAYS_IN_YEAR, months_in
from ..data.errors import OptionError
from .quotes import split, to_model

PERIOD = {"weekly": 7 / DAYS_IN_YEAR, "monthly": 1 / 12}
"""The years between dates, at each frequency."""


def check_frequency(frequency: str | None) -> None:
    if frequency not in (None, *PERIOD):
        raise OptionError(f"frequency is {frequency!r}. Choose from: {', '.join(PERIOD)}.")


def is_weekly(series: pd.Series) -> bool:
    """Whether a series is usually quoted every week."""
    gaps = np.diff(series.dropna().index) / np.timedelta64(1, "D")
    return len(gaps) > 0 and bool(np.median(gaps) <= 7)


def grid(first: pd.Timestamp, last: pd.Timestamp, rule: str) -> pd.DatetimeIndex:
    """The dates of a pandas rule, such as ME or W-WED, in these months."""
    last = last + pd.offsets.MonthEnd(0)
    return pd.date_range(first.replace(day=1), last, freq=rule, name="date", unit="ns")


def period_ends(days: pd.Index, rule: str) -> pd.DatetimeIndex:
    """The rule's first date on or after each day."""
    periods = pd.DatetimeIndex(days).to_period(rule.removesuffix("E") if rule == "ME" else rule)
    return periods.end_time.normalize().as_unit("ns")


def latest(series: pd.Series, dates: pd.DatetimeIndex, rule: str) -> pd.Series:
    """The last value in the week or month that ends on each date."""
    present = series.dropna()
    return present.groupby(period_ends(present.index, rule)).last().reindex(dates)


def joined(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """An old sample on a new one's dates, which fills its ragged edge and all that follows."""
    recent = new[new.index > old.index[-1] - pd.DateOffset(months=6)]
    return old.reindex(new.index).fillna(recent)


def rebased(new: pd.Series, old: pd.Series) -> pd.Series:
    """Log levels moved to meet an older vintage on their last common date, if they have one."""
    gaps = (old - new).dropna()
    return new + gaps.iloc[-1] if len(gaps) else new


def bills(panel: pd.DataFrame) -> list[str]:
    """The panel's series at three and six months: a bill rate, or else a par yield."""
    choices = ([n for n in (f"bill_{t}", f"cmt_{t}") if n in panel] for t in ("3m", "6m"))
    return [names[0] for names in choices if names]


def zero_curve(quotes: pd.DataFrame) -> pd.DataFrame:
    """Zero yields in percent: those quoted, or else bootstrapped from the par yields.

    Bills give the tenors under a year.
    """
    zeros = {name: quotes[name] for name in quotes if split(name)[0] == "zero"}
    pars = {months_in(t): name for name in quotes for kind, t in [split(name)] if kind == "cmt"}
    pars = {months: pars[months] for months in sorted(pars) if months >= 12}
    if len(zeros) < min(4, len(pars)):
        zeros = _bootstrap(quotes[list(pars.values())].to_numpy(), np.array(list(pars)))
    for tenor in ("3m", "6m"):
        for kind in ("bill", "cmt"):
            if (name := f"{kind}_{tenor}") in quotes:
                zeros.setdefault(f"zero_{tenor}", 100 * to_model(kind, tenor, quotes[name] / 100))
    curve = pd.DataFrame(zeros, quotes.index)
    return curve[sorted(curve, key=lambda name: months_in(split(name)[1]))]


def _bootstrap(pars: np.ndarray, months: np.ndarray) -> dict:
    """Par yields are interpolated to every half year, and held flat below the shortest."""
    halves, zeros = np.arange(6, months[-1] + 1, 6), np.full(pars.shape, np.nan)
    for row, quoted in enumerate(np.isfinite(pars)):
        if quoted.sum() < 3:
            continue
        known = months[quoted]
        coupons = PchipInterpolator(known, pars[row, quoted])(halves.clip(known[0], known[-1]))
        prices: list[float] = []
        for coupon in coupons / 200:
            prices.append((1 - coupon * sum(prices)) / (1 + coupon))
        zeros[row, quoted] = -1200 * np.log(prices)[known // 6 - 1] / known
    return {f"zero_{m // 12}y": zeros[:, i] for i, m in enumerate(months)}
