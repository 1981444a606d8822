"""One chain of nutpie's NUTS."""

from collections.abc import Callable
from concurrent.futures import CancelledError
from threading import Event
from typing import NamedTuple

import numpy as np

from ...data.errors import FitError
from ...models.base import Effort
from .density import Target
from .funnels import Frame
from .valleys import thinned

STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "lp": "logp",
    "n_steps": "n_steps",
    "step_size": "step_size",
    "tree_depth": "depth",
    "acceptance_rate": "mean_tree_accept",
}
"""ArviZ's name for each of nutpie's statistics that a fit keeps."""


class Chain(NamedTuple):
    positions: np.ndarray  # (draws, size)
    statistics: dict[str, np.ndarray]
    gradients: int


def run_chain(
    target: Target,
    frame: Frame,
    start: np.ndarray,
    effort: Effort,
    seed: int,
    report: Callable[[int], None],
    stop: Event,
    by_draws: bool = False,
) -> Chain:
    """Sample from the whitened point `start`. `report` is told how many iterations are done.

    With `by_draws`, scales adapt to the draws alone, and not to the gradients too. Among hundreds
    of latent innovations that costs little in step size, and the parameters mix twice as fast.
    """
    import nutpie  # which takes seconds, and a saved fit does not need

    from .callback import Callback

    compiled, rng = Callback(target, frame, start), np.random.default_rng(seed)
    draws = round(effort.draws / frame.kept_share())
    pace = (effort.tune + effort.draws) / (effort.tune + draws)
    sampler = nutpie.sample(
        compiled,
        chains=1,
        cores=1,
        tune=effort.tune,
        draws=draws,
        target_accept=effort.target_accept,
        maxdepth=effort.depth,
        adaptation="draw_diag" if by_draws else "diag",
        seed=seed,
        save_warmup=False,
        progress_bar=False,
        progress_callback=lambda chains: report(int(pace * chains[0].finished_draws)),
        progress_rate=250,
        blocking=False,
    )
    # Waiting in short spells keeps Ctrl-C from nutpie, which would return half a chain as whole.
    while True:
        try:
            trace = sampler.wait(timeout=0.2)
            break
        except TimeoutError:
            if stop.is_set():
                sampler.cancel()
                raise CancelledError from None
        except RuntimeError as error:
            if compiled.workspace.failures:
                raise compiled.workspace.failures.pop() from None
            raise FitError(f"A chain failed: {error}") from error
    white = trace.posterior["white"].to_numpy()[0]
    if len(white) != draws:
        raise FitError(f"A chain stopped after {len(white)} of {draws} draws.")
    report(effort.tune + effort.draws)
    statistics = {
        ours: trace.sample_stats[theirs].to_numpy()[0] for ours, theirs in STATISTICS.items()
    }
    if frame.fills[:, 1:].any():
        kept = thinned(frame.fills_at(white).sum(axis=1), effort.draws, rng)
        # A divergence at a draw that is dropped counts at the next one that is kept.
        divergences = np.cumsum(statistics["diverging"])[[*kept[:-1], -1]]
        white, statistics = white[kept], {key: row[kept] for key, row in statistics.items()}
        statistics["diverging"] = np.diff(divergences, prepend=0) > 0
    return Chain(np.array([*map(frame.place, white)]), statistics, target.calls + compiled.calls)
