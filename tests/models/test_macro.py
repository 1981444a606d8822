import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import solve_discrete_lyapunov
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from sovrates.data import DataError
from sovrates.likelihoods.kalman import run_filter
from sovrates.likelihoods.smoother import draw_states
from sovrates.models import Macro
from sovrates.models.blocks import Economy
from sovrates.models.blocks.layout import Layout
from sovrates.models.macro.dynamics import MacroSeries, variance_factors
from sovrates.priors.macro import dynamics_priors
from sovrates.runtime.program import compile_tree


@pytest.fixture(scope="module")
def dynamics_at():
    def dynamics(values):
        return Economy(Layout([*variance_factors(), MacroSeries()]), values).dynamics

    return compile_tree(dynamics, {k: p.median for k, p in dynamics_priors().items()})


@pytest.fixture
def ragged(panel):
    """Twelve years with a missing quarter, a missing CPI month and an unfinished last quarter."""
    panel.loc["2005-06-30", "real_consumption"] = panel.loc["2007-10-31", "cpi"] = np.nan
    return Macro(panel, start="2000-01", end="2012-02")


def drawn(model, seed=0):
    rng = np.random.default_rng(seed)
    values = {name: prior.draw(rng) for name, prior in model.priors.items()}
    return values | model.draw_latent_paths(values, rng)


def test_likelihood_equals_a_dense_gaussian_of_quarterly_averages(ragged, dynamics_at):
    values, observed = drawn(ragged), ragged.data["observed"]
    transition, (impact, variance), _ = dynamics_at(values)
    dates, slopes = len(observed), transition[2:, 2:10]
    inputs = np.c_[values["variance"], np.ones(dates)]
    # Every monthly (z, w) as a mean plus loadings on the first state, the shocks and three levels.
    root = np.linalg.cholesky(solve_discrete_lyapunov(slopes, impact[2:] @ impact[2:].T))
    mean = np.linalg.solve(np.eye(8) - slopes, transition[2:, [0, 1, 10]].sum(axis=1))
    path = np.zeros((dates, 8, 1 + 8 + 4 * dates + 3))
    path[0, :, 0], path[0, :, 1:9] = mean, root
    for t in range(1, dates):
        path[t] = slopes @ path[t - 1]
        path[t, :, 0] += transition[2:, [0, 1, 10]] @ inputs[t - 1]
        path[t, :, 9 + 4 * t : 13 + 4 * t] = impact[2:] * np.sqrt(
            variance[:, [0, 1, 10]] @ inputs[t - 1]
        )
    levels = path[:, :4].copy()
    for i, series in enumerate((0, 1, 3)):
        levels[:, series] = np.cumsum(path[:, series], axis=0) + np.eye(path.shape[2])[i - 3]
    measured = levels.copy()
    measured[2:, :3] = (levels[2:, :3] + levels[1:-1, :3] + levels[:-2, :3]) / 3
    # The model's first levels are diffuse around zero, wherever the first month's growth lies.
    measured[:, [0, 1, 3]] -= path[0, [0, 1, 3]]

    seen = np.isfinite(observed)
    noise = np.broadcast_to(np.r_[values["noise"] / 100, 0.0], observed.shape)[seen]
    triangle = np.linalg.qr(np.c_[measured[seen][:, 1:], np.diag(noise)].T, mode="r")
    white = np.linalg.solve(triangle.T, observed[seen] - measured[seen][:, 0])
    expected = (
        -0.5 * (white @ white + seen.sum() * np.log(2 * np.pi))
        - np.log(abs(np.diag(triangle))).sum()
    )
    actual = run_filter(ragged.matrices(values).system, observed).density.sum()
    assert actual == pytest.approx(expected, rel=1e-8)


