from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from sovrates.inference.sampler.funnels import MOST_STRETCH, frame_at, matched_root
from sovrates.inference.sampler.modes import Mode

COV = np.array([[1.0, 0.0, 0.0], [0.0, 2.0, 0.6], [0.0, 0.6, 0.5]])
SLOPE = np.array([0.3, -0.2])


def funnel(x):
    """x[0] ~ Normal(0, exp(SLOPE · x[1:3])), and x[3] is a latent innovation."""
    log_sd, pull = SLOPE @ x[1:3], np.linalg.solve(COV[1:, 1:], x[1:3])
    z = x[0] * np.exp(-log_sd)
    value = -0.5 * (z**2 + x[1:3] @ pull + x[3] ** 2) - log_sd
    return value, np.r_[-z * np.exp(-log_sd), (z**2 - 1) * SLOPE - pull, -x[3]]


@pytest.fixture
def frame():
    density = SimpleNamespace(is_mean=np.array([True, False, False]), parameters=3, size=4)
    return frame_at(density, funnel, Mode(np.zeros(4), 0.0, np.linalg.cholesky(COV)))


def test_the_stretch_follows_the_means_conditional_spread(frame):
    np.testing.assert_allclose(frame.slopes, [[0, *SLOPE]], atol=1e-10)
    position = frame.place(np.array([1.0, 1.0, -0.5, 0.0]))
    expected = MOST_STRETCH * np.tanh(SLOPE @ position[1:3] / MOST_STRETCH)
    assert np.log(position[0]) == pytest.approx(expected)


def test_the_density_has_the_jacobian_and_its_own_gradient(frame):
    for white in 2 * np.random.default_rng(0).normal(size=(5, 4)):
        value, gradient = frame.evaluate(funnel, white)
        jacobian = np.linalg.det(approx_fprime(white, frame.place)) / np.linalg.det(COV) ** 0.5
        assert value == pytest.approx(funnel(frame.place(white))[0] + np.log(jacobian), abs=1e-5)
        expected = approx_fprime(white, lambda w: frame.evaluate(funnel, w)[0])
        np.testing.assert_allclose(gradient, expected, atol=1e-5)


def test_a_short_pilot_finds_a_normals_shape_better_with_its_gradients():
    rng = np.random.default_rng(0)
    root = np.linalg.qr(rng.normal(size=(40, 40)))[0] * np.geomspace(0.5, 3, 40)
    white = rng.normal(size=(160, 40))
    draws, gradients = white @ root.T, -white @ np.linalg.inv(root)
    assert np.linalg.cond(np.linalg.solve(root, matched_root(draws, gradients))) < 1.5
    assert np.linalg.cond(np.linalg.solve(root, np.linalg.cholesky(np.cov(draws.T)))) > 2.5
