"""Prices against the paper's own equations, solved in the paper's own normalisation."""

import numpy as np
import pytest
from scipy.integrate import quad_vec, solve_ivp
from scipy.linalg import block_diag, expm

from sovrates.data import sample
from sovrates.models import Breakeven
from sovrates.models.breakeven.published import LII, rotation

LAG = 77 / 365.25

# Appendix C's four factors z = (x, x̃ − μ̃). An affine function is (constant, slopes).
KAPPA, MU, SIZE = LII.tips_factor
K, SIGMA = block_diag(LII.reversion, KAPPA), block_diag(LII.sigma, SIZE)
SIGMA_Q, OWN = np.r_[LII.price_shocks[:3], 0], LII.price_shocks[3]
SLOPES = np.linalg.solve(SIGMA, block_diag(LII.risk_slopes, LII.tips_risk_price[1]))
RISK = np.c_[np.r_[LII.risk_price, LII.tips_risk_price[0] + SLOPES[3, 3] * MU], SLOPES]
NOMINAL, INFLATION = np.r_[LII.short_rate, 0], np.r_[LII.inflation, 0]
SPREAD = np.r_[LII.spread_loadings[3] * MU, LII.spread_loadings]
REAL = NOMINAL - INFLATION + SIGMA_Q @ RISK - np.eye(5)[0] * (SIGMA_Q @ SIGMA_Q + OWN**2) / 2


def log_price(rate, years, real=False, start=(0.0,) * 5):
    """Equations 13 and 14."""
    constant_risk = RISK[:, 0] - real * SIGMA_Q

    def slope(_, loadings):
        B = loadings[1:]
        A = -B @ SIGMA @ constant_risk + B @ SIGMA @ SIGMA.T @ B / 2
        return np.r_[A, -B @ (K + SIGMA @ SLOPES)] - rate

    return solve_ivp(slope, (0, years), start, "DOP853", rtol=1e-13, atol=1e-14).y[:, -1]


def lagged_yield(spread, years):
    """Equations D-3 to D-5."""
    return -log_price(REAL + spread, years - LAG, True, log_price(NOMINAL + spread, LAG)) / years


def expected(rate, years):
    return np.r_[rate[0], rate[1:] @ expm(-K * years)]


def average(rate, years):
    return quad_vec(lambda s: expected(rate, s), 0, years, epsrel=1e-12)[0] / years


def our_states(z, price_level=0.0):
    shift, turn = rotation(LII)
    usual = np.linalg.solve(turn, [0.05, 0.015, 0] - shift)
    tips_factor = LII.spread_loadings @ np.r_[usual, z[3] + MU]
    return np.r_[shift + turn @ z[:3], tips_factor, price_level]


@pytest.fixture(scope="module")
def loadings(template, parameters):
    """A reported column as an affine function of z."""
    design = template.matrices(parameters).readout.design[0]
    points = np.array([np.r_[our_states(z), 0, 1] for z in np.eye(5)[:, 1:]])
    points[1:] -= points[0]
    return lambda *column: points @ design[template.columns.index(column)]


@pytest.mark.parametrize("years", [5, 7, 10])
def test_every_part_agrees_with_the_papers_equations(loadings, years):
    nominal, real = -log_price(NOMINAL, years) / years, -log_price(REAL, years, True) / years
    indexed, tips = lagged_yield(0, years), lagged_yield(SPREAD, years)
    exact = {
        "zero": nominal,
        "real_yield": real,
        "tips": tips,
        "breakeven": nominal - tips,
        "expected_inflation": average(INFLATION, years),
        "inflation_risk_premium": nominal - real - average(INFLATION, years),
        "indexation_lag": indexed - real,
        "liquidity_premium": tips - indexed,
        "expected_real_rate": average(REAL, years),
        "real_term_premium": real - average(REAL, years),
        "nominal_term_premium": nominal - average(NOMINAL, years),
    }
    for name, row in exact.items():
        np.testing.assert_allclose(loadings(name, f"{years}y"), row, 0, 1e-10, err_msg=name)


def test_bills_surveys_and_forwards_agree_with_the_papers_equations(loadings):
    bill = -4 * log_price(NOMINAL, 0.25)
    later = quad_vec(lambda s: expected(INFLATION, s), 5, 10, epsrel=1e-12)[0] / 5
    exact = {
        ("bill", "3m"): bill,
        ("bill", "6m"): -2 * log_price(NOMINAL, 0.5),
        ("survey_bill", "6m"): expected(bill, 0.5),
        ("survey_bill", "1y"): expected(bill, 1),
        ("survey_cpi", "1y"): average(INFLATION, 1),
        ("expected_inflation", "5y5y"): later,
    }
    for column, row in exact.items():
        np.testing.assert_allclose(loadings(*column), row, 0, 1e-10, err_msg=str(column))
    # Simpson's rule, on half years.
    np.testing.assert_allclose(loadings("survey_bill", "10y"), average(bill, 10), 0, 2e-4)


