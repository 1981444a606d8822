"""Estimating a model: modes, chains, state paths and diagnostics, one stage after the other."""

import json
import secrets
import time
import warnings
from collections.abc import Sequence
from os import PathLike
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.linalg import LinAlgWarning
from threadpoolctl import threadpool_limits

from ..data.errors import OptionError, SovratesWarning
from ..models.base import Model
from .derived import data_groups
from .jobs.cache import StageCache
from .jobs.checkpoints import Checkpoints
from .jobs.progress import Display
from .jobs.run import Run
from .jobs.workers import connect, in_parallel
from .result import Fit
from .sampler import laplace
from .sampler.chains import LEAST_WEIGHT, RIVAL, find_homes, sample
from .sampler.density import Density
from .sampler.modes import Mode, weight
from .strains import strains

METHODS = ("nuts", "laplace")
STATE_PATHS = 1000
STAGE_SEEDS = 2**31
"""A first stage takes the seed's remainder by this. So a run with no seed can choose a new one
that still leads to a first stage in the cache."""


def fit(
    model: Model,
    *,
    chains: int = 4,
    draws: int | None = None,
    tune: int | None = None,
    seed: int | None = None,
    first_stage: Fit | None = None,
    cut: int = 0,
    cores: int | None = None,
    scheduler: str | None = None,
    checkpoints: str | PathLike[str] | None = None,
    progress: bool = True,
    method: str = "nuts",
    cache: bool = True,
) -> Fit:
    """Estimate a model's posterior, and draw its state paths.

    Args:
        model: What to fit. Edits to its `pymc_model` are honoured.
        chains: Convergence needs 4.
        draws: For each chain. Without it, the chains go on in rounds until they have converged,
            up to four times `model.effort.draws`.
        tune: Warm-up for each chain. Default: what the model needs.
        seed: One seed gives one result, on any cores and with or without the cache.
        first_stage: An earlier fit of the model's first stage, or a fit that holds one.
        cut: Repeat the second stage on this many of the first's draws, and pool the repeats.
            Without it, the second stage takes the first's posterior mean.
        cores: Default: all that this process may use.
        scheduler: The address of a Dask cluster, which then runs the chains.
        checkpoints: A folder for finished chains, from which the same call goes on.
        progress: Show it on standard error.
        method: "nuts", or "laplace" for a quick approximation that is never called converged.
        cache: Keep first stages under SOVRATES_CACHE, and reuse them.

    Returns:
        The fit. If it has not converged, or strains the model, a `SovratesWarning` says so.

    >>> from sovrates.data import sample
    >>> from sovrates.models import SwapSpreads
    >>> fit(SwapSpreads(sample()), seed=1).converged  # doctest: +SKIP
    True
    """
    limits = {"chains": (chains, 1), "draws": (draws, 4), "tune": (tune, 10), "seed": (seed, 0)}
    for name, (value, least) in (limits | {"cut": (cut, 0), "cores": (cores, 1)}).items():
        if value is not None and not (
            isinstance(value, int | np.integer) and least <= value < 2**63
        ):
            raise OptionError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    if method not in METHODS:
        raise OptionError(f"method is {method!r}. Choose from: {', '.join(METHODS)}.")
    if cut and model.first_stage is None:
        raise OptionError(f"cut repeats a second stage, and the {model.name} model has only one.")
    if cut == 1:
        raise OptionError("cut needs at least 2 repeats: one draw of stage 1 shows no spread.")
    if scheduler:
        connect(scheduler).close()
    kept, display = Checkpoints(Path(checkpoints) if checkpoints else None), Display(progress)
    earlier, stages = None if first_stage else model.first_stage, StageCache(cache)

    def run(stage: Model, seed: int) -> Run:
        usual = stage.effort.draws if method == "nuts" else laplace.DRAWS
        effort = stage.effort._replace(tune=tune or stage.effort.tune, draws=draws or usual)
        going_on = draws is None and method == "nuts"
        return Run(chains, effort, seed, cores, display, scheduler, kept, going_on, method)

    if seed is None:
        seed = kept.seed(lambda: _new_seed(earlier, run(earlier or model, 0), stages))
    # Warm-up visits absurd points, where matrices are singular and the density is zero.
    with threadpool_limits(1), warnings.catch_warnings(action="ignore", category=LinAlgWarning):
        if first_stage is not None:
            first_stage = first_stage.first_stage or first_stage
            model = model.after(first_stage.model)
        elif earlier is not None:
            first_stage = _first_stage(earlier, run(earlier, int(seed) % STAGE_SEEDS), stages)
        result = _fit_stage(model, run(model, int(seed)), first_stage, cut)
    if method == "nuts" and not result.converged:
        message = f"The fit has NOT converged: {'; '.join(result.diagnostics.problems)}."
        warnings.warn(message, SovratesWarning, stacklevel=2)
    for message in result.strains:
        warnings.warn(message, SovratesWarning, stacklevel=2)
    return result


def _new_seed(first_stage: Model | None, run: Run, cache: StageCache) -> int:
    """A random one. If a sound first stage is in the cache, one that leads to it."""
    key = cache.key([first_stage], run.recipe) if first_stage else ""
    for known in cache.seeds(key) if key else ():
        if (stage := cache.stage(f"{key}-{known}")) and (
            stage.converged or not run.until_converged
        ):
            return known + STAGE_SEEDS * secrets.randbelow(2**20)
    return secrets.randbelow(STAGE_SEEDS)


