from threading import Event

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy.optimize import approx_fprime
from scipy.special import ndtr

from sovrates.inference.sampler.density import Target
from sovrates.inference.sampler.funnels import Frame
from sovrates.inference.sampler.modes import Mode
from sovrates.inference.sampler.nuts import run_chain
from sovrates.models.base import Effort
from sovrates.runtime.program import Program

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

    assert depth(frame, first, second) < depth(PLAIN, 0 * ACROSS, GAP * ACROSS) / 2


def test_a_valley_that_shows_later_gets_an_axis_beside_the_first(frame):
    draws = chains_that_dwell(1)
    draws[:, 500:, 2] += GAP
    again = frame.levelled(draws)
    assert len(again.warps) == 2 and (again.fills[0] == frame.fills[0]).all()
    assert again.fills_at(again.whiten(np.array([0, 0, GAP / 2])))[1] > 2
    np.testing.assert_allclose(again.place(again.whiten(draws[0, 0])), draws[0, 0], atol=1e-9)


def test_a_slow_direction_with_one_hump_is_not_filled():
    draws = np.random.default_rng(0).normal(size=(4, 1000, 3))
    draws[..., 0].sort(axis=1)
    frame = PLAIN.levelled(draws)
    assert len(frame.warps) == 1 and frame.kept_share() > 0.99


def test_chains_cross_a_filled_valley_and_give_the_posterior_without_the_fill(frame):
    x = pt.vector(shape=(3,))
    humps = ((1 - MINOR, x), (MINOR, x - GAP * ACROSS))
    value = pt.log(sum(share * pt.exp(-(offset**2).sum() / 2) for share, offset in humps))
    target = Target(Program([x], [value, pt.grad(value, x)], [np.zeros(3)]), [])

    def along(own):
        effort = Effort(tune=200, draws=20_000)
        chain = run_chain(target, own, own.whiten(np.ones(3)), effort, 1, lambda _: None, Event())
        assert {len(row) for row in (chain.positions, *chain.statistics.values())} == {20_000}
        return chain.positions @ ACROSS

    filled, plain = along(frame), along(PLAIN)
    assert np.diff(filled > GAP / 2).sum() > 10 * np.diff(plain > GAP / 2).sum()
    points = np.linspace(-2, GAP + 2, 13)
    expected = (1 - MINOR) * ndtr(points) + MINOR * ndtr(points - GAP)
    np.testing.assert_allclose((filled[:, None] < points).mean(axis=0), expected, atol=0.025)
    assert (abs(filled - GAP / 2) < 1.5).mean() == pytest.approx(ndtr(1.5 - GAP / 2), rel=0.3)


def test_the_density_has_the_jacobian_and_its_own_gradient(frame):
    for white in 1.5 * np.random.default_rng(0).normal(size=(8, 3)):
        value, gradient = frame.evaluate(two_humps, white)
        jacobian = np.linalg.det(approx_fprime(white, frame.place)) / np.linalg.det(frame.mode.root)
        added = np.log(jacobian) + frame.fills_at(white).sum()
        assert value == pytest.approx(two_humps(frame.place(white))[0] + added, abs=1e-5)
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
