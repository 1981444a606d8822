"""Quoting conventions: between a series as published and the model's continuous rate."""

import re
from typing import Any

import numpy as np

from ..data.conventions import act_360, act_365, months_in


def split(series: str) -> tuple[str, str]:
    """A series' instrument and tenor."""
    match = re.fullmatch(r"(\w+)_((?:\d+[my])+)", series)
    return (match[1], match[2]) if match else (series, "")


def to_model(quantity: str, tenor: str, quote: Any) -> Any:
    """A quote in decimals, continuously compounded. Par yields from a year on stay as they are.

    An OIS must have one payment.
    """
    years, accrual = _compounding(quantity, tenor)
    return np.log1p(quote * accrual) / years if years else quote


def to_quote(quantity: str, tenor: str, rate: np.ndarray) -> np.ndarray:
    """The inverse of `to_model`."""
    years, accrual = _compounding(quantity, tenor)
    return np.expm1(rate * years) / accrual if years else rate


def _compounding(quantity: str, tenor: str) -> tuple[float, float]:
    """Years and accrual with exp(rate · years) = 1 + quote · accrual. A discount negates both."""
    if quantity in ("survey_cpi", "ils"):
        return 1.0, 1.0
    if quantity in ("bill", "survey_bill"):
        months = months_in(tenor) if quantity == "bill" else 3
        return -months / 12, -act_360(months)
    if quantity == "ois":
        return months_in(tenor) / 12, act_360(months_in(tenor))
    if quantity == "cmt" and tenor.endswith("m"):
        return months_in(tenor) / 12, act_365(months_in(tenor))
    return 0.0, 0.0
