"""A small economy with exaggerated risks, so that convexity and covariance terms show."""

import numpy as np
import pytest

from sovrates.pricing.dynamics import Dynamics, Gamma, Gaussian
from sovrates.runtime.program import Program


@pytest.fixture(scope="session")
def dynamics():
    """States: growth, its moving-average term, inflation, spread, variance, credit."""
    transition = np.zeros((6, 7))
    transition[0, [0, 1, 4, 6]] = 0.8, 1.0, -1e-4, 4e-4
    transition[2, [0, 2, 4, 6]] = 0.05, 0.9, 1e-4, 2e-4
    transition[3, [3, 4]] = 0.9, 3e-5
    impact = np.zeros((6, 3))
    impact[:4] = [[3e-3, 0, 0], [-1.5e-3, 0, 0], [-2e-4, 5e-4, 0], [1e-4, 2e-4, 2e-4]]
    variance = np.zeros((3, 7))
    variance[:, 4], variance[:, 6] = [0.8, 0.3, 0.0], [0.2, 0.7, 1.0]
    intensity = np.zeros((2, 7))
    intensity[0, 4], intensity[1, [4, 5]] = 0.9, [4e-4, 0.9]
    gamma = Gamma(np.eye(6)[:, 4:], np.array([2.0, 0.0]), np.array([0.05, 5e-4]), intensity)
    return Dynamics(transition, Gaussian(impact, variance), gamma)


@pytest.fixture(scope="session")
def point():
    return np.array([2e-3, -5e-4, 2e-3, 6e-4, 1.4, 3e-3, 1.0])


@pytest.fixture(scope="session")
def evaluate():
    return lambda outputs: Program([], outputs, [])()
