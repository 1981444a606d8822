"""The pricing kernel of an agent with recursive preferences.

With time preference β, α = 1 − risk aversion and ρ = 1 − 1 / elasticity, log utility over
consumption is linearised around its mean as u0 + p · x. Let C be the row of
(1 / α) log E[exp(α (Δc' + p · x'))], and K = E[C · u − p · x]. The fixed point is

    p = b1 · C[:n],    log b1 = log β + ρ K,    b1 < 1,

for loadings on every state, moving-average terms included. The real log kernel is then

    m' = log β + (α − 1) Δc' + (α − ρ) (p · x' − C · u).

Augustin, Chernov, Schmid and Song (2019), section 3.2 and appendix A.
"""

import math
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from ..likelihoods.compiling import kernel
from ..likelihoods.ops import KernelOp
from ..likelihoods.statespace import Array
from ..runtime.linear import solve
from .dynamics import Cumulant, static_shape
from .strips import Flow

NEWTON_STEPS = 60
STAGES = 16  # of risk aversion, if the root is not found at once
TOLERANCE = 1e-7  # on the last relative step; the step in the graph squares it


class Preferences(NamedTuple):
    """Recursive preferences over monthly consumption."""

    time_preference: Array  # −log β, per month
    risk_aversion: Array
    elasticity: Array  # of intertemporal substitution


class Utility(NamedTuple):
    """The solution of the fixed point. All of it is NaN where there is none."""

    loadings: Array  # p, with a zero for the constant
    certainty_equivalent: Array  # C
    log_weight: Array  # log b1


def solve_utility(
    cumulant: Cumulant, mean: Array, consumption: Array, preferences: Preferences
) -> Utility:
    """Utility's loadings, given the mean of u and the row of consumption growth."""
    alpha, rho = _exponents(preferences)
    n = static_shape(cumulant.exposure)[0] - 1

    def certainty_equivalent(root: Array) -> Array:
        return cumulant(alpha * (consumption + root[n].set(0.0))) / alpha

    # Newton's method runs outside the gradient. One more step inside it leaves the root where it
    # is, and carries the implicit function theorem's derivative.
    scalars = pt.stack([alpha, rho, preferences.time_preference])
    arrays = (*cumulant, mean, consumption, scalars)
    root, inverse = KernelOp(_root, (1, 2))(*(disconnected_grad(pt.as_tensor(a)) for a in arrays))
    root = pt.specify_shape(disconnected_grad(root), n + 1)
    row = certainty_equivalent(root)
    growth = row @ mean - root[:n] @ mean[:n]
    target = (pt.exp(root[n]) * row)[n].set(rho * growth - preferences.time_preference)
    root = pt.specify_shape(root - disconnected_grad(inverse) @ (root - target), n + 1)
    return Utility(root[n].set(0.0), certainty_equivalent(root), root[n])


def real_kernel(
    cumulant: Cumulant, mean: Array, consumption: Array, preferences: Preferences
) -> Flow:
    """The real log pricing kernel."""
    alpha, rho = _exponents(preferences)
    utility = solve_utility(cumulant, mean, consumption, preferences)
    return Flow(
        today=((rho - alpha) * utility.certainty_equivalent)[-1].inc(-preferences.time_preference),
        tomorrow=(alpha - 1) * consumption + (alpha - rho) * utility.loadings,
    )


def _exponents(preferences: Preferences) -> tuple[Array, Array]:
    alpha = 1 - pt.as_tensor(preferences.risk_aversion, dtype="float64")
    # Log utility is the limit at α = 0, which the formulas divide by.
    alpha = pt.where(pt.abs(alpha) < 1e-9, np.float64(1e-9), alpha)
    return alpha, 1 - 1 / pt.as_tensor(preferences.elasticity, dtype="float64")


