"""The tables and figures of docs/breakeven.md, from the fits that breakeven_fits.py saved.

Run: python benchmarks/breakeven.py DATA FITS [SECTION]...
"""

import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from breakeven_fits import PAPER, RUNS, simulated
from common import interval, kept_fit, sampling_row, scores_by_kind, show, show_samples
from matplotlib.figure import Figure
from scipy.special import logsumexp

from sovrates.analysis import bands, errors, paths, plot
from sovrates.analysis.summaries import table
from sovrates.data import read
from sovrates.inference import Fit, load
from sovrates.likelihoods.kalman import run_filter
from sovrates.likelihoods.smoother import draw_states
from sovrates.models import Breakeven
from sovrates.models.breakeven.published import published_matrices, published_paths
from sovrates.models.breakeven.quantities import HORIZONS, TENORS, tabulate

IMAGES = Path(__file__).parents[1] / "docs" / "images"
PARTS = ("expected_inflation", "inflation_risk_premium", "liquidity_premium")
RATES = ("real_yield", "expected_real_rate", "real_term_premium", "nominal_term_premium")
WITH_TIPS = slice("2003-01", "2013-03")
SHARED = [name for name in RUNS if not name.startswith("simulated")]


def fits(folder: Path, names: list[str]) -> Iterator[tuple[str, Fit]]:
    return ((n, load(folder / f"{n}.nc")) for n in names if (folder / f"{n}.nc").exists())


def in_bp(result: Fit, quantity: str) -> float:
    return 100.0 if result.model.quantities[quantity].unit == "percent" else 1.0


def save(figure: Figure, name: str) -> None:
    IMAGES.mkdir(exist_ok=True)
    figure.savefig(IMAGES / f"breakeven-{name}.png", dpi=90)


def overview(_: pd.DataFrame, folder: Path) -> None:
    sampling, means = {}, {}
    for name, result in fits(folder, SHARED):
        sampling[name] = sampling_row(result)
        means[name] = {}
        for part in PARTS:
            draws = paths(result, part).sel(tenor="10y", date=WITH_TIPS) * in_bp(result, part)
            means[name][part] = interval(draws.mean("date"))
        rmse = errors(result)["rmse_bp"]
        means[name] |= (
            rmse.filter(regex="^(tips|real_cmt|survey_cpi)(_[0-9]+y)?$").round(1).to_dict()
        )
    show("Sampling", sampling)
    show("10y parts, averaged over 2003-01 to 2013-03, and RMSEs, in bp", means)


def against_paper(_: pd.DataFrame, folder: Path) -> None:
    result = load(folder / "lii.nc")
    model, published = result.model, published_paths(result.model)
    rows = {}
    for quantity in (*PARTS, "indexation_lag", *RATES):
        for tenor in ("5y", "10y"):
            scale, paper = in_bp(result, quantity), published[f"{quantity}_{tenor}"].dropna()
            draws = paths(result, quantity).sel(tenor=tenor, date=paper.index) * scale
            band = bands(result, quantity).sel(tenor=tenor, date=paper.index).to_dataframe()
            rows[f"{quantity} {tenor}"] = {
                "mean": interval(draws.mean("date")),
                "published mean": scale * paper.mean(),
                "peak": interval(draws.max("date")),
                "published peak": scale * paper.max(),
                "rms gap": scale * ((band["median"] - paper) ** 2).mean() ** 0.5,
                "inside": paper.between(band["lower"], band["upper"]).mean(),
            }
    show("Each part in bp, beside the published estimates on the same data", rows)
    liquidity, spans = paths(result, "liquidity_premium").sel(tenor="10y"), {}
    for span in (slice("1999", "2002"), slice("2004", "2007")):
        ours = interval(liquidity.sel(date=span).mean("date"))
        spans[span.start] = {
            "ours": ours,
            "published": published["liquidity_premium_10y"][span].mean(),
        }
    show("10y liquidity premium over four years from", spans)

    quality = errors(result)
    quality["published_rmse_bp"] = 100 * ((published - model.observed) ** 2).mean() ** 0.5
    medians = {
        f"{q}_{t}": bands(result, q)["median"].sel(tenor=t).to_series() for q, t in model.columns
    }
    misses = pd.DataFrame(medians) - model.observed
    quality["autocorrelation"] = {
        s: misses[s].dropna().autocorr() for s in model.measured if s in quality.index
    }
    show("Fit", quality)

    matrices, observed = published_matrices(model), model.data["observed"]
    print("Published log-likelihood:", run_filter(matrices.system, observed).density.sum())
    states = draw_states(matrices.system, observed, None)
    every = np.c_[states, matrices.system.inputs] @ matrices.readout.design[0].T
    backcast = tabulate(lambda q: every[:, [model.columns.index((q, t)) for t in TENORS]])
    for name, declared in model.tables.items():
        scale, frame = 1e4 if declared.unit == "bp" else 100, table(result, name)
        frame["published"] = scale * model.tabulate(matrices, states)[name].ravel()
        frame["published, from 1990"] = scale * backcast[name].ravel()
        show(declared.title, frame.round(1))

    for name, quantities in (("decomposition", ("breakeven", *PARTS)), ("real-rates", RATES)):
        figure = plot(result, name)
        for ax, quantity in zip(figure.axes, quantities, strict=True):
            ax.plot(published[f"{quantity}_10y"], c="#D55E00", lw=0.7, label="Published estimates")
        figure.axes[0].legend(fontsize=8)
        save(figure, name)