def _first_stage(model: Model, run: Run, cache: StageCache) -> Fit:
    key = f"{cache.key([model], run.recipe)}-{run.seed}"
    for store, source in (
        (cache, f"the cache in {cache.folder}"),
        (run.checkpoints, "an earlier run"),
    ):
        if stage := store.stage(key):
            run.display.tell(f"{model.name}: reused from {source}")
            return Fit(model, stage.idata)
    stage = _fit_stage(model, run, None, 0)
    for store in (cache, run.checkpoints):
        store.keep_stage(key, stage)
    return stage


def _fit_stage(model: Model, run: Run, first_stage: Fit | None, cut: int) -> Fit:
    began, name = time.perf_counter(), model.name
    repeats = [model]
    if first_stage is not None:
        model, repeats = _condition(model, first_stage, cut, run.rng(0))
    with run.display.task(f"{name}: compiling, which is slow only on the first run"):
        density = Density(model)
    homes = find_homes(density, model, repeats, run)
    notes, attrs = _notes(model, homes.modes, first_stage is not None and not cut), {}
    if run.method == "nuts":
        found, gradients = sample(density, repeats, homes, run)
    else:
        found, gradients, attrs["pareto_k"], note = laplace.approximate(
            density, repeats, homes, run
        )
        notes.insert(0, note)

    posterior = found.posterior
    with run.display.task(f"{name}: drawing state paths"):
        step = max(1, round(posterior.sizes["chain"] * posterior.sizes["draw"] / STATE_PATHS))
        kept = posterior.isel(draw=slice(None, None, step))
        paths = _draw_paths(repeats, kept, run)

    groups = {"posterior": posterior, "sample_stats": found.statistics}
    idata = xr.DataTree.from_dict(groups | data_groups(repeats, kept, paths))
    idata.attrs = attrs | {
        "method": run.method,
        "seed": run.seed,
        "tune": run.effort.tune,
        "cut": cut,
        "seconds": time.perf_counter() - began,
        "gradient_evaluations": homes.gradients + gradients,
        "diagnostics": json.dumps(found.diagnostics._asdict()),
        "strains": json.dumps(strains(model, posterior, paths)),
        "notes": json.dumps(notes),
        "modes": json.dumps([round(float(mode.log_density), 1) for mode in homes.modes]),
    }
    return Fit(repeats[0], idata, first_stage)


def _draw_paths(repeats: Sequence[Model], draws: xr.Dataset, run: Run) -> np.ndarray:
    """A state path for each draw: (chain, draw, date, state)."""
    arrays = {str(name): variable.to_numpy() for name, variable in draws.items()}
    chains, count = draws.sizes["chain"], draws.sizes["draw"]

    def paths(chain: int, _: object = None, count: int = count) -> np.ndarray:
        model, rng = repeats[chain * len(repeats) // chains], run.rng(3, chain)
        values = ({name: array[chain, i] for name, array in arrays.items()} for i in range(count))
        return np.array([model.draw_path(model.matrices(v), rng) for v in values], "float32")

    paths(0, count=1)  # builds the graph once, before the threads want it
    return np.array(in_parallel(paths, chains, run.cores))


def _condition(
    model: Model, first_stage: Fit, cut: int, rng: np.random.Generator
) -> tuple[Model, list[Model]]:
    """The model given the first stage's mean, and the models to sample."""
    central = model.given(model.conditions_from(*first_stage.means()))
    if not cut:
        return central, [central]
    draws = list(first_stage.draws())
    if cut > len(draws):
        raise OptionError(f"cut is {cut}, but stage 1 has only {len(draws)} state paths.")
    chosen = [draws[i] for i in rng.choice(len(draws), cut, replace=False)]
    return central, [model.given(model.conditions_from(d.parameters, d.states)) for d in chosen]


def _notes(model: Model, modes: Sequence[Mode], plugged_in: bool) -> list[str]:
    notes = []
    if len(modes) > 1 and (gap := modes[0].log_density - modes[1].log_density) < RIVAL:
        share = weight(modes[1], modes[0])
        slight = f"It holds only about {share:.1%} of the probability, so no chain starts there."
        notes.append(
            f"The {model.name} posterior has a second mode, {gap:.1f} log points below the best. "
            + ("The chains' starts cover both." if share > LEAST_WEIGHT else slight)
        )
    if model.effort.hops and len(modes) > 1:
        share = 1 / sum(weight(mode, modes[0]) for mode in modes)
        notes.append(
            f"The search found {len(modes)} modes. The bands describe the highest, which is "
            f"{modes[0].log_density - modes[1].log_density:.0f} log points above the next, and "
            f"holds about {share:.0%} of their probability. Another seed can find another, with "
            "other results: compare attrs['modes'] of the two."
        )
    if model.edits:
        notes.append(
            f"The {model.name} posterior includes edits to its PyMC model: "
            f"{', '.join(model.edits)}. A saved fit keeps their draws, and not the edits."
        )
    if plugged_in:
        notes.append(
            "The bands take stage 1 at its posterior mean, and leave out the uncertainty of the "
            "macro estimates. --cut N includes it."
        )
    return notes
