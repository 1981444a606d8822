"""The series that sovrates knows: their names, units, frequencies and plausible sizes."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from .errors import DataError

type Calendar = Literal["any", "monthly", "quarterly", "survey"]

CUSIP = "[0-9]{3}[0-9a-z]{5}[0-9]"
_TENOR = "_[1-9][0-9]?[wmy]"


@dataclass(frozen=True)
class Family:
    """Series that share a unit and a calendar.

    `calendar` says where observations are dated: on the day given, on the last day of their month
    or quarter, or in the middle of their quarter.
    """

    pattern: str
    unit: str
    calendar: Calendar = "any"


FAMILIES = (
    Family(f"(zero|cmt|bill|ois|libor|irs|tips|real_cmt|ils){_TENOR}", "percent"),
    Family("fed_funds|ted_spread", "percent"),
    Family(f"cds{_TENOR}", "bp"),
    Family(f"survey_(cpi|bill){_TENOR}", "percent", "survey"),
    Family("real_consumption|real_gdp|nominal_gdp|government_spending", "level", "quarterly"),
    Family("cpi|cpi_nsa", "index", "monthly"),
    Family("population", "level", "monthly"),
    Family("reference_cpi|vix", "index"),
    Family(f"tips_price_{CUSIP}", "per 100"),
)


def family_of(name: str) -> Family | None:
    """The family of one of our names, or None for a series that only the user knows."""
    return next((f for f in FAMILIES if re.fullmatch(f.pattern, name, re.IGNORECASE)), None)


def unit_of(name: str) -> str:
    """`percent`, `bp`, `level`, `index`, `per 100`, or `as given` for a user's own series."""
    family = family_of(name)
    return family.unit if family else "as given"


def check_units(panel: pd.DataFrame, names: Iterable[str]) -> None:
    """Raise DataError if one of these series is very likely in the wrong unit."""
    for name in names:
        if name in panel and unit_of(name) == "percent" and np.abs(panel[name]).median() > 25:
            raise DataError(f"{name} looks like basis points. Give it in percent.")
