import numpy as np
import pytensor
import pytensor.tensor as pt
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

from sovrates.likelihoods.exponential import exponentiate
from sovrates.likelihoods.kalman import log_likelihood, run_filter
from sovrates.likelihoods.plain import plain_log_likelihood
from sovrates.likelihoods.statespace import flatten, measure, unflatten


def value_and_gradient(likelihood, system, observed, mode=None):
    arrays = flatten(system)
    free = [pt.tensor(shape=a.shape) for a in arrays[:9]]
    value = likelihood(unflatten([*free, *arrays[9:]]), observed)
    gradient = pt.grad(value, free, disconnected_inputs="ignore")
    function = pytensor.function(free, [value, *gradient], mode=mode, on_unused_input="ignore")
    return function(*arrays[:9])


@settings(derandomize=True, deadline=None, max_examples=30, database=None)
@given(st.integers(0, 10**6), st.integers(1, 4), st.integers(1, 6), st.integers(8, 20))
def test_filter_equals_a_dense_gaussian(random_system, dense, seed, states, series, dates):
    system, observed = random_system(seed, states, series, dates)
    observed[0, 0] = 0.3
    expected = dense(system, observed)[0]
    assert run_filter(system, observed).density.sum() == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("states", [3, 10])
def test_filter_equals_statsmodels_date_by_date(random_system, states):
    system, observed = random_system(1, states, dates=60)
    n, designs = states, system.design[system.regime]
    peer = KalmanFilter(4, n, 2, tolerance=0)
    peer.bind(observed)
    peer["design"] = designs[:, :, :n].transpose(1, 2, 0)
    peer["obs_intercept"] = np.einsum("tpm,tm->pt", designs[:, :, n:], system.inputs)
    peer["obs_cov"] = np.diag(system.noise)
    peer["transition"] = system.transition[:, :n]
    peer["state_intercept"] = system.transition[:, n:] @ system.inputs.T
    peer["selection"] = system.impact
    peer["state_cov"] = np.eye(2)[:, :, None] * (system.variance[:, n:] @ system.inputs.T)
    peer.initialize_known(system.initial_mean, system.initial_cov)
    expected, tape = peer.filter(), run_filter(system, observed)
    np.testing.assert_allclose(tape.density, expected.llf_obs, atol=1e-8)
    np.testing.assert_allclose(tape.filtered[:, :n], expected.filtered_state.T, atol=1e-8)


@pytest.mark.parametrize("unit", [1e-6, 1e5])
def test_likelihood_does_not_depend_on_units(random_system, unit):
    system, observed = random_system(2)
    system.variance[:, :3] = 0.3
    scaled = system._replace(
        initial_mean=system.initial_mean * unit,
        initial_cov=system.initial_cov * unit**2,
        variance=system.variance * unit,
        noise=system.noise * unit**2,
        inputs=system.inputs * unit,
    )
    jacobian = np.isfinite(observed).sum() * np.log(unit)
    assert run_filter(scaled, observed * unit).density.sum() + jacobian == pytest.approx(
        run_filter(system, observed).density.sum(), abs=1e-8
    )


@pytest.mark.parametrize("states", [3, 10])
@pytest.mark.parametrize("extended", [False, True])
def test_gradient_equals_finite_differences(random_system, states, extended):
    system, observed = random_system(3, states, extended=extended)
    _, *gradient = value_and_gradient(log_likelihood, system, observed, "FAST_COMPILE")
    rng = np.random.default_rng(0)
    for i, derivative in enumerate(gradient):
        direction = rng.normal(size=derivative.shape)
        if i == 1:
            direction += direction.T

        def moved(size, i=i, direction=direction):
            arrays = list(flatten(system))
            arrays[i] = arrays[i] + size * direction
            return run_filter(unflatten(arrays), observed).density.sum()

        expected = (moved(1e-5) - moved(-1e-5)) / 2e-5
        assert (derivative * direction).sum() == pytest.approx(expected, rel=1e-5, abs=1e-6)


def test_compiled_graph_equals_the_plain_scan(random_system):
    system, observed = random_system(4, extended=True)
    compiled = value_and_gradient(log_likelihood, system, observed)
    plain = value_and_gradient(plain_log_likelihood, system, observed, "FAST_COMPILE")
    plain[2] = (plain[2] + plain[2].T) / 2  # only symmetric changes of a covariance exist
    for gradient in (compiled[-1], plain[-1]):
        gradient[14::3, :3] = 0  # an option's volatility may not load on states
    for ours, theirs in zip(compiled, plain, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-8, atol=1e-9)


def test_forecasts_of_a_known_state_are_its_measurements(random_system):
    system, observed = random_system(5, extended=True)
    system = system._replace(initial_cov=np.zeros((3, 3)), impact=np.zeros((3, 2)))
    tape, seen = run_filter(system, observed), np.isfinite(observed)
    points = np.column_stack([tape.filtered[:, :3], system.inputs])
    expected = measure(system.design, system.ratios, system.regime, points)
    np.testing.assert_allclose(tape.forecast[seen], expected[seen], atol=1e-12)


@pytest.mark.parametrize("noise", [np.nan, -1e3])
def test_an_impossible_system_has_zero_density(random_system, noise):
    system, observed = random_system(6)
    system.noise[0] = noise
    value, *gradient = value_and_gradient(log_likelihood, system, observed, "FAST_COMPILE")
    assert value == -np.inf
    assert all(np.isfinite(g).all() for g in gradient)


def test_mismatched_arrays_are_refused(random_system):
    system, observed = random_system(7)
    with pytest.raises(ValueError, match="do not fit"):
        run_filter(system, observed[:, :3])
    with pytest.raises(ValueError, match="regime"):
        run_filter(system._replace(regime=system.regime + 1), observed)


def test_the_vectorised_exponential_equals_numpys():
    arguments = np.r_[np.random.default_rng(0).uniform(-1, 1, 999) ** 3 * 699, 0.0, np.nan]
    values = arguments.copy()
    exponentiate(values, 0, len(values))
    np.testing.assert_allclose(values, np.exp(arguments), rtol=4.5e-16)
