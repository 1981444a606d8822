"""The specification `paper`: its printed form, its departures, and its prices."""

import numpy as np
import pytest

from sovrates.data import OptionError
from sovrates.inference.simulation import simulate_from
from sovrates.models import SwapSpreads
from sovrates.models.swap_spreads import paper
from sovrates.pricing.dynamics import advance
from sovrates.runtime.program import compile_tree

SERIES = ["cmt_1y", "cmt_3y", "cds_3y", "ois_1m", "libor_3m"]
VALUES = {
    "spread_on_variance": np.array([-2.4, 6.0, 1.0, 2.0, 3.0, 4.0]),
    "spread_target": np.array([-0.3, 0.2, 0.1, 0.4, -0.2]),
    "intensity_mean": np.array(400.0),
    "intensity_on_variance": np.array([290.0, 10.0]),
    "variance_on_inflation": np.array([-1.0, 1.0]),
}


@pytest.fixture(scope="module")
def model(small_model, conditioned):
    return conditioned(small_model(spec="paper", series=SERIES))


def test_the_printed_form_is_the_default_but_for_four_departures(panel):
    model = SwapSpreads(panel, spec="paper")
    assert model.settings["departures"] == list(paper.OPTIONAL) and len(paper.OPTIONAL) == 4
    assert model.priors["spread_mean"].fixed and not model.priors["spread_mean"].median.any()
    assert not model.error_kinds("overnight_spread") and model.error_kinds("cds_5y")
    printed = SwapSpreads(panel, spec="paper", without=paper.OPTIONAL)
    assert "variance_persistence" in model.priors.keys() - printed.priors.keys()
    assert model.priors["spread_target"].fixed and not printed.priors["spread_target"].fixed
    assert printed.priors["spread_volatility"].support == "positive"
    with pytest.raises(OptionError, match="Choose from: variance_refit, collateral_cap"):
        SwapSpreads(panel, spec="paper", without="turbulence")


@pytest.mark.parametrize(
    "options",
    [{"without": "real_means"}, {"fit_swaps": True}, {"priors": {"mean_shift[output]": (-1, 1)}}],
)
def test_all_macro_means_are_estimated_again_on_request_or_with_swaps(panel, options):
    usual, model = (SwapSpreads(panel, spec="paper", **own) for own in ({}, options))
    assert usual.priors["mean_shift"].fixed and "inflation_shift" in usual.priors
    assert not model.priors["mean_shift"].fixed and "inflation_shift" not in model.priors


@pytest.mark.parametrize(
    ("prior", "departure"),
    [
        ("spread_mean[bank_risk]", "free_means"),
        ("spread_spillover", "weak_spillovers"),
        ("noise[overnight]", "noisy_spreads"),
    ],
)
def test_a_prior_of_version_0_1_brings_its_parameter_back(panel, prior, departure):
    model = SwapSpreads(panel, spec="paper", priors={prior: (1, 2)})
    assert model.settings["departures"][4:] == [departure]
    assert not model.priors[prior.partition("[")[0]].fixed


@pytest.mark.slow
def test_the_spreads_have_no_constant(model):
    system = model.matrices(VALUES).system
    assert model.states[:3] == ("convenience_yield", "bank_risk", "collateral_cost")
    np.testing.assert_allclose(system.transition[:3, -1], 0, atol=1e-18)
    np.testing.assert_allclose(system.transition[0, 3:5], [-0.2e-4, 0.5e-4])


@pytest.mark.slow
def test_every_path_of_states_goes_through_the_short_spreads(model):
    rng = np.random.default_rng(0)
    truth = simulate_from(model, VALUES, rng)
    states = model.given({"observed": truth.observed}).draw_path(truth.matrices, rng)
    at = [model.columns.index((name, "")) for name in ("overnight_spread", "interbank_spread")]
    drawn, true = (model.evaluate(truth.matrices, s)[:, at] for s in (states, truth.states))
    assert abs(drawn - true).max() < 0.7e-4 < true.std(axis=0).min() / 10


def economy(model, values):
    x = model.economy(values)
    market = paper.prices(x, model.settings).market
    rows = market.intensity, market.convenience_yield, market.collateral_cost, market.overnight
    return x.dynamics, market.kernel, rows


@pytest.mark.slow
@pytest.mark.parametrize("risk_aversion", [2.0, 9.0])
def test_prices_equal_monte_carlo(model, risk_aversion):
    values, rng = VALUES | {"risk_aversion": np.array(risk_aversion)}, np.random.default_rng(0)
    truth = simulate_from(model, values, rng)
    given = {k: np.asarray(v, float) for k, v in (model.defaults | model.data | values).items()}
    dynamics, kernel, (h, s1, s3, overnight) = compile_tree(lambda v: economy(model, v), given)(
        given
    )
    points = [np.tile(np.r_[truth.states[-1], truth.matrices.system.inputs[-1]], (100_000, 1))]
    for _ in range(36):
        points.append(advance(dynamics, points[-1], rng))
    now, later = np.array(points[:-1]), np.array(points[1:])
    m = now @ kernel.today + later @ kernel.tomorrow
    treasury, discount, alive, rolled = (
        np.exp(np.vstack([0 * m[0], np.cumsum(flow, axis=0)]))
        for flow in (m + later @ (s1 - 0.3 * h), m + later @ s3, -later @ h, now @ overnight)
    )
    defaulted, year = alive[:-3:3] - alive[3::3], 365.25 / 360
    legs = {
        "cmt": (1 - treasury[36], treasury[6::6].sum(0) / 2),
        "ois": (
            (discount[12::12] * (rolled[12::12] / rolled[:-12:12] - 1)).sum(0),
            discount[12::12].sum(0) * year,
        ),
        "cds": (
            0.3 * (discount[3::3] * defaulted).sum(0),
            (discount[3::3] * (alive[3::3] + defaulted / 2)).sum(0) * year / 4,
        ),
    }
    rates = model.evaluate(truth.matrices, truth.states)[-1]
    for name, (top, bottom) in legs.items():
        value = top - rates[model.columns.index((name, "3y"))] * bottom
        assert abs(value.mean()) < 3.5 * value.std() / np.sqrt(len(value)), name


@pytest.mark.slow
def test_with_no_risk_priced_a_short_yield_is_the_expected_short_rate(model):
    truth = simulate_from(model, VALUES, np.random.default_rng(0))
    values = VALUES | {"risk_aversion": np.array(9.0)}
    given = {k: np.asarray(v, float) for k, v in (model.defaults | model.data | values).items()}

    def expected(v):
        x = model.economy(v)
        kernel = paper.prices(x, model.settings).market.kernel
        return x.average_row(-kernel.today - x.law(kernel.tomorrow), 24)

    point = np.r_[truth.states[-1], truth.matrices.system.inputs[-1]]
    mean = compile_tree(expected, given)(given) @ point

    def gap(*unpriced):
        matrices = model.matrices(values | dict.fromkeys(unpriced, 0.0))
        at = model.columns.index(("riskless_zero", "2y"))
        return 1e4 * abs(model.evaluate(matrices, truth.states)[-1, at] - mean)

    assert gap(*model.risks) < 3 < gap() / 2  # convexity remains
    assert gap("consumption_risk", "variance_risk") == pytest.approx(gap("risk_premia"))
