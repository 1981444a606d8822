"""Does `full` find a credit effect that is there?

    python benchmarks/pass_through.py simulated [FIT] [--sets 20] [--nuts]
    python benchmarks/pass_through.py shifted FIT [--share 0.5]

`simulated` fits SIMULATED histories with ω of 0, 0.5 and 1, and counts how often 90% bands hold the
truth. Each has a real fit's dates and series. One of its draws gives the other parameters, the
credit factors' paths and the turbulence; all other shocks and errors are new. With no FIT a history
has eight years and four tenors, and everything comes from the priors.

`shifted` takes a share of the CDS premium off every swap rate of a real fit, and fits again: ω
should fall by that share.
"""

import argparse
from collections.abc import Callable
from functools import partial
from threading import Event

import numpy as np
import pandas as pd
from common import interval, on_simulated_macro, quiet_fit, show
from threadpoolctl import threadpool_limits

from sovrates.data import FitError, sample
from sovrates.inference import load
from sovrates.inference.jobs.run import Run
from sovrates.inference.jobs.workers import in_parallel
from sovrates.inference.result import Draw
from sovrates.inference.sampler.chains import find_homes, sample_posterior
from sovrates.inference.sampler.density import Density
from sovrates.inference.sampler.laplace import gaussian_draws
from sovrates.inference.simulation import Simulation, simulate_from
from sovrates.likelihoods.exact import scales_of, simulate_states
from sovrates.likelihoods.kalman import run_filter
from sovrates.likelihoods.statespace import measure
from sovrates.models import SwapSpreads

TENORS = ("1y", "5y", "10y", "30y")
SERIES = [f"{kind}_{t}" for kind in ("cmt", "cds", "ois") for t in TENORS] + ["ois_1m"]
MEASURES = ("pass_through", "credit_30y", "treasury_credit_30y")
DRAWS = 99


def measures(model: SwapSpreads, values: dict, states: np.ndarray | None, rng) -> list[float]:
    matrices, column = model.matrices(values), model.columns.index(("ois_spread", "30y"))
    states = model.draw_path(matrices, rng) if states is None else states
    others = [model.matrices(values | {name: 0.0}) for name in ("credit", "treasury_credit")]
    baseline, *rest = (model.evaluate(m, states)[:, column].mean() for m in (matrices, *others))
    return [float(values["pass_through"]), *(1e4 * (baseline - other) for other in rest)]


def from_priors(model: SwapSpreads, omega: dict, rng: np.random.Generator) -> Simulation | None:
    return simulate_from(model, {n: p.draw(rng) for n, p in model.priors.items()} | omega, rng)


def like_real(draws: list[Draw], omega: dict, rng: np.random.Generator) -> Simulation:
    """Left to its own law, a history has calmer CDS and wilder spreads, and says little of ω."""
    model, parameters, real = draws[rng.integers(len(draws))]
    tape = run_filter(model.matrices(parameters).system, model.data["observed"])
    matrices = model.matrices(parameters | omega)
    system, gamma = matrices.system, model.gamma_states(matrices)
    states = simulate_states(system, gamma, rng, scales_of(system, tape.scale))
    states[:, gamma.states] = real[:, gamma.states]
    points = np.column_stack([states, system.inputs])
    observed, errors = (
        measure(system.design, system.ratios, system.regime, points),
        0 * system.noise,
    )
    for t, own in enumerate(np.isfinite(model.data["observed"])):
        errors[own] = rng.normal(tape.carry[t, own] * errors[own], np.sqrt(tape.noise[t, own]))
        observed[t] += np.where(own, errors, np.nan)
    return Simulation(parameters | omega, matrices, states, observed)


def one_set(
    model: SwapSpreads, density: Density, history: Callable, omega: float, seed: int, nuts: bool
) -> dict:
    rng, truth = np.random.default_rng([seed, round(10 * omega)]), None
    while truth is None:
        truth = history({"pass_through": np.array(omega)}, rng)
    given = model.given({"observed": truth.observed})
    run = Run(1, model.effort._replace(tune=100, draws=DRAWS, searches=2), seed, 1)
    try:
        if nuts:
            (chain,), *_ = sample_posterior(density, given, [given], run)
        else:
            (frame,) = find_homes(density, given, [given], run).centres
            chain = gaussian_draws(density.on(given.data), frame, DRAWS, rng)
    except FitError:
        return {"omega": omega, "failed": 1.0}
    draws = [measures(given, density.unflatten(p), None, rng) for p in chain.positions]
    true = measures(model, truth.parameters, truth.states, rng)
    lower, median, upper = np.quantile(draws, [0.05, 0.5, 0.95], axis=0)
    covered = dict(zip(MEASURES, 1.0 * ((lower <= true) & (true <= upper)), strict=True))
    sizes = {"median ω": median[0], "band of ω": upper[0] - lower[0]}
    return {"omega": omega, "failed": 0.0} | covered | sizes


def economy(folder: str | None) -> tuple[SwapSpreads, Callable]:
    """A model that lends its layout of dates and series, and what draws its histories."""
    if folder is None:
        model = SwapSpreads(sample(), start="2008-01", end="2015-12", series=SERIES)
        model = on_simulated_macro(model, np.random.default_rng(0))
        return model, partial(from_priors, model)
    draws = list(load(folder).draws())
    return draws[0].model, partial(like_real, draws)


def simulated(options: argparse.Namespace) -> None:
    model, history = economy(options.fit)
    density, _ = Density(model), model.matrices({})
    cases = [(omega, seed) for seed in range(options.sets) for omega in (0.0, 0.5, 1.0)]

    def task(i: int, _: Event) -> dict:
        return one_set(model, density, history, *cases[i], options.nuts)

    table = pd.DataFrame(in_parallel(task, len(cases)))
    means = pd.concat(
        [table.groupby("omega").mean(), table.drop(columns="omega").mean().to_frame("all").T]
    )
    show(f"Coverage of 90% bands, on {options.sets} SIMULATED data sets for each ω", means)


def shifted(options: argparse.Namespace) -> None:
    """Where no CDS is quoted at a swap's tenor, the fit's own premium stands in."""
    result = load(options.fit)
    model, (parameters, states) = result.model, result.means()
    rates, changed = model.evaluate(model.matrices(parameters), states) * 1e4, model.sample.copy()
    for name in changed.filter(regex=r"^(ois|irs)_spread_"):
        tenor = name.rpartition("_")[2]
        own = pd.Series(rates[:, model.columns.index(("cds", tenor))], model.dates)
        changed[name] -= options.share * changed.get(f"cds_{tenor}", own).fillna(own)
    for label, quotes in (("as quoted", model.sample), (f"less {options.share} of CDS", changed)):
        found = quiet_fit(model.on(quotes), first_stage=result, method="laplace")
        print(f"ω, {label}: {interval(found.idata['posterior']['pass_through'].to_numpy(), 2)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["simulated", "shifted"])
    parser.add_argument("fit", nargs="?")
    parser.add_argument("--sets", type=int, default=20)
    parser.add_argument("--share", type=float, default=0.5)
    parser.add_argument("--nuts", action="store_true", help="one short chain, and not Laplace")
    arguments = parser.parse_args()
    with threadpool_limits(1):
        (simulated if arguments.part == "simulated" else shifted)(arguments)
