"""Chains from dispersed starts, in rounds until they have converged.

A round is a run of nutpie that starts where the chain stood and adapts afresh, since nutpie cannot
take up a chain. So a round depends on nothing but the rounds before it, and is the same on any
core or worker, and after an interruption.
"""

from collections.abc import Sequence
from threading import Event
from typing import NamedTuple

import numpy as np
import xarray as xr

from ...models.base import Effort, Model
from ..jobs.run import Run
from ..jobs.workers import in_parallel
from .bends import bent
from .density import Density, Target
from .diagnostics import (
    LEAST_CHAINS,
    LEAST_ESS,
    MOST_DIVERGENT,
    MOST_RHAT,
    Diagnostics,
    combine,
    diagnose,
)
from .funnels import Frame, frame_around, frame_at
from .modes import Mode, climb, finite_start, spanning, weight
from .nuts import STATISTICS, Chain, run_chain
from .search import search_modes

DISPERSION = 2.0  # of the chains' starts, in posterior standard deviations
RIVAL = 6.0  # a mode that is within this many log points of the best gets chains of its own,
LEAST_WEIGHT = 0.005  # unless it is so narrow that it holds less than this much of the probability
FIRST_ROUND, LEAST_ROUND, CAP = 0.5, 0.2, 4.0  # in multiples of the effort's draws
MARGIN = 1.1  # by which ESS, and R-hat's excess over one, must pass before the effort's draws
MIXED = 1.1  # an R-hat under which chains have met, and those from rival modes can share a frame
FAR_SHORT = 2.5  # times as many draws as there are, beyond which warps are worth a new start
SMALLER_STEPS = 0.4  # what a new start after divergences does to the target rate of rejection
CAREFUL = 0.95  # a target acceptance rate from which divergences bring no new start
LATER_TUNE = 100
LEAST_PILOTED = 80  # warm-up


class Homes(NamedTuple):
    """Where chains start."""

    modes: list[Mode]  # highest first
    centres: list[Frame]  # one for each repeat
    rivals: list[Frame]
    gradients: int
    by_draws: bool = False  # see `run_chain`


class Sample(NamedTuple):
    posterior: xr.Dataset
    statistics: xr.Dataset
    diagnostics: Diagnostics


def find_homes(density: Density, model: Model, repeats: Sequence[Model], run: Run) -> Homes:
    """Modes are searched for on `model`. Each repeat then climbs from the best."""
    own, *targets = (density.on(each.data) for each in (model, *repeats))
    starts = run.effort.searches + run.effort.hops

    def centre(i: int, _: Event) -> Frame:
        mode = home if repeats[i] is model else climb(density, targets[i], modes[0])
        return framed(targets[i], mode)

    def framed(target: Target, mode: Mode) -> Frame:
        if run.effort.bent:
            return bent(density, target, mode)
        return frame_at(density, target, mode, run.cores if len(repeats) == 1 else 1)

    with run.display.task(f"{model.name}: looking for modes from {starts} starts"):
        modes, gradients = search_modes(density, model, run)
        home = modes[0]
        near = [mode for mode in modes[1:] if mode.log_density > home.log_density - RIVAL]
        if repeats[0] is model and not run.effort.bent and run.method == "nuts":
            home, near = spanning(own, home, near)
        centres = in_parallel(centre, len(repeats), run.cores)
        rivals = [framed(own, m) for m in near if weight(m, modes[0]) > LEAST_WEIGHT]
    return Homes(modes, centres, rivals, gradients + sum(t.calls for t in (own, *targets)))


def sample_posterior(
    density: Density, model: Model, repeats: Sequence[Model], run: Run
) -> tuple[list[Chain], list[Mode], int]:
    """Chains of the effort's length for each repeat, the modes, and the gradients taken."""
    homes = find_homes(density, model, repeats, run)
    chains, _, _ = _first_round(density, repeats, homes, run, run.effort)
    return chains, homes.modes, homes.gradients + sum(chain.gradients for chain in chains)


