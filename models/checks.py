"""Checks of a panel and a sample window, shared by the models. They run before any compiling."""

from collections.abc import Iterable

import pandas as pd

from ..data.conventions import month_ends, parse_month
from ..data.errors import DataError, OptionError

FETCH = "`sovrates fetch DIR` downloads them; add that folder with --data."


def available(panel: pd.DataFrame) -> pd.DataFrame:
    """The panel without its empty series."""
    if not isinstance(panel, pd.DataFrame) or not isinstance(panel.index, pd.DatetimeIndex):
        raise DataError("The data must be a panel indexed by date. Make one with read().")
    return panel.dropna(axis="columns", how="all").sort_index()


def require(panel: pd.DataFrame, names: Iterable[str], purpose: str) -> None:
    """Refuse a panel that lacks any of these series."""
    if missing := [name for name in names if name not in panel]:
        raise DataError(
            f"{purpose} needs {', '.join(missing)}, which the data lack. "
            "`sovrates fetch DIR` downloads the public series; add that folder with --data."
        )


def window(
    start: str | None, end: str | None, span: pd.Index, least: int, what: str, option: str = "start"
) -> pd.DatetimeIndex:
    """The month ends from `start` to `end` that lie within the dates `span` of the data `what`."""
    first, last = pd.Period(span.min(), "M"), pd.Period(span.max(), "M")
    have = f"{what} run from {first} to {last}"
    wanted = (
        parse_month(start, option) if start else first,
        parse_month(end, "end") if end else last,
    )
    if start and end and wanted[0] > wanted[1]:
        raise OptionError(f"{option} ({start}) is after end ({end}).")
    if wanted[0] > last or wanted[1] < first:
        raise DataError(
            f"The sample {start or 'up'} to {end or 'date'} does not overlap the data: {have}. "
            f"Change {option} or end, or add data."
        )
    dates = month_ends(max(first, wanted[0]), min(last, wanted[1]))
    if len(dates) < least:
        raise DataError(
            f"The sample {dates[0]:%Y-%m} to {dates[-1]:%Y-%m} has {len(dates)} months, and the "
            f"model needs at least {least}; {have}. Widen {option} and end, or add data."
        )
    return dates


def within(panel: pd.DataFrame, dates: pd.DatetimeIndex) -> pd.DataFrame:
    """The panel in the months of these dates, without the series that are empty there."""
    return available(panel.loc[f"{dates[0]:%Y-%m}" : f"{dates[-1]:%Y-%m}"])


def shortened(start: str | None, end: str | None, dates: pd.DatetimeIndex) -> list[str]:
    """A note if the data cover less than the user asked for."""
    asked = ((start, dates[0]), (end, dates[-1]))
    if any(text and pd.Period(text, "M") != date.to_period("M") for text, date in asked):
        return [
            f"The data allow only {dates[0]:%Y-%m} to {dates[-1]:%Y-%m}, so that is the sample."
        ]
    return []


def simulated_among(panel: pd.DataFrame, names: Iterable[str]) -> list[str]:
    """Those of these series that the panel marks as simulated."""
    return sorted(set(panel.attrs.get("simulated", ())) & set(names))
