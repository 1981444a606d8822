import os
import warnings

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from sovrates.data import SovratesWarning, sample

SHORT = {"spec": "extended", "start": "2006-12", "end": "2010-11", "macro_start": "2000-01"}
FEW = ["cmt_1y", "cmt_3y", "cmt_5y", "cmt_10y", "cds_1y", "cds_5y", "ois_1m", "libor_3m", "irs_1y"]


def pytest_xdist_auto_num_workers(config):
    """Two share the whole suite. More would compile the same kernels. Named files need none."""
    whole = config.args_source is pytest.Config.ArgsSource.TESTPATHS
    return 2 if whole and (os.cpu_count() or 1) > 1 else 0


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test that samples and does not share `result` is slow.

    A file's tests go to one worker, which builds their fixtures once. So do all core tests of the
    small model, since compiling it takes a quarter of the core's time.
    """
    for item in items:
        if "quick_fit" in item.fixturenames and "result" not in item.fixturenames:
            item.add_marker(pytest.mark.slow)
        shared = "small_model" in item.fixturenames and not item.get_closest_marker("slow")
        item.add_marker(pytest.mark.xdist_group("small" if shared else item.nodeid.split("::")[0]))


@pytest.fixture(scope="session", autouse=True)
def _one_blas_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session", autouse=True)
def _own_cache(tmp_path_factory):
    """No test reads or fills the user's cache of first stages."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SOVRATES_CACHE", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="session")
def _sample():
    return sample()


@pytest.fixture
def panel(_sample):
    """The bundled sample, whose swap and CDS series are simulated."""
    return _sample.copy()


@pytest.fixture(scope="session")
def small_model(_sample):
    """Four years of a few series. It takes a panel and options in place of its own."""
    from sovrates.models import SwapSpreads

    def build(panel=_sample, **options):
        return SwapSpreads(panel, **(SHORT | {"series": FEW} | options))

    return build


@pytest.fixture(scope="session")
def conditioned():
    """Give stage 2 a simulated stage 1, with no sampling."""
    from sovrates.inference.simulation import simulate_from

    def condition(model):
        macro = simulate_from(model.first_stage, {}, np.random.default_rng(0))
        return model.given(model.conditions_from(macro.parameters, macro.states))

    return condition


@pytest.fixture(scope="session")
def slopes():
    """A model's density along random directions: by its gradient, and by finite differences."""
    from sovrates.inference.sampler.density import Density

    def both(model, spread=0.2):
        density, rng = Density(model), np.random.default_rng(0)
        target = density.on(model.data)
        point = rng.normal(density.prior_mean, spread * density.prior_sd)
        nudges = 1e-5 * density.prior_sd * rng.normal(size=(4, density.size))
        changes = [(target(point + n)[0] - target(point - n)[0]) / 2 for n in nudges]
        return nudges @ target(point)[1], changes

    return both


@pytest.fixture(scope="session")
def quick_fit():
    """`fit` with chains too short to converge, and no warning that they have not."""
    from sovrates.inference import fit

    def run(model, **options):
        settings = {"chains": 2, "tune": 40, "draws": 30, "seed": 1, "progress": False}
        with warnings.catch_warnings(action="ignore", category=SovratesWarning):
            return fit(model, **(settings | options))

    return run


@pytest.fixture(scope="session")
def assert_recovered():
    """Draws (sample, date) of a path miss the true one by about as much as they say they may."""

    def check(draws, truth):
        def misses(draws, truth):
            return (draws.mean(axis=0) - truth) / draws.std(axis=0)

        draws = np.asarray(draws)
        # Right bands give 0.8. An error in a parameter shifts all dates alike, so this varies.
        assert np.abs(misses(draws, truth)).mean() < 1.3
        # The errors of changes are nearly independent, so bands too wide show as well.
        assert 0.7 < np.sqrt(np.mean(misses(np.diff(draws), np.diff(truth)) ** 2)) < 1.3

    return check


@pytest.fixture(scope="session")
def result(small_model, quick_fit):
    return quick_fit(small_model())


@pytest.fixture(scope="session")
def folder(result, tmp_path_factory):
    from sovrates.analysis import save

    return save(result, tmp_path_factory.mktemp("fits") / "small")
