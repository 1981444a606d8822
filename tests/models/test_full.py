"""The specification `full`: what each rival moves, and that it holds all of `extended`."""

import numpy as np
import pytest

from sovrates.data import DataError, OptionError
from sovrates.models import SwapSpreads
from sovrates.priors.swap_spreads import bounded

BP = 1 / 12e4
SERIES = ["cmt_1y", "cmt_5y", "cmt_30y", "cds_1y", "cds_5y", "ois_1m", "ois_5y", "irs_30y"]


def with_debt(panel):
    return panel.assign(debt=np.linspace(1, 3, len(panel)) ** 2)


@pytest.fixture(scope="module")
def model(_sample, small_model, conditioned):
    options = {"spec": "full", "series": SERIES, "drivers": ["debt/nominal_gdp"]}
    return conditioned(small_model(with_debt(_sample), **options))


def last_month(model, states=None, **values):
    """Every column in bp, with the named states at these levels and the others at zero."""
    path = np.zeros((len(model.dates), len(model.states)))
    for name, level in ({"credit_factor": 100, "credit_target": 150} | (states or {})).items():
        path[:, model.states.index(name)] = level * BP
    rates = 1e4 * model.evaluate(model.matrices(values), path)[-1]
    return dict(zip(model.columns, rates, strict=True))


def test_full_is_the_default_and_holds_all_that_extended_has(panel):
    full, extended = SwapSpreads(panel), SwapSpreads(panel, spec="extended")
    assert full.spec == "full" and "ois_30y" in full.definition.fitted
    for member in ("priors", "states", "scenarios", "channels", "columns"):
        assert set(getattr(extended, member)) < set(getattr(full, member))
    assert "ois_30y" in SwapSpreads(panel, fit_swaps=False).definition.held_out
    assert SwapSpreads(panel, pass_through=0).priors["pass_through"].fixed
    assert (
        SwapSpreads(panel, priors={"collateral_mean": (-9, 9)}).priors["collateral_mean"].lower < 0
    )


def test_todays_markets_need_no_libor_and_no_cds(panel):
    today = panel.drop(columns=panel.filter(regex="libor|irs|cds").columns)
    model = SwapSpreads(today, start="2012-01")
    assert any("credit risk is NOT identified" in note for note in model.definition.notes)
    assert model.disclaimers and not SwapSpreads(panel).disclaimers
    assert model.priors["turbulence_reaction"].labels == ("rates", "spreads", "money market")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"drivers": ["reserves"]}, "needs the series 'reserves'"),
        ({"drivers": ["debt:rate_gap"]}, "cannot move 'rate_gap'. Choose from"),
        ({"drivers": ["debt", "debt:bank_risk"]}, "given twice"),
        ({"drivers": ["debt/debt"]}, "move within the sample"),
        ({"drivers": ["debt"], "without": ["balance_sheet"]}, "cannot move 'balance_sheet_cost'"),
        ({"drivers": ["debt"], "spec": "extended"}, "belong to the specification full"),
        ({"without": ["credit"]}, "Choose from: balance_sheet"),
        ({"errors": "red"}, "Choose from: white, lasting"),
    ],
)
def test_bad_rivals_are_refused(panel, options, message):
    with pytest.raises((DataError, OptionError), match=message):
        SwapSpreads(with_debt(panel), **options)


@pytest.mark.slow
def test_without_its_rivals_it_has_the_prices_of_extended(small_model, conditioned, model):
    extended = conditioned(small_model(series=SERIES, fit_swaps=True))
    tiny = {name: 1e-6 for name in model.priors.keys() - extended.priors.keys() if "volat" in name}
    same = {name: model.priors[name].median for name in bounded(extended.priors)}
    same["pass_through"] = 0.4
    ours, theirs = (
        last_month(model, **same, **tiny, balance_sheet=0.0),
        last_month(extended, **same),
    )
    for tenor in ("1y", "10y", "30y"):
        for name in ("ois_spread", "irs_spread", "cds"):
            assert ours[name, tenor] == pytest.approx(theirs[name, tenor], abs=1.0)


@pytest.mark.slow
def test_each_rival_moves_only_its_own_quotes(model):
    usual = last_month(model)

    def change(state, column):
        return last_month(model, {state: 20})[column] - usual[column]

    speed = np.log(2) / model.priors["balance_sheet_cost_half_life"].median
    expected = -20 * -np.expm1(-5 * speed) / (5 * speed)
    assert change("balance_sheet_cost", ("riskless_zero", "5y")) == pytest.approx(
        expected, rel=0.01
    )
    assert change("balance_sheet_cost", ("ois_spread", "5y")) == pytest.approx(expected, rel=0.1)
    assert abs(change("balance_sheet_cost", ("zero", "5y"))) < 1e-6
    assert change("cds_premium", ("cds", "1y")) > 5
    assert abs(change("cds_premium", ("ois_spread", "1y"))) < 1e-9
    assert change("bank_risk_target", ("irs_spread", "10y")) > 5
    assert abs(change("bank_risk_target", ("ois_spread", "10y"))) < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("omega", [0.0, 0.5, 1.0])
def test_the_two_counterfactuals_differ_by_the_pass_through(model, omega):
    usual, safe, riskless = (
        last_month(model, pass_through=omega, **scenario)
        for scenario in ({}, model.scenarios["no-credit-risk"], {"treasury_credit": 0.0})
    )
    assert riskless["ois", "10y"] == pytest.approx(usual["ois", "10y"], abs=1e-8)
    assert riskless["cmt", "10y"] == pytest.approx(safe["cmt", "10y"], abs=1e-8)
    credit, treasury = (
        usual["ois_spread", "10y"] - s["ois_spread", "10y"] for s in (safe, riskless)
    )
    assert treasury < -20 and credit / treasury == pytest.approx(1 - omega, abs=0.04)


@pytest.mark.slow
def test_a_driver_shifts_its_factor_until_it_is_held_still(model):
    name = "driver_debt_over_nominal_gdp"
    moved, effect = model.data[f"{name}_input"][-1], {f"{name}_effect": 10.0}
    usual, driven = last_month(model), last_month(model, **effect)
    still = last_month(model, **effect, **model.scenarios["still-debt-over-nominal-gdp"])
    column = ("balance_sheet_cost", "")
    assert moved > 1 and driven[column] - usual[column] == pytest.approx(10 * moved)
    spreads = [each["ois_spread", "10y"] for each in (usual, driven, still)]
    assert spreads[1] - spreads[0] == pytest.approx(-10 * moved, rel=0.05)
    assert spreads[2] == pytest.approx(spreads[0], abs=0.05 * 10 * moved) and name in model.parts


@pytest.mark.slow
def test_the_gradient_equals_finite_differences(model, slopes):
    exact, differenced = slopes(model)
    assert exact == pytest.approx(differenced, rel=1e-4)
