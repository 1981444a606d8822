"""The regressions on SIMULATED series whose coefficients are known."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from sovrates.analysis import bands, evidence
from sovrates.data import DataError
from sovrates.pricing.coupons import Bond

TENORS = ("2y", "5y", "10y")


@pytest.fixture(scope="module")
def daily():
    """OIS spreads fall by 0.3 of CDS. ILS–BEI has 0.5 of them, and a confounder."""
    rng, days = np.random.default_rng(0), pd.bdate_range("2008", "2019", name="date")
    debt, hidden, vix = rng.normal(size=(3, len(days)))
    cds, series = 60 + 6 * debt + 4 * hidden, {"debt": debt, "hidden": hidden, "vix": 20 + vix}
    for t in TENORS:
        spread = 0.5 * cds + 4 * hidden + rng.normal(size=len(days))
        series |= {
            f"cds_{t}": cds,
            f"cmt_{t}": 3.0,
            f"zero_{t}": 3.0,
            f"ils_{t}": 100 * np.expm1(0.02),
        }
        series[f"tips_{t}"] = 1 + spread / 100
        series[f"ois_{t}"] = 3 + (10 - 0.3 * cds + 2 * vix + rng.normal(size=len(days))) / 100
    return pd.DataFrame(series, days)


def test_the_swap_spread_regression_finds_its_coefficients(daily):
    found = evidence.spreads_on_cds(daily, controls=["vix"], errors="driscoll-kraay")
    np.testing.assert_allclose(found.params[["cds", "vix"]], [-0.3, 2], rtol=0.08)


def test_a_fits_regression_uses_its_medians(result, panel):
    found = evidence.spreads_on_cds(panel, result, start="2008-06", tenors=["5y"])
    y, x = (
        bands(result, q)["median"].sel(tenor="5y").to_series().diff()["2008-06":]
        for q in ("ois_spread", "cds")
    )
    assert found.params["cds"] == pytest.approx(np.polyfit(x, y, 1)[0])


def test_a_control_or_an_instrument_removes_the_confounder(daily):
    assert evidence.ils_bei_panel(daily).params["cds"] > 0.7
    controlled = evidence.ils_bei_panel(daily, controls=["hidden"], tenor_effects=True)
    assert controlled.params["cds"] == pytest.approx(0.5, abs=0.01)
    ends = daily.resample("ME").last()
    moments = np.cov([ends["debt"], ends["cds_5y"], 100 * (ends["tips_5y"] - 1)])[0]
    instrumented = evidence.ils_bei_instrumented(daily, "debt")
    assert instrumented.params["cds"] == pytest.approx(moments[2] / moments[1])


def test_newey_west_errors_equal_statsmodels(result, panel):
    found = evidence.premium_on_proxies(result, panel, ["libor_3m-ois_3m"], "bank_risk", lags=4)
    proxy = (panel["libor_3m"] - panel["ois_3m"])[result.model.dates]
    peer = sm.OLS(bands(result, "bank_risk")["median"].to_numpy(), sm.add_constant(proxy))
    np.testing.assert_allclose(
        found.std_errors, peer.fit(cov_type="HAC", cov_kwds={"maxlags": 4}).bse
    )


def test_the_bound_counts_spreads_below_minus_cds(daily):
    quotes = daily.assign(cds_5y=30.0, ois_5y=np.where(daily.index.year < 2010, 2.6, 2.8))
    row = evidence.arbitrage_bound(quotes, end="2011-12").loc["5y"]
    assert (row["months"], row["below_zero"], row["below_bound"]) == (48, 1.0, 0.5)


def test_event_windows_start_at_zero(daily):
    window = evidence.event_windows(daily, ["2011-08-02"], days=7).loc["2011-08-02"]
    assert (window.index[0], window.index[-1]) == (-7, 7) and (window.iloc[0] == 0).all()
    assert window["cds"][0] == pytest.approx(
        daily["cds_5y"]["2011-08-02"] - daily["cds_5y"]["2011-07-26"]
    )


def test_a_pair_shows_only_the_old_bonds_discount():
    days = pd.date_range("2016-01-08", periods=20, freq="W-FRI")
    old, new = (
        Bond("000SIM010", "2005-01-15", "2025-01-15", 2.5, 190),
        Bond("000SIM020", "2015-01-15", "2025-01-15", 0.5, 237),
    )
    panel = pd.DataFrame({f"tips_{t}": np.linspace(0.5, 0.9, 20) for t in TENORS}, days)
    for bond, discount in ((old, 0.4), (new, 0.0)):
        fair = bond.cash_flows(days).clean_price(panel["tips_5y"].to_numpy() / 100)
        panel[f"tips_price_{bond.cusip}"] = 100 * fair - discount
    panel.attrs["bonds"] = [old._asdict(), new._asdict()]
    np.testing.assert_allclose(evidence.tips_pairs(panel)["mispricing"], 0.4 * 0.5 / 2, atol=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: evidence.spreads_on_cds(p, controls=["move"]), "no move.*mapping"),
        (lambda p: evidence.spreads_on_cds(p, start="2018-11"), "Only .* observations"),
        (lambda p: evidence.spreads_on_cds(p, time_effects=True), "combination"),
        (lambda p: evidence.ils_bei_panel(p.resample("ME").last()), "daily data"),
        (lambda p: evidence.event_windows(p, ["2023-06-03"]), "both sides"),
        (evidence.tips_pairs, "two TIPS"),
    ],
)
def test_data_that_cannot_answer_are_refused(daily, call, message):
    with pytest.raises(DataError, match=message):
        call(daily)
