"""The TIPS liquidity report's finding and figures."""

from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from ...pricing.coupons import Bond
from ..outputs import (
    Figure,
    Line,
    Panel,
    Paths,
    Quantity,
    in_words,
    panels_by_quantity,
    panels_by_tenor,
)

COUNTERFACTUAL = "no-liquidity-premium"
_PAPER = "Andreasen et al. (2018)"


def cautions(spec: str, variant: str, steady_floor: bool) -> list[str]:
    notes = [
        "Only the gaps between new and old bonds reveal the premium's level, and in a crisis the "
        "deflation floor can explain those gaps too. A long bond's premium is the least certain. "
        "Compare gl5 with gl6, and the variants with each other. "
        "Expected inflation rests on yields alone."
    ]
    if spec == "g4":
        notes = ["Specification g4 has no liquidity factor. It is only a benchmark for the others."]
    elif steady_floor:
        notes.append(
            "Without turbulence, a sample with 2008 can have a mode whose premium is negative in "
            "every other year, since that makes the deflation floor worth more in the crisis."
        )
    if variant != "gaussian":
        notes.append(f"The {variant} variant leaves out the deflation option, as the paper does.")
    return notes


def headline(paths: Paths) -> dict[str, np.ndarray]:
    premium = paths("liquidity_premium")
    average, newest = premium.sel(tenor="average"), premium.sel(tenor="10y")
    return {
        "mean": average.mean("date").to_numpy(),
        "peak": average.max("date").to_numpy(),
        "last": average.dropna("date").isel(date=-1).to_numpy(),
        **({"on_the_run": newest.mean("date").to_numpy()} if newest.notnull().any() else {}),
    }


def finding(paths: Paths, spec: str) -> str:
    if spec == "g4":
        real = 100 * paths("real_yield").sel(tenor="10y").mean("date").to_numpy()
        return f"With no liquidity premium, the 10y real yield averaged {in_words(real)}."
    median = paths("liquidity_premium").sel(tenor="average").median("sample").to_series().dropna()
    numbers = headline(paths)
    mean, peak, last = (in_words(numbers[name]) for name in ("mean", "peak", "last"))
    return (
        f"From {median.index[0]:%Y-%m} to {median.index[-1]:%Y-%m} the average TIPS carried a "
        f"liquidity premium of {mean}. It peaked at {peak} in {median.idxmax():%Y-%m}, and ended "
        f"at {last}. Ranges are 90% credible intervals."
    )


def figures(quantities: Mapping[str, Quantity], shown: Sequence[Bond]) -> list[Figure]:
    each = partial(panels_by_quantity, quantities)

    def summed_up(name: str) -> list[Panel]:
        titles = {"average": "Average of all bonds", "10y": "On-the-run 10-year bond"}
        return [Panel(title, [Line(name, t)]) for t, title in titles.items() if name in quantities]

    def by_bond(*lines: Line) -> list[Panel]:
        return [
            Panel(f"{b.cusip}, due {b.maturity[:7]}", [x._replace(tenor=b.cusip) for x in lines])
            for b in shown
        ]

    measures = [
        Line("deflation_probability", label="Physical"),
        Line("neutral_deflation_probability", label="Risk-neutral"),
    ]
    deflation = panels_by_tenor(
        *measures, tenors=("1y", "5y") if measures[0].quantity in quantities else ()
    )
    parts = ("breakeven", "frictionless_breakeven", "expected_inflation", "inflation_risk_premium")
    declared = [
        Figure(
            "premium",
            "The TIPS liquidity premium",
            f"{_PAPER}, figure 5.",
            summed_up("liquidity_premium"),
        ),
        Figure(
            "bonds",
            "The liquidity premia of single bonds",
            "bands.csv has every bond.",
            by_bond(Line("liquidity_premium")),
        ),
        Figure(
            "counterfactual",
            "TIPS yields with and without the liquidity premium",
            "Each draw is repriced with no exposure to the liquidity factor. Yields to maturity "
            "are continuously compounded.",
            by_bond(Line("tips"), Line("tips", "", COUNTERFACTUAL, "No premium")),
        ),
        Figure(
            "real-curve",
            "Frictionless real zero yields",
            f"Without liquidity or the deflation floor. {_PAPER}, section 7.1.",
            [Panel(t, [Line("real_yield", t)]) for t in ("2y", "5y", "10y")],
        ),
        Figure(
            "decomposition",
            "The 10-year breakeven and its parts",
            "The dots are the Federal Reserve's smoothed breakeven, which is not fitted and mixes "
            f"new bonds with old. {_PAPER}, figure 19.",
            each(*parts, tenor="10y"),
        ),
        Figure(
            "deflation", "Probability that the price level falls", f"{_PAPER}, figure 9.", deflation
        ),
        Figure(
            "option",
            "What the deflation floor takes off yields",
            f"{_PAPER}, section 6.1.",
            summed_up("deflation_option"),
        ),
        Figure(
            "factors",
            "The factors",
            f"{_PAPER}, figure 4.",
            each(*(name for name, quantity in quantities.items() if not any(quantity.tenors))),
        ),
    ]
    return [figure for figure in declared if figure.panels]
