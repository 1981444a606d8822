"""The figures of docs/tips-liquidity.md that its robustness table does not give.

    python benchmarks/tips_liquidity.py DATA FITS [real | later | recovery | scaling]...

Fits are kept in FITS, and one that is there is not run again. Put the posterior.nc of the docs'
command there as gl5.nc. `later` reads the years after 2019 from DATA/later.
"""

import sys
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import (
    interval,
    kept_fit,
    quiet_fit,
    sampling_row,
    scores_by_kind,
    seconds_each,
    show,
    show_samples,
)

from sovrates.analysis import errors, paths
from sovrates.analysis.evidence import premium_on_proxies
from sovrates.analysis.prediction.innovations import innovation_autocorrelation
from sovrates.data import read
from sovrates.inference import Fit
from sovrates.inference.sampler.density import Density
from sovrates.inference.simulation import simulate_from
from sovrates.models import TipsLiquidity

PAPER: dict[str, Any] = {"start": "2000-01", "end": "2013-12"}
RUNS: dict[str, dict[str, Any]] = {"gl5": {}, "g4": {"spec": "g4"}}
SHORT = {"chains": 1, "tune": 60, "draws": 100}
SETS = 24
PLAIN: dict[str, Any] = {"errors": "white", "turbulence": False, "indexation_lag": False}


def real_fit(data: Path, folder: Path, name: str = "gl5") -> Fit:
    return kept_fit(folder, name, lambda: TipsLiquidity(read(data), **PAPER | RUNS[name]))


def real(data: Path, folder: Path) -> None:
    rows = {}
    for name in ("gl5", "g4"):
        result = real_fit(data, folder, name)
        rows[name] = sampling_row(result) | errors(result)["rmse_bp"][["tips", "zero"]].to_dict()
        rows[name]["autocorrelation"] = np.median(
            np.abs([*innovation_autocorrelation(result).values()])
        )
    result = real_fit(data, folder)
    average = paths(result, "liquidity_premium").sel(tenor="average")
    on_vix = premium_on_proxies(result, read(data), ["vix"])
    rows["gl5"] |= {key: interval(getattr(average, key)("date")) for key in ("mean", "std", "max")}
    rows["gl5"]["vix"] = np.sign(on_vix.params["vix"]) * on_vix.rsquared**0.5
    for key in ("slope_decay", "real_slope_share", "liquidity_reversion"):
        rows["gl5"][key] = interval(result.idata["posterior"][key], 2)
    show("Real data: errors and the average premium, in bp", pd.DataFrame(rows))


def later(data: Path, folder: Path) -> None:
    panel = read(data, data / "later")
    fitted = {
        end: kept_fit(folder, f"to-{end}", partial(TipsLiquidity, panel, **PAPER | {"end": end}))
        for end in ("2019-12", "2022-12")
    }
    show_samples(fitted)
    show("A month ahead, from 2019-12", scores_by_kind(fitted["2019-12"], panel))


def recovery(data: Path, folder: Path) -> None:
    """SIMULATED yields of the real bonds, each set from another draw of the real fit."""
    real, rng, rows = real_fit(data, folder), np.random.default_rng(0), []
    model = real.model
    model.effort = model.effort._replace(searches=1)
    for draw in islice(real.draws(), 0, 30 * SETS, 30):
        truth = simulate_from(model, draw.parameters, rng)
        assert truth is not None
        true = 1e4 * model.evaluate(truth.matrices, truth.states)[:, 0]
        result = quiet_fit(model.given({"observed": truth.observed}), **SHORT)
        found = paths(result, "liquidity_premium").sel(tenor="average").to_numpy()
        lower, median, upper = np.quantile(found.mean(axis=1), [0.05, 0.5, 0.95])
        below, above = np.quantile(found, [0.05, 0.95], axis=0)
        row = {"true": true.mean(), "found": median, "half width": (upper - lower) / 2}
        row["mean covered"] = float(lower <= true.mean() <= upper)
        rows.append(row | {"dates covered": np.mean((below <= true) & (true <= above))})
        print(rows[-1], flush=True)
    show(f"SIMULATED data, {SETS} sets: the average premium, bp", pd.DataFrame(rows).describe())


def scaling(data: Path, _: Path) -> None:
    panel, calls, quotes = read(data), {}, {}
    for end in ("2006-12", "2012-12", "2019-12"):
        model = TipsLiquidity(
            panel, start="2000-01", end=end, frequency="weekly", longest=30, **PLAIN
        )
        density = Density(model)
        calls[end] = partial(density.on(model.data), density.prior_mean)
        assert np.isfinite(calls[end]()[0])
        quotes[end] = np.isfinite(model.data["observed"]).sum()
    table = pd.DataFrame({"quotes": quotes, "seconds": seconds_each(calls, 7)})
    table["microseconds a quote"] = 1e6 * table["seconds"] / table["quotes"]
    show("Log-density and gradient, weekly from 2000, all maturities", table)


if __name__ == "__main__":
    quotes, saved, *chosen = sys.argv[1:]
    for part in (real, later, recovery, scaling):
        if not chosen or part.__name__ in chosen:
            part(Path(quotes), Path(saved))
