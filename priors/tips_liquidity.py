"""Priors of the TIPS liquidity model. The paper maximises the likelihood, and has none.

Each bond's two parameters are drawn around those of a typical bond. Prices show a bond's exposure
over the ages at which it is quoted far better than its limit β. So the parameter is its exposure
at such an age, over that of a typical bond of the same age.
"""

from collections.abc import Sequence

from .pairs import below_diagonal, pair_labels
from .prior import Prior

USUAL_AGE = 3.0
"""A typical bond's exposure is one at this age. That sets the factor's scale, as β = 1 for one
bond does in the paper, and no result depends on it."""

USUAL_LEVEL = {"nominal_level": 0.05, "real_level": 0.03}
"""Where square-root levels' volatilities are stated, and the first date's options are valued."""

_MEANS = {
    "nominal_level": (3, 8),
    "slope": (-5, 1),
    "curvature": (-5, 2),
    "real_level": (1, 5),
    "real_slope": (-5, 1),
    "liquidity_factor": (0, 2),
}


def factors(spec: str) -> list[str]:
    absent = {"g4": ("real_slope", "liquidity_factor"), "gl5": ("real_slope",), "gl6": ()}
    return [name for name in _MEANS if name not in absent[spec]]


def default_priors(
    spec: str, cusips: Sequence[str], full_dynamics: bool, square_root: bool
) -> dict[str, Prior]:
    names = factors(spec)
    factor, (lower, upper) = ("factor", names), zip(*(_MEANS[n] for n in names), strict=True)
    priors = {
        "mean": Prior("real", lower, upper, "percent", "physical, θ", *factor),
        "half_life": Prior("positive", 0.5, 10, "years", "physical", *factor),
        "volatility": Prior("positive", 0.4, 3, "percent, over a year", "own shock, σ", *factor),
        "slope_decay": Prior("positive", 0.2, 1, "a year", "of the Nelson–Siegel loadings, λ"),
    }
    if spec == "gl6":
        priors["real_slope_decay"] = Prior("positive", 0.1, 1, "a year", "risk-neutral")
    else:
        priors["real_slope_share"] = Prior("real", 0.2, 1.2, "", "of the nominal slope, α")
    if full_dynamics:
        pair = ("factor_pair", pair_labels(names, below_diagonal(len(names))))
        priors |= {
            "shock_loading": Prior("real", -1, 1, "own shocks", "below the diagonal of Σ", *pair),
            "range_loading": Prior("real", -1, 1, "scaled", "long-run regression", *pair),
            "cycle": Prior("real", -1, 1, "scaled", "how one factor leads another", *pair),
        }
    if square_root:
        meaning = "risk-neutral, beyond what keeps a level above zero"
        level = ("level", list(USUAL_LEVEL))
        priors["level_drift"] = Prior("positive", 0.5, 20, "bp a year", meaning, *level)
    if spec != "g4":
        priors |= _liquidity(("bond", list(cusips)))
    quotes = ("quotes", ("nominal", "tips"))
    return priors | {"noise": Prior("positive", 2, 20, "bp", "a yield's own error", *quotes)}


def _liquidity(bond: tuple[str, list[str]]) -> dict[str, Prior]:
    width = "multiplies the width of the bonds' prior"
    return {
        "liquidity_reversion": Prior("positive", 0.1, 2, "a year", "risk-neutral, κ"),
        "liquidity_neutral_mean": Prior("real", -50, 150, "bp", "risk-neutral, θ"),
        "exposure_spread": Prior("positive", 0.15, 1.5, "", width),
        "exposure": Prior(
            "positive",
            0.5,
            2,
            "",
            "in midlife, over a typical bond's",
            *bond,
            spread="exposure_spread",
        ),
        "seasoning": Prior(
            "positive", 0.1, 3, "a year", "how fast a typical bond's exposure grows"
        ),
        # Wide enough for bonds that season in months and for those that take a decade.
        "relative_seasoning": Prior("positive", 0.1, 10, "", "a bond's λ over that", *bond),
    }
