"""The sample, and a short fit to SIMULATED data."""

import numpy as np
import pytest

from sovrates.analysis import bands, decompose, errors, forecast, paths, plot
from sovrates.data import DataError, sample
from sovrates.inference.simulation import simulate_from
from sovrates.models import TipsDefault

SHORT = {"start": "2007-06", "end": "2012-05"}


@pytest.fixture(scope="module")
def panel():
    return sample("tips-default")


@pytest.fixture(scope="module")
def recovered(panel, quick_fit):
    model = TipsDefault(
        panel.drop(columns=panel.filter(regex="_(7|10)y")), spec="recovery", **SHORT
    )
    known = {"recovery": 0.7, "tips_recovery": 0.25, "noise": np.full(5, 1.5)}
    truth = simulate_from(
        model, {k: np.array(v) for k, v in known.items()}, np.random.default_rng(1)
    )
    model = model.given({"observed": truth.observed})
    model.effort = model.effort._replace(searches=2, target_accept=0.8)
    rates = model.evaluate(truth.matrices, truth.states)[model.dates >= "2010"].mean(axis=0)
    credit, whole = (rates[model.columns.index((q, "5y"))] for q in ("ils_bei_credit", "ils_bei"))
    return quick_fit(model, chains=2, tune=80, draws=60), 100 * credit / whole


def test_a_known_credit_share_is_recovered(recovered):
    result, share = recovered
    draws = result.model.headline(lambda *a: paths(result, *a))["credit_share"]
    assert abs(draws.mean() - share) < 3.5 * draws.std() < share


def test_the_parts_add_up_and_there_is_no_credit_risk_before_it_starts(recovered):
    result = recovered[0]
    parts = paths(result, "ils_bei_credit") + paths(result, "ils_bei_liquidity")
    np.testing.assert_allclose(parts, paths(result, "ils_bei"), atol=1e-9)
    assert (paths(result, "cds").sel(date=slice(None, "2007-11")) == 0).all()
    assert abs(decompose(result, draws=4)["ils_bei"].sel(part="rest")).max() < 1e-8


def test_results_have_the_promised_names_and_figures(recovered):
    result = recovered[0]
    assert {"ils_bei_2y", "ils_bei", "cds"} <= set(errors(result).index)
    assert all(plot(result, figure.name).axes for figure in result.model.figures())
    assert np.isfinite(bands(forecast(result, 3, draws=4), "ils_bei")["median"]).all()


def test_the_spread_compounds_the_swap_continuously(panel):
    zeros = {f"zero_{n}y": 3.0 + n / 10 for n in (1, 2, 5, 10)}
    model = TipsDefault(panel.assign(**zeros, ils_5y=2.5, tips_5y=1.3), **SHORT)
    np.testing.assert_allclose(model.sample["ils_bei_5y"], 1e4 * np.log(1.025) - 350 + 130)


@pytest.mark.parametrize(
    ("dropped", "message"), [("^cds", "Add cds_"), ("^ils", "needs ils_"), ("^cpi", "needs cpi")]
)
def test_missing_series_are_refused_by_name(panel, dropped, message):
    with pytest.raises(DataError, match=message):
        TipsDefault(panel.drop(columns=panel.filter(regex=dropped)), **SHORT)
