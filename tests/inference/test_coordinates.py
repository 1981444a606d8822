import numpy as np
import pytest
from scipy.optimize import approx_fprime

from sovrates.data import sample
from sovrates.inference.sampler.coordinates import Coordinates
from sovrates.inference.sampler.density import Density
from sovrates.models import Breakeven, SwapSpreads, TipsLiquidity
from sovrates.runtime.program import compile_tree

WINDOW = {"start": "2005-01", "end": "2009-12"}
MODELS = {
    "scales": lambda: Breakeven(sample("breakeven"), **WINDOW),
    "fixed-scale": lambda: Breakeven(sample("breakeven"), priors={"range": 2}, **WINDOW),
    "multipliers and plateaus": lambda: TipsLiquidity(sample("tips-liquidity"), end="2008-12"),
    "scaled by a prior's width": lambda: TipsLiquidity(
        sample("tips-liquidity"), end="2008-12", turbulence=False
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_without_data_the_density_is_the_prior_times_the_jacobian(name):
    model, rng = MODELS[name](), np.random.default_rng(0)
    density, priors = Density(model), {k: p for k, p in model.priors.items() if not p.fixed}
    blind = density.on(model.data | {"observed": model.data["observed"] * np.nan})

    def unbounded(position):
        values = density.unflatten(position)
        return np.concatenate([np.ravel(p.unbound(values[k])) for k, p in priors.items()])

    gaps = []
    for position in rng.normal(density.prior_mean, density.prior_sd / 2, (3, density.size)):
        values = density.unflatten(position)
        np.testing.assert_allclose(density.flatten(values), position, atol=1e-10)
        prior = sum(np.sum(p.log_density(values[k], values)) for k, p in priors.items())
        jacobian = np.linalg.slogdet(approx_fprime(position, unbounded, 1e-7))[1]
        gaps.append(blind(position)[0] - prior - jacobian)
    assert np.ptp(gaps) < 1e-4


def test_substitutes_are_a_change_of_variables_with_a_constant_jacobian(panel):
    places = {"elasticity": [0], "trend_volatility": [1, 2], "gap_volatility": [3, 4, 5, 6]}
    coordinates = Coordinates(SwapSpreads(panel), {k: np.array(v) for k, v in places.items()}, 7)
    inverse = compile_tree(lambda given: coordinates.values(given["at"])[0], {"at": np.zeros(7)})
    for values in np.random.default_rng(0).normal(size=(3, 7)):
        position = coordinates.position(values)
        gap, growth = np.exp([values[3], values[2] - values[0]])
        assert np.exp(position[3]) == pytest.approx(np.hypot(gap, growth))
        np.testing.assert_allclose(inverse({"at": position}), values, atol=1e-12)
        jacobian = approx_fprime(position, lambda at: inverse({"at": at}), 1e-7)
        assert abs(np.linalg.det(jacobian)) == pytest.approx(1, abs=1e-5)


def test_a_plateau_below_its_edge_is_shortened_and_has_its_jacobian(panel):
    places = {"credit_reversion": np.array([0]), "target_drift": np.array([1])}
    coordinates = Coordinates(SwapSpreads(panel), places, 2)
    inverse = compile_tree(lambda given: coordinates.values(given["at"]), {"at": np.zeros(2)})
    slopes = []
    for values in np.array([[-3.0, -4.0], [-3.0, 2.7], [1.0, 5.0]]):
        position = coordinates.position(values)
        found, log_jacobian = inverse({"at": position})
        np.testing.assert_allclose(found, values, atol=1e-12)
        slopes.append(np.linalg.det(approx_fprime(position, lambda at: inverse({"at": at})[0])))
        assert np.log(slopes[-1]) == pytest.approx(log_jacobian, abs=1e-5)
    assert slopes[0] > 3.5 * slopes[2]


def test_risk_aversion_moves_in_proportion_when_high_and_has_its_jacobian(panel):
    coordinates = Coordinates(SwapSpreads(panel, spec="paper"), {"risk_aversion": np.array([0])}, 1)
    inverse = compile_tree(lambda given: coordinates.values(given["at"]), {"at": np.zeros(1)})
    positions = [coordinates.position(np.log([value])) for value in (0.2, 20.0, 40.0, 60.0)]
    for position in positions:
        found, log_jacobian = inverse({"at": position})
        np.testing.assert_allclose(coordinates.position(found), position, atol=1e-10)
        slope = approx_fprime(position, lambda at: inverse({"at": at})[0]).item()
        assert np.log(slope) == pytest.approx(log_jacobian, abs=1e-4)
        assert coordinates.spreads(found, np.ones(1)) == pytest.approx(1 / slope, rel=1e-4)
    assert positions[3] - positions[2] == pytest.approx(positions[2] - positions[1], rel=1e-3)