def sample(
    density: Density, repeats: Sequence[Model], homes: Homes, run: Run
) -> tuple[Sample, int]:
    """The judged draws of all rounds, and the gradients that they took."""
    usual, going_on = run.effort.draws, run.until_converged and run.chains >= LEAST_CHAINS
    effort = run.effort
    if going_on:
        effort = effort._replace(draws=round(usual * FIRST_ROUND), depth=effort.first_depth)
    chains, homes, effort = _first_round(density, repeats, homes, run, effort)
    first = True
    while True:
        found, count = judged(density, repeats, chains), len(chains[0].positions)
        short = shortfall(found.diagnostics) * (MARGIN if count < usual else 1.0)
        careless = effort.target_accept < CAREFUL and _divergent(chains, len(repeats))
        # A chain that lingered in a low mode would weigh on every later verdict.
        anew, first = careless or (first and found.diagnostics.max_rhat > MIXED), False
        if not going_on or not (anew or (short > 1 and count < CAP * usual)):
            return found, sum(chain.gradients for chain in chains)
        if not effort.bent and (not homes.rivals or found.diagnostics.max_rhat < MIXED):
            if not (warps := _warps(homes)):
                homes = _moved(density, repeats, homes, chains, run.cores)._replace(rivals=[])
            if effort.warped and not anew and short > FAR_SHORT:
                homes = _levelled(homes, chains)
                anew = _warps(homes) > warps
        why = "; ".join(found.diagnostics.problems) or "the criteria hold, but only just"
        doing = f"starting again{' with smaller steps' * careless}" if anew else "going on"
        run.display.tell(f"{repeats[0].name}: {doing} after {count} draws, since {why}")
        effort = effort._replace(tune=min(effort.tune, LATER_TUNE), depth=run.effort.depth)
        if anew:  # the draws so far count as warm-up
            accept = 1 - (1 - effort.target_accept) * (SMALLER_STEPS if careless else 1.0)
            effort = effort._replace(draws=round(usual * FIRST_ROUND), target_accept=accept)
            lasts = [chain._replace(positions=chain.positions[-1:]) for chain in chains]
            chains = [*map(_after, chains, _round(density, repeats, homes, run, effort, lasts))]
        else:
            more = np.clip(count * (1.25 * short - 1), LEAST_ROUND * usual, count)
            effort = effort._replace(draws=round(min(more, CAP * usual - count)))
            chains = [*map(_joined, chains, _round(density, repeats, homes, run, effort, chains))]


def _divergent(chains: Sequence[Chain], repeats: int) -> bool:
    diverging = np.array([chain.statistics["diverging"] for chain in chains])
    return bool(diverging.reshape(repeats, -1).mean(axis=1).max() > MOST_DIVERGENT)


def _first_round(
    density: Density, repeats: Sequence[Model], homes: Homes, run: Run, effort: Effort
) -> tuple[list[Chain], Homes, Effort]:
    """The chains, and the homes and effort with which they go on.

    A mode is found with any latent paths held still, and can lie many standard deviations from
    the posterior. So half of the warm-up is then a pilot, whose draws place the frames anew. A
    model whose posterior is wider than its curvature says asks for one too.
    """
    latent = density.size > density.parameters
    if not (latent or (effort.pilot and not homes.rivals)) or effort.tune < LEAST_PILOTED:
        return _round(density, repeats, homes, run, effort, []), homes, effort
    quarter = effort.tune // 4
    short = run.effort._replace(tune=quarter, draws=quarter)
    pilot = _round(density, repeats, homes, run, short, [])
    homes = _moved(density, repeats, homes, pilot, run.cores)._replace(rivals=[], by_draws=latent)
    effort = effort._replace(tune=effort.tune - 2 * quarter)
    chains = _round(density, repeats, homes, run, effort, pilot)
    return [*map(_after, pilot, chains)], homes, effort


def _moved(
    density: Density,
    repeats: Sequence[Model],
    homes: Homes,
    chains: Sequence[Chain],
    cores: int | None,
) -> Homes:
    """The homes with their frames around these chains' draws."""
    draws = np.split(np.array([chain.positions for chain in chains]), len(repeats))
    targets = [density.on(repeat.data) for repeat in repeats]
    centres = [frame_around(density, *pair, cores) for pair in zip(targets, draws, strict=True)]
    # The mean of a curved posterior can lie where prices do not exist.
    pairs = zip(centres, homes.centres, strict=True)
    return homes._replace(
        centres=[new if np.isfinite(new.mode.log_density) else old for new, old in pairs]
    )


