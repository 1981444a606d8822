"""A short fit to SIMULATED yields, and what is reported from it."""

import numpy as np
import pytest

from sovrates.analysis import bands, errors, forecast, paths, plot
from sovrates.analysis.prediction.volatility import with_scales_of
from sovrates.inference import load, update
from sovrates.inference.sampler.density import Density
from sovrates.inference.saved.references import thinned
from sovrates.inference.saved.storage import write_posterior
from sovrates.inference.simulation import simulate_from


@pytest.fixture(scope="module")
def recovered(build, quick_fit):
    model, rng = build(), np.random.default_rng(0)
    known = {"noise": np.full(2, 2.0), "exposure": rng.lognormal(0, 0.4, len(model.bonds))}
    truth = simulate_from(model, known, rng)
    model = model.given({"observed": truth.observed})
    model.effort = model.effort._replace(searches=2, target_accept=0.8)
    premium = 1e4 * model.evaluate(truth.matrices, truth.states)[:, 0]
    return quick_fit(model, tune=80, draws=60), premium


def test_a_known_premium_is_recovered(recovered, assert_recovered):
    result, truth = recovered
    draws = paths(result, "liquidity_premium").sel(tenor="average")
    assert_recovered(draws, truth)
    assert np.corrcoef(draws.mean("sample"), truth)[0, 1] > 0.9


def test_the_gradient_equals_finite_differences(recovered):
    model = recovered[0].model
    density = Density(model)
    target, position = (
        density.on(model.data),
        density.flatten(next(recovered[0].draws()).parameters),
    )
    nudge = 1e-6 * density.prior_sd * np.random.default_rng(0).normal(size=density.size)
    change = (target(position + nudge)[0] - target(position - nudge)[0]) / 2
    assert target(position)[1] @ nudge == pytest.approx(change, rel=1e-4)


def test_the_parts_add_up_and_the_scenario_removes_the_premium(recovered):
    result = recovered[0]

    def of(name, scenario="baseline"):
        draws = paths(result, name, scenario)
        return draws * (100 if draws.attrs["units"] == "percent" else 1)

    parts = of("expected_inflation") + of("inflation_risk_premium") - of("liquidity_premium")
    np.testing.assert_allclose(of("breakeven"), parts, atol=1e-9, equal_nan=False)
    fall = of("tips") - of("tips", "no-liquidity-premium")
    premium = of("liquidity_premium")
    np.testing.assert_allclose(fall, premium.sel(tenor=fall["tenor"]), atol=1e-9)
    np.testing.assert_allclose(fall.mean("tenor"), premium.sel(tenor="average"), atol=1e-9)
    in_2008 = premium.sel(date="2008")
    np.testing.assert_array_equal(in_2008.sel(tenor="10y"), in_2008.sel(tenor="000SIM080"))


def test_results_have_the_promised_names_and_figures(recovered):
    result = recovered[0]
    assert {"tips", "tips_000SIM050"} <= set(errors(result).index)
    assert all(plot(result, figure.name).axes for figure in result.model.figures())


def test_a_fit_without_its_quotes_prices_as_before_and_forecasts(recovered, tmp_path):
    result = recovered[0]
    write_posterior(with_scales_of(thinned(result), result), tmp_path / "posterior.nc")
    bare = load(tmp_path)
    np.testing.assert_allclose(
        paths(bare, "liquidity_premium"), paths(result, "liquidity_premium"), atol=1.0
    )
    assert (
        bands(bare, "tips")["observed"].isnull().all() and bare.model.sample["zero_5y"].isna().all()
    )
    ahead = bands(forecast(bare, 6, draws=6), "liquidity_premium")["median"].isel(date=-1)
    assert np.isfinite(ahead.sel(tenor="average")) and np.isnan(ahead.sel(tenor="10y"))


@pytest.mark.filterwarnings("ignore:The new data are improbable")
def test_an_update_follows_the_fits_bonds_and_names_the_newer_ones(recovered, bond_sample):
    updated = update(recovered[0], bond_sample, end="2010-06")
    assert (
        errors(updated).loc["tips", "observations"]
        > errors(recovered[0]).loc["tips", "observations"]
    )
    assert any("000SIM100" in note for note in updated.notes)


def test_the_search_tries_the_other_speed_of_seasoning(build):
    model = build()
    fast = model.mirrored({"relative_seasoning": np.linspace(0.5, 2, len(model.bonds))})
    slow = model.mirrored(fast)
    edge = model.plateaus["relative_seasoning"][1]
    assert (slow["seasoning"] * slow["relative_seasoning"]).max() < edge
    assert (fast["seasoning"] * fast["relative_seasoning"]).min() > edge
    assert build(spec="g4").mirrored({}) is None