@kernel
def _root(
    exposure: np.ndarray,
    rows: np.ndarray,
    linear: np.ndarray,
    quadratic: np.ndarray,
    scale: np.ndarray,
    shape: np.ndarray,
    mean: np.ndarray,
    consumption: np.ndarray,
    scalars: np.ndarray,
) -> tuple[Any, ...]:
    """The root (p, log b1) that vanishes with the risk, and the inverse Jacobian there.

    A very persistent variance leaves p without a root at most values of b1, and Newton's method
    then finds the joint one only by luck. So if it fails, risk aversion is raised in stages.
    """
    economy = (exposure, rows, linear, quadratic, scale, shape, mean, consumption)
    root, inverse = _newton(economy, scalars[0], scalars[1], scalars[2], np.full(len(mean), np.nan))
    if math.isnan(root[0]):
        for stage in range(1, STAGES + 1):
            alpha = scalars[0] * stage / STAGES
            root, inverse = _newton(economy, alpha, scalars[1], scalars[2], root)
    return root, inverse


@kernel
def _newton(
    economy: tuple[np.ndarray, ...], alpha: float, rho: float, impatience: float, root: np.ndarray
) -> tuple[Any, ...]:
    """Improve `root`. If that is NaN, start from p = 0 and hold b1 for the first steps.

    No step takes b1 more than half way to one.
    """
    exposure, rows, linear, quadratic, scale, shape, mean, consumption = economy
    n, first_gamma, held = len(mean) - 1, len(scale) - len(shape), 0
    if math.isnan(root[0]):
        root, held = np.zeros(n + 1), 2
        root[n] = -max(impatience, 5e-4)
    for iteration in range(NEWTON_STEPS):
        # C, and its derivative: slope[i, j] = dC[i] / dp[j].
        row, slope = np.zeros(n + 1), np.zeros((n + 1, n + 1))
        for c in range(len(scale)):
            w = consumption[n] * exposure[n, c]
            for j in range(n):
                w += (consumption[j] + root[j]) * exposure[j, c]
            room = 1.0 - scale[c] * alpha * w
            weight = w * (linear[c] + quadratic[c] * alpha * w) / room
            change = (linear[c] + 2.0 * quadratic[c] * alpha * w) / room**2
            for i in range(n + 1):
                row[i] += weight * rows[c, i]
            extra = 0.0
            if c >= first_gamma:
                row[n] -= shape[c - first_gamma] * math.log1p(-scale[c] * alpha * w) / alpha
                extra = shape[c - first_gamma] * scale[c] / room
            for j in range(n):
                if exposure[j, c] != 0.0:
                    slope[n, j] += extra * exposure[j, c]
                    for i in range(n + 1):
                        slope[i, j] += change * exposure[j, c] * rows[c, i]

        b1 = math.exp(root[n])
        miss, jacobian = np.empty(n + 1), np.eye(n + 1)
        miss[n] = root[n] + impatience - rho * row[n]
        for i in range(n):
            miss[i] = root[i] - b1 * row[i]
            miss[n] -= rho * (row[i] - root[i]) * mean[i]
            jacobian[i, n] = -b1 * row[i]
            jacobian[n, i] = rho * (mean[i] - slope[n, i])
            for j in range(n):
                jacobian[i, j] -= b1 * slope[i, j]
                jacobian[n, i] -= rho * mean[j] * slope[j, i]
        if iteration < held:
            miss[n] = 0.0
            jacobian[n, :n] = 0.0
        inverse = solve(jacobian, np.eye(n + 1))[0]
        size, ceiling = 0.0, root[n] / 2
        for i in range(n + 1):
            move = 0.0
            for j in range(n + 1):
                move += inverse[i, j] * miss[j]
            root[i] -= move
            size += abs(move) / (abs(root[i]) + 1e-6)
        if not math.isfinite(size):
            break
        if iteration >= held and size < TOLERANCE and root[n] < 0.0:
            return root, inverse
        root[n] = min(root[n], ceiling)
    return np.full(n + 1, np.nan), np.full((n + 1, n + 1), np.nan)
