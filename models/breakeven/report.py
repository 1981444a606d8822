"""The breakeven report's finding and figures."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..outputs import Figure, Line, Panel, Paths, Quantity, panels_by_quantity, panels_by_tenor
from .quantities import HORIZONS, TENORS

COUNTERFACTUAL = "no-liquidity-premium"
_PARTS = ("breakeven", "expected_inflation", "inflation_risk_premium", "liquidity_premium")


def cautions(spec: str, tips_errors: str, anchored: bool) -> list[str]:
    """What the bands of this specification leave out."""
    if spec == "nl":
        return [
            "Specification nl has no liquidity premium, so any that TIPS carry is counted as a "
            "lower inflation risk premium. It is only a benchmark for li and lii."
        ]
    notes = [
        "The bands take the model as true. Breakevens say little about how their level splits "
        "between the risk premium and the liquidity premium, and the treatment of measurement "
        "errors can move both by more than their bands. Compare the two --errors."
    ]
    if tips_errors == "independent" and not anchored:
        notes.append(
            "With independent TIPS errors and no inflation survey, the TIPS curve's fitting errors "
            "drive expected inflation. Its band can be narrow and far from the CPI: do NOT rely "
            "on it."
        )
    return notes


def headline(paths: Paths) -> dict[str, Any]:
    """The 10-year breakeven's parts on the last date with TIPS, and the mean liquidity premium."""
    last = paths("breakeven").dropna("date")["date"][-1]
    parts = {name: paths(name).sel(tenor="10y", date=last).to_numpy() for name in _PARTS[1:]}
    premium = paths("liquidity_premium").sel(tenor="10y")
    return parts | {"mean_liquidity_premium": premium.mean("date", keep_attrs=True)}


def finding(paths: Paths, spec: str) -> str:
    breakeven = paths("breakeven").sel(tenor="10y").dropna("date")
    numbers = headline(paths)
    expected, risk, liquidity = (np.quantile(numbers[n], [0.5, 0.05, 0.95]) for n in _PARTS[1:])
    in_bp = "{:.0f} bp ({:.0f} to {:.0f})".format
    text = (
        f"On {breakeven.indexes['date'][-1]:%Y-%m-%d} the model's 10y breakeven was "
        f"{float(breakeven.isel(date=-1).median()):.2f}%: expected inflation of "
        f"{'{:.2f}% ({:.2f} to {:.2f})'.format(*expected)}, plus an inflation risk premium of "
        f"{in_bp(*risk)}, less "
    )
    if spec != "nl":
        text += f"a TIPS liquidity premium of {in_bp(*liquidity)} and "
    return f"{text}the effect of the indexation lag. Ranges are 90% credible intervals."


def figures(quantities: Mapping[str, Quantity], fitted: Sequence[tuple[str, str]]) -> list[Figure]:
    each = partial(panels_by_quantity, quantities)
    by_tenor = partial(panels_by_tenor, tenors=TENORS)

    def quoted(columns: Sequence[tuple[str, str]]) -> list[Panel]:
        return [Panel(f"{quantities[q].title}, {t}", [Line(q, t)]) for q, t in columns]

    identity = (
        "The breakeven is expected inflation plus the risk premium, less the liquidity premium and "
        "the effect of the indexation lag."
    )
    rates = ("real_yield", "expected_real_rate", "real_term_premium", "nominal_term_premium")
    yields = [(q, t) for q, t in fitted if t and not q.startswith("survey")]
    surveys = [(q, t) for q in quantities if q.startswith("survey") for t in quantities[q].tenors]
    declared = [
        Figure(
            "decomposition",
            "The 10-year breakeven and its parts",
            f"{identity} The paper's figures 5 and 10.",
            each(*_PARTS, tenor="10y"),
        ),
        Figure(
            "forward",
            "The 5-year breakeven five years ahead, and its parts",
            identity,
            each(*_PARTS, tenor=TENORS[-1]),
        ),
        Figure(
            "liquidity",
            "The TIPS liquidity premium and the indexation lag",
            "What each adds to TIPS yields. The paper's figure 6.",
            by_tenor(
                Line("liquidity_premium", label="Liquidity premium"),
                Line("indexation_lag", label="Indexation lag"),
            ),
        ),
        Figure(
            "counterfactual",
            "Breakevens with and without the liquidity premium",
            "Each draw is repriced with the TIPS spread at zero and the states unchanged.",
            by_tenor(Line("breakeven"), Line("breakeven", "", COUNTERFACTUAL, "No premium")),
        ),
        Figure(
            "real-rates",
            "The 10-year real yield, its parts, and the nominal term premium",
            "A term premium is a yield less the short rate expected on average until it matures.",
            each(*rates, tenor="10y"),
        ),
        Figure(
            "forecasts",
            "Average inflation to come, with predictive bands",
            "The bands include future shocks, and the dots are what followed. The estimates use "
            "the whole sample, so only the last date's forecast is free of hindsight.",
            by_tenor(Line("inflation_forecast"), tenors=HORIZONS),
        ),
        Figure("yields", "Fitted yields", "The paper's figure 4.", quoted(yields)),
        Figure("surveys", "Expectations and surveys", "The paper's figure 5.", quoted(surveys)),
    ]
    return [figure for figure in declared if figure.panels]
