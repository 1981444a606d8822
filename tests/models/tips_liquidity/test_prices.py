"""The model's yields against the paper's ODEs and Monte Carlo, with nothing linearised."""

from functools import partial

import numpy as np
import pytest
from scipy.integrate import quad, solve_ivp
from scipy.linalg import expm, logm

from sovrates.likelihoods.kalman import run_filter
from sovrates.likelihoods.statespace import measure
from sovrates.models.outputs import series_name
from sovrates.models.tips_liquidity.curves import Curves
from sovrates.priors.tips_liquidity import USUAL_LEVEL
from sovrates.runtime.program import compile_tree

STATE = {"nominal_level": 0.045, "slope": -0.04, "curvature": -0.03, "real_level": 0.035}
STATE |= {"real_slope": -0.02, "liquidity_factor": 0.01}


@pytest.fixture
def build(build):
    """The paper's formulas have no lag, which has tests of its own."""
    return partial(build, indexation_lag=False)


def at_a_state(model, seed=0, **changes):
    rng, values = np.random.default_rng(seed), {"liquidity": np.array(1.0)}
    for name, prior in model.priors.items():
        values[name] = prior.draw(rng, values)
    values |= {"volatility": np.linspace(0.7, 1.5, len(model.states))}
    values |= {name: np.array(value) for name, value in changes.items()}
    state, matrices = np.array([STATE[name] for name in model.states]), model.matrices(values)
    states = np.tile(state, (len(model.dates), 1))
    paths = model.evaluate(matrices, states)
    names = [series_name(*column) for column in model.columns]

    system, seen = matrices.system, np.isfinite(model.data["observed"])
    fitted = measure(system.design, system.ratios, system.regime, np.c_[states, system.inputs])
    reported = paths[:, [names.index(name) for name in model.measured]]
    seen[0] &= system.ratios is None  # see `Curves.at_usual_levels`
    np.testing.assert_allclose(fitted[seen], reported[seen], atol=1e-12)
    return dict(zip(names, paths[-1], strict=True)), values, state


def neutral(model, values):
    """K, the drift at zero, Σ, and the two short rates' loadings."""
    n, row = len(model.states), dict(zip(model.states, np.eye(len(model.states)), strict=True))
    slope, curvature, liquidity = row["slope"], row["curvature"], row["liquidity_factor"]
    speed = values["slope_decay"] * (np.outer(slope, slope - curvature) + np.diag(curvature))
    speed += values["liquidity_reversion"] * np.diag(liquidity)
    drift = values["liquidity_reversion"] * values["liquidity_neutral_mean"] / 1e4 * liquidity
    sigma = np.eye(n)
    sigma[np.tril_indices(n, -1)] = values.get("shock_loading", 0.0)
    real = values.get("real_slope_share", 0) * slope + row.get("real_slope", 0) + row["real_level"]
    speed += values.get("real_slope_decay", 0) * np.diag(row.get("real_slope", np.zeros(n)))
    return (
        speed,
        drift,
        sigma * values["volatility"][:, None] / 100,
        row["nominal_level"] + slope,
        real,
    )


def ode_log_price(model, values, years, age, beta, fade):
    """Equations 7 and 8, from maturity back to today: the loadings, then the constant."""
    speed, drift, sigma, _, real = neutral(model, values)
    moving = np.zeros(len(drift))
    for i, (level, usual) in enumerate(USUAL_LEVEL.items() if "level_drift" in values else ()):
        j = model.states.index(level)
        moving[j], sigma[j, j] = sigma[j, j] ** 2 / usual, 0.0
        drift[j] = moving[j] / 2 + values["level_drift"][i] / 1e4

    def slope(left, row):
        loadings, rate = row[:-1], real.copy()
        rate[-1] = beta * (1 - np.exp(-fade * (age + years - left)))
        growth = drift @ loadings + ((loadings @ sigma) ** 2).sum() / 2
        return np.r_[-rate - speed.T @ loadings + moving * loadings**2 / 2, growth]

    return solve_ivp(
        slope, (0, years), np.zeros(len(drift) + 1), "DOP853", rtol=1e-11, atol=1e-13
    ).y[:, -1]


