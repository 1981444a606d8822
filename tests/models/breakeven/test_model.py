"""The likelihood and the specifications, on SIMULATED data."""

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from sovrates.inference.simulation import simulate_prior
from sovrates.likelihoods.kalman import run_filter
from sovrates.models import Breakeven

WINDOW = {"start": "1997-01", "end": "2001-12", "frequency": "monthly"}


def dense_moments(system):
    """The mean and covariance of all dates' series, stacked, with no filter."""
    n, dates = len(system.initial_mean), len(system.inputs)
    step, design = system.transition[:, :n], system.design[0]
    shocks = system.impact * system.variance[:, -1] @ system.impact.T
    mean, cov, means = system.initial_mean, system.initial_cov, []
    states = np.zeros((dates, n, dates, n))
    for t in range(dates):
        means.append(design @ np.r_[mean, system.inputs[t]])
        cross = cov
        for later in range(t, dates):
            states[later, :, t], states[t, :, later] = cross, cross.T
            cross = step @ cross
        mean, cov = system.transition @ np.r_[mean, system.inputs[t]], step @ cov @ step.T + shocks
    stacked = np.kron(np.eye(dates), design[:, :n])
    return np.ravel(means), stacked @ states.reshape(dates * n, -1) @ stacked.T


def test_both_kinds_of_error_give_the_density_of_a_dense_gaussian(simulated, parameters):
    plain = Breakeven(simulated[0], errors="white", **WINDOW)
    system, observed = plain.matrices(parameters).system, plain.data["observed"]
    lasting = Breakeven(simulated[0], tips_errors="persistent", **WINDOW)
    half_life = {"tips_error_half_life": np.array(0.5)}

    tips = np.array([name.startswith("tips") for name in plain.measured])
    months = np.abs(np.subtract.outer(*[np.arange(len(observed))] * 2))
    white = np.kron(months == 0, np.diag(np.where(tips, 1e-8, system.noise)))
    cases = [
        (system, np.kron(months == 0, np.diag(system.noise))),
        (
            lasting.matrices(parameters | half_life).system,
            white + np.kron(0.5 ** (months / 6), np.diag(tips * 7e-4**2)),
        ),
    ]
    (mean, cov), seen = dense_moments(system), np.isfinite(observed).ravel()
    for filtered, errors in cases:
        joint = 1e8 * (cov + errors)[np.ix_(seen, seen)]
        exact = multivariate_normal.logpdf(1e4 * (observed.ravel() - mean)[seen], cov=joint)
        found = run_filter(filtered, observed).density.sum()
        assert found == pytest.approx(exact + seen.sum() * np.log(1e4), abs=1e-5)


def test_the_specifications_are_nested(flat, template, parameters):
    def design(spec, **changes):
        model = template if spec == "lii" else Breakeven(flat, spec=spec, errors="white")
        own = {name: value for name, value in parameters.items() if name in model.priors}
        return model.matrices(own | changes).readout.design[0]

    liquidity = template.columns.index(("liquidity_premium", "10y"))
    assert np.abs(design("lii")[liquidity, :3]).min() > 0.01
    independent = design("li")[liquidity]
    np.testing.assert_allclose(independent[:3], 0, atol=1e-14)
    assert independent[3] == pytest.approx(design("lii")[liquidity, 3])
    np.testing.assert_allclose(design("nl"), design("lii", liquidity=0.0), atol=1e-14)


def test_every_prior_draw_is_stationary_and_indexes_tips_by_its_own_prices(template):
    rng, lag = np.random.default_rng(0), template.columns.index(("indexation_lag", "5y"))
    for _ in range(20):
        _, matrices, states, _ = simulate_prior(template, rng)
        assert np.abs(np.linalg.eigvals(matrices.system.transition[:4, :4])).max() < 1
        dates = np.flatnonzero(template.sample["cpi"].notna())[:-3]
        np.testing.assert_allclose(template.inputs_for(states)[dates + 11, 0], states[dates, 4])
        assert np.isnan(template.evaluate(matrices, states)[0, lag])
