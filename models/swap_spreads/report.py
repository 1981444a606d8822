"""The swap-spread report's finding and figures."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np
import pandas as pd

from ..outputs import (
    Figure,
    Line,
    Panel,
    Paths,
    Quantity,
    in_words,
    panels_by_quantity,
    panels_by_tenor,
    since_crisis,
)

COUNTERFACTUAL = "no-credit-risk"
SHOWN = ("1y", "3y", "5y", "10y", "20y", "30y")


def _swap(paths: Paths) -> str:
    """OIS, unless a credit factor that no CDS restrain has left the longest without a price."""
    return "ois" if paths("ois_spread").notnull().all() else "irs"


def headline(paths: Paths, credit_start: str) -> tuple[pd.Index, dict[str, np.ndarray]]:
    """The dates since the crisis, and the 30-year spread's mean over them."""
    quantity = f"{_swap(paths)}_spread"
    spreads = [paths(quantity, name).sel(tenor="30y") for name in ("baseline", COUNTERFACTUAL)]
    since = since_crisis(spreads[0].indexes["date"], credit_start)
    baseline, safe = (spread.sel(date=since).mean("date").to_numpy() for spread in spreads)
    return since, {"spread": baseline, "without_credit": safe, "credit_effect": baseline - safe}


def finding(paths: Paths, credit_start: str, fitted: Sequence[str]) -> str:
    since, means = headline(paths, credit_start)
    baseline, safe, effect = map(in_words, means.values())
    swap = _swap(paths)
    text = (
        f"From {since[0]:%Y-%m} to {since[-1]:%Y-%m} the model's 30y {swap.upper()} spread "
        f"averaged {baseline}. Without U.S. credit risk it would have been {safe}, so credit "
        f"risk moved it by {effect}. Ranges are 90% credible intervals."
    )
    if swap != "ois":
        text += " Long OIS have no price in some draws, and their bands are left out."
    if not any(name.startswith("cds") for name in fitted):
        text += " No CDS were fitted: read the notes before using these figures."
    return text


def figures(quantities: Mapping[str, Quantity]) -> list[Figure]:
    by_tenor = partial(panels_by_tenor, tenors=SHOWN)
    each = partial(panels_by_quantity, quantities)

    def swap(kind: str, counterfactual: int, fit: int) -> list[Figure]:
        spread, name = f"{kind.lower()}_spread", kind.lower()
        return [
            Figure(
                f"{name}-counterfactual",
                f"{kind} less par Treasury, with and without U.S. credit risk",
                "Each draw is repriced with the default intensity at zero and the states "
                f"unchanged. Augustin et al. (2019), figures {fit} and {counterfactual}.",
                by_tenor(Line(spread), Line(spread, "", COUNTERFACTUAL, "No credit risk")),
            ),
            Figure(
                f"{name}-credit-contribution",
                f"What credit risk adds to the {kind} spread",
                "The baseline less the counterfactual, draw by draw.",
                by_tenor(Line(spread, "", COUNTERFACTUAL, "Credit risk", difference=True)),
            ),
        ]

    finance = ("convenience_yield", "bank_risk", "collateral_cost", "on_the_run_premium")
    rates = ("expected_growth", "trend_inflation", "rate_gap")
    yields = [Line("zero", label="Treasury"), Line("riskless_zero", label="Riskless nominal")]
    credit = [
        Line("credit_spread", label="Credit"),
        Line("credit_safety_spread", label="Less convenience"),
    ]
    distress = [
        Line("cds", "5y", label="CDS"),
        Line("distress_premium", "5y", label="Distress premium"),
    ]
    short = ("1y", "3y", "5y", "10y")
    return [
        *swap("OIS", 12, 10),
        *swap("IRS", 13, 11),
        Figure(
            "zeros",
            "Treasury zero yields",
            "Augustin et al. (2019), figure 5.",
            by_tenor(Line("zero")),
        ),
        Figure("cds", "CDS premiums", "Augustin et al. (2019), figure 6.", by_tenor(Line("cds"))),
        Figure(
            "riskless",
            "Treasury and riskless yields",
            "The riskless bond has no default and no convenience yield. "
            "Augustin et al. (2019), figure 7.",
            by_tenor(*yields, tenors=short),
        ),
        Figure(
            "credit-spread",
            "The U.S. credit spread",
            "Less the convenience yield, it is the credit and safety spread of "
            "Augustin et al. (2019), figure 7.",
            by_tenor(*credit, tenors=short),
        ),
        Figure(
            "intensity",
            "Default intensity and the distress premium",
            "The premium is what CDS cost above a risk-neutral investor's price. "
            "Augustin et al. (2019), figure 8.",
            [*each("default_intensity"), Panel("5y CDS", distress)],
        ),
        Figure(
            "finance-factors",
            "Finance factors, and the short spreads that measure them",
            "No quote says much about the cost of collateral: its band is mostly the prior's. "
            "Augustin et al. (2019), figure 4.",
            each(*finance, "overnight_spread", "interbank_spread"),
        ),
        Figure(
            "rate-factors",
            "What moves riskless rates in stage 2",
            "Yields show only the sum of these factors sharply.",
            each(*rates, "consumption_variance", "inflation_variance"),
        ),
    ]
