"""Affine state dynamics, and their one-step cumulant function.

Write u = (x, 1), so that a row of n + 1 numbers is an affine function of the state. Then

    x' = transition · u + gaussian.impact · ε + gamma.impact · η
    ε[i] ~ Normal(0, gaussian.variance[i] · u)
    η[j] = scale[j] · Gamma(shape[j] + Poisson(gamma.intensity[j] · u / scale[j]))

with all shocks independent given x. A state that is just η[j] is an autoregressive gamma
factor, and a gamma-zero factor if its shape is zero. For any row k, log E[exp(k · u') | x] is
again a row times u. Augustin, Chernov, Schmid and Song (2019), section 3.1.
"""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from ..likelihoods.statespace import Array


class Gaussian(NamedTuple):
    """Independent normal shocks with affine variances."""

    impact: Array  # (n, shocks)
    variance: Array  # (shocks, n + 1)


class Gamma(NamedTuple):
    """Independent Poisson mixtures of gammas, of mean shape · scale + intensity · u."""

    impact: Array  # (n, shocks)
    shape: Array  # (shocks,)
    scale: Array  # (shocks,)
    intensity: Array  # (shocks, n + 1)

    def tilted(self, price: Array) -> "Gamma":
        """The same shocks under the measure whose density is proportional to exp(price · η)."""
        gain = 1 / (1 - self.scale * price)
        return self._replace(scale=self.scale * gain, intensity=self.intensity * gain[:, None] ** 2)


class Dynamics(NamedTuple):
    """The law of motion in this module's docstring."""

    transition: Array  # (n, n + 1)
    gaussian: Gaussian
    gamma: Gamma


class Cumulant(NamedTuple):
    """The cumulant function, with the means and both kinds of shock side by side as channels.

    A row k has exposure w = k · exposure to the channels. Each adds
    w (linear + quadratic · w) / (1 − scale · w) times its row of `rows`, and each gamma channel
    adds −shape · log(1 − scale · w) to the constant. That is NaN where no moment exists.
    """

    exposure: Array  # (n + 1, channels)
    rows: Array  # (channels, n + 1)
    linear: Array
    quadratic: Array
    scale: Array
    shape: Array  # of the gamma channels, which come last

    def response(self, w: Array) -> Array:
        """Each channel's weight on its row."""
        return w * (self.linear + self.quadratic * w) / (1 - self.scale * w)

    def gamma_constant(self, w: Array) -> Array:
        """What the gamma channels' shapes add to the constant."""
        first = self.scale.shape[0] - self.shape.shape[0]
        return -pt.log1p(-self.scale[first:] * w[..., first:]) @ self.shape

    def __call__(self, row: Array) -> Array:
        """The row of log E[exp(row · u') | x]."""
        w = row @ self.exposure
        return (self.response(w) @ self.rows)[..., -1].inc(self.gamma_constant(w))


def cumulant(dynamics: Dynamics) -> Cumulant:
    """Lay out the dynamics' cumulant function. The impact matrices need static shapes."""
    transition, gaussian, gamma = dynamics
    (n, normals), (_, gammas) = static_shape(gaussian.impact), static_shape(gamma.impact)
    counts = [n + 1, normals, gammas]
    impact = pt.concatenate([gaussian.impact, gamma.impact], axis=1)
    impact = pt.concatenate([impact, np.zeros((1, normals + gammas))])
    exposure = pt.concatenate([np.eye(n + 1), impact], axis=1)
    rows = pt.concatenate([transition, np.eye(n + 1)[-1:], gaussian.variance, gamma.intensity])
    return Cumulant(
        exposure=pt.specify_shape(exposure, (n + 1, sum(counts))),
        rows=pt.specify_shape(rows, (sum(counts), n + 1)),
        linear=np.repeat([1.0, 0.0, 1.0], counts),
        quadratic=np.repeat([0.0, 0.5, 0.0], counts),
        scale=pt.specify_shape(
            pt.concatenate([np.zeros(n + 1 + normals), gamma.scale]), sum(counts)
        ),
        shape=pt.specify_shape(gamma.shape, gammas),
    )


def moments(dynamics: Dynamics) -> tuple[Array, Array, Array]:
    """The transition, impact and variance of a Gaussian model with the same two moments."""
    transition, gaussian, gamma = dynamics
    intensity, drift = pt.as_tensor(gamma.intensity), gamma.shape * gamma.scale
    variance = (2 * gamma.scale[:, None] * intensity)[:, -1].inc(drift * gamma.scale)
    return (
        transition + gamma.impact @ intensity[:, -1].inc(drift),
        pt.concatenate([gaussian.impact, gamma.impact], axis=1),
        pt.concatenate([gaussian.variance, variance]),
    )


def stationary_point(dynamics: Dynamics) -> Array:
    """The unconditional mean of u = (x, 1)."""
    transition, n = moments(dynamics)[0], static_shape(dynamics.gaussian.impact)[0]
    mean = pt.linalg.solve(np.eye(n) - transition[:, :n], transition[:, n], b_ndim=1)
    return pt.specify_shape(pt.concatenate([mean, np.ones(1)]), n + 1)


def advance(dynamics: Dynamics, points: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Draw next month's points (..., n + 1) from this month's, for dynamics of NumPy arrays."""
    transition, gaussian, gamma = dynamics
    normal = rng.normal(0.0, np.sqrt(points @ gaussian.variance.T))
    count = rng.poisson(points @ gamma.intensity.T / gamma.scale)
    jump = rng.gamma(gamma.shape + count, gamma.scale)
    states = points @ transition.T + normal @ gaussian.impact.T + jump @ gamma.impact.T
    return np.concatenate([states, points[..., -1:]], axis=-1)


def static_shape(array: Array) -> tuple[int, ...]:
    """The shape of an array, or of a tensor whose type records it."""
    shape = array.shape if isinstance(array, np.ndarray) else array.type.shape
    if None in shape:
        raise ValueError(f"{array} needs a static shape: wrap it in pt.specify_shape")
    return shape