def _levelled(homes: Homes, chains: Sequence[Chain]) -> Homes:
    """The homes with warps where these chains were slow. Later draws would not show where."""
    draws = np.split(np.array([chain.positions for chain in chains]), len(homes.centres))
    return homes._replace(centres=[*map(Frame.levelled, homes.centres, draws)])


def _warps(homes: Homes) -> int:
    return sum(len(frame.warps) for frame in homes.centres)


def shortfall(found: Diagnostics) -> float:
    """About how many times as many draws would pass. More draws do not mend divergences."""
    ess = min(found.min_ess_bulk, found.min_ess_tail)
    short = np.max([LEAST_ESS / ess, (found.max_rhat - 1) / (MOST_RHAT - 1)])
    return float(np.nan_to_num(short, nan=np.inf))


def judged(density: Density, repeats: Sequence[Model], chains: Sequence[Chain]) -> Sample:
    """The chains as named variables. Each repeat is judged by its own."""
    positions = np.split(np.array([chain.positions for chain in chains]), len(repeats))
    parts = [density.posterior(own, m.data) for own, m in zip(positions, repeats, strict=True)]
    posterior = xr.concat(parts, "chain").assign_coords(chain=range(len(chains)))
    statistics = xr.Dataset(
        {
            key: (("chain", "draw"), [c.statistics[key] for c in chains])
            for key in chains[0].statistics
        },
        {dim: posterior[dim] for dim in ("chain", "draw")},
    )
    diverging = np.split(statistics["diverging"].to_numpy(), len(repeats))
    verdicts = [
        (f"repeat {i + 1}: " * (len(repeats) > 1), diagnose(part[density.judged], diverging[i]))
        for i, part in enumerate(parts)
    ]
    return Sample(posterior, statistics, combine(verdicts))


def _round(
    density: Density,
    repeats: Sequence[Model],
    homes: Homes,
    run: Run,
    effort: Effort,
    earlier: Sequence[Chain],
) -> list[Chain]:
    """Further draws of the `earlier` chains, or the first of new ones."""
    name, before = repeats[0].name, len(earlier[0].positions) if earlier else 0
    key = run.checkpoints.key(repeats, run.recipe, run.seed, before, effort, _warps(homes))
    chains = [run.checkpoints.chain(key, i) for i in range(len(repeats) * run.chains)]
    wanted = [i for i, chain in enumerate(chains) if chain is None]
    if len(wanted) < len(chains):
        run.display.tell(f"{name}: {len(chains) - len(wanted)} chains taken up from an earlier run")
    plain, length = Run(run.chains, effort, run.seed), effort.tune + effort.draws
    lasts = [chain.positions[-1] for chain in earlier]

    title = f"{name}: sampling {effort.draws} draws in each of {len(wanted)} chains"
    with run.display.task(title, [length] * len(wanted)) as report:
        advance = (lambda *_: None) if run.scheduler else report

        def chain(k: int, stop: Event) -> Chain:
            repeat, place = divmod(wanted[k], plain.chains)
            # Chains start at rival modes too, so that R-hat shows if they cannot reach each other.
            frames, rng = (
                [homes.centres[repeat], *homes.rivals],
                plain.rng(2, wanted[k], before, effort.draws),
            )
            home, target = frames[place % len(frames)], density.on(repeats[repeat].data)
            if lasts:
                start = home.whiten(lasts[wanted[k]])
            else:
                start = finite_start(target, home.mode, rng, DISPERSION, home.place)
            seed = int(rng.integers(2**63))
            return run_chain(
                target, home, start, effort, seed, lambda n: advance(k, n), stop, homes.by_draws
            )

        def done(k: int, finished: Chain) -> None:
            chains[wanted[k]] = finished
            run.checkpoints.keep_chain(key, wanted[k], finished)
            report(k, length)

        in_parallel(chain, len(wanted), run.cores, run.scheduler, done)
    return [chain for chain in chains if chain is not None]


def _after(warm_up: Chain, chain: Chain) -> Chain:
    return chain._replace(gradients=warm_up.gradients + chain.gradients)


def _joined(first: Chain, second: Chain) -> Chain:
    return Chain(
        np.concatenate([first.positions, second.positions]),
        {key: np.r_[first.statistics[key], second.statistics[key]] for key in STATISTICS},
        first.gradients + second.gradients,
    )
