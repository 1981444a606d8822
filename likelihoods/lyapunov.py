"""The stationary covariance P = T P Tᵀ + Q, by doubling.

PyTensor's own solver builds an n² by n² system or compiles a Schur decomposition. Either costs
more than the filter that it would start.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pytensor.tensor as pt

from .compiling import kernel
from .ops import KernelOp
from .statespace import Array

DOUBLINGS = 40


def stationary_cov(transition: Array, shock_cov: Array) -> Array:
    """P for a symmetric Q. It is NaN if the transition is not stable."""
    return _LyapunovOp(_doubling, (2,))(transition, shock_cov)


def long_run_cov(transition: Array, impact: Array, variances: Array) -> Array:
    """P for independent shocks of these mean variances. Any columns for inputs are left out."""
    states = pt.as_tensor(transition)[:, : impact.shape[0]]
    return stationary_cov(states, (impact * variances) @ impact.T)


class _LyapunovOp(KernelOp):
    def infer_shape(self, *args: Any) -> list[Any]:
        return [args[-1][0]]

    def pullback(self, inputs: Sequence[Any], outputs: Sequence[Any], cotangents: Any) -> list[Any]:
        transition, (d_cov,) = inputs[0], cotangents
        d_shocks = self(transition.T, (d_cov + d_cov.T) / 2)
        return [2 * d_shocks @ transition @ outputs[0], d_shocks]


@kernel
def _doubling(transition: np.ndarray, shock_cov: np.ndarray) -> tuple[Any]:
    power, cov = transition, shock_cov
    for _ in range(DOUBLINGS):
        cov = cov + np.dot(np.dot(power, cov), power.T)
        power = np.dot(power, power)
        # Powers vanish faster than geometrically, so no choice of units can matter at this size.
        if np.vdot(power.ravel(), power.ravel()) < 1e-60:
            return (cov,)
    return (cov * np.nan,)
