import numpy as np
import pandas as pd
import pytest
import QuantLib as ql

from sovrates.pricing.coupons import Bond, reference_cpi, season, seasonal_factors

DAYS = pd.DatetimeIndex(["2008-02-29", "2009-07-15", "2011-10-14", "2012-12-31"])


def day(text):
    return ql.DateParser.parseISO(str(text)[:10])


@pytest.mark.parametrize(
    ("bond", "price"),
    [
        (Bond("000SIM010", "2008-01-15", "2018-01-15", 1.625, 209.5), 93.25),
        (Bond("000SIM020", "2007-10-15", "2013-04-15", 0.125, 208.0), 101.5),
        (Bond("000SIM030", "1999-04-15", "2029-04-15", 3.875, 164.4), 142.0),
    ],
)
def test_accrual_yield_and_duration_equal_quantlibs(bond, price):
    dates = day(bond.dated_date), day(bond.maturity), ql.Period(ql.Semiannual), ql.NullCalendar()
    schedule = ql.Schedule(*dates, ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False)
    count = ql.ActualActual(ql.ActualActual.Bond, schedule)
    peer = ql.FixedRateBond(0, 100.0, schedule, [bond.coupon / 100], count)
    flows = bond.cash_flows(DAYS)
    rates = flows.yield_to_maturity(np.full(len(DAYS), price / 100))
    np.testing.assert_allclose(100 * flows.clean_price(rates), price, rtol=1e-12)
    for i, today in enumerate(map(day, DAYS)):
        clean = ql.BondPrice(price, ql.BondPrice.Clean)
        street = peer.bondYield(clean, count, ql.Compounded, ql.Semiannual, today, 1e-12)
        quoted = ql.InterestRate(street, count, ql.Compounded, ql.Semiannual)
        duration = ql.BondFunctions.duration(peer, quoted, ql.Duration.Macaulay, today)
        assert 100 * flows.accrued[i] == pytest.approx(peer.accruedAmount(today), abs=1e-8)
        assert rates[i] == pytest.approx(2 * np.log1p(street / 2), abs=1e-9)
        assert flows.duration(rates)[i] == pytest.approx(duration, abs=1e-7)


def test_the_reference_cpi_equals_quantlibs():
    cpi = pd.Series(200 + np.arange(80.0) ** 1.1, pd.date_range("2007-01", periods=80, freq="ME"))
    index = ql.USCPI()
    for month, level in cpi.items():
        index.addFixing(day(month.replace(day=1)), level, True)
    ql.Settings.instance().evaluationDate = day("2020-01-01")
    lag = ql.Period(3, ql.Months)
    expected = [ql.CPI.laggedFixing(index, day(d), lag, ql.CPI.Linear) for d in DAYS]
    np.testing.assert_allclose(reference_cpi(cpi, DAYS), expected, rtol=1e-12)


def test_the_seasonal_rise_is_that_of_the_reference_cpi():
    months = pd.date_range("2000-01", periods=240, freq="ME")
    cpi = pd.Series(
        np.exp(0.002 * np.arange(240) + 0.004 * np.sin(months.month * np.pi / 6)), months
    )
    later = DAYS + pd.Timedelta(days=1004)
    actual = np.log(reference_cpi(cpi, later) / reference_cpi(cpi, DAYS)) - 0.024 * 1004 / 365.25
    ours = season(seasonal_factors(cpi), DAYS, np.full((4, 1), 1004 / 365.25))[:, 0]
    assert np.abs(actual).max() > 0.003
    np.testing.assert_allclose(ours, actual, atol=3e-4)
    assert not any(seasonal_factors(cpi[:30]))
