"""Priors of the swap-spread model. The paper calls its own diffuse and does not state them.

None is taken from swap rates. The spreads' means have one prior on both sides of the break, so
any difference between the two comes from the data.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from .macro import SERIES, VARIANCES, dynamics_priors
from .pairs import below_diagonal, off_diagonal, pair_labels
from .prior import Prior

TRENDS = ("trend_inflation", "expected_growth")
GAPS = ("rate_gap", "short_target", "medium_target", "long_target")
SPREADS = ("convenience_yield", "bank_risk", "collateral_cost")
SHORT_SPREADS = ("overnight", "interbank")
SPREAD_PAIRS = below_diagonal(3)
SPREAD_SPILLOVERS = off_diagonal(3)
SPREAD_TARGETS = [cell for cell in SPREAD_SPILLOVERS if cell != (0, 2)]
REAL_SERIES = ("consumption", "output", "spending")
CREDIT_FACTORS = ("credit_factor", "credit_target")

ANY_PASS_THROUGH = (-0.2, 1.2)
RIVAL_MEANS = {
    "balance_sheet": Prior("real", -30, 30, "bp", "of the cost of holding Treasuries"),
    "cds_premium": Prior("real", 0, 0, "bp", "the constant part of CDS that is not credit"),
}
ZERO_CURVE_HALF_LIFE = (0.5, 8)
"""A published zero curve is a smooth function, whose gap to a model's curve lasts for years."""
DRIVER_EFFECT = Prior("real", -30, 30, "bp", "on its factor, of one standard deviation of a driver")

_PERIODS = ("period", ("before", "after"))


def default_priors(
    spec: str, noise_groups: Sequence[str], departures: Sequence[str] = ()
) -> dict[str, Prior]:
    shared = {
        # Past about 25, utility does not exist and the sampler would meet a wall.
        "risk_aversion": Prior("capped", 1.5, 8, "", "1 − α"),
        "elasticity": Prior("positive", 0.6, 1.8, "", "of intertemporal substitution, 1 / (1 − ρ)"),
        "loss_given_default": Prior("fraction", 0.3, 0.3, "of face value", "L", estimable=False),
    }
    omega = 1.0 if spec == "paper" else 0.0
    meaning = "share of the sovereign spread that benchmark rates inherit, ω"
    shared["pass_through"] = Prior("fraction", omega, omega, "", meaning)
    if spec == "full":
        # Unbounded, so that a band can reach 0 or 1 and a wrong model can show itself.
        shared["pass_through"] = Prior("real", *ANY_PASS_THROUGH, "", meaning)
    noise = Prior("positive", 1, 20, "bp", "a quote's own error", "quotes", tuple(noise_groups))
    return shared | (_paper(departures) if spec == "paper" else _extended()) | {"noise": noise}


def bounded(priors: Mapping[str, Prior]) -> dict[str, Prior]:
    """Those of `extended` that `full` bounds. With swaps fitted, some mode misuses each."""

    def capped(name: str, lower: float, upper: float) -> Prior:
        return replace(priors[name], support="capped", lower=lower, upper=upper)

    return {
        # Swaps see s3 only through discounting. Free to be negative and to last, it goes to −7%
        # and bends their curve.
        "collateral_mean": capped("collateral_mean", 2, 50),
        "collateral_volatility": capped("collateral_volatility", 5, 30),
        "spread_half_life": capped("spread_half_life", 0.2, 3),
        # A large constant in the intensity lets the filter take the credit factor below zero.
        "intensity_on_variance": capped("intensity_on_variance", 0.5, 4),
        # A growth trend that outlasts a business cycle swaps places with the rate gap's targets.
        "trend_half_life": replace(priors["trend_half_life"], upper=(2000, 2.5)),
    }


def _extended() -> dict[str, Prior]:
    trends, gaps, credit = ("trend", TRENDS), ("gap", GAPS), ("credit", CREDIT_FACTORS)
    spreads = ("spread", (*SPREADS, "on_the_run_premium"))
    quoted = ("quoted_spread", (*SPREADS[:2], "on_the_run_premium"))
    yearly = "percent a year, over a year"
    return {
        # Published curves are smooth functions of six numbers, which six factors could match to a
        # fraction of a basis point by moving wildly. The bonds behind them are not that exact.
        "yield_noise": Prior("positive", 5, 5, "bp", "a Treasury yield's own error"),
        # With −log β as the parameter, wealth would be infinite over part of the prior.
        "payout_rate": Prior(
            "positive", 1, 4, "percent a year", "consumption over wealth: −log β − ρ × mean growth"
        ),
        "mean_growth": Prior("real", 0.5, 2.5, "percent a year", "of consumption"),
        "mean_inflation": Prior("real", 1, 4, "percent a year", "of the CPI"),
        "trend_half_life": Prior("positive", (20, 1), (500, 6), "years", "", *trends),
        "trend_volatility": Prior("positive", 0.15, (1, 0.6), yearly, "", *trends),
        "gap_half_life": Prior("positive", (0.3, 2), (3, 20), "years", "", "end", GAPS[::3]),
        "gap_volatility": Prior(
            "positive", (0.5, 0.4, 0.4, 0.4), (1.5, 4, 4, 4), yearly, "", *gaps
        ),
        "gap_premium": Prior("real", 0, 5, "percent", "the gap's risk-neutral mean"),
        "look_through": Prior(
            "real", 0, 1.5, "", "share of monthly macro news that short rates ignore"
        ),
        "convenience_mean": Prior("real", -20, 60, "bp", "s1, around the break", *_PERIODS),
        "bill_premium": Prior("real", -15, 15, "bp", "of the shortest bill over notes", *_PERIODS),
        "bank_mean": Prior("real", 0, 50, "bp", "s2, around the break", *_PERIODS),
        "collateral_mean": Prior("real", 0, 50, "bp", "s3"),
        "on_the_run_mean": Prior("real", 0, 25, "bp", "of the 10-year note"),
        "spread_half_life": Prior("positive", 0.2, 3, "years", "", *spreads),
        "spread_volatility": Prior("positive", 10, 80, "bp, over a year", "", *quoted),
        # No quote measures this factor. Uncapped, the likelihood takes it to tens of percent,
        # where its second-order effects can mend other series' errors.
        "collateral_volatility": Prior("capped", 10, 80, "bp, over a year", "of s3"),
        "credit_half_life": Prior("positive", (0.3, 1), (5, 15), "years", "physical", *credit),
        "credit_volatility": Prior(
            "positive", 20, 200, "bp, over a year", "at an intensity of 100 bp", *credit
        ),
        "credit_reversion": Prior(
            "positive", 0.05, 1, "a year", "risk-neutral speed of the credit factor"
        ),
        "target_reversion": Prior("real", -0.1, 0.3, "a year", "risk-neutral speed of its target"),
        "target_drift": Prior("positive", 2, 60, "bp a year", "the target's drift at zero"),
        "intensity_on_variance": Prior(
            "positive", 1, 30, "bp", "per unit of a variance factor", "variance_factor", VARIANCES
        ),
    }


