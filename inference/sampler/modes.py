"""Finding the posterior's modes, and the curvature that whitens it for NUTS."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from ...data.errors import FitError
from ...models.base import Model
from ..jobs.workers import in_parallel
from .density import Density

ROUNDS = 15
ITERATIONS = 60
ATTEMPTS = 200
CANDIDATES = 5
WIDTH_CURVATURE = 10.0  # a first guess for a hierarchical width, in units of its prior's
SPREAD = 0.7  # of a search's start, in the priors' standard deviations
REDRAWN, KEPT = 0.3, 0.8  # a hop's share of new parameters, and of the others' distance from centre
SAME_MODE = 3.0  # distance, in posterior standard deviations
RIDGE_DIP, RIDGE_POINTS = 6.0, 9  # log points by which a line between two modes may fall below both

type LogDensity = Callable[[np.ndarray], tuple[float, np.ndarray]]
"""From a position to the value and its gradient."""


class Mode(NamedTuple):
    """A local maximum, and the normal approximation there."""

    position: np.ndarray
    log_density: float
    root: np.ndarray  # of the covariance of the named parameters; latent innovations keep scale one

    def place(self, white: np.ndarray) -> np.ndarray:
        """The positions (..., size) of whitened points."""
        moved = np.array(white)
        moved[..., : len(self.root)] = moved[..., : len(self.root)] @ self.root.T
        return self.position + moved

    def whiten(self, position: np.ndarray) -> np.ndarray:
        """The inverse of `place`, for one position."""
        white = position - self.position
        white[: len(self.root)] = np.linalg.solve(self.root, white[: len(self.root)])
        return white

    def evaluate(self, target: LogDensity, white: np.ndarray) -> tuple[float, np.ndarray]:
        """The log-density, and its gradient in the whitened point."""
        value, gradient = target(self.place(white))
        gradient[: len(self.root)] = gradient[: len(self.root)] @ self.root
        return value, gradient


def find_mode(
    density: Density, target: LogDensity, rng: np.random.Generator, spread: float
) -> Mode:
    """Climb from a point drawn around the priors' centre, `spread` times as widely as they are."""
    count = density.parameters
    prior = Mode(density.prior_mean, -np.inf, np.diag(density.prior_sd[:count]))
    start = finite_start(target, prior, rng, spread, prior.place)
    start[count:] = start[:count][density.is_width] = 0.0
    return climb(density, target, prior._replace(position=prior.place(start)))


def hop(density: Density, target: LogDensity, mode: Mode, rng: np.random.Generator) -> Mode:
    """Climb from a mode, with some of its parameters drawn anew and the rest less extreme."""
    count = density.parameters
    prior = Mode(density.prior_mean, -np.inf, np.diag(density.prior_sd[:count]))
    for _ in range(ATTEMPTS):
        start, anew = KEPT * prior.whiten(mode.position), rng.random(count) < REDRAWN
        start[:count][anew] = SPREAD * rng.standard_normal(anew.sum())
        if np.isfinite(target(prior.place(start))[0]):
            return climb(density, target, prior._replace(position=prior.place(start)))
    return mode


def mirror(density: Density, target: LogDensity, mode: Mode, model: Model) -> Mode:
    """Climb from the model's mirror image of a mode, if it has one."""
    values = model.mirrored(density.unflatten(mode.position))
    if values is None or not np.isfinite(target(start := density.flatten(values))[0]):
        return mode
    return climb(density, target, Mode(start, -np.inf, np.diag(density.prior_sd[: len(mode.root)])))


def climb(density: Density, target: LogDensity, mode: Mode) -> Mode:
    """Alternate L-BFGS with whitening by the curvature, until a round gains nothing.

    Latent innovations stay where they are. Free to move, they would explain the data with no
    noise at all, at a spike that holds none of the posterior's mass. So does the width of a
    hierarchical prior, which would shrink to such a spike.
    """
    count, held = density.parameters, np.zeros(density.size - density.parameters)
    mode = mode._replace(log_density=target(mode.position)[0])

    def downhill(white: np.ndarray) -> tuple[float, np.ndarray]:
        value, gradient = mode.evaluate(target, np.r_[white, held])
        # The line search backs away from a high finite wall, but gives up at an infinite one.
        wall = 10 * abs(mode.log_density) + 1e3
        gradient[:count][density.is_width] = 0.0
        return (mode.log_density - value if np.isfinite(value) else wall), -gradient[:count]

    options = {"maxiter": ITERATIONS, "maxcor": 30, "gtol": 1e-2}
    for _ in range(ROUNDS):
        found = minimize(downhill, np.zeros(count), jac=True, method="L-BFGS-B", options=options)
        higher = Mode(mode.place(np.r_[found.x, held]), mode.log_density - found.fun, mode.root)
        mode = with_curvature(density, target, higher)
        if -found.fun < 0.05 or np.abs(downhill(np.zeros(count))[1]).max() < 0.05:
            break
    return mode