def test_likelihood_equals_statsmodels(ragged):
    system, observed = ragged.matrices(drawn(ragged)).system, ragged.data["observed"]
    peer = KalmanFilter(4, 15, 4, tolerance=0)
    peer.bind(observed)
    peer["design"], peer["obs_cov"] = system.design[0, :, :15], np.diag(system.noise)
    peer["transition"], peer["selection"] = system.transition[:, :15], system.impact
    peer["state_intercept"] = system.transition[:, 15:] @ system.inputs.T
    peer["state_cov"] = np.eye(4)[:, :, None] * (system.variance[:, 15:] @ system.inputs.T)
    peer.initialize_known(system.initial_mean, system.initial_cov)
    assert run_filter(system, observed).density.sum() == pytest.approx(peer.loglike(), rel=1e-8)


def test_inflation_across_a_missing_month_adds_up_and_is_uncertain(ragged):
    matrices, rng = ragged.matrices(drawn(ragged)), np.random.default_rng(0)
    gap, column = ragged.dates.get_loc("2007-10-31"), ragged.columns.index(("inflation", ""))
    draws = [ragged.evaluate(matrices, ragged.draw_path(matrices, rng)) for _ in range(20)]
    months = np.array(draws)[:, gap : gap + 2, column] / 12
    prices = ragged.sample["prices"].to_numpy()
    np.testing.assert_allclose(months.sum(axis=1), prices[gap + 1] - prices[gap - 1], atol=1e-8)
    assert months[:, 0].std() > 1e-4


def test_quarterly_growth_has_the_papers_weights(ragged):
    matrices = ragged.matrices(drawn(ragged))
    paths = ragged.evaluate(matrices, draw_states(matrices.system, ragged.data["observed"], None))
    monthly, quarterly = (
        paths[:, ragged.columns.index(("output_growth", t))] for t in ("1m", "3m")
    )
    np.testing.assert_allclose(
        quarterly[4:], np.convolve(monthly, [1, 2, 3, 2, 1], "valid") / 9, atol=1e-9
    )


def test_gradient_equals_finite_differences(ragged, slopes):
    exact, differenced = slopes(ragged, spread=0.3)
    assert exact == pytest.approx(differenced, rel=1e-4)


@settings(derandomize=True, deadline=None, max_examples=50, database=None)
@given(st.integers(0, 10**6))
def test_any_spillovers_leave_the_dynamics_stable(dynamics_at, seed):
    rng = np.random.default_rng(seed)
    values = {name: prior.draw(rng) for name, prior in dynamics_priors().items()}
    values |= {"lag_spillover": rng.normal(0, 3, 9), "persistence": rng.uniform(0, 0.9999, 4)}
    assert abs(np.linalg.eigvals(dynamics_at(values).transition[:, :10])).max() < 1


def test_the_pandemic_quarters_leave_the_likelihood_alone(panel):
    calm = panel.copy()
    calm.loc["2020-06-30", ["real_consumption", "real_gdp"]] *= 1.1
    models = [Macro(data, start="2010-01") for data in (panel, calm)]
    np.testing.assert_array_equal(*(model.data["observed"] for model in models))
    assert "2020Q1" in models[0].definition.notes[0]
    assert Macro(panel, keep_pandemic=True).sample.loc["2020-06-30"].notna().all()


def test_monthly_consumption_is_averaged_over_full_quarters(panel):
    quarterly = Macro(panel).sample["consumption"]
    panel["real_consumption"] = panel["real_consumption"].bfill(limit=2)
    pd.testing.assert_series_equal(Macro(panel).sample["consumption"], quarterly)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda p: p.drop(columns=["cpi", "real_gdp"]), "needs real_gdp, cpi.*fetch"),
        (lambda p: p.assign(cpi=p["cpi"].pct_change()), "cpi is -.*levels"),
        (lambda p: p.assign(government_spending=p["government_spending"] * 1e3), "same unit"),
        (lambda p: p.assign(cpi=p["cpi"] * np.where(p.index.year > 2000, 1, 0.01)), "cpi changes"),
        (lambda p: p.loc["2015":], "93 months.*at least 120"),
        (lambda p: p.assign(cpi=p["cpi"]["2022":]), "only 9 observations of prices"),
        (lambda p: p.reset_index(), "indexed by date"),
    ],
)
def test_bad_data_are_refused_with_the_cause(panel, change, message):
    with pytest.raises(DataError, match=message):
        Macro(change(panel))
