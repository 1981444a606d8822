"""Priors of the macro model.

Three of the four series are seen once a quarter, which says little about a monthly VARMA's
cross terms. Those shrink to zero; a series' own terms are loose. Growth's predictable part is
taken to last for quarters: one that dies within a quarter could not be told from noise.
"""

from .pairs import below_diagonal, off_diagonal, pair_labels
from .prior import Prior

SERIES = ("consumption", "output", "spending", "inflation")
VARIANCES = ("consumption", "inflation")

# Inflation moves nothing else, so it is never a source.
SPILLOVERS = [(i, j) for i, j in off_diagonal(4) if j != 3]
LOWER = below_diagonal(4)

USUAL_SHOCK = (3.0, 3.0, 1.0, 2.5)
"""The units of the cross terms. Estimated shock sizes in their place would bend the posterior."""

_UNIT = "percent a year; spending in 100 × log share of output"


def default_priors() -> dict[str, Prior]:
    meaning = "error in a quarter's level"
    noise = Prior("positive", 0.05, 0.4, "percent", meaning, "real_series", SERIES[:3])
    return dynamics_priors() | {"noise": noise}


def dynamics_priors() -> dict[str, Prior]:
    """Those of the law of motion, which is what stage 2 takes over."""
    series, variance = ("series", SERIES), ("variance_factor", VARIANCES)
    spillover = ("spillover", pair_labels(SERIES, SPILLOVERS))
    lower = ("shock_pair", pair_labels(SERIES, LOWER))
    return {
        "mean": Prior("real", (0, 0, -185, 0), (4, 4, -130, 6), _UNIT, "long-run mean", *series),
        "shock_size": Prior(
            "positive", (1, 1, 0.3, 1), (10, 10, 3, 6), _UNIT, "a month's own shock", *series
        ),
        "persistence": Prior(
            "fraction",
            (0.85, 0.85, 0.95, 0.1),
            (0.98, 0.98, 0.996, 0.8),
            "",
            "diagonal of Φ",
            *series,
        ),
        "gain": Prior(
            "positive",
            (0.05, 0.05, 0.4, 0.1),
            (1, 1, 1.5, 1),
            "scaled",
            "of a forecast on the series' own shock: diagonal of Φ + Θ",
            *series,
        ),
        "lag_spillover": Prior("real", -1, 1, "scaled", "off the diagonal of Φ", *spillover),
        "gain_spillover": Prior("real", -0.2, 0.2, "scaled", "off that of Φ + Θ", *spillover),
        "shock_loading": Prior(
            "real", -0.8, 0.8, "usual shocks", "below the diagonal of Σ", *lower
        ),
        "variance_share": Prior(
            "fraction", 0.5, 0.98, "", "share of a shock's variance that moves", *series
        ),
        "variance_persistence": Prior("fraction", 0.85, 0.99, "", "monthly, φ", *variance),
        "variance_dispersion": Prior(
            "fraction", 0.3, 0.9, "", "standard deviation of a variance factor, 1/√ν", *variance
        ),
        "variance_on_inflation": Prior(
            "real",
            -0.8,
            0.8,
            "percent a year",
            "effect of a variance factor on inflation",
            *variance,
        ),
    }
