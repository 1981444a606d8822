"""The exact model that the extended filter approximates, and simulation from it.

It is a `StateSpace` whose ratios are not linearised and in which some states are gamma factors,

    x'[i] = scale · Gamma(shape + Poisson(mean / scale − shape)),

with the state space's conditional means. The first date's state is the state space's Gaussian
one, with those factors cut off at zero.
"""

from typing import NamedTuple

import numpy as np

from .smoother import square_root
from .statespace import StateSpace, measure


class GammaStates(NamedTuple):
    """Which states are gamma factors. Each has a shock of its own, which moves no other state."""

    states: np.ndarray = np.zeros(0, np.int64)
    shape: np.ndarray = np.zeros(0)
    scale: np.ndarray = np.zeros(0)

    def clipped(self, path: np.ndarray) -> np.ndarray:
        """The states (..., n) with any negative gamma factor put at zero."""
        floor = np.full(path.shape[-1], -np.inf)
        floor[self.states] = 0.0
        return np.maximum(path, floor)


def simulate(
    system: StateSpace, gamma: GammaStates, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """States (dates, n) and observations (dates, series) from a system of NumPy arrays."""
    states = simulate_states(system, gamma, rng)
    points = np.column_stack([states, system.inputs])
    rates = measure(system.design, system.ratios, system.regime, points)
    return states, rng.normal(rates, np.sqrt(system.noise))


def simulate_states(system: StateSpace, gamma: GammaStates, rng: np.random.Generator) -> np.ndarray:
    n = len(system.initial_mean)
    points = np.column_stack([np.empty((len(system.inputs), n)), system.inputs])
    first = system.initial_mean + square_root(system.initial_cov) @ rng.standard_normal(n)
    points[0, :n] = gamma.clipped(first)
    for t, point in enumerate(points[:-1], 1):
        mean = system.transition @ point
        points[t, :n] = mean + system.impact @ rng.normal(0.0, np.sqrt(system.variance @ point))
        count = rng.poisson(np.maximum(mean[gamma.states] / gamma.scale - gamma.shape, 0.0))
        points[t, gamma.states] = rng.gamma(gamma.shape + count, gamma.scale)
    return points[:, :n]
