"""How far one saved fit's posterior lies from another's of the same model and data.

    python benchmarks/agreement.py FIT YARDSTICK

It holds `--quick` against NUTS, or this version against a fit that another one saved.
"""

import sys

import numpy as np
import pandas as pd
import xarray as xr
from arviz_stats import mcse
from common import show

from sovrates.analysis.summaries import headline
from sovrates.inference import Fit, load


def headlines(result: Fit, yardstick: Fit) -> pd.DataFrame:
    own, other = (pd.DataFrame(headline(fit)).drop("unit").T for fit in (result, yardstick))
    width = (own["upper"] - own["lower"]) / (other["upper"] - other["lower"])
    return own.join(other.add_suffix(", yardstick")).assign(widths=width).astype(float)


def variables(result: Fit, yardstick: Fit) -> dict[str, float]:
    """Over every parameter and every date of a sampled path."""
    own, other = (fit.idata["posterior"].to_dataset() for fit in (result, yardstick))
    names, over = [name for name in other if name in own], ["chain", "draw"]
    own, other = own[names], other[names]
    gaps = own.mean(over) - other.mean(over)
    errors = _flat(gaps / np.hypot(mcse(own), mcse(other)))
    ratios = _flat(own.std(over) / other.std(over))
    return {
        "count": len(errors),
        "largest gap, in sd": np.abs(_flat(gaps / other.std(over))).max(),
        "rms gap, in Monte Carlo errors": np.mean(errors**2) ** 0.5,
        "least ratio of sd": ratios.min(),
        "largest": ratios.max(),
    }


def _flat(figures: xr.Dataset) -> np.ndarray:
    return np.concatenate([np.ravel(variable) for variable in figures.values()])


if __name__ == "__main__":
    first, second = map(load, sys.argv[1:])
    show("Headline numbers", headlines(first, second))
    stages = [(first, second), (first.first_stage, second.first_stage)]
    show("Means and spreads", {a.model.name: variables(a, b) for a, b in stages if a and b})
