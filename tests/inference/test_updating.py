"""New data under a saved posterior, on the SIMULATED sample."""

import numpy as np
import pandas as pd
import pytest
from scipy.special import softmax

from sovrates.analysis import bands, errors, paths, save
from sovrates.data import DataError, FitError, OptionError, SovratesWarning
from sovrates.inference import load, reference, update
from sovrates.inference.saved.references import reference_file
from sovrates.likelihoods.kalman import run_filter
from sovrates.models import MODELS
from sovrates.models.graphs import BP
from sovrates.models.macro.variances import lengthened


@pytest.fixture(scope="module")
def updated(result, _sample):
    """Only newer rows, with no LIBOR or IRS."""
    newer = _sample["2010-09":"2011-06"]
    return update(result, newer.drop(columns=newer.filter(regex="libor|irs")))


def test_parameters_and_old_quotes_stay_and_new_quotes_are_met(result, updated):
    assert updated.idata["posterior"].equals(result.idata["posterior"])
    assert updated.model.sample[:"2010-11"].equals(result.model.sample)
    band = bands(updated, "cds").sel(tenor="5y", date=slice("2010-12", None))
    assert band.sizes["date"] == 7 and abs(band["median"] - band["observed"]).max() < 8
    inflation = bands(updated, "inflation").sel(date="2011")
    np.testing.assert_allclose(inflation["median"], inflation["observed"], atol=1e-3)


def test_the_fit_carries_on_without_libor_and_says_so(updated):
    band = bands(updated, "bank_risk")
    width = (band["upper"] - band["lower"]).to_numpy()
    assert width[-1] > 1.5 * width[-9]
    assert any("They have no libor_3m less ois_3m" in note for note in updated.notes)


@pytest.mark.slow
def test_an_update_saves_and_reloads(updated, tmp_path):
    loaded = load(save(updated, tmp_path))
    assert paths(loaded, "ois_spread").equals(paths(updated, "ois_spread"))
    assert errors(loaded).equals(errors(updated))


def test_rebased_levels_are_spliced_on(result, panel):
    macro, rebased = (
        result.first_stage,
        panel.assign(cpi=panel["cpi"] / 2, real_gdp=panel["real_gdp"] * 1.3),
    )
    dates = update(macro, panel, end="2011-03").model.dates
    samples = [macro.model.extended_sample(data, dates) for data in (panel, rebased)]
    np.testing.assert_allclose(*samples, atol=1e-12)


def test_large_shocks_call_for_a_refit(result, panel):
    panel.loc["2010-12":"2011-05", "cpi"] *= 1 + 0.012 * np.array([1, -1, 1, -1, 1, -1])
    with pytest.warns(SovratesWarning, match="improbable.*refit.*prices"):
        shaken = update(result.first_stage, panel, end="2011-05")
    assert "refit" in shaken.notes[-1]


@pytest.mark.parametrize(("jump", "least"), [(1.008, 1.3), (1.016, 2.0)])
def test_new_variances_have_the_mean_that_importance_sampling_gives(result, panel, jump, least):
    macro, rng = result.first_stage.model, np.random.default_rng(0)
    values = {name: prior.median for name, prior in macro.priors.items()}
    values |= {"variance": np.ones((len(macro.dates), 2)), "variance_persistence": np.full(2, 0.8)}
    panel.loc["2011-02":, "cpi"] *= jump
    dates = pd.date_range(macro.dates[0], "2011-04-30", freq="ME")
    longer = macro.on(macro.extended_sample(panel, dates))
    drawn = [longer.continued(values, rng)["variance"][-4, 1] for _ in range(150)]
    prior = lengthened(np.ones((2000, len(macro.dates), 2)), len(dates), values, rng)
    systems = (longer.matrices(values | {"variance": path}).system for path in prior)
    weights = softmax([run_filter(s, longer.data["observed"]).density.sum() for s in systems])
    assert weights @ prior[:, -4, 1] > least
    assert np.mean(drawn) == pytest.approx(weights @ prior[:, -4, 1], abs=0.15)


def test_data_that_add_nothing_are_refused(result, panel):
    with pytest.raises(DataError, match="none of the fitted series after 2010-11-30"):
        update(result, panel[:"2010-11"])


@pytest.mark.parametrize(
    ("name", "spec"), [*((n, None) for n in MODELS), ("swap-spreads", "paper")]
)
def test_each_model_ships_a_small_converged_fit_with_no_quotes(name, spec, panel):
    shipped = reference(name, spec)
    assert shipped.converged and not shipped.simulated
    assert shipped.model.spec == (spec or MODELS[name].specs[0])
    assert reference_file(name, shipped.model.spec).stat().st_size < 2.5e6
    band = bands(shipped, next(iter(shipped.model.quantities)))
    assert band["observed"].isnull().all() and (band["upper"] > band["lower"]).any()
    kept = shipped.model.sample.dropna(axis="columns", how="all")
    estimates = kept.drop(columns=kept.filter(like="cpi"))
    assert all(name.startswith("tips_") for name in estimates) and estimates.equals(
        estimates.round(1)
    )
    with pytest.raises(FitError, match="holds no quotes"):
        update(shipped, panel)


def test_states_that_equal_a_quote_are_shipped_rounded():
    shipped = reference("swap-spreads", "paper")
    for name in ("convenience_yield", "bank_risk"):
        steps = next(shipped.draws()).states[:, list(shipped.model.states).index(name)] / (5 * BP)
        assert steps.std() > 1 and abs(steps - steps.round()).max() < 0.01


def test_an_unknown_reference_fit_is_refused():
    with pytest.raises(OptionError, match="swap-spreads"):
        reference("swaps")
    with pytest.raises(OptionError, match=r"'extended'.*swap-spreads --spec paper"):
        reference("swap-spreads", "extended")
