"""The modes of `--spec paper`, and its recovery of a known economy.

    python benchmarks/paper.py modes FIT [SEED ...]
    python benchmarks/paper.py recovery FIT [prior]

FIT is a fit of that specification to real quotes, with swaps held out or fitted.
"""

import sys
from itertools import islice

import numpy as np
import pandas as pd
from common import show
from pass_through import measures
from threadpoolctl import threadpool_limits

from sovrates.inference import Fit, load
from sovrates.inference.jobs.run import Run
from sovrates.inference.sampler.bends import bent
from sovrates.inference.sampler.chains import Homes, sample
from sovrates.inference.sampler.density import Density
from sovrates.inference.sampler.modes import Mode, climb, weight
from sovrates.inference.sampler.search import search_modes
from sovrates.inference.simulation import simulate_from
from sovrates.likelihoods.smoother import draw_states
from sovrates.models import SwapSpreads
from sovrates.models.outputs import series_name

SHOWN, SETS, DRAWS = 6, 20, 150
PREFERENCES = ("risk_aversion", "elasticity", "time_preference")
REDRAWN = (*PREFERENCES, "inflation_shift")  # yields show little but its sum with time preference


def published(model: SwapSpreads) -> dict[str, np.ndarray]:
    """What is legible in table 7, in our units. Table 6 is not, so the rest is at its prior."""
    values = {name: np.array(value, float) for name, value in model.defaults.items()}
    values["spread_half_life"][0] = np.log(0.5) / np.log(0.61) / 12
    values["spread_on_variance"][:4] = [-2.4, -0.5, 0.0, 0.0]
    legible = {"risk_aversion": 4.91, "elasticity": 1.33, "time_preference": 1.8}
    legible |= {"intensity_mean": 60.0, "intensity_on_variance": [288.0, 1.2]}
    return values | {name: np.array(value) for name, value in legible.items()}


def described(model: SwapSpreads, density: Density, mode: Mode) -> dict[str, float]:
    """Errors in bp, with the states at their smoothed means."""
    values = density.unflatten(mode.position)
    matrices = model.matrices(values)
    rates = model.evaluate(matrices, draw_states(matrices.system, model.data["observed"], None))
    names = [series_name(*column) for column in model.columns]
    paths = pd.DataFrame(rates * model.unit_scale, model.dates, names)
    misses = paths - model.observed
    row = {"log density": mode.log_density}
    for kind, scale in (("zero", 100), ("cds", 1), ("(ois|irs)_spread", 1)):
        row[kind] = scale * np.sqrt(np.nanmean(misses.filter(regex=rf"^{kind}_\d+y") ** 2))
    return row | {
        "30y spread since 2010": paths["ois_spread_30y"]["2010":].mean(),
        "largest variance": paths.filter(like="_variance").max(axis=None),
        "risk aversion": float(values["risk_aversion"]),
    }


def start_at(density: Density, values: dict[str, np.ndarray]) -> Mode:
    return Mode(density.flatten(values), -np.inf, np.diag(density.prior_sd))


def modes(result: Fit, *seeds: str) -> None:
    model, density = result.model, Density(result.model)
    from_table = climb(density, density.on(model.data), start_at(density, published(model)))
    show("From table 7", {"mode": described(model, density, from_table)})
    for seed in map(int, seeds or ["1"]):
        found = search_modes(density, model, Run(4, model.effort, seed, 1))[0]
        table = pd.DataFrame([described(model, density, mode) for mode in found])
        weights = np.array([weight(mode, found[0]) for mode in found])
        table["probability"] = weights / weights.sum()
        show(f"Seed {seed}: the highest of {len(found)} modes", table[:SHOWN])
        show("All of them", table.agg(["min", "max"]))


def recovery(result: Fit, preferences: str = "posterior") -> None:
    """SIMULATED quotes on the real calendar and macro series, each set from another draw of the
    real fit, in which `REDRAWN` may come from the "prior" instead. One short chain starts
    at the mode above the truth, so this does not test the search.
    """
    model, rng, rows = result.model, np.random.default_rng(0), []
    density, effort = Density(model), model.effort._replace(tune=100, draws=DRAWS)

    def figures(own: SwapSpreads, values: dict, states: np.ndarray | None) -> list[float]:
        credit = measures(own, own.defaults | values, states, rng)[1:]
        return [*(values[k] for k in PREFERENCES), *credit]

    for seed, draw in enumerate(islice(result.draws(), 0, 30 * SETS, 30)):
        truth, redrawn = None, REDRAWN if preferences == "prior" else ()
        while truth is None:  # utility does not exist under all preferences
            new = {name: model.priors[name].draw(rng) for name in redrawn if name in model.priors}
            truth = simulate_from(model, draw.parameters | new, rng)
        given = model.given({"observed": truth.observed})
        target = density.on(given.data)
        mode = climb(density, target, start_at(density, truth.parameters))
        homes = Homes([mode], [bent(density, target, mode)], [], 0)
        chain = sample(density, [given], homes, Run(1, effort, seed, 1))[0].posterior.isel(chain=0)
        values = ({k: v.to_numpy()[i] for k, v in chain.items()} for i in range(DRAWS))
        draws = np.array([figures(given, each, None) for each in values], float)
        true = np.array(figures(model, truth.parameters, truth.states), float)
        lower, median, upper = np.quantile(draws, [0.05, 0.5, 0.95], axis=0)
        row = {"true": true, "found": median, "width": upper - lower}
        row["covered"] = 1.0 * ((lower <= true) & (true <= upper))
        rows.append(pd.DataFrame(row, [*PREFERENCES, "credit_30y", "treasury_credit_30y"]))
        print(seed, row, flush=True)
    groups = pd.concat(rows).groupby(level=0, sort=False)
    show(f"SIMULATED data, {SETS} sets", groups.median().assign(covered=groups["covered"].sum()))


if __name__ == "__main__":
    part, folder, *rest = sys.argv[1:]
    with threadpool_limits(1):
        {"modes": modes, "recovery": recovery}[part](load(folder), *rest)
