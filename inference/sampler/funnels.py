"""The coordinates that NUTS moves in: whitened at a mode, and with the means' funnels opened.

The data pin down a series' long-run mean the less, the more persistent the series is. A chain
then needs long steps in one part of the posterior and short ones in another, and lingers in the
wide end. So a mean's distance from the mode is stretched by its standard deviation given the
other parameters, whose logarithm is taken to be linear in them. This is only a change of
variables: a poor guess at the stretch costs time, and leaves the posterior as it is.
"""

from typing import NamedTuple

import numpy as np

from .density import Density, Target
from .modes import Mode, with_curvature
from .warps import NO_WARPS, slow_axes, unwarp, warp

PROBE = 1.5  # standard deviations to each side of the mode
MOST_STRETCH = 2.0  # in logs; the priors bound the real one
MOST_GRADIENTS = 400


class Frame(NamedTuple):
    mode: Mode
    means: np.ndarray  # their places in a position
    slopes: np.ndarray  # (means, parameters), with zeros in the means' own columns
    bends: np.ndarray = np.zeros((0, 0, 0))  # a quadratic form for each axis: see `bends`
    warps: np.ndarray = NO_WARPS  # of the first axes: see `warps`

    def place(self, white: np.ndarray) -> np.ndarray:
        """The position of a point."""
        return self._stretched(self._warped(white)[0])[0]

    def whiten(self, position: np.ndarray) -> np.ndarray:
        """The inverse of `place`."""
        moved, count = position - self.mode.position, len(self.mode.root)
        logs = MOST_STRETCH * np.tanh(self.slopes @ moved[:count] / MOST_STRETCH)
        moved[self.means] *= np.exp(-logs)
        white = self.mode.whiten(self.mode.position + moved)
        for i, form in enumerate(self.bends):
            white[i] -= white[:i] @ form[:i, :i] @ white[:i]
        white[: len(self.warps)] = unwarp(self.warps, white[: len(self.warps)])
        return white

    def levelled(self, draws: np.ndarray) -> "Frame":
        """This frame, which has no bends or warps yet, warped for draws (chain, draw, size)."""
        white = np.apply_along_axis(self.whiten, -1, draws)
        axes, warps = slow_axes(white[..., : len(self.mode.root)])
        return self._replace(mode=self.mode._replace(root=self.mode.root @ axes), warps=warps)

    def evaluate(self, target: Target, white: np.ndarray) -> tuple[float, np.ndarray]:
        """The log-density of a point, and its gradient."""
        white, rises, curvatures = self._warped(white)
        (position, logs), count = self._stretched(white), len(self.mode.root)
        value, gradient = target(position)
        d_logs = gradient[self.means] * (position - self.mode.position)[self.means] + 1
        gradient[self.means] *= np.exp(logs)
        gradient[:count] += (d_logs * (1 - (logs / MOST_STRETCH) ** 2)) @ self.slopes
        gradient[:count] = gradient[:count] @ self.mode.root
        bent = len(self.bends)
        gradient[:bent] += 2 * gradient[:bent] @ (self.bends @ white[:bent])
        gradient[: len(rises)] = gradient[: len(rises)] * rises + curvatures / rises
        return value + logs.sum() + np.log(rises).sum(), gradient

    def _warped(self, white: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        values, rises, curvatures = warp(self.warps, white[: len(self.warps)])
        return np.r_[values, white[len(values) :]], rises, curvatures

    def _stretched(self, white: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        bent, white = len(self.bends), white.copy()
        white[:bent] += self.bends @ white[:bent] @ white[:bent]
        position = self.mode.place(white)
        moved = (position - self.mode.position)[: len(self.mode.root)]
        logs = MOST_STRETCH * np.tanh(self.slopes @ moved / MOST_STRETCH)
        position[self.means] += moved[self.means] * np.expm1(logs)
        return position, logs


def frame_at(density: Density, target: Target, mode: Mode) -> Frame:
    """Measure how the means' curvature changes along each axis of the other parameters."""
    means, others = np.flatnonzero(density.is_mean), np.flatnonzero(~density.is_mean)
    slopes = np.zeros((len(means), density.parameters))
    if not (len(means) and len(others)):
        return Frame(mode, means, slopes)
    cov = mode.root @ mode.root.T
    axes, nudges = np.linalg.cholesky(cov[np.ix_(others, others)]), np.sqrt(np.diag(cov)) / 100

    def log_sd(move: np.ndarray) -> np.ndarray:
        position = mode.position.copy()
        position[others] += move
        falls = target(position)[1][means]
        for k, i in enumerate(means):
            falls[k] -= target(position + nudges[i] * np.eye(1, density.size, i)[0])[1][i]
        return -0.5 * np.log(np.where(falls > 0, falls, np.nan))

    changes = [log_sd(PROBE * axis) - log_sd(-PROBE * axis) for axis in axes.T]
    slopes[:, others] = np.linalg.solve(axes.T, np.nan_to_num(changes) / (2 * PROBE)).T
    return Frame(mode, means, slopes)


def frame_around(density: Density, target: Target, draws: np.ndarray) -> Frame:
    """A frame at the mean of some draws (..., size), whose widths they correct.

    Among latent paths, it has the curvature's at a typical path, or the draws' where larger.
    """
    draws, count = draws.reshape(-1, density.size), density.parameters
    centre = draws.mean(axis=0)
    typical = np.r_[centre[:count], draws[-1, count:]]
    mode = with_curvature(density, target, Mode(typical, target(typical)[0], np.eye(count)))
    white = np.linalg.solve(mode.root, (draws - centre)[:, :count].T).T
    if density.size > count:
        variances, axes = np.linalg.eigh(white.T @ white / len(draws))
        root = mode.root @ (axes * np.sqrt(variances.clip(min=1.0))) @ axes.T
    else:
        step = -(-len(draws) // MOST_GRADIENTS)
        gradients = np.array([target(draw)[1] for draw in draws[::step]]) @ mode.root
        root = mode.root @ matched_root(white[::step], gradients)
    frame = frame_at(density, target, mode._replace(root=root))
    return frame._replace(mode=frame.mode._replace(position=centre))


def matched_root(draws: np.ndarray, gradients: np.ndarray) -> np.ndarray:
    """The root of the covariance that brings draws and their gradients nearest a standard normal's.

    It is the geometric mean of the draws' covariance and the inverse of the gradients'. In a normal
    posterior the chance errors of the two cancel, so a short pilot is enough. The identity
    counts as half as many further draws as there are axes.
    """
    size = draws.shape[1]
    spread, slope = (np.cov(a.T) * len(a) + np.eye(size) * size / 2 for a in (draws, gradients))
    half = _power(spread, 0.5)
    return _power(half @ _power(half @ slope @ half, -0.5) @ half, 0.5)


def _power(symmetric: np.ndarray, power: float) -> np.ndarray:
    values, axes = np.linalg.eigh(symmetric)
    return (axes * values.clip(min=1e-14) ** power) @ axes.T