@pytest.mark.parametrize(
    "options",
    [{"spec": "gl6", "full_dynamics": True}, {"variant": "stochastic-volatility"}],
    ids=["gl6-full", "square-root"],
)
def test_prices_and_yields_equal_the_solution_of_the_odes(build, options):
    model = build(deflation_option=False, seasonality=False, **options)
    # Every λ equals κ at first, where the printed formula divides by zero.
    speeds = np.r_[np.ones(4), np.geomspace(0.1, 5, len(model.bonds) - 4)]
    changes = {"liquidity_reversion": 0.8, "seasoning": 0.8, "relative_seasoning": speeds}
    # The yields are expanded around the quotes, so quote them 20 bp off: a large error in a fit.
    rates, quotes = at_a_state(model, **changes)[0], model.sample.copy()
    for name in quotes.filter(like="tips_"):
        quotes.loc[quotes.index[-1], name] = 100 * rates[name] + 0.2
    rates, values, state = at_a_state(model.on(quotes), **changes)
    years, point = np.array([0.3, 4.0, 10.0, 30.0]), np.r_[state, 1]

    def pieces(inputs):
        curves = Curves(inputs | {"risk_premia": 1.0}, model.states, "variant" in options)
        return curves.log_price("real", years), curves.liquidity(years)[0]

    frictionless, tables = compile_tree(pieces, inputs := values | model.data)(inputs)
    for i in (2, 3, len(model.bonds) - 1):
        bond, fade = model.bonds[i], 0.8 * speeds[i]
        midlife, youth = model.settings["midlife"][i], np.exp(-fade * 0.5)
        typical = np.expm1(-0.8 * midlife) / np.expm1(-0.8 * 3)
        beta = values["exposure"][i] * typical / (1 - np.exp(-fade * midlife))
        ours = frictionless @ point + tables[i] @ [state[-1], youth * state[-1], 1, youth, youth**2]
        exact = [ode_log_price(model, values, t, 0.5, beta, fade) @ point for t in years]
        np.testing.assert_allclose(ours, exact, atol=1e-7)

        flows = bond.cash_flows(model.dates[-1:])
        due, age = flows.amounts[0] > 0, bond.term - flows.years[0, -1]
        found = []
        for exposure in (beta, 0.0):
            logs = [
                ode_log_price(model, values, t, age, exposure, fade) @ point
                for t in flows.years[0, due]
            ]
            found.append(
                flows.yield_to_maturity(flows.amounts[:, due] @ np.exp(logs) - flows.accrued)[0]
            )
        assert rates[f"tips_{bond.cusip}"] == pytest.approx(found[0], abs=0.5e-4)
        assert rates[f"liquidity_premium_{bond.cusip}"] == pytest.approx(
            found[0] - found[1], abs=0.5e-4
        )


@pytest.mark.parametrize(
    "options",
    [{"spec": "gl6", "full_dynamics": True}, {"variant": "stochastic-volatility"}],
    ids=["gl6-full", "square-root"],
)
def test_without_risk_premia_expected_rates_are_the_physical_ones(build, options):
    model = build(deflation_option=False, seasonality=False, **options)
    (priced, values, state), (bare, *_) = (at_a_state(model, risk_premia=k) for k in (1.0, 0.0))
    speed, drift, sigma, nominal, real = neutral(model, values)
    for i, (level, usual) in enumerate(USUAL_LEVEL.items() if "level_drift" in values else ()):
        j = model.states.index(level)
        drift[j] = sigma[j, j] ** 2 / usual / 2 + values["level_drift"][i] / 1e4
    n, monthly = len(state), model.matrices(values).system.transition
    physical = 12 * logm(np.vstack([monthly, np.eye(n + 1)[n]])).real
    risk_neutral = np.vstack([np.c_[-speed, drift], np.zeros(n + 1)])

    def added(rate, years):
        def gap(u):
            return rate(u) @ ((expm(physical * u) - expm(risk_neutral * u)) @ np.r_[state, 1])[:n]

        return quad(gap, 0, years)[0]

    for name, rate in (("zero_10y", nominal), ("real_yield_10y", real)):
        expected = added(lambda _, rate=rate: rate, 10) / 10
        assert abs(expected) > 1e-3
        assert bare[name] - priced[name] == pytest.approx(expected, abs=1e-8)

    bond, midlife = model.bonds[-1], model.settings["midlife"][-1]
    fade = values["seasoning"] * values["relative_seasoning"][-1]
    typical = np.expm1(-values["seasoning"] * midlife) / np.expm1(-values["seasoning"] * 3)
    beta = values["exposure"][-1] * typical / -np.expm1(-fade * midlife)
    flows = bond.cash_flows(model.dates[-1:])
    worth = flows.values(model.sample[f"tips_{bond.cusip}"].to_numpy()[-1:] / 100)[0]
    years, age = flows.years[0], bond.term - flows.years[0, -1]
    logs = [added(lambda u: -beta * np.expm1(-fade * (age + u)) * np.eye(n)[-1], t) for t in years]
    name = f"liquidity_premium_{bond.cusip}"
    assert bare[name] - priced[name] == pytest.approx(worth @ logs / (worth @ years), rel=1e-4)


