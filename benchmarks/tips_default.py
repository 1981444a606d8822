"""The tables of docs/tips-default.md.

    python benchmarks/tips_default.py DATA FITS [real | recovery]

Fits are kept in FITS, and one that is there is not run again. Put the posterior.nc of the docs'
command there as indexation.nc.
"""

import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import interval, kept_fit, quiet_fit, sampling_row, show

from sovrates.analysis import bands, errors, paths
from sovrates.data import read
from sovrates.inference.simulation import simulate_from
from sovrates.models import TipsDefault
from sovrates.priors.tips_default import RECOVERIES

PAPER: dict[str, Any] = {"start": "2004-11", "end": "2019-12"}
SHORT = {"chains": 2, "tune": 100, "draws": 100}
TRUTHS = {
    "indexation": ("inflation_jump", (-0.2, 0.2, 0.5)),
    "recovery": ("tips_recovery", (0.8, 0.6, 0.4)),
}


def real(panel: pd.DataFrame, folder: Path) -> None:
    rows = {}
    for spec in TipsDefault.specs:
        result = kept_fit(folder, spec, partial(TipsDefault, panel, spec=spec, **PAPER), draws=500)
        row = (
            sampling_row(result)
            | errors(result)["rmse_bp"][["cds", "ils_bei", "ils", "zero"]].to_dict()
        )
        row |= {k: interval(v) for k, v in result.model.headline(partial(paths, result)).items()}
        row |= {k: interval(result.idata["posterior"][k], 2) for k in RECOVERIES[spec]}
        band = bands(result, "ils_bei").sel(date=slice("2008-01", "2015-09"))
        for tenor in ("2y", "5y", "10y"):
            own = band.sel(tenor=tenor)
            row[f"R2 {tenor}"] = float(
                1 - (own["median"] - own["observed"]).var() / own["observed"].var()
            )
        five = band["observed"].sel(tenor="5y")
        row |= {"observed mean": float(five.mean()), "observed peak": float(five.max())}
        for name in ("ils_bei_liquidity", "default_probability", "neutral_default_probability"):
            draws = paths(result, name).sel(tenor="5y")
            row[f"{name}, peak"] = interval(draws.max("date"), 1)
        equal = paths(result, "ils_bei", "equal-treatment", difference=True)
        row["unequal treatment"] = interval(
            equal.sel(tenor="5y", date=slice("2010", None)).mean("date")
        )
        rows[spec] = row
    show("Real data", pd.DataFrame(rows))


def recovery(panel: pd.DataFrame, _: Path) -> None:
    """SIMULATED quotes on the real calendar of five years."""
    rows = {}
    for spec, (name, values) in TRUTHS.items():
        model = TipsDefault(panel, spec=spec, start="2008-01", end="2012-12")
        for seed, value in enumerate(values):
            known = {name: np.array(value), "noise": np.full(6, 4.0)}
            truth = simulate_from(model, known, np.random.default_rng(seed))
            assert truth is not None
            rates = model.evaluate(truth.matrices, truth.states)[model.dates >= "2010"].mean(axis=0)
            credit, whole = (
                rates[model.columns.index((q, "5y"))] for q in ("ils_bei_credit", "ils_bei")
            )
            result = quiet_fit(model.given({"observed": truth.observed}), **SHORT)
            found = interval(model.headline(partial(paths, result))["credit_share"])
            rows[f"{spec}, {name} {value}"] = {
                "true": 100 * credit / whole,
                "found": found,
                "rhat": result.diagnostics.max_rhat,
            }
    show("SIMULATED data: the credit share of the 5y spread, percent", rows)


if __name__ == "__main__":
    data, saved, *chosen = sys.argv[1:]
    for part in (real, recovery):
        if not chosen or part.__name__ in chosen:
            part(read(data), Path(saved))
