import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest
import xarray as xr

from sovrates.data import DataError, OptionError
from sovrates.inference.sampler.density import Density
from sovrates.inference.simulation import simulate_from
from sovrates.models import Macro, SwapSpreads
from sovrates.models.swap_spreads.report import finding


@pytest.fixture(scope="module", params=["extended", pytest.param("paper", marks=pytest.mark.slow)])
def built(request, small_model, conditioned):
    model = conditioned(small_model(spec=request.param))
    return model, Density(model)


@pytest.fixture(scope="module")
def reported(small_model, conditioned):
    """Columns of the extended model along one simulated path, under any values."""
    model = conditioned(small_model())
    truth = simulate_from(model, {}, np.random.default_rng(0))

    def column(quantity, tenor="", states=truth.states, **values):
        paths = model.evaluate(model.matrices(values), states) * model.unit_scale
        return paths[:, model.columns.index((quantity, tenor))]

    return model, truth, column


def test_gradient_equals_finite_differences(built):
    (model, density), rng = built, np.random.default_rng(0)
    target, point = density.on(model.data), rng.normal(density.prior_mean, 0.2 * density.prior_sd)
    for nudge in 1e-5 * density.prior_sd * rng.normal(size=(4, density.size)):
        change = (target(point + nudge)[0] - target(point - nudge)[0]) / 2
        assert target(point)[1] @ nudge == pytest.approx(change, rel=1e-4)


@pytest.mark.slow
def test_the_pymc_model_has_the_same_density_in_pytensors_own_back_end(built):
    model, density = built
    pymc = model.pymc_model
    point = {
        v.name: model.priors[rv.name].normal[0]
        for rv, v in zip(pymc.free_RVs, pymc.value_vars, strict=True)
    }
    expected = sum(map(np.sum, pymc.compile_logp(sum=False, mode="FAST_COMPILE")(point)))
    # The sampler's coordinates add a Jacobian, which test_coordinates checks.
    expected += density._coordinates.values(pt.as_tensor(density.prior_mean))[1].eval(
        mode="FAST_COMPILE"
    )
    assert density.on(model.data)(density.prior_mean)[0] == pytest.approx(expected, rel=1e-10)


def test_parameters_without_a_utility_have_zero_density_and_no_nan(built):
    model, density = built
    values = {name: prior.median for name, prior in model.priors.items()}
    point = density.flatten(
        values
        | {
            "time_preference": 1e-3,
            "payout_rate": 1e-3,
            "elasticity": 20.0 if model.spec == "paper" else 0.1,
        }
    )
    assert density._program(point, *density.on(model.data)._arrays)[0] == -np.inf


@pytest.mark.parametrize("series", ["ois_1y", "ois_10y", "ois_30y", "irs_2y", "irs_30y"])
def test_changing_a_held_out_quote_changes_nothing_in_the_posterior(panel, conditioned, series):
    before = conditioned(SwapSpreads(panel, spec="extended"))
    panel[series] += 0.25
    after = conditioned(SwapSpreads(panel, spec="extended"))
    assert series in after.definition.held_out
    assert not before.observed.equals(after.observed)
    assert (before.priors, before.settings) == (after.priors, after.settings)
    np.testing.assert_equal(before.data, after.data)


def test_log_density_moves_with_fitted_quotes_only(built, panel, small_model, conditioned):
    model, density = built

    def with_higher(series):
        changed = conditioned(
            small_model(panel.assign(**{series: panel[series] + 0.1}), spec=model.spec)
        )
        return density.on(changed.data)(density.prior_mean)[0]

    usual = density.on(model.data)(density.prior_mean)[0]
    assert with_higher("ois_10y") == usual
    assert abs(with_higher("irs_1y") - usual) > 1


def test_treasury_yields_say_nothing_of_the_convenience_yield(reported):
    model, truth, column = reported
    moved = truth.states + 20e-4 / 12 * (np.array(model.states) == "convenience_yield")
    np.testing.assert_allclose(column("zero", "1y", moved), column("zero", "1y"), atol=1e-10)
    assert (column("ois_spread", "1y", moved) - column("ois_spread", "1y")).min() > 5


def test_a_spread_does_not_jump_when_its_mean_does(reported):
    model = reported[0]
    values = {"convenience_mean": np.array([0.0, 500.0]), "spread_volatility": np.full(3, 1e-3)}
    history = simulate_from(model, values, np.random.default_rng(0))
    path = reported[2]("convenience_yield", states=history.states, **values)
    rho, first = 0.5 ** (1 / 12 / model.priors["spread_half_life"].median[0]), 12
    np.testing.assert_allclose(path[first - 1 : first + 1], [0, 500 * (1 - rho)], atol=0.01)


def test_without_credit_risk_only_the_treasury_moves(reported):
    _, _, column = reported
    assert not column("cds", "5y", credit=0.0).round(9).any()
    np.testing.assert_allclose(column("ois", "10y", credit=0.0), column("ois", "10y"), atol=2e-3)
    fall = 100 * (column("zero", "10y") - column("zero", "10y", credit=0.0))
    np.testing.assert_allclose(fall, column("credit_spread", "10y"), atol=1e-8)


@pytest.mark.parametrize(("omega", "share"), [(0.0, -1.0), (1.0, 0.0)])
def test_a_volatile_intensity_moves_the_long_spread_by_about_the_cds(reported, omega, share):
    values = {
        "credit_volatility": np.array([100.0, 140.0]),
        "target_reversion": 0.0,
        "pass_through": omega,
    }
    column = reported[2]
    effect = column("ois_spread", "30y", **values) - column(
        "ois_spread", "30y", credit=0.0, **values
    )
    assert effect[-1] / column("cds", "30y", **values)[-1] == pytest.approx(share, abs=0.3)


