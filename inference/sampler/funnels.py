"""The coordinates that NUTS moves in: whitened at a mode, and with the means' funnels opened.

The data pin down a series' long-run mean the less, the more persistent the series is. A chain
then needs long steps in one part of the posterior and short ones in another, and lingers in the
wide end. So a mean's distance from the mode is stretched by its standard deviation given the
other parameters, whose logarithm is taken to be linear in them. This is only a change of
variables: a poor guess at the stretch costs time, and leaves the posterior as it is.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from .density import Density, Target
from .modes import Mode, gradients_at, with_curvature
from .valleys import NO_FILLS, fill
from .warps import NO_WARPS, slow_axes, unwarp, warp

PROBE = 1.5  # standard deviations to each side of the mode
MOST_STRETCH = 2.0  # in logs; the priors bound the real one
MOST_GRADIENTS = 400
MOST_AXES = 4  # that are warped


class Frame(NamedTuple):
    mode: Mode
    means: np.ndarray  # their places in a position
    slopes: np.ndarray  # (means, parameters), with zeros in the means' own columns
    bends: np.ndarray = np.zeros((0, 0, 0))  # a quadratic form for each axis: see `bends`
    warps: np.ndarray = NO_WARPS  # of the first axes: see `warps`
    fills: np.ndarray = NO_FILLS  # of the same: see `valleys`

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
        """This frame, with no bends, and with warps where draws (chain, draw, size) are slow."""
        root, done = self.mode.root, len(self.warps)
        if done == min(MOST_AXES, len(root)):
            return self
        white = np.apply_along_axis(self.whiten, -1, draws)
        axes, warps, fills = slow_axes(white[..., done : len(root)], MOST_AXES - done)
        mode = self.mode._replace(root=np.c_[root[:, :done], root[:, done:] @ axes])
        warps, fills = np.r_[self.warps, warps], np.r_[self.fills, fills]
        return self._replace(mode=mode, warps=warps, fills=fills)

    def fills_at(self, white: np.ndarray) -> np.ndarray:
        """What `evaluate` adds to the posterior's log-density, by point (..., size) and axis."""
        return fill(self.fills, warp(self.warps, white[..., : len(self.warps)])[0])[0]

    def kept_share(self) -> float:
        """About what share of the draws outlasts the thinning that undoes the fills."""
        normal = ndtri(np.arange(0.005, 1, 0.01))[:, None].repeat(len(self.warps), axis=1)
        return float(np.exp(-self.fills_at(normal)).mean(axis=0).prod())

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
        heights, slopes = fill(self.fills, white[: len(rises)])
        gradient[: len(rises)] = (gradient[: len(rises)] + slopes) * rises + curvatures / rises
        return value + logs.sum() + np.log(rises).sum() + heights.sum(), gradient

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


def frame_at(density: Density, target: Target, mode: Mode, cores: int | None = 1) -> Frame:
    """Measure how the means' curvature changes along each axis of the other parameters."""
    means, others = np.flatnonzero(density.is_mean), np.flatnonzero(~density.is_mean)
    slopes = np.zeros((len(means), density.parameters))
    if not (len(means) and len(others)):
        return Frame(mode, means, slopes)
    cov = mode.root @ mode.root.T
    axes, nudges = np.linalg.cholesky(cov[np.ix_(others, others)]), np.sqrt(np.diag(cov)) / 100
    # By side and axis: each probe as it is, and then with each mean nudged.
    probes = np.tile(mode.position, (2, len(others), 1 + len(means), 1))
    probes[..., others] += PROBE * np.array([axes.T, -axes.T])[:, :, None]
    probes[:, :, 1 + np.arange(len(means)), means] += nudges[means]
    found = gradients_at(target, probes, cores)[..., means]
    falls = found[:, :, 0] - np.diagonal(found[:, :, 1:], axis1=2, axis2=3)
    above, below = -0.5 * np.log(np.where(falls > 0, falls, np.nan))
    slopes[:, others] = np.linalg.solve(axes.T, np.nan_to_num(above - below) / (2 * PROBE)).T
    return Frame(mode, means, slopes)


def frame_around(density: Density, target: Target, draws: np.ndarray, cores: int | None) -> Frame:
    """A frame at the mean of some draws (..., size), whose widths they correct.

    Among latent paths, it has the curvature's at a typical path, or the draws' where larger.
    """
    draws, count = draws.reshape(-1, density.size), density.parameters
    centre = draws.mean(axis=0)
    typical = np.r_[centre[:count], draws[-1, count:]]
    mode = with_curvature(density, target, Mode(typical, target(typical)[0], np.eye(count)), cores)
    white = np.linalg.solve(mode.root, (draws - centre)[:, :count].T).T
    if density.size > count:
        variances, axes = np.linalg.eigh(white.T @ white / len(draws))
        root = mode.root @ (axes * np.sqrt(variances.clip(min=1.0))) @ axes.T
    else:
        step = -(-len(draws) // MOST_GRADIENTS)
        gradients = gradients_at(target, draws[::step], cores) @ mode.root
        root = mode.root @ matched_root(white[::step], gradients)
    frame = frame_at(density, target, mode._replace(root=root), cores)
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
