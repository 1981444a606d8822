import numpy as np
import pytest
from scipy.optimize import approx_fprime

from sovrates.inference.sampler.funnels import Frame
from sovrates.inference.sampler.modes import Mode

ACROSS, GAP, MINOR = np.array([0.6, 0.8, 0.0]), 8.0, 0.2
PLAIN = Frame(Mode(np.zeros(3), 0.0, np.eye(3)), np.zeros(0, int), np.zeros((0, 3)))


def two_humps(x):
    offsets = x - np.outer([0, GAP], ACROSS)
    heights = np.log([1 - MINOR, MINOR]) - (offsets**2).sum(axis=1) / 2
    value = np.logaddexp(*heights)
    return value, -np.exp(heights - value) @ offsets


def chains_that_dwell(length):
    """Draws of `two_humps` that stay in each for this long."""
    rng = np.random.default_rng(0)
    in_minor = np.repeat(np.arange(4000 // length) % round(1 / MINOR) == 0, length)
    in_minor = in_minor if length > 1 else rng.permutation(in_minor)
    return (rng.normal(size=(4000, 3)) + GAP * np.outer(in_minor, ACROSS)).reshape(4, -1, 3)


@pytest.fixture(scope="module")
def frame():
    return PLAIN.levelled(chains_that_dwell(200))


def test_the_slow_direction_alone_is_warped_and_its_valley_is_shorter(frame):
    assert len(frame.warps) == 1
    first, second = (frame.whiten(hump) for hump in (0 * ACROSS, GAP * ACROSS))
    assert np.linalg.norm(second - first) < GAP / 4

    def depth(own, start, end):
        heights = [own.evaluate(two_humps, white)[0] for white in np.linspace(start, end, 200)]
        return heights[-1] - min(heights)

    assert depth(frame, first, second) < depth(PLAIN, 0 * ACROSS, GAP * ACROSS)


def test_the_density_has_the_jacobian_and_its_own_gradient(frame):
    for white in 1.5 * np.random.default_rng(0).normal(size=(8, 3)):
        value, gradient = frame.evaluate(two_humps, white)
        jacobian = np.linalg.det(approx_fprime(white, frame.place)) / np.linalg.det(frame.mode.root)
        assert value == pytest.approx(two_humps(frame.place(white))[0] + np.log(jacobian), abs=1e-5)
        expected = approx_fprime(white, lambda w: frame.evaluate(two_humps, w)[0])
        np.testing.assert_allclose(gradient, expected, atol=1e-4)
        np.testing.assert_allclose(frame.whiten(frame.place(white)), white, atol=1e-9)


@pytest.mark.parametrize(
    "draws",
    [chains_that_dwell(1), chains_that_dwell(200)[:, :8], np.ones((4, 100, 3))],
    ids=["mixed", "too few", "standing still"],
)
def test_draws_that_show_no_slow_direction_leave_the_frame_as_it_is(draws):
    frame = PLAIN.levelled(draws)
    assert not len(frame.warps) and (frame.mode.root == PLAIN.mode.root).all()
