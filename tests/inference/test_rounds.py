"""When chains go on, start again or stop. The rounds are mock draws of a standard normal."""

from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr
from scipy.integrate import quad
from scipy.special import logsumexp, softmax

from sovrates.inference.jobs.run import Run
from sovrates.inference.sampler import chains, search
from sovrates.inference.sampler.funnels import Frame
from sovrates.inference.sampler.modes import Mode, weight
from sovrates.inference.sampler.nuts import STATISTICS, Chain
from sovrates.models.base import Effort

DENSITY = SimpleNamespace(
    size=1,
    parameters=1,
    judged=["x"],
    posterior=lambda positions, _: xr.Dataset({"x": (("chain", "draw"), positions[..., 0])}),
)


@pytest.fixture
def sampled(monkeypatch):
    def sample(usual, diverging_below=0.0, until_converged=True, rounds_apart=0, warped=False):
        efforts, rng = [], np.random.default_rng(0)

        def mock_round(density, repeats, homes, run, effort, earlier):
            efforts.append(effort)
            statistics = dict.fromkeys(STATISTICS, np.zeros(effort.draws))
            diverges = effort.target_accept < diverging_below
            statistics["diverging"] = (np.arange(effort.draws) % 50 == 0) & diverges
            means = [0, 0, 0, 9 * (len(efforts) <= rounds_apart)]
            return [Chain(rng.normal(m, size=(effort.draws, 1)), statistics, 1) for m in means]

        monkeypatch.setattr(chains, "_round", mock_round)
        monkeypatch.setattr(chains, "_moved", lambda density, repeats, homes, *_: homes)
        effort = Effort(draws=usual, target_accept=0.75, warped=warped, first_depth=3)
        run = Run(4, effort, 1, until_converged=until_converged)
        model = SimpleNamespace(name="mock", data={})
        frame = Frame(Mode(np.zeros(1), 0.0, np.eye(1)), np.zeros(0, int), np.zeros((0, 1)))
        found, gradients = chains.sample(DENSITY, [model], chains.Homes([], [frame], [], 0), run)
        assert gradients == 4 * len(efforts)
        return found, efforts

    return sample


def test_rounds_add_up_until_the_chains_have_converged(sampled):
    found, efforts = sampled(100)
    assert found.diagnostics.converged and len(efforts) > 1
    assert found.posterior.sizes["draw"] == sum(effort.draws for effort in efforts)


def test_only_a_first_round_that_others_may_follow_has_short_trajectories(sampled):
    first, *later = (effort.depth for effort in sampled(100)[1])
    (only,) = sampled(100, until_converged=False)[1]
    assert (first, set(later), only.depth) == (3, {8}, 8)


def test_divergent_draws_are_dropped_and_taken_again_with_smaller_steps(sampled):
    found, efforts = sampled(1000, diverging_below=0.8)
    assert [effort.target_accept for effort in efforts] == pytest.approx([0.75, 0.9])
    assert found.diagnostics.converged and found.posterior.sizes["draw"] == 500


@pytest.mark.parametrize(("until_converged", "rounds"), [(True, 3), (False, 1)])
def test_divergences_that_stay_are_reported(sampled, until_converged, rounds):
    found, efforts = sampled(1000, 1.0, until_converged)
    assert len(efforts) == rounds and "diverged" in found.diagnostics.problems[0]


def test_a_first_round_whose_chains_had_not_met_is_warm_up(sampled):
    found, efforts = sampled(1000, rounds_apart=1)
    assert [effort.target_accept for effort in efforts] == [0.75, 0.75]
    assert found.diagnostics.converged and found.posterior.sizes["draw"] == 500


@pytest.mark.parametrize(("warped", "kept"), [(True, 500), (False, 4000)])
def test_chains_that_cross_too_seldom_start_again_with_warps(sampled, warped, kept):
    found, _ = sampled(1000, rounds_apart=2, warped=warped)
    assert (found.diagnostics.converged, found.posterior.sizes["draw"]) == (warped, kept)


def test_an_axis_brings_one_new_start_at_most(sampled):
    plain, warped = (sampled(100, rounds_apart=99, warped=w)[1] for w in (False, True))
    assert len(warped) == len(plain) + 1


def test_chains_that_stay_apart_are_reported(sampled):
    found, _ = sampled(100, rounds_apart=99)
    assert found.diagnostics.max_rhat > 1.1 and found.posterior.sizes["draw"] == 400


@pytest.mark.parametrize(("width", "rivals"), [(0.1, 1), (0.002, 0)])
def test_a_second_mode_gets_chains_unless_it_is_too_narrow_to_matter(monkeypatch, width, rivals):
    centres, widths, heights = np.array([-2.0, 2.0]), np.array([0.1, width]), np.array([0, -2.0])

    def target(x):
        logs = heights - ((x - centres) / widths) ** 2 / 2
        return logsumexp(logs), softmax(logs) @ ((centres - x) / widths**2)[:, None]

    modes = [Mode(centres[[i]], heights[i], np.diag(widths[[i]])) for i in range(2)]
    reach = np.c_[centres - 8 * widths, centres + 8 * widths]
    mass = [quad(lambda x: np.exp(target(x)[0]), *ends)[0] for ends in reach]
    assert weight(modes[1], modes[0]) == pytest.approx(mass[1] / mass[0], rel=0.05)

    target.calls = 0
    monkeypatch.setattr(search, "find_mode", lambda *_, spread: modes[spread > 0])
    monkeypatch.setattr(search, "mirror", lambda density, target, mode, model: mode)
    density = SimpleNamespace(on=lambda _: target, parameters=1, is_mean=np.array([False]))
    model = SimpleNamespace(name="mock", data={}, simpler_data=lambda: None)
    homes = chains.find_homes(density, model, [model], Run(4, Effort(searches=2), 1))
    assert len(homes.modes) == 2 and len(homes.rivals) == rivals
