import numpy as np
import pandas as pd
import pytest

from sovrates.data import DataError, OptionError
from sovrates.models.sampling import zero_curve

PRICE = "tips_price_000SIM050"


def test_bonds_enter_when_quoted_and_leave_at_the_cutoff(build):
    seen = build().sample.notna()
    assert seen["tips_000SIM080"].idxmax() == pd.Timestamp("2008-01-31")
    assert seen["tips_000SIM065"][::-1].idxmax() == pd.Timestamp("2009-03-31")
    assert build(cutoff=3).sample["tips_000SIM065"].last_valid_index() == pd.Timestamp("2008-03-31")


@pytest.mark.parametrize(("spoil", "note"), [("stale", "repeat the last quote"), ("tick", "stray")])
def test_a_stale_or_bad_quote_counts_as_a_missing_one(build, bond_sample, spoil, note):
    spoiled, missing = bond_sample.copy(), bond_sample.copy()
    spoiled.loc["2008-05-31", PRICE] = (
        bond_sample[PRICE]["2008-04-30"] if spoil == "stale" else 70.0
    )
    missing.loc["2008-05-31", PRICE] = np.nan
    model = build(spoiled)
    pd.testing.assert_frame_equal(model.sample, build(missing).sample)
    assert any(note in text and "000SIM050 (1)" in text for text in model.definition.notes)


def test_prices_without_terms_or_after_maturity_are_reported_by_cusip(build, bond_sample):
    panel = bond_sample.assign(tips_price_999SIM999=bond_sample[PRICE])
    panel.loc["2012-01-31", "tips_price_000SIM065"] = 100.0
    notes = " ".join(build(panel, end="2012-12").definition.notes)
    assert "no terms are left out: 999SIM999" in notes
    assert "after maturity are left out: 000SIM065" in notes


def test_nominal_yields_are_those_of_the_prices_day(build, bond_sample):
    fridays = bond_sample.filter(like="tips_price_").dropna(how="all")
    fridays.index = pd.DatetimeIndex(
        [pd.offsets.Week(weekday=4).rollback(d) for d in fridays.index]
    )
    days = pd.bdate_range("2006", "2011")
    zeros = pd.DataFrame({f"zero_{n}y": 3 + days.day_of_week / 10 for n in (1, 2, 5, 10)}, days)
    panel = zeros.join(fridays)
    panel.attrs = bond_sample.attrs
    np.testing.assert_allclose(build(panel, deflation_option=False).sample["zero_5y"], 3.4)


def test_bootstrapped_zeros_reprice_a_sloping_par_curve():
    halves = np.arange(1, 21) / 2
    zeros = 0.05 - 0.03 * np.exp(-halves / 4)
    prices = np.exp(-zeros * halves)
    par = 200 * (1 - prices) / prices.cumsum()
    quotes = pd.DataFrame({f"cmt_{n}y": [par[2 * n - 1]] for n in (1, 2, 3, 5, 7, 10)})
    np.testing.assert_allclose(
        zero_curve(quotes).iloc[0], 100 * zeros[[1, 3, 5, 9, 13, 19]], atol=0.003
    )


@pytest.mark.parametrize(
    ("dropped", "options", "error", "message"),
    [
        ("tips_price", {}, DataError, "needs prices by CUSIP"),
        ("^cmt", {}, DataError, "four Treasury yields"),
        ("cpi_nsa", {}, DataError, "--no-deflation-option"),
        ("^$", {"frequency": "weekly"}, DataError, "not quoted every week"),
        ("^$", {"cutoff": 9.5}, DataError, "fewer than three bonds"),
        ("^$", {"cutoff": 12}, OptionError, "cutoff < longest"),
        ("^$", {"variant": "shadow"}, OptionError, "shadow-rate"),
    ],
)
def test_bad_input_is_refused_with_its_cause(build, bond_sample, dropped, options, error, message):
    with pytest.raises(error, match=message):
        build(bond_sample.drop(columns=bond_sample.filter(regex=dropped)), **options)
