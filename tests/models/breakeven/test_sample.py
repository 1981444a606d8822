import numpy as np
import pandas as pd
import pytest

from sovrates.data import DataError, OptionError, sample
from sovrates.models import Breakeven
from sovrates.models.breakeven.published import published_matrices
from sovrates.models.quotes import to_model, to_quote


def test_weekly_dates_are_wednesdays_with_that_days_quote_or_the_last_before(flat):
    panel = flat.copy()
    panel.loc["2003-06-10":"2003-06-13", "zero_2y"] = [3.1, 3.2, 3.3, 3.4]
    panel.loc["2003-06-17":"2003-06-18", "zero_2y"] = [3.5, np.nan]
    model = Breakeven(panel)
    assert set(model.dates.day_name()) == {"Wednesday"}
    assert model.sample.loc[["2003-06-11", "2003-06-18"], "zero_2y"].tolist() == [3.2, 3.5]


def test_the_cpi_falls_in_a_months_last_week_and_a_survey_in_its_third(template):
    june = template.sample.loc["2003-06", "cpi"].dropna()
    assert june.to_dict() == {pd.Timestamp("2003-06-25"): pytest.approx(150 + 0.4 * 113)}
    assert set(template.sample["survey_cpi_1y"].dropna().index.day) <= set(range(15, 22))
    assert template.sample["cpi"].count() == 13 * 12


def test_the_reference_level_is_the_cpi_of_eleven_weeks_before(template):
    table = template.sample
    known = table["cpi"].shift(11).dropna()
    np.testing.assert_allclose(table["lagged_cpi"][known.index], known)


@pytest.mark.parametrize("frequency", ["weekly", "monthly"])
def test_the_reference_level_uses_no_cpi_of_its_own_month_or_later(flat, frequency):
    changed = flat.copy()
    changed.loc["2003-06":, "cpi"] *= 1.05
    before, after = (
        Breakeven(p, frequency=frequency).sample["lagged_cpi"] for p in (flat, changed)
    )
    assert before[:"2003-06"].equals(after[:"2003-06"])
    assert (after["2003-10":] > before["2003-10":]).all()


def test_tips_outlast_the_last_cpi_by_two_months(flat):
    panel = flat.copy()
    panel.loc["2007-07":, "cpi"] = np.nan
    table = Breakeven(panel).sample
    assert f"{table.index[-1]:%Y-%m}" == "2007-08"
    assert table[["tips_5y", "lagged_cpi"]].iloc[-1].notna().all()


def test_a_long_gap_in_the_cpi_is_not_interpolated(flat):
    panel = flat.copy()
    panel.loc["2003", "cpi"] = np.nan
    panel.loc["2005-10", "cpi"] = np.nan
    model = Breakeven(panel)
    assert model.sample.loc["2003-05":"2004-02", "tips_5y"].isna().all()
    assert model.sample.loc["2005":, "tips_5y"].notna().all()
    assert any("TIPS yields are left out" in note for note in model.definition.notes)


def test_quotes_follow_their_conventions():
    days = 365.25 / 4
    exact = {
        ("bill", "3m"): -4 * np.log(1 - 0.05 * days / 360),
        ("survey_bill", "10y"): -4 * np.log(1 - 0.05 * days / 360),
        ("cmt", "3m"): 4 * np.log(1 + 0.05 * days / 365),
        ("survey_cpi", "10y"): np.log(1.05),
        ("zero", "1y"): 0.05,
    }
    for column, rate in exact.items():
        assert to_model(*column, 0.05) == pytest.approx(rate, rel=1e-12)
        assert to_quote(*column, rate) == pytest.approx(0.05, rel=1e-12)


def test_held_out_surveys_leave_the_likelihood_and_make_tips_errors_persist(flat, template):
    model = Breakeven(flat, inflation_surveys=False, errors="white")
    assert model.definition.held_out == ["survey_cpi_1y", "survey_cpi_10y"]
    assert model.data["observed"].shape[1] == template.data["observed"].shape[1] - 2
    assert model.role("survey_cpi_1y") == "held out"
    assert model.settings["tips_errors"] == "persistent"
    assert template.settings["tips_errors"] == "independent"
    risky = Breakeven(flat, inflation_surveys=False, tips_errors="independent")
    assert "do NOT rely" in risky.definition.notes[-1]


def test_the_bundled_sample_gives_real_series_alone_and_says_what_it_lacks():
    model = Breakeven(sample())
    assert not model.definition.simulated
    assert (model.settings["frequency"], f"{model.dates[0]:%Y-%m}") == ("monthly", "1990-01")
    assert {"cmt_10y", "real_cmt_10y", "bill_3m", "cpi"} <= set(model.definition.fitted)
    notes = " ".join(model.definition.notes)
    assert "No inflation survey" in notes
    assert "no survey of bill rates" in notes


@pytest.mark.parametrize(
    ("change", "options", "error", "message"),
    [
        (lambda p: p.drop(columns="cpi"), {}, DataError, "needs cpi"),
        (lambda p: p.filter(regex="^[^z]"), {}, DataError, "four Treasury yields"),
        (lambda p: p.filter(regex="^[^t]"), {}, DataError, "two TIPS yields"),
        (lambda p: p.assign(tips_5y=p.tips_5y / 100), {}, DataError, "looks like decimal"),
        (lambda p: p.assign(cpi=p.cpi.dropna().diff() - 1), {}, DataError, "growth rate"),
        (lambda p: p.assign(cpi=p.cpi[:"1994"].iloc[:3]), {}, DataError, "no Treasury yields"),
        (lambda p: p.resample("ME").last(), {"frequency": "weekly"}, DataError, "every week"),
        (None, {"end": "2000-06"}, DataError, "18 months of TIPS"),
        (None, {"start": "2005-01"}, DataError, "at least 60"),
        (None, {"start": "2005-01", "end": "2001-01"}, OptionError, "is after end"),
        (None, {"end": "soon"}, OptionError, "not a month"),
        (None, {"spec": "liii"}, OptionError, "lii, li, nl"),
        (None, {"frequency": "daily"}, OptionError, "weekly, monthly"),
        (None, {"tips_errors": "ar"}, OptionError, "independent, persistent"),
        (None, {"spec": "nl", "tips_errors": "persistent"}, OptionError, "by another name"),
        (None, {"spec": "nl", "priors": {"liquidity_mean": 0}}, OptionError, "no parameter"),
    ],
)
def test_bad_input_is_refused_with_its_cause(flat, change, options, error, message):
    with pytest.raises(error, match=message):
        Breakeven(change(flat) if change else flat, **options)


def test_the_published_estimates_refuse_another_model(flat):
    for model, message in [
        (Breakeven(flat, spec="li"), "for breakeven lii"),
        (Breakeven(flat, tips_errors="persistent"), "independent"),
        (Breakeven(sample(), tips_errors="independent"), "cmt_1y"),
    ]:
        with pytest.raises(OptionError, match=message):
            published_matrices(model)


def test_errors_last_unless_an_option_speaks_of_tips_errors_alone(flat):
    assert "tips" in Breakeven(flat).priors["error_half_life"].labels
    older = Breakeven(flat, inflation_surveys=False, priors={"tips_error_half_life": 0.5})
    assert older.settings["errors"] == "white" and older.priors["tips_error_half_life"].fixed
