"""`full` where CDS are missing: other quotes say nothing of credit, and its bands widen."""

import numpy as np
import pytest

from sovrates.inference.sampler.density import Density
from sovrates.models import SwapSpreads

BP = 1 / 12e4
SERIES = ["cmt_1y", "cmt_10y", "cds_5y", "ois_1m", "ois_10y"]
WINDOW = {"spec": "full", "start": "2010-01", "end": "2013-12"}
CREDIT = ("credit_factor", "credit_target")


def quoted(panel, first, last):
    cds = panel.filter(regex="^cds")
    return panel.assign(**cds[first:last].reindex(panel.index))


@pytest.fixture(scope="module")
def build(_sample, small_model, conditioned):
    def model(first, last, series=SERIES):
        return conditioned(small_model(quoted(_sample, first, last), series=series, **WINDOW))

    return model


@pytest.fixture(scope="module")
def partial(build):
    return build("2011-01", "2012-12")


@pytest.fixture(scope="module")
def absent(build):
    return build("2010-01", "2013-12", [name for name in SERIES if name != "cds_5y"])


def priced(model, intensity, **values):
    """Each column's path in bp. The credit factors are at this level, and any held ones at 100."""
    path = np.zeros((len(model.dates), len(model.states)))
    for i, name in enumerate(model.states):
        path[:, i] = (intensity if name in CREDIT else 100 * name.endswith(CREDIT)) * BP
    matrices = model.matrices({"pass_through": 0.4} | values)
    return dict(zip(model.columns, 1e4 * model.evaluate(matrices, path).T, strict=True))


@pytest.mark.parametrize(
    ("first", "last", "said"),
    [
        ("2010-12", "2013-01", []),
        ("2011-01", "2013-12", ["before 2011-01"]),
        ("2011-02", "2012-12", ["before 2011-02", "after 2012-12"]),
    ],
)
def test_a_year_without_cds_is_noted(panel, first, last, said):
    notes = SwapSpreads(quoted(panel, first, last), **WINDOW).definition.notes
    found = [note.split(",")[0] for note in notes if "NOT identified" in note]
    assert found == [f"There are no CDS {when}" for when in said]


@pytest.mark.slow
def test_credit_moves_other_quotes_only_in_months_with_cds(partial):
    low, high = priced(partial, 100), priced(partial, 300)
    has_cds = partial.sample["cds_5y"].notna().to_numpy()
    assert has_cds.sum() == 24 and (high["cds", "5y"] - low["cds", "5y"] > 40).all()
    for column in [("cmt", "10y"), ("zero", "30y"), ("ois_spread", "10y"), ("irs", "5y")]:
        change = abs(high[column] - low[column])
        assert (change[has_cds] > 5).all() and (change[~has_cds] < 1e-6).all()


@pytest.mark.slow
@pytest.mark.parametrize("name", ["partial", "absent"])
def test_unseen_credit_has_the_effects_of_quoted_credit_and_rivals_give_way(request, partial, name):
    model, column, month = request.getfixturevalue(name), ("ois_spread", "10y"), 20

    def part(model, level, channel):
        return priced(model, level)[column] - priced(model, level, **{channel: 0.0})[column]

    for channel in ("credit", "treasury_credit"):
        seen = part(partial, 300, channel)[month]
        assert seen < -30 and part(model, 300, channel)[-1] == pytest.approx(seen, rel=0.05)
    gained, lost = (
        (part(model, 300, channel) - part(model, 100, channel))[-1]
        for channel in ("credit", "balance_sheet")
    )
    assert gained < -20 and lost == pytest.approx(-gained, rel=0.02)
    change = {
        key: path[-1] - priced(model, 100)[key][-1] for key, path in priced(model, 300).items()
    }
    spread = change["credit_spread", "10y"]
    assert change["riskless_zero", "10y"] == pytest.approx(-0.4 * spread, rel=0.05)
    assert change["balance_sheet_cost", ""] == pytest.approx(-0.6 * 0.3 * 200)


@pytest.mark.slow
def test_drawn_credit_is_held_at_the_nearest_cds_and_spreads_out_from_there(partial):
    matrices, rng = partial.matrices({}), np.random.default_rng(0)
    paths = np.array([partial.draw_path(matrices, rng) for _ in range(100)]) / BP
    factor = paths[..., partial.states.index("credit_factor")]
    for side, month, far in (("first", 12, 0), ("last", 35, -1)):
        held = paths[:, far, partial.states.index(f"{side}_credit_factor")]
        assert abs(held - factor[:, month]).max() < 5
        assert factor[:, far].min() >= 0 and factor[:, far].std() > factor[:, month].std()


@pytest.mark.slow
def test_with_no_cds_the_likelihood_leaves_credit_to_its_priors(absent):
    density = Density(absent)
    point = np.random.default_rng(0).normal(density.prior_mean, 0.2 * density.prior_sd)
    pull = density.on(absent.data)(point)[1] + (point - density.prior_mean) / density.prior_sd**2
    moved = density.unflatten(point + 1e-3 * np.tanh(pull) * density.prior_sd)
    still = {n for n, v in density.unflatten(point).items() if np.allclose(moved[n], v, 1e-9, 0)}
    assert {"pass_through", "credit_volatility", "credit_half_life", "target_reversion"} <= still
    assert "balance_sheet_mean" not in still


@pytest.mark.slow
def test_the_gradient_equals_finite_differences(partial, slopes):
    exact, differenced = slopes(partial)
    assert exact == pytest.approx(differenced, rel=1e-4)
