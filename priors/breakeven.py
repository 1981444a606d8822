"""Priors of the breakeven model. The paper maximises the likelihood, and has none.

The factors are the level, slope and curvature of nominal yields, so every parameter has a size
that can be judged. Rates and spreads are stated at the curve `USUAL_CURVE`. Loadings are centred
on zero, but for those of inflation and the breakeven on the level, which lean to a Fisher effect.
"""

from collections.abc import Sequence

from .pairs import below_diagonal, pair_labels
from .prior import Prior

FACTORS = ("level", "slope", "curvature")
USUAL_CURVE = (0.05, 0.015, 0.0)
USUAL_BREAKEVEN = 0.02

LOWER = below_diagonal(3)

_FACTOR = ("factor", FACTORS)
_PAIR = ("factor_pair", pair_labels(FACTORS, LOWER))
_YEARLY = "percent, over a year"


def default_priors(
    spec: str, quotes: Sequence[str], surveys: Sequence[str], lasting_errors: bool
) -> dict[str, Prior]:
    """`quotes` and `surveys` name the measurement errors that the data call for."""
    priors = _nominal() | _inflation()
    if spec != "nl":
        priors |= _liquidity()
    if spec == "lii":
        meaning = "of risk-neutral inflation less the TIPS spread; sets γ"
        priors["breakeven_loading"] = Prior("real", (-0.5, -1, -1), 1, "", meaning, *_FACTOR)
    # With an error for each yield, three factors match some yields exactly, and the likelihood
    # peaks where those errors are zero. Yields of one kind share their error, which rules that out.
    priors["noise"] = Prior("positive", 2, 40, "bp", "a yield's own error", "quotes", tuple(quotes))
    if lasting_errors:
        priors["tips_error_half_life"] = Prior("positive", 0.05, 1, "years", "of a TIPS's error")
    if estimated := tuple(name for name in surveys if name != "survey_bill_10y"):
        meaning = "a survey's own error"
        priors["survey_noise"] = Prior("positive", 10, 75, "bp", meaning, "survey", estimated)
    if "survey_bill_10y" in surveys:
        meaning = "error of the long-range bill survey, fixed as in the paper"
        priors["long_survey_noise"] = Prior("positive", 75, 75, "bp", meaning)
    return priors


def _nominal() -> dict[str, Prior]:
    return {
        "neutral_reversion": Prior("real", -0.02, 0.12, "a year", "slowest risk-neutral root"),
        "neutral_speed": Prior("positive", 0.3, 2, "a year", "geometric mean of the other two"),
        "neutral_damping": Prior(
            "positive", 0.6, 2, "", "their mean over that; under 1 they are complex"
        ),
        "neutral_drift": Prior(
            "real", -0.2, 0.6, "percent a year", "of the short rate's target, when that is 5%"
        ),
        "mean": Prior("real", (3, 0, -1.5), (7, 3, 1.5), "percent", "long-run, μ", *_FACTOR),
        "range": Prior(
            "positive",
            (1, 0.6, 0.3),
            (4, 2.5, 1.5),
            "percent",
            "long-run standard deviation, given the factors before it",
            *_FACTOR,
        ),
        "range_loading": Prior("real", -1, 1, "", "long-run regression on such a factor", *_PAIR),
        "cycle": Prior("real", -1.5, 1.5, "percent² a year", "how one factor leads, S", *_PAIR),
        "volatility": Prior("positive", 0.3, 2, _YEARLY, "a factor's own shock", *_FACTOR),
        "shock_loading": Prior("real", -1.5, 1.5, "", "below the diagonal of Σ", *_PAIR),
    }


def _inflation() -> dict[str, Prior]:
    return {
        "usual_inflation": Prior("real", 1, 4, "percent a year", "expected, at the usual curve"),
        "inflation_loading": Prior(
            "real", (0, -1, -1), 1, "", "of expected inflation, ρ1π", *_FACTOR
        ),
        "price_loading": Prior(
            "real", -0.5, 0.5, "", "of the price level on a factor's surprise; sets σq", *_FACTOR
        ),
        "price_volatility": Prior("positive", 0.4, 2, _YEARLY, "the price level's own shock, σq⊥"),
    }


def _liquidity() -> dict[str, Prior]:
    return {
        "liquidity_mean": Prior("real", -50, 150, "bp", "of the TIPS spread, at the usual curve"),
        "liquidity_half_life": Prior("positive", 0.4, 6, "years", "of the TIPS factor, physical"),
        "liquidity_volatility": Prior("positive", 20, 200, "bp, over a year", "of the TIPS factor"),
        "liquidity_neutral_reversion": Prior("real", -0.1, 0.8, "a year", "risk-neutral, κ̃*"),
        "liquidity_neutral_drift": Prior(
            "real", -40, 40, "bp a year", "risk-neutral, when the instantaneous breakeven is 2%"
        ),
    }