def finite_start(
    target: LogDensity,
    mode: Mode,
    rng: np.random.Generator,
    spread: float,
    place: Callable[[np.ndarray], np.ndarray],
) -> np.ndarray:
    """A whitened point with a finite density, drawn `spread` standard deviations wide.

    It is the highest of a few. They are all about equally far from the mode, but one on a
    cliff's face would leave NUTS with a step size that it never recovers from.
    """
    size, count = len(mode.position), len(mode.root)
    found: list[tuple[float, np.ndarray]] = []
    for attempt in range(ATTEMPTS):
        white = rng.standard_normal(size)
        white[:count] *= spread * 0.97**attempt if spread else attempt / ATTEMPTS
        white[count:] *= min(spread, 1.0)
        if np.isfinite(height := target(place(white))[0]):
            found.append((height, white))
        if len(found) == (CANDIDATES if spread else 1):
            return max(found, key=lambda candidate: candidate[0])[1]
    raise FitError(
        f"None of {ATTEMPTS} starting points has a finite density: prices or utility do not exist "
        "there. If you changed or fixed a prior, move it back towards its default."
    )


def distinct(modes: list[Mode]) -> list[Mode]:
    """The modes that differ from each other, highest first."""
    kept: list[Mode] = []
    for mode in sorted(modes, key=lambda m: -m.log_density):
        gaps = (np.linalg.norm(k.whiten(mode.position)[: len(k.root)]) for k in kept)
        if all(gap > SAME_MODE for gap in gaps):
            kept.append(mode)
    return kept


def weight(mode: Mode, best: Mode) -> float:
    """Its probability over the best mode's, if both are normal."""
    own, other = (m.log_density + np.linalg.slogdet(m.root)[1] for m in (mode, best))
    return float(np.exp(own - other))


def spanning(target: LogDensity, best: Mode, others: list[Mode]) -> tuple[Mode, list[Mode]]:
    """One normal over the best mode and those that a ridge joins to it, and the other modes.

    The curvature at one end of a ridge says nothing of its length, and chains would creep along it.
    """

    def on_ridge(other: Mode) -> bool:
        line = np.linspace(best.position, other.position, RIDGE_POINTS)
        return all(target(point)[0] > other.log_density - RIDGE_DIP for point in line)

    joined, apart = [best], list[Mode]()
    for other in others:
        (joined if on_ridge(other) else apart).append(other)
    positions = np.array([mode.position for mode in joined])
    centre = positions.mean(axis=0)
    if len(joined) == 1 or not np.isfinite(height := target(centre)[0]):
        return best, others
    offsets = (positions - centre)[:, : len(best.root)]
    cov = np.mean([m.root @ m.root.T for m in joined], axis=0) + offsets.T @ offsets / len(joined)
    return Mode(centre, height, _root(cov)), apart


def gradients_at(target: LogDensity, positions: np.ndarray, cores: int | None = 1) -> np.ndarray:
    """The gradient at each of the positions (..., size), or NaN where the density is zero."""
    rows = positions.reshape(-1, positions.shape[-1])
    if cores == 1:
        found = [*map(target, rows)]
    else:
        found = in_parallel(lambda i, _: target(rows[i]), len(rows), cores)
    gradients = [gradient if np.isfinite(value) else gradient * np.nan for value, gradient in found]
    return np.reshape(gradients, positions.shape)


def with_curvature(density: Density, target: LogDensity, mode: Mode, cores: int | None = 1) -> Mode:
    """Take the Hessian from differences of the gradient, in units of the priors' widths."""
    count, nudge, prior_sd = density.parameters, 1e-5, density.prior_sd[: density.parameters]
    centre = target(mode.position)[1][:count]
    nudged = mode.position + nudge * prior_sd[:, None] * np.eye(count, density.size)
    falls = centre - gradients_at(target, nudged, cores)[:, :count]
    hessian = np.nan_to_num(falls) * prior_sd / nudge
    hessian[(density.is_width[:, None] | density.is_width) & ~np.eye(count, dtype=bool)] = 0.0
    hessian[np.diag(density.is_width)] = WIDTH_CURVATURE
    values, vectors = np.linalg.eigh((hessian + hessian.T) / 2)
    # No direction is taken to be much wider than its prior.
    cov = (vectors / np.abs(values).clip(min=0.5)) @ vectors.T
    return mode._replace(root=prior_sd[:, None] * _root(cov))


def _root(cov: np.ndarray) -> np.ndarray:
    """The correlation's symmetric root keeps each axis near one parameter, for NUTS to scale."""
    sd = np.sqrt(np.diag(cov))
    values, vectors = np.linalg.eigh(cov / np.outer(sd, sd))
    return sd[:, None] * ((vectors * np.sqrt(values.clip(min=1e-14))) @ vectors.T)
