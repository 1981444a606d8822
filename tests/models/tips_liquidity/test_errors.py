"""Lasting errors, turbulence, and the options of version 0.1 that they replace."""

import numpy as np
import pytest

from sovrates.inference.simulation import simulate_from
from sovrates.likelihoods.exact import GammaStates, simulate
from sovrates.likelihoods.kalman import run_filter


def test_by_default_errors_last_and_the_likelihood_has_no_power(build):
    model = build()
    assert model.weight == 1 and list(model.priors["error_half_life"].labels) == ["nominal", "tips"]


@pytest.mark.parametrize(
    ("options", "weight"), [({"errors": "white"}, 0.281), ({"error_half_life": 0}, 1)]
)
def test_white_errors_keep_their_power(build, options, weight):
    model = build(**options)
    assert model.weight == pytest.approx(weight, abs=1e-3) and "error_half_life" not in model.priors


@pytest.mark.slow
def test_each_factors_shock_follows_the_surprises_of_its_own_market(build):
    """Square-root levels have gamma shocks, which come after the others."""
    model = build(variant="stochastic-volatility")
    system = model.matrices({}).system
    moved = [model.states[i] for i in abs(system.impact).argmax(axis=0)]
    of_tips = {
        name for name, group in zip(moved, system.volatility.shock_group, strict=True) if group
    }
    assert of_tips == {"real_level", "liquidity_factor"}
    assert list(system.volatility.series_group) == [n.startswith("tips") for n in model.measured]


@pytest.mark.slow
def test_the_simpler_data_of_the_mode_search_price_no_floor(build):
    model, plain = build(), build(deflation_option=False)
    floored, simpler, without = (
        run_filter(own.matrices({}).system, model.data["observed"]).density.sum()
        for own in (model, model.given(model.simpler_data()), plain)
    )
    assert simpler == pytest.approx(without, abs=1e-6) and abs(floored - without) > 1


@pytest.mark.slow
def test_a_simulations_variances_follow_only_the_quotes_that_exist(build):
    model = build(deflation_option=False, end="2013-12")
    truth = simulate_from(model, {"turbulence_reaction": np.full(2, 0.9)}, np.random.default_rng(0))
    seen = np.isfinite(model.data["observed"])
    again = simulate(truth.matrices.system, GammaStates(), np.random.default_rng(0), seen)[1]
    assert not seen.all()
    np.testing.assert_array_equal(truth.observed, again)
