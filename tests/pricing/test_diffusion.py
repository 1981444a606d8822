import numpy as np
import pytensor.tensor as pt
import pytest
from scipy.integrate import quad_vec, solve_ivp
from scipy.linalg import expm

from sovrates.pricing.diffusion import (
    Diffusion,
    discount,
    independent_shocks,
    steps,
    term_structure,
)
from sovrates.runtime.program import compile_tree

REVERSIONS = {
    "distinct": [[0.05, 0, 0], [0.3, 0.6, 0], [-1, 0.5, 2]],
    "repeated and zero": [[0, 0, 0], [0, 0.5, -0.5], [0, 0, 0.5]],
    "complex": [[0.1, 0, 0], [0, 0.4, 1.5], [0.2, -1.5, 0.4]],
    "explosive and fast": [[-0.05, 0, 0], [1, 10, 0], [0, 3, 1]],
}
SIGMA = np.array([[1, 0, 0], [-1.5, 1, 0], [0.5, 2, 1]]) / 100
INTERCEPT, RHO, RHO_0 = np.array([0.002, -0.01, 0.004]), np.array([1.0, 0.8, -0.3]), 0.03
BOND = -np.eye(5)[3:4]


def arrays(reversion):
    """On the point (three factors, the short rate's integral, one)."""
    drift, cov = np.zeros((5, 5)), np.zeros((5, 5))
    drift[:3, :3], drift[:3, 4], drift[3] = -np.array(reversion), INTERCEPT, [*RHO, 0, RHO_0]
    cov[:3, :3] = SIGMA @ SIGMA.T
    return {"drift": drift, "cov": cov}


@pytest.fixture(scope="module")
def computed():
    def build(given):
        week, half, decade = steps(Diffusion(**given), [1 / 52, 0.5, 10.0])
        bond = discount(decade, BOND)[0]
        return {
            "steps": (week, half, decade),
            "bond": bond,
            "curve": term_structure(half, BOND, 21),
            "shocks": independent_shocks(week.cov, 4),
            "gradient": pt.grad(bond[-1], given["drift"]),
        }

    return compile_tree(build, arrays(REVERSIONS["distinct"]))


@pytest.mark.parametrize("roots", REVERSIONS)
def test_moments_are_the_matrix_exponential_and_its_integral(computed, roots):
    given = arrays(REVERSIONS[roots])
    drift, cov = given.values()
    for years, step in zip((1 / 52, 0.5, 10), computed(given)["steps"], strict=True):
        exact = quad_vec(
            lambda s: expm(drift * s) @ cov @ expm(drift * s).T, 0, years, epsrel=1e-13
        )[0]
        np.testing.assert_allclose(step.transition, expm(drift * years), rtol=1e-10, atol=1e-12)
        np.testing.assert_allclose(step.cov, exact, rtol=1e-9, atol=1e-16)


@pytest.mark.parametrize("roots", REVERSIONS)
def test_bond_loadings_solve_the_riccati_equations(computed, roots):
    def slope(_, loadings):
        B = loadings[:3]
        convexity = B @ SIGMA @ SIGMA.T @ B / 2
        return [*(-RHO - B @ REVERSIONS[roots]), -RHO_0 + B @ INTERCEPT + convexity]

    years = np.arange(21) / 2
    exact = solve_ivp(slope, (0, 10), np.zeros(4), "DOP853", years, rtol=1e-13, atol=1e-14).y.T
    found = computed(arrays(REVERSIONS[roots]))
    means, variances = (array[:, 0] for array in found["curve"])
    curve = np.c_[means[:, :3], means[:, 4] + variances / 2]
    np.testing.assert_allclose(curve, exact, rtol=0, atol=1e-9)
    np.testing.assert_allclose(found["bond"][[0, 1, 2, 4]], exact[-1], rtol=0, atol=1e-9)


def test_the_gradient_exists_at_repeated_and_zero_roots(computed):
    given = arrays(REVERSIONS["repeated and zero"])
    nudge = np.zeros((5, 5))
    nudge[:4] = np.random.default_rng(0).normal(0, 1e-7, (4, 5))
    up, down = (computed(given | {"drift": given["drift"] + s * nudge}) for s in (1, -1))
    change = (up["bond"][-1] - down["bond"][-1]) / 2
    assert np.sum(computed(given)["gradient"] * nudge) == pytest.approx(change, rel=1e-6)


def test_independent_shocks_rebuild_the_covariance(computed):
    found = computed(arrays(REVERSIONS["complex"]))
    impact, variances = found["shocks"]
    np.testing.assert_allclose(impact * variances @ impact.T, found["steps"][0].cov[:4, :4], 1e-10)
    assert np.all(variances > 0)
