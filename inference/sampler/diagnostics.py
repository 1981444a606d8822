"""Whether a fit's draws can be trusted to describe its posterior."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

LEAST_CHAINS = 4
MOST_RHAT = 1.01
LEAST_ESS = 400
MOST_DIVERGENT = 0.005


class Diagnostics(NamedTuple):
    """The worst figures over every parameter and sampled path, and what they fail."""

    max_rhat: float
    min_ess_bulk: float
    min_ess_tail: float
    divergences: int
    problems: list[str]

    @property
    def converged(self) -> bool:
        return not self.problems


def measures(posterior: xr.Dataset) -> dict[str, xr.Dataset]:
    """ArviZ's rank-normalised R-hat, and bulk and tail effective sample sizes."""
    from arviz_stats import ess, rhat

    # Too few or constant draws give NaN, which `diagnose` counts as a failure.
    with warnings.catch_warnings(action="ignore"):
        return {
            "r_hat": rhat(posterior),
            "ess_bulk": ess(posterior, method="bulk"),
            "ess_tail": ess(posterior, method="tail", prob=(0.05, 0.95)),
        }


def diagnose(posterior: xr.Dataset, diverging: xr.DataArray | np.ndarray) -> Diagnostics:
    """Judge one set of chains on one posterior."""
    figures = measures(posterior)
    (rhat, slowest), (bulk, thinnest), (tail, rarest) = (
        _worst(figures[name], sign) for name, sign in zip(figures, (1, -1, -1), strict=True)
    )
    chains, divergences = posterior.sizes["chain"], int(diverging.sum())
    tests = [
        (chains >= LEAST_CHAINS, f"only {chains} of the {LEAST_CHAINS} chains needed were run"),
        (rhat <= MOST_RHAT, f"R-hat is {rhat:.3f} for {slowest}, above {MOST_RHAT}"),
        (bulk >= LEAST_ESS, f"bulk ESS is {np.floor(bulk):.0f} for {thinnest}, below {LEAST_ESS}"),
        (tail >= LEAST_ESS, f"tail ESS is {np.floor(tail):.0f} for {rarest}, below {LEAST_ESS}"),
        (
            divergences <= MOST_DIVERGENT * diverging.size,
            f"{divergences / diverging.size:.1%} of draws diverged, above {MOST_DIVERGENT:.1%}",
        ),
    ]
    return Diagnostics(rhat, bulk, tail, divergences, [text for ok, text in tests if not ok])


def combine(parts: Sequence[tuple[str, Diagnostics]]) -> Diagnostics:
    """The worst of several stages or repeats, each with the label that its problems carry."""
    return Diagnostics(
        float(np.max([part.max_rhat for _, part in parts])),
        float(np.min([part.min_ess_bulk for _, part in parts])),
        float(np.min([part.min_ess_tail for _, part in parts])),
        sum(part.divergences for _, part in parts),
        [f"{label}{problem}" for label, part in parts for problem in part.problems],
    )


def _worst(figures: xr.Dataset, sign: int) -> tuple[float, str]:
    """The largest of sign times the figures, and whose it is. NaN is worse than any number."""
    worst = np.array([np.max(sign * variable.to_numpy()) for variable in figures.values()])
    index = int(np.argmax(worst))
    return float(sign * worst[index]), str(list(figures)[index])