def test_unpriced_credit_risk_has_no_distress_premium(reported):
    model, _, column = reported
    speeds = np.log(2) / model.priors["credit_half_life"].median
    unpriced = {
        "credit_reversion": speeds[0],
        "target_reversion": speeds[1],
        "intensity_on_variance": np.zeros(2),
    }
    assert abs(column("distress_premium", "5y", **unpriced)).max() < 0.02
    assert (
        column("distress_premium", "5y", **unpriced | {"credit_reversion": speeds[0] / 3})[-1] > 0.2
    )


def test_the_default_sample_starts_with_the_short_spreads(panel):
    model = SwapSpreads(panel)
    assert (f"{model.dates[0]:%Y-%m}", f"{model.dates[-1]:%Y-%m}") == ("2002-05", "2022-09")
    assert f"{model.first_stage.dates[0]:%Y-%m}" == "1982-01"


@pytest.mark.parametrize(
    ("dropped", "options", "note"),
    [
        ("cds", {}, "credit risk is NOT identified"),
        ("cds|ois", {"fit_swaps": True}, "inferred from swaps, not CDS"),
        ("ois|fed_funds", {}, "convenience yield is not identified"),
        ("libor", {}, "bank risk is not identified"),
        ("nothing", {"pass_through": "estimate"}, "pass-through is hardly identified"),
        ("nothing", {"end": "2007-06"}, "ends before credit risk starts"),
    ],
)
def test_what_the_data_leave_open_is_said(panel, dropped, options, note):
    panel = panel.drop(columns=panel.filter(regex=dropped).columns)
    model = SwapSpreads(panel, spec="extended", start="2002-05", **options)
    assert any(note in text for text in model.definition.notes)


def test_yields_cannot_be_done_without(panel):
    with pytest.raises(DataError, match="needs Treasury yields"):
        SwapSpreads(panel.drop(columns=panel.filter(regex=r"^cmt_\d+y").columns))


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"series": ["cmt_5y"]},
        {
            "series": ["cmt_2y", "fed_funds", "libor_3m", "irs_5y", "ois_2y"],
            "fit_swaps": True,
            "pass_through": "estimate",
        },
    ],
)
def test_any_subset_has_a_finite_density_and_gradient(small_model, conditioned, options):
    model = conditioned(small_model(**options))
    density = Density(model)
    assert np.isfinite(density.on(model.data)(density.prior_mean)[0])


def test_zeros_are_preferred_and_bring_the_on_the_run_premium(panel):
    zeros = {f"zero_{t}y": panel["cmt_5y"] for t in (1, 4, 5, 10)}
    model = SwapSpreads(panel.assign(**zeros))
    assert model.measured[:4] == ["zero_1y", "zero_5y", "zero_10y", "cmt_10y"]
    assert "on_the_run_premium" in model.quantities
    assert "on_the_run_premium" not in SwapSpreads(panel).quantities


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"spec": "printed"}, "Choose from: full, extended, paper"),
        ({"start": "May 2002"}, "like 2002-05"),
        ({"start": "2012-01", "end": "2010-01"}, "after end"),
        ({"start": "2030-01"}, "does not overlap"),
        ({"start": "2021-01"}, "21 months.*at least 36"),
        ({"series": ["cmt_5y", "cds_4y"]}, "cds_4y, which the data lack"),
        ({"spec": "extended", "series": ["cmt_5y", "irs_10y"]}, "need fit_swaps"),
        ({"pass_through": 1.5}, "between 0 and 1"),
        ({"pass_through": "half"}, "or 'estimate'"),
        ({"priors": {"loss_given_default": (0.2, 0.6)}}, "cannot be estimated"),
        ({"priors": {"loss_given_default": 0}}, "above zero"),
        ({"start": "2002-05", "macro_start": "2005-01"}, "Stage 1 covers 2005-01"),
    ],
)
def test_bad_options_are_refused_with_the_remedy(panel, options, message):
    with pytest.raises((DataError, OptionError), match=message):
        SwapSpreads(panel, **options)


@pytest.mark.parametrize(
    ("series", "factor"), [("cmt_10y", 0.01), ("irs_1y", 100), ("cds_5y", 0.01)]
)
def test_a_rate_in_the_wrong_unit_is_refused(panel, series, factor):
    panel[series] *= factor
    with pytest.raises(DataError, match=series):
        SwapSpreads(panel)


def test_a_saved_first_stage_spares_the_macro_series(panel):
    model = SwapSpreads(panel.drop(columns=["cpi", "real_gdp"]), macro=Macro(panel))
    with pytest.raises(OptionError, match="Call fit"):
        _ = model.pymc_model


def test_the_finding_falls_back_to_irs_where_ois_have_no_price():
    coords = {"date": pd.date_range("2010-01-31", periods=3, freq="ME"), "tenor": ["30y"]}

    def paths(quantity, scenario="baseline"):
        value = 5.0 if scenario != "baseline" else np.nan if quantity == "ois_spread" else -20.0
        return xr.DataArray(np.full((4, 3, 1), value), coords, ("sample", "date", "tenor"))

    text = finding(paths, "2007-12", ["irs_30y"])
    assert "30y IRS spread averaged -20 bp" in text and "Long OIS have no price" in text
