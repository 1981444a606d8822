import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest

from sovrates.pricing.dynamics import advance, cumulant, moments, stationary_point
from sovrates.pricing.preferences import Preferences, real_kernel, solve_utility
from sovrates.pricing.strips import short_rate, with_risk_price
from sovrates.runtime.program import compile_tree

GROWTH = np.eye(7)[0]


@pytest.fixture(scope="module")
def solve(dynamics):
    values = pt.vector(shape=(3,))
    arguments = cumulant(dynamics), stationary_point(dynamics), GROWTH, Preferences(*values)
    utility, flow = solve_utility(*arguments), real_kernel(*arguments)
    score = short_rate(arguments[0], flow).sum() + flow.tomorrow[4]
    outputs = [*utility, *flow, arguments[1], score, pt.grad(score, values)]
    names = ["loadings", "equivalent", "log_weight", "today", "tomorrow", "mean", "score", "slope"]
    function = pytensor.function([values], outputs, mode="FAST_COMPILE")
    return lambda *preferences: dict(zip(names, function(np.array(preferences)), strict=True))


@pytest.fixture(scope="module")
def tomorrow(dynamics, point):
    return advance(dynamics, np.tile(point, (1_000_000, 1)), np.random.default_rng(0))


def test_kernel_prices_the_claim_to_consumption(solve, point, tomorrow):
    """E[M R] = 1, where wealth over consumption is exp(ρ u) / (1 − β)."""
    beta, rho, s = np.exp(-2e-3), 1 - 1 / 1.5, solve(2e-3, 6.0, 1.5)
    weight = np.exp(s["log_weight"])
    mean_utility = np.log((1 - beta) / (1 - weight)) / rho

    def wealth(points):
        return np.exp(rho * (mean_utility + (points - s["mean"]) @ s["loadings"])) / (1 - beta)

    gross = np.exp(tomorrow[:, 0]) * wealth(tomorrow) / (wealth(point) - 1)
    priced = gross * np.exp(point @ s["today"] + tomorrow @ s["tomorrow"])
    assert priced.mean() == pytest.approx(1.0, abs=3.5 * priced.std() / 1000)


def test_utility_solves_the_papers_linearised_recursion(solve, point, tomorrow):
    beta, rho, alpha, s = np.exp(-2e-3), 1 - 1 / 1.5, -5.0, solve(2e-3, 6.0, 1.5)
    # The paper's b0 and b1, from the mean log certainty equivalent that our b1 implies.
    b1 = np.exp(s["log_weight"])
    log_mu = np.log(b1 * (1 - beta) / (beta * (1 - b1))) / rho
    b0 = np.log(1 - beta + beta * np.exp(rho * log_mu)) / rho - b1 * log_mu
    u0 = log_mu - s["equivalent"] @ s["mean"]
    assert u0 + s["loadings"] @ point == pytest.approx(
        b0 + b1 * (u0 + s["equivalent"] @ point), abs=1e-10
    )
    power = np.exp(alpha * (tomorrow[:, 0] + tomorrow @ s["loadings"]))
    error = 3.5 * power.std() / 1000
    assert power.mean() == pytest.approx(np.exp(alpha * s["equivalent"] @ point), abs=error)
    assert abs(s["loadings"][1]) > 1  # the moving-average state predicts consumption


def test_power_utility_is_a_special_case(solve):
    s = solve(2e-3, 3.0, 1 / 3)
    np.testing.assert_allclose(s["tomorrow"], -3 * GROWTH, atol=1e-12)
    np.testing.assert_allclose(s["today"], -2e-3 * np.eye(7)[6], atol=1e-12)


def test_kernel_is_continuous_at_log_utility(solve):
    np.testing.assert_allclose(
        solve(2e-3, 1.0, 1.5)["tomorrow"], solve(2e-3, 1.00001, 1.5)["tomorrow"], atol=1e-3
    )


def test_gradient_passes_through_the_fixed_point(solve):
    values = np.array([2e-3, 6.0, 1.5])
    for nudge, slope in zip(1e-5 * np.diag(values), solve(*values)["slope"], strict=True):
        change = solve(*(values + nudge))["score"] - solve(*(values - nudge))["score"]
        assert slope == pytest.approx(change / (2 * nudge.sum()), rel=1e-5)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("preferences", [(2e-3, 3000.0, 1.0), (1e-5, 2.0, 5.0)])
def test_no_fixed_point_is_reported_as_nan(solve, preferences):
    assert np.isnan(solve(*preferences)["loadings"][:-1]).all()


def test_a_very_persistent_variance_leaves_no_holes_among_the_preferences(dynamics):
    gamma = dynamics.gamma._replace(
        scale=np.array([5e-4, 5e-4]), intensity=dynamics.gamma.intensity * [[1.11], [1]]
    )
    slow = dynamics._replace(gamma=gamma)

    def log_weight(given):
        tastes = Preferences(1.5e-3, given["aversion"], 15.0)
        return solve_utility(cumulant(slow), stationary_point(slow), GROWTH, tastes).log_weight

    solved = compile_tree(log_weight, {"aversion": np.array(2.0)})
    found = np.array([solved({"aversion": np.array(a)}) for a in np.linspace(2, 30, 3000)])
    assert (np.diff(found) < 0).all() and np.abs(np.diff(found, 2)).max() < 1e-7


def test_moments_match_simulation(dynamics, point, tomorrow, evaluate):
    transition, impact, variance = evaluate(list(moments(dynamics)))
    cov = (impact * (variance @ point)) @ impact.T
    scale = np.sqrt(np.diag(cov))
    assert np.abs((tomorrow[:, :6].mean(0) - transition @ point) / scale).max() < 4e-3
    assert np.abs((np.cov(tomorrow[:, :6].T) - cov) / np.outer(scale, scale)).max() < 8e-3


def test_a_risk_price_leaves_the_short_rate_alone(dynamics, evaluate):
    law = cumulant(dynamics)
    flow = real_kernel(law, stationary_point(dynamics), GROWTH, Preferences(2e-3, 4.0, 1.5))
    tilted = with_risk_price(law, flow, 200 * np.eye(7)[5])
    np.testing.assert_allclose(*evaluate([short_rate(law, f) for f in (flow, tilted)]), atol=1e-14)
