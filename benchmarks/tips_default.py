"""The tables of docs/tips-default.md.

    python benchmarks/tips_default.py DATA FITS [real | choices | order | later | recovery]...

Fits are kept in FITS, and one that is there is not run again. Put the posterior.nc of the docs'
command there as indexation.nc. `later` reads the years after 2019 from DATA/later.
"""

import sys
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from common import interval, kept_fit, quiet_fit, sampling_row, scores_by_kind, show, show_samples

from sovrates.analysis import bands, errors, evidence, paths
from sovrates.analysis.prediction.innovations import innovation_autocorrelation
from sovrates.data import read
from sovrates.inference import Fit
from sovrates.inference.sampler.density import Density
from sovrates.inference.sampler.modes import Mode, climb
from sovrates.inference.simulation import simulate_from
from sovrates.models import TipsDefault
from sovrates.models.blocks import AR1
from sovrates.priors.tips_default import RECOVERIES

PAPER: dict[str, Any] = {"start": "2004-11", "end": "2019-12"}
TENORS = ("2y", "5y", "10y")
CHOICES: dict[str, dict[str, Any]] = {
    "default": {},
    "recovery": {"spec": "recovery"},
    "white errors": {"errors": "white"},
    "no break": {"liquidity_break": False},
    "no seasons": {"seasonality": False},
    "as in 0.1": {"errors": "white", "liquidity_break": False, "seasonality": False},
    "slow factor": {"add": {"ils_bei": AR1("slow", half_life=(1, 15), volatility=(2, 30))}},
    "turbulence": {"turbulence": True},
    "feed": {"credit_feeds_liquidity": True},
}
JUMPS, SETS = (0.2, -0.025), 20
SHORT = {"chains": 1, "tune": 70, "draws": 150}


def default_fit(data: Path, folder: Path) -> Fit:
    return kept_fit(folder, "indexation", lambda: TipsDefault(read(data), **PAPER))


def real(data: Path, folder: Path) -> None:
    result = default_fit(data, folder)
    row = (
        sampling_row(result)
        | errors(result)["rmse_bp"][["cds", "ils_bei", "ils", "zero"]].to_dict()
    )
    row["autocorrelation"] = np.median(np.abs([*innovation_autocorrelation(result).values()]))
    row |= {k: interval(v, 1) for k, v in result.model.headline(partial(paths, result)).items()}
    row |= {k: interval(result.idata["posterior"][k], 2) for k in RECOVERIES[result.model.spec]}
    row["peak"] = interval(paths(result, "ils_bei_liquidity").sel(tenor="5y").max("date"))
    row["CDS half-life"] = interval(paths(result, "error_half_life").sel(lasting_quotes="cds"), 2)
    show("Real data", pd.Series(row).to_frame("indexation"))

    since, rows = slice("2010", None), {}
    cds = paths(result, "cds").sel(tenor="5y", date=since)
    cds, quotes = cds - cds.mean("date"), result.model.sample[since]
    for tenor in TENORS:
        credit = paths(result, "ils_bei_credit").sel(tenor=tenor, date=since)
        band = bands(result, "ils_bei").sel(tenor=tenor, date=slice("2008-01", "2015-09"))
        pair = quotes[["cds_5y", f"ils_bei_{tenor}"]]
        rows[tenor] = {
            "credit part": interval(credit.mean("date"), 1),
            "loading": interval((credit * cds).sum("date") / (cds**2).sum("date"), 2),
            "data, levels": np.polyfit(*pair.dropna().to_numpy().T, 1)[0],
            "data, changes": np.polyfit(*pair.diff().dropna().to_numpy().T, 1)[0],
            "R2": float(1 - (band["median"] - band["observed"]).var() / band["observed"].var()),
        }
    show("The credit part since 2010, and slopes on 5y CDS", rows)

    curves = result.model.sample.filter(regex=r"^(zero|ils|ois)_\d").dropna()
    left, sizes, right = np.linalg.svd(curves - curves.mean(), full_matrices=False)
    nominal = curves.columns.str.startswith("zero")
    rest = {k: (left[:, k:] * sizes[k:]) @ right[k:, nominal] for k in (1, 2, 3)}
    rows = {k: {"rmse": 100 * np.sqrt(np.mean(misses**2))} for k, misses in rest.items()}
    show("Nominal zeros less the first principal components of all rates, bp", rows)


