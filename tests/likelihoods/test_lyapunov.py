import numpy as np
import pytensor
from scipy.linalg import solve_discrete_lyapunov

from sovrates.likelihoods.lyapunov import stationary_cov

TRANSITION = np.array([[0.999, 0.3, 0.0], [0.0, 0.5, 0.2], [0.0, -0.4, 0.8]])


def test_covariance_equals_scipys():
    cov = stationary_cov(TRANSITION, 1e-9 * np.eye(3)).eval(mode="FAST_COMPILE")
    np.testing.assert_allclose(cov, solve_discrete_lyapunov(TRANSITION, 1e-9 * np.eye(3)), 1e-10)


def test_gradient_equals_finite_differences():
    rng = np.random.default_rng(0)
    point = [0.9 * TRANSITION, rng.normal(size=(3, 3))]
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        pytensor.gradient.verify_grad(lambda t, r: stationary_cov(t, r @ r.T), point, rng=rng)


def test_a_unit_root_has_no_covariance():
    assert np.isnan(stationary_cov(np.eye(2), np.eye(2)).eval(mode="FAST_COMPILE")).all()
