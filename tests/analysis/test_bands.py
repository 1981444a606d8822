import numpy as np
import pytest

from sovrates.analysis import band_table, bands, errors, paths
from sovrates.data import OptionError


def test_bands_are_equal_tailed_quantiles_of_the_paths(result):
    draws, band = paths(result, "ois_spread"), bands(result, "ois_spread", prob=0.8)
    assert draws.dims == ("sample", "date", "tenor")
    for name, level in (("lower", 0.1), ("median", 0.5), ("upper", 0.9)):
        np.testing.assert_allclose(band[name], draws.quantile(level, "sample"))
    np.testing.assert_allclose(band["probability_negative"], (draws < 0).mean("sample"))


def test_observed_spreads_are_the_markets(result, panel):
    observed = bands(result, "irs_spread")["observed"].sel(tenor="30y").to_series()
    np.testing.assert_allclose(
        observed, 100 * (panel["irs_30y"] - panel["cmt_30y"])[observed.index]
    )
    assert bands(result, "irs_spread", "no-credit-risk")["observed"].isnull().all()


def test_the_difference_is_taken_draw_by_draw(result):
    def width(**options):
        band = (
            bands(result, "ois_spread", "no-credit-risk", **options).sel(tenor="5y").isel(date=-1)
        )
        return band["upper"] - band["lower"]

    change = paths(result, "ois_spread") - paths(result, "ois_spread", "no-credit-risk")
    np.testing.assert_allclose(
        paths(result, "ois_spread", "no-credit-risk", difference=True), change
    )
    assert width(difference=True) < width()
    assert abs(change.sel(date=slice(None, "2007-11"))).max() < 1e-8


def test_predictive_paths_add_the_measurement_error(result):
    added = paths(result, "cds", predictive=True) - paths(result, "cds")
    noise = result.idata["posterior"]["noise"].sel(quotes="cds")
    assert float(added.std()) == pytest.approx(float((noise**2).mean()) ** 0.5, rel=0.03)


def test_the_intensity_and_variances_are_never_negative(result):
    for quantity in ("default_intensity", "consumption_variance", "inflation_variance"):
        assert paths(result, quantity).min() >= 0


def test_scenarios_compose_and_later_parts_win(result):
    joined = paths(result, "cds", "no-credit-risk + credit=0.5 + loss_given_default=0.6")
    np.testing.assert_allclose(
        joined.sel(tenor="1y"), paths(result, "cds").sel(tenor="1y"), rtol=0.01, atol=1e-9
    )


def test_the_table_has_the_counterfactual_and_its_difference(result):
    table = band_table(result)
    rows = set(table.set_index(["quantity", "scenario"]).index)
    assert {("ois_spread", "no-credit-risk"), ("irs_spread_difference", "no-credit-risk")} <= rows
    assert ("inflation", "baseline") in rows and ("inflation", "no-credit-risk") not in rows
    assert ((table["lower"] <= table["median"]) & (table["median"] <= table["upper"])).all()
    assert not table.duplicated(["date", "quantity", "tenor", "scenario"]).any()


def test_errors_are_in_basis_points_with_their_roles(result):
    band, table = bands(result, "cmt").sel(tenor="5y"), errors(result)
    expected = 100 * np.sqrt(((band["median"] - band["observed"]) ** 2).mean())
    assert table.loc["cmt_5y", "rmse_bp"] == pytest.approx(expected)
    assert table.loc[["cmt_5y", "ois_spread_5y", "cmt_30y"], "role"].tolist() == [
        "fitted",
        "held out",
        "implied",
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("swap",), "no quantity 'swap'.*ois_spread"),
        (("cds", "no-risk"), "no scenario 'no-risk'.*no-credit-risk"),
        (("cds", "credit=much"), "not a number"),
        (("cds", "pass_through=2"), "between 0 and 1"),
        (("cds", "risk_aversion=5000"), "prices do not exist in 60 of 60 draws"),
        (("cds", "baseline", 90), "as 0.9 does"),
    ],
)
def test_a_bad_question_is_refused(result, arguments, message):
    with pytest.raises(OptionError, match=message):
        bands(result, *arguments)