def monte_carlo(z, spans, risk, paths=6000):
    """The log price level and the integral of r + l after each span, on antithetic paths."""
    rng, drift = np.random.default_rng(1), np.zeros((7, 7))  # on (1, z, q, integral)
    drift[1:5, 1:5], drift[5, :5], drift[6, :5] = -K, INFLATION, NOMINAL + SPREAD
    impact = np.zeros((7, 5))
    impact[1:5, :4], impact[5] = SIGMA, [*SIGMA_Q, OWN]
    drift[:, :5] -= impact[:, :4] @ risk
    point, ends = np.tile(np.r_[1, z, 0, 0], (2, paths, 1)), []
    for years in spans:
        count = int(np.ceil(26 * years))
        half = expm(drift * years / count / 2).T
        for _ in range(count):
            shocks = rng.normal(0, np.sqrt(years / count), (paths, 5)) @ impact.T
            point = (point @ half + [shocks, -shocks]) @ half
        ends.append(np.moveaxis(point[..., 5:], -1, 0))
    return ends


def test_the_lagged_tips_price_agrees_with_monte_carlo(template, parameters):
    z, accrued = np.array([0.01, -0.03, -0.02, 0.02]), -0.03
    (indexation, _), (final, discounting) = monte_carlo(z, [5 - LAG, LAG], RISK)
    design = template.matrices(parameters).readout.design[0]
    point = np.r_[our_states(z, 0.4), 0.4 - accrued, 1]
    price = np.exp(-5 * design[template.columns.index(("tips", "5y"))] @ point)

    def miss(payoff):
        pairs = np.exp(accrued + payoff - discounting).mean(axis=0)
        return abs(pairs.mean() - price) / (pairs.std() / np.sqrt(len(pairs)))

    assert miss(indexation) < 3.5
    assert miss(final) > 30  # so the test would see a missing lag


def test_forecast_uncertainty_agrees_with_monte_carlo(template, parameters):
    levels = [level[0] for level, _ in monte_carlo(np.zeros(4), [1, 1, 3, 5], 0 * RISK)]
    found = template.matrices(parameters).readout.extras["future_shocks"]
    np.testing.assert_allclose(found, np.std(levels, axis=1) / [1, 2, 5, 10], rtol=0.03)


def test_the_weekly_transition_is_the_papers_dynamics(template, parameters):
    system, week = template.matrices(parameters).system, 7 / 365.25
    z = np.array([0.01, -0.03, -0.02, 0.02])
    later = our_states(expm(-K * week) @ z, week * average(INFLATION, week) @ np.r_[1, z])
    np.testing.assert_allclose(system.transition @ np.r_[our_states(z), 0, 1], later, 0, 1e-12)

    turn = np.array([our_states(row[:4], row[4]) - our_states(np.zeros(4)) for row in np.eye(5)]).T
    drift, impact = block_diag(-K, 0), block_diag(SIGMA, OWN)
    drift[4, :4], impact[4, :4] = INFLATION[1:], SIGMA_Q

    def spread(years):
        reach = turn @ expm(drift * years) @ impact
        return reach @ reach.T

    found = system.impact * system.variance[:, -1] @ system.impact.T
    np.testing.assert_allclose(found, quad_vec(spread, 0, week)[0], 1e-8, 1e-18)
    forever = quad_vec(spread, 0, 300)[0]
    np.testing.assert_allclose(system.initial_cov[:4, :4], forever[:4, :4], 1e-7, 1e-14)


def test_a_bond_with_the_par_coupon_is_worth_par(parameters):
    model, z = Breakeven(sample(), start="2010-01", end="2015-12"), np.array([0.01, -0.03, 0, 0.01])
    matrices = model.matrices({k: v for k, v in parameters.items() if k != "survey_noise"})
    states = np.tile(our_states(z), (len(model.dates), 1))
    rates = dict(zip(model.columns, model.evaluate(matrices, states)[-1], strict=True))
    accrued, dates = -model.inputs_for(states)[-1, 0], np.arange(1, 15) / 2
    prices = {
        "cmt": np.exp([log_price(NOMINAL, t) @ np.r_[1, z] for t in dates]),
        "real_cmt": np.exp([accrued - t * lagged_yield(SPREAD, t) @ np.r_[1, z] for t in dates]),
    }
    for name, price in prices.items():
        assert rates[name, "7y"] / 2 * price.sum() + price[-1] == pytest.approx(1, abs=1e-10)
