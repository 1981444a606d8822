"""The search for modes: from the priors, and then from the highest that have been found."""

from collections.abc import Callable, Sequence
from threading import Event

from ...models.base import Model
from ..jobs.run import Run
from ..jobs.workers import in_parallel
from .density import Density, Target
from .modes import SPREAD, Mode, climb, distinct, find_mode, hop, mirror

HOP_FROM = (0, 0, 1, 2)  # the ranks of the modes that a batch of hops leaves from


def search_modes(density: Density, model: Model, run: Run) -> tuple[list[Mode], int]:
    """The distinct modes that the effort's starts lead to, highest first, and the gradients."""
    targets: list[Target] = []
    simpler = model.simpler_data()

    def each(search: Callable[[Target, int], Mode], numbers: Sequence[int]) -> list[Mode]:
        targets.extend(own := [density.on(model.data) for _ in numbers])

        def task(i: int, _: Event) -> Mode:
            return search(own[i], numbers[i])

        return in_parallel(task, len(numbers), run.cores) if numbers else []

    def from_priors(target: Target, k: int) -> Mode:
        first = target
        if simpler and k % 2 == 0:
            targets.append(first := density.on(simpler))
        mode = find_mode(density, first, run.rng(1, k), spread=SPREAD if k else 0.0)
        return mode if first is target else climb(density, target, mode)

    def from_near(target: Target, k: int) -> Mode:
        rank = min(HOP_FROM[(k - first_hop) % len(HOP_FROM)], len(modes) - 1)
        return hop(density, target, modes[rank], run.rng(1, k))

    def from_mirror(target: Target, rank: int) -> Mode:
        return mirror(density, target, modes[rank], model)

    first_hop, mirrored = run.effort.searches, set[int]()
    modes = distinct(each(from_priors, range(first_hop)))
    if not run.effort.hops:
        modes = distinct(modes + each(from_mirror, [0]))
    for k in range(first_hop, first_hop + run.effort.hops, len(HOP_FROM)):
        modes = distinct(modes + each(from_near, range(k, k + len(HOP_FROM))))
        heights = [round(mode.log_density) for mode in modes[: len(HOP_FROM)]]
        new = [rank for rank, height in enumerate(heights) if height not in mirrored]
        modes = distinct(modes + each(from_mirror, new))
        mirrored.update(heights)
    return modes, sum(target.calls for target in targets)