def _paper(departures: Sequence[str]) -> dict[str, Prior]:
    """Wide, in the problem's units. An intensity of 500 bp is a CDS premium of 150, which is more
    than was ever quoted, and a variance factor is about one."""
    spreads, variances = ("spread", SPREADS), ("variance_factor", VARIANCES)
    spillovers = ("spread_spillover_pair", pair_labels(SPREADS, SPREAD_SPILLOVERS))
    pairs = ("spread_pair", pair_labels(SPREADS, SPREAD_PAIRS))
    effects = ("effect", [f"{v} variance to {s}" for s in SPREADS for v in VARIANCES])
    real = ("real_series", REAL_SERIES)
    priors = {
        "risk_aversion": Prior("positive", 1.5, 15, "", "1 − α"),
        "elasticity": Prior("positive", 0.2, 5, "", "of intertemporal substitution, 1 / (1 − ρ)"),
        "yield_noise": Prior("positive", 2, 30, "bp", "a Treasury yield's own error"),
        "time_preference": Prior("real", 0, 8, "percent a year", "−log β"),
        "mean_shift": Prior(
            "real",
            (-2, -2, -28, -3),  # as wide as stage 1's prior
            (2, 2, 28, 3),
            "percent a year; spending in percent",
            "of the macro means, from stage 1",
            "series",
            SERIES,
        ),
        "spread_mean": Prior("real", 0, 0, "bp", "what a constant adds to the mean", *spreads),
        "spread_half_life": Prior("positive", 0.05, 10, "years", "", *spreads),
        "spread_volatility": Prior("positive", 5, 200, "bp, over a year", "own shock", *spreads),
        "spread_spillover": Prior("real", 0, 0, "scaled", "a bounded part of Φs", *spillovers),
        "spread_loading": Prior("real", -1, 1, "own shocks", "below the diagonal of Σs", *pairs),
        "spread_on_variance": Prior("real", -10, 10, "bp a month", "Φsv", *effects),
        "intensity_mean": Prior("real", -500, 500, "bp", "of the default intensity"),
        "intensity_on_macro": Prior("real", -50, 50, "bp", "per percent", *real),
        "intensity_on_variance": Prior("real", -500, 500, "bp", "per unit of a factor", *variances),
    }
    if "free_means" in departures:
        priors["spread_mean"] = Prior("real", -20, 60, "bp", "long-run mean", *spreads)
    if "weak_spillovers" in departures:
        priors["spread_spillover"] = replace(priors["spread_spillover"], lower=-1, upper=1)
    else:
        targets = ("spread_target_pair", pair_labels(SPREADS, SPREAD_TARGETS))
        meaning = "on a spread's target, of one shock to another"
        reach = float("no_feedback" not in departures)
        priors["spread_target"] = Prior("real", -reach, reach, "own shocks", meaning, *targets)
        # Prices hardly show the sign of s3, so this one is taken to be positive.
        priors["collateral_on_convenience"] = Prior("positive", 0.05, 5, "own shocks", meaning)
    if "collateral_cap" in departures:
        size = replace(priors["spread_volatility"], support="capped", upper=(200, 200, 30))
        priors["spread_volatility"] = size
    if "real_means" in departures:
        priors["mean_shift"] = replace(priors["mean_shift"], lower=0, upper=0)
        priors["inflation_shift"] = Prior("real", -3, 3, "percent a year", "of its mean in stage 1")
    if "variance_refit" in departures:
        first = dynamics_priors()
        priors |= {
            # Half-lives from four months to sixty years.
            "variance_persistence": replace(first["variance_persistence"], upper=0.999),
            "variance_dispersion": replace(first["variance_dispersion"], lower=0.2),
            "variance_on_inflation": replace(first["variance_on_inflation"], lower=-5, upper=5),
        }
    return priors
