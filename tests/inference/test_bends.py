from types import SimpleNamespace

import numpy as np
import pytest
from scipy.optimize import approx_fprime

from sovrates.inference.jobs.run import Run
from sovrates.inference.sampler.bends import bent
from sovrates.inference.sampler.modes import Mode, climb, hop, spanning
from sovrates.inference.sampler.search import search_modes
from sovrates.models.base import Effort

THIN = 0.05
DENSITY = SimpleNamespace(
    parameters=3,
    size=3,
    prior_mean=np.zeros(3),
    prior_sd=np.ones(3),
    is_mean=np.zeros(3, bool),
    is_width=np.zeros(3, bool),
)


def sheet(x):
    """x[2] is x[0]² + x[0] x[1], but for a small error."""
    z = (x[2] - x[0] ** 2 - x[0] * x[1]) / THIN
    slope = np.array([-2 * x[0] - x[1], -x[0], 1.0]) / THIN
    return -(x[0] ** 2 + 4 * x[1] ** 2 + z**2) / 2, -np.r_[x[0], 4 * x[1], 0.0] - z * slope


def mode_of(target, start=(0.0, 0.0, 0.0)):
    return climb(DENSITY, target, Mode(np.array(start), 0.0, np.eye(3)))


def test_a_curved_sheet_becomes_a_standard_normal(monkeypatch):
    monkeypatch.setattr("sovrates.inference.sampler.bends.MOVES", 0)
    frame = bent(DENSITY, sheet, mode_of(sheet))
    for white in np.random.default_rng(0).normal(size=(5, 3)):
        assert frame.evaluate(sheet, white)[0] == pytest.approx(-white @ white / 2, abs=0.3)
        plain = frame._replace(bends=np.zeros((0, 0, 0)))
        np.testing.assert_allclose(frame.whiten(frame.place(white)), white, atol=1e-9)
        volumes = [np.linalg.det(approx_fprime(white, f.place)) for f in (frame, plain)]
        assert volumes[0] == pytest.approx(volumes[1], rel=1e-5)
        expected = approx_fprime(white, lambda w: frame.evaluate(sheet, w)[0])
        np.testing.assert_allclose(frame.evaluate(sheet, white)[1], expected, atol=1e-4)


def test_the_frame_is_centred_where_a_funnel_has_its_mass():
    def funnel(x):
        z = x[1] / (THIN * np.exp(x[0]))
        value = -(x[0] ** 2 + z**2 + 4 * x[2] ** 2) / 2 - x[0]
        return value, np.array([z**2 - 1 - x[0], -z / (THIN * np.exp(x[0])), -4 * x[2]])

    mode = mode_of(funnel)
    assert mode.position[0] == pytest.approx(-1, abs=0.05)
    assert bent(DENSITY, funnel, mode).mode.position[0] == pytest.approx(0, abs=0.1)


def test_hops_reach_a_higher_mode():
    def two(x):
        wells = np.array([x - [1.0, 1.0, 0.0], x - [-1.0, 1.0, 0.0]]) / 0.2
        heights = np.array([0.0, 5.0]) - (wells**2).sum(axis=1) / 2
        value = np.logaddexp(*heights)
        return value, -np.exp(heights - value) @ wells / 0.2

    lower, rng = mode_of(two, (0.9, 0.9, 0.0)), np.random.default_rng(0)
    heights = [hop(DENSITY, two, lower, rng).log_density for _ in range(20)]
    assert (lower.log_density, max(heights)) == pytest.approx((0, 5), abs=0.01)


@pytest.mark.parametrize("hops", [0, 4])
@pytest.mark.parametrize(("has_mirror", "best"), [(False, 0), (True, 5)])
def test_a_search_finds_a_narrow_mode_through_its_mirror_image(has_mirror, best, hops):
    centres, widths = np.array([[4.0, -4.0, 0.0], [-4.0, 4.0, 0.0]]), np.array([[1.0], [0.05]])

    def two(x):
        wells = (x - centres) / widths
        heights = np.array([0.0, 5.0]) - (wells**2).sum(axis=1) / 2
        value = np.logaddexp(*heights)
        return value, -np.exp(heights - value) @ (wells / widths)

    two.calls = 0
    density = SimpleNamespace(**vars(DENSITY), on=lambda _: two, flatten=np.array, unflatten=list)
    model = SimpleNamespace(data={}, simpler_data=lambda: None)
    model.mirrored = lambda x: [x[1], x[0], x[2]] if has_mirror else None
    modes, _ = search_modes(density, model, Run(4, Effort(searches=2, hops=hops), 1))
    assert modes[0].log_density == pytest.approx(best, abs=0.05)


def test_only_modes_that_a_ridge_joins_share_a_normal():
    centres = np.array([[0.0, 0.0, 0.0], [4.0, 0.0, 0.0], [0.0, 12.0, 0.0]])

    def three(x):
        heights = -((x - centres) ** 2).sum(axis=1) / 2
        value = np.logaddexp.reduce(heights)
        return value, -np.exp(heights - value) @ (x - centres)

    best, near, far = (Mode(centre, three(centre)[0], np.eye(3)) for centre in centres)
    home, (apart,) = spanning(three, best, [near, far])
    assert apart is far and spanning(three, best, [far])[0] is best
    np.testing.assert_allclose(home.position, [2, 0, 0])
    np.testing.assert_allclose(home.root @ home.root.T, np.diag([5.0, 1, 1]), atol=1e-12)
