"""The fits behind docs/breakeven.md. Each is saved in FITS, and one that is there is not run again.

Run: python benchmarks/breakeven_fits.py DATA FITS [NAME]...
"""

import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import kept_fit, sampling_row

from sovrates.data import read
from sovrates.models import Breakeven
from sovrates.models.breakeven.published import LII, translate
from sovrates.models.breakeven.simulation import simulate_panel

PAPER: dict[str, Any] = {"start": "1990-01", "end": "2013-03"}
WHITE = PAPER | {"errors": "white"}
SHORT = {"chains": 2, "tune": 150, "draws": 250}

# The model's options, and the sampler's where they are not the defaults.
RUNS: dict[str, tuple[dict[str, Any], dict[str, int]]] = {
    "lii": (PAPER, {}),
    "white": (WHITE, {}),
    "simulated-0": (WHITE, SHORT),
    **{f"simulated-{i}": (WHITE | {"frequency": "monthly"}, SHORT) for i in range(1, 9)},
}


def simulated(panel: pd.DataFrame, name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """SIMULATED quotes and true paths, from the paper's estimates and errors of 6 and 30 bp."""
    truth = translate(LII) | {"noise": np.full(2, 6.0), "survey_noise": np.full(4, 30.0)}
    rng = np.random.default_rng(int(name.rpartition("-")[2]))
    return simulate_panel(Breakeven(panel, **RUNS[name][0]), truth, rng)


def build(panel: pd.DataFrame, name: str) -> Breakeven:
    return Breakeven(simulated(panel, name)[0] if "simulated" in name else panel, **RUNS[name][0])


def main(data: str, folder: str, *names: str) -> None:
    panel = read(data)
    for name in names or RUNS:
        result = kept_fit(Path(folder), name, partial(build, panel, name), **RUNS[name][1])
        print(name, sampling_row(result), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