def integrals(speed, drift, sigma, state, rates, years, count=60_000):
    """The integral of each function of the state, over antithetic Euler paths."""
    rng, steps = np.random.default_rng(0), round(years * 40)
    states, step = np.tile(state, (count, 1)), years / steps
    sums = rates(states) * step / 2
    for _ in range(steps):
        shocks = rng.standard_normal((count // 2, len(state))) @ sigma.T * np.sqrt(step)
        move = (drift - states @ speed.T) * step + np.r_[shocks, -shocks]
        states = states + move - move @ speed.T * step / 2
        sums += rates(states) * step
    return sums - rates(states) * step / 2


def test_the_deflation_option_and_probabilities_equal_monte_carlo(build):
    model = build()
    rates, values, state = at_a_state(model, real_slope_share=0.7, slope_decay=0.4)
    speed, drift, sigma, nominal, real = neutral(model, values)
    bond = next(b for b in model.bonds if b.cusip == "000SIM085")
    flows = bond.cash_flows(model.dates[-1:])
    ratio = model.sample["reference_cpi"].iloc[-1] / bond.base_cpi

    def both(states):
        return states @ np.c_[nominal, real]

    sums = integrals(speed, drift, sigma, state, both, flows.years[0, -1])
    value = (np.exp(-sums[:, 0]) / ratio - np.exp(-sums[:, 1])).clip(min=0).mean()
    rate = model.sample[f"tips_{bond.cusip}"].to_numpy()[-1:] / 100
    fall = value / (flows.values(rate).sum() * flows.duration(rate)[0])
    assert fall > 10e-4 and rates[f"deflation_option_{bond.cusip}"] == pytest.approx(
        fall, rel=0.025
    )

    back = np.diag(np.log(2) / values["half_life"])
    laws = {"neutral_": (speed, drift), "": (back, back @ values["mean"] / 100)}
    for name, law in laws.items():
        inflation = integrals(*law, sigma, state, both, 2) @ [1, -1]
        assert rates[f"{name}deflation_probability_2y"] == pytest.approx(
            (inflation < 0).mean(), abs=0.006
        )
    assert rates["expected_inflation_2y"] == pytest.approx(inflation.mean() / 2, abs=1e-5)
    bare = at_a_state(model, real_slope_share=0.7, slope_decay=0.4, risk_premia=0.0)[0]
    assert (
        abs(bare["inflation_risk_premium_2y"]) < 2e-4 < abs(rates["inflation_risk_premium_2y"]) / 5
    )


def test_low_long_run_inflation_does_not_spoil_the_filters_start(build):
    model, second = build(), []
    for inflation in (2, -2):
        values = model.defaults | {"mean": np.array([3 + inflation, -2, -2, 3, 1.0])}
        second.append(run_filter(model.matrices(values).system, model.data["observed"]).density[1])
    assert abs(second[0] - second[1]) < 1


def test_a_long_run_short_rate_under_the_bound_does_not_spoil_the_filters_start(build):
    model, second = build(variant="shadow-rate"), []
    for short_rate in (2, -2):
        values = model.defaults | {"mean": np.array([5, short_rate - 5, -2, 3, 1.0])}
        second.append(run_filter(model.matrices(values).system, model.data["observed"]).density[1])
    assert abs(second[0] - second[1]) < 5  # the mean also moves the forecast a little


def test_shadow_rate_yields_equal_monte_carlo(build):
    model = build(variant="shadow-rate")
    rates, values, state = at_a_state(model, slope_decay=0.4)
    speed, drift, sigma, nominal, _ = neutral(model, values)

    def both(states):
        return (states @ nominal)[:, None].clip(min=[0, -1])

    for years, tolerance in ((1, 0.5e-4), (5, 2e-4)):  # the approximation worsens with maturity
        bound, free = (
            -np.log(np.exp(-integrals(speed, drift, sigma, state, both, years)).mean(0)) / years
        )
        assert bound - free > 5e-4
        assert rates[f"zero_{years}y"] == pytest.approx(bound, abs=tolerance)
