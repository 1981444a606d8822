"""The indexation lag."""

import numpy as np
import pandas as pd
import pytest

from sovrates.models.tips_liquidity.yields import unindexed

STATE = np.array([0.05, 0.0, 0.0, 0.02, 0.0])  # flat curves, with inflation of 3%


def with_cpi(panel, logs):
    months = pd.date_range("2000-01-31", periods=240, freq="ME")
    changed = panel.assign(cpi_nsa=pd.Series(150 * np.exp(logs(months)), months))
    changed.attrs = panel.attrs
    return changed


def steady(months):
    """A reference CPI that rises by 3% a year, day by day."""
    return 0.03 * (months + pd.offsets.MonthBegin(3) - months[0]).days.to_numpy() / 365.25


def test_the_lag_runs_to_the_day_on_which_the_latest_cpi_is_the_reference(build, bond_sample):
    sample = build(with_cpi(bond_sample, steady)).sample
    sample.loc["2009-10":, "latest_cpi"] = np.nan
    years, rise = (pd.Series(a, sample.index) for a in unindexed(sample, [0.0] * 12))
    days = (365.25 * years["2009-08":]).round()
    assert list(days) == [31, 32, 1, 0, 0]
    np.testing.assert_allclose(rise, 0.03 * years, atol=1e-6)


@pytest.mark.slow
def test_only_inflation_that_differs_from_the_expected_moves_yields(build, bond_sample):
    options = {"seasonality": False, "deflation_option": False}

    def yields(model):
        paths = model.evaluate(model.matrices({}), np.tile(STATE, (len(model.dates), 1)))
        return 1e4 * paths[-1, model.columns.index(("tips", "000SIM050"))]

    usual = with_cpi(bond_sample, steady)
    jumped = with_cpi(bond_sample, lambda months: steady(months) + 0.01 * (months >= "2009-11"))
    model = build(usual, **options)
    assert yields(model) == pytest.approx(
        yields(build(usual, **options, indexation_lag=False)), abs=0.02
    )
    # A price that is 1% higher is a yield that is lower by 1% over the duration.
    bond = next(bond for bond in model.bonds if bond.cusip == "000SIM050")
    quoted = model.sample["tips_000SIM050"].to_numpy()[-1:] / 100
    duration = bond.cash_flows(model.dates[-1:]).duration(quoted)[0]
    move = yields(model.given(build(jumped, **options).data)) - yields(model)
    assert move == pytest.approx(-100 / duration, rel=0.01)


def test_a_months_cpi_is_not_used_before_it_is_published(build, bond_sample):
    usual = with_cpi(bond_sample, steady)
    jumped = with_cpi(bond_sample, lambda months: steady(months) + 0.01 * (months >= "2009-12"))
    before, after = (build(panel, seasonality=False).data for panel in (usual, jumped))
    np.testing.assert_array_equal(before["unindexed"], after["unindexed"])


def test_without_the_cpi_the_lag_is_left_out_and_a_note_says_so(build, bond_sample):
    model = build(bond_sample.drop(columns="cpi_nsa"), deflation_option=False)
    assert "lag" not in model.data and "not yet indexed" in " ".join(model.definition.notes)