def out_of_sample(panel: pd.DataFrame, folder: Path) -> None:
    """Hold each posterior of 2013-03 fixed, and filter on through the later years."""
    rows, rng = {}, np.random.default_rng(0)
    for name, result in fits(folder, ["lii", "white"]):
        later = Breakeven(panel, **(RUNS[name][0] | {"end": "2019-12"}))
        new, seen = later.dates > result.model.dates[-1], later.observed
        columns = [later.columns.index(("inflation_forecast", tenor)) for tenor in HORIZONS[:2]]
        densities, forecasts = [], []
        for draw in list(result.draws())[::2]:
            system, readout = later.matrices(draw.parameters)
            tape = run_filter(system, later.data["observed"])
            densities.append(tape.density)
            loadings, n = readout.design[0, columns], len(later.states)
            mean = np.c_[tape.filtered[new, :n], system.inputs[new]] @ loadings.T
            doubt = np.einsum(
                "ki,tij,kj->tk", loadings[:, :n], tape.cov[new, :, :n], loadings[:, :n]
            )
            sd = np.sqrt(doubt + readout.extras["future_shocks"][:2] ** 2)
            forecasts.append(100 * np.array([mean, rng.normal(mean, sd)]))
        density, (means, futures) = np.array(densities), np.swapaxes(forecasts, 0, 1)
        rows[name] = {
            "parameters": sum(np.size(p.median) for p in later.priors.values() if not p.fixed),
            "mean log-likelihood": density[:, ~new].sum(axis=1).mean(),
            "later score": logsumexp(density[:, new], axis=0, b=1 / len(density)).sum(),
        }
        for i, tenor in enumerate(HORIZONS[:2]):
            actual = seen[f"inflation_forecast_{tenor}"][new]
            lower, upper = np.quantile(futures[..., i], [0.05, 0.95], axis=0)
            rows[name][f"rmse {tenor}"] = ((means[..., i].mean(axis=0) - actual) ** 2).mean() ** 0.5
            rows[name][f"inside {tenor}"] = actual.between(lower, upper)[actual.notna()].mean()
    rows["random walk"], rows["latest survey"] = {}, {}
    for years, tenor in enumerate(HORIZONS[:2], 1):
        actual = seen[f"inflation_forecast_{tenor}"].dropna()
        walk = (actual.shift(12 * years) - actual)[actual.index > result.model.dates[-1]]
        rows["random walk"][f"rmse {tenor}"] = (walk**2).mean() ** 0.5
    survey = 100 * np.log1p(seen["survey_cpi_1y"].ffill() / 100) - seen["inflation_forecast_1y"]
    rows["latest survey"]["rmse 1y"] = (survey[new] ** 2).mean() ** 0.5
    show(f"Fitted to {PAPER['end']}, and scored on the weeks since", rows)


def recovery(panel: pd.DataFrame, folder: Path) -> None:
    rows = []
    for name, result in fits(folder, [name for name in RUNS if name not in SHARED]):
        truth = simulated(panel, name)[1]
        for quantity in (*PARTS, "indexation_lag", *RATES):
            true, scale = truth[f"{quantity}_10y"].dropna(), in_bp(result, quantity)
            band = bands(result, quantity).sel(tenor="10y", date=true.index).to_dataframe()
            rows.append(
                {
                    "quantity": quantity,
                    "mse": scale**2 * ((band["median"] - true) ** 2).mean(),
                    "width": scale * (band["upper"] - band["lower"]).mean(),
                    "inside": true.between(band["lower"], band["upper"]).mean(),
                }
            )
        print(name, result.diagnostics[:4], round(result.idata.attrs["cpu_seconds"]))
    groups = pd.DataFrame(rows).groupby("quantity", sort=False)
    summary = groups.mean().assign(rmse=lambda f: f.pop("mse") ** 0.5, fits=groups.size())
    summary["se_inside"] = groups["inside"].sem()
    show("SIMULATED data: the 10y parts against the truth, in bp", summary)


def later(panel: pd.DataFrame, folder: Path) -> None:
    fitted = {
        end: kept_fit(folder, f"to-{end}", partial(Breakeven, panel, **PAPER | {"end": end}))
        for end in ("2019-12", "2022-12")
    }
    show_samples(fitted)
    show("Four weeks ahead, from 2019-12", scores_by_kind(fitted["2019-12"], panel, 4))


SECTIONS = {f.__name__: f for f in (overview, against_paper, out_of_sample, later, recovery)}

if __name__ == "__main__":
    data, saved, *chosen = sys.argv[1:]
    quotes = read(data, Path(data, "later"))
    for section in chosen or SECTIONS:
        SECTIONS[section](quotes, Path(saved))