def credit_part(model: TipsDefault, matrices: Any, states: np.ndarray) -> float:
    """Of the 5y spread since 2010, in bp."""
    column = model.columns.index(("ils_bei_credit", "5y"))
    return 1e4 * model.evaluate(matrices, states)[model.dates >= "2010", column].mean()


def near_mode(
    model: TipsDefault, density: Density, start: dict[str, np.ndarray], rng: np.random.Generator
) -> tuple[Mode, np.ndarray]:
    """The mode above `start`, and draws of the credit part from a Gaussian there (Laplace)."""
    target, draws = density.on(model.data), []
    position = density.flatten(model.defaults | start)
    mode = climb(density, target, Mode(position, 0.0, np.diag(density.prior_sd / 10)))
    for white in rng.standard_normal((60, density.size)):
        if np.isfinite(target(mode.place(white))[0]):
            matrices = model.matrices(density.unflatten(mode.place(white)))
            draws.append(credit_part(model, matrices, model.draw_path(matrices, rng)))
    return mode, np.array(draws)


def choices(data: Path, folder: Path) -> None:
    panel, means = read(data), default_fit(data, folder).means()[0]
    for name, options in CHOICES.items():
        model = TipsDefault(panel, **PAPER, **options)
        start = {k: v for k, v in means.items() if np.shape(model.defaults.get(k)) == v.shape}
        mode, draws = near_mode(model, Density(model), start, np.random.default_rng(0))
        print(f"{name}: {draws.mean():.1f} ± {draws.std():.1f}, log-density {mode.log_density:.0f}")


def order(data: Path, _: Path) -> None:
    panel = read(data)
    for name in ("credit-first", "together"):
        parts = evidence.credit_first(panel, end="2015-09", order=name)
        print(parts.attrs)
        show(f"Date by date, {name}: means from 2010", parts["2010":].groupby("tenor").mean())


def later(data: Path, folder: Path) -> None:
    panel = read(data, data / "later")
    longer = partial(TipsDefault, panel, **PAPER | {"end": "2022-12"})
    show_samples({"2022-12": kept_fit(folder, "to-2022-12", longer)})
    show("A month ahead", scores_by_kind(default_fit(data, folder), panel))


def recovery(data: Path, folder: Path) -> None:
    """SIMULATED quotes on the real calendar, from the real fit's means with another jump."""
    result, rows = default_fit(data, folder), {}
    model, means, rng = result.model, result.means()[0], np.random.default_rng(0)
    assert isinstance(model, TipsDefault)
    model.effort = model.effort._replace(searches=2)
    for jump in JUMPS:
        found = []
        for _ in range(SETS):
            truth = simulate_from(model, means | {"inflation_jump": np.array(jump)}, rng)
            assert truth is not None
            short = quiet_fit(model.given({"observed": truth.observed}), **SHORT)
            draws = model.headline(partial(paths, short))["credit_part"]
            true = credit_part(model, truth.matrices, truth.states)
            found.append((true, *np.quantile(draws, [0.05, 0.5, 0.95])))
            print(np.round(found[-1], 1), flush=True)
        true, lower, median, upper = np.array(found).T
        rows[jump] = {"true": true.mean(), "found": median.mean(), "width": np.mean(upper - lower)}
        rows[jump] |= {"covered": sum((lower < true) & (true < upper)), "below 0": sum(upper < 0)}
    show(f"SIMULATED data, {SETS} sets each: the 5y credit part and its 90% interval, bp", rows)


if __name__ == "__main__":
    quotes, saved, *chosen = sys.argv[1:]
    for part in (real, choices, order, later, recovery):
        if not chosen or part.__name__ in chosen:
            part(Path(quotes), Path(saved))
