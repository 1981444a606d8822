"""What makes a fit fast: one compiled density, the right number of cores, and stage 1's cache."""

import ctypes
import os
import subprocess
import sys

import numpy as np
import pytest

from sovrates.inference.jobs import cache
from sovrates.inference.jobs.workers import available_cores
from sovrates.inference.sampler import callback
from sovrates.inference.sampler.density import Density
from sovrates.inference.sampler.funnels import Frame
from sovrates.inference.sampler.modes import Mode
from sovrates.inference.sampler.valleys import BUMPS
from sovrates.inference.sampler.warps import KNOTS

SHORT = {"chains": 1, "tune": 12, "draws": 4}


def test_the_compiled_callback_equals_the_plain_frame(result):
    model, rng = result.first_stage.model, np.random.default_rng(0)
    density = Density(model)
    count, means = density.parameters, np.flatnonzero(density.is_mean)
    root = 0.05 * density.prior_sd[:count, None] * rng.normal(size=(count, count))
    slopes = 0.3 * rng.normal(size=(len(means), count)) * ~density.is_mean
    k, i, j = np.indices((count,) * 3)
    bends = 0.003 * rng.normal(size=k.shape) * ((i < k) & (j < k))
    warps = np.c_[[0.2, -0.1], [0.8, 0.5], np.diff(rng.uniform(0.5, 1, (2, len(KNOTS) + 1)))]
    fills, target = rng.uniform(0, 1, (2, len(BUMPS) + 1)), density.on(model.data)
    frame = Frame(
        Mode(density.prior_mean, 0.0, root), means, slopes, bends + bends.mT, warps, fills
    )
    white, gradient, value = rng.normal(size=density.size), np.empty(density.size), np.empty(1)
    compiled = callback.Callback(target, frame, white)

    def call():
        arrays = (white, gradient, value)
        doubles = [array.ctypes.data_as(ctypes.POINTER(ctypes.c_double)) for array in arrays]
        return callback.log_density.ctypes(len(white), *doubles, compiled.words.ctypes.data)

    assert call() == 0 and not compiled.workspace.program.foreign
    expected = frame.evaluate(target, white)
    assert value[0] == pytest.approx(expected[0], rel=1e-11)
    np.testing.assert_allclose(gradient, expected[1], rtol=1e-7, atol=1e-7)
    np.testing.assert_allclose(frame.whiten(frame.place(white)), white, atol=1e-8)
    white *= 1e6
    assert (call(), compiled.calls) == (callback.NOT_FINITE, 2)


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({}, 8),
        ({"cpu.max": "max 100000"}, 8),
        ({"cpu.max": "250000 100000"}, 3),
        ({"cpu.max": "max 100000", "job/cpu.max": "200000 100000", "job/a/cpu.max": "max 1"}, 2),
        ({"cpu/cpu.cfs_quota_us": "50000", "cpu/cpu.cfs_period_us": "100000"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 8),
    ],
)
def test_a_containers_quota_limits_the_cores(tmp_path, monkeypatch, files, cores):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(8), raising=False)
    files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
    for name, text in (files | {"proc/self/cgroup": "0::/job/a"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    assert available_cores(tmp_path) == cores


@pytest.mark.slow
def test_stage_1_is_reused_and_changes_no_result(
    small_model, quick_fit, tmp_path, monkeypatch, capsys
):
    monkeypatch.setenv("SOVRATES_CACHE", str(tmp_path))

    def run(model=None, **options):
        found = quick_fit(model or small_model(), **SHORT | options, progress=True)
        return found, "reused from the cache" in capsys.readouterr().err

    first, reused = run(seed=5)
    assert not reused
    second, reused = run(seed=None)
    seed = int(second.idata.attrs["seed"])
    assert reused and seed != 5
    (entry,) = (tmp_path / "stages").iterdir()
    entry.write_bytes(entry.read_bytes()[:5000])
    third, reused = run(seed=seed)
    assert not reused and entry.stat().st_size > 5000
    for group in ("posterior", "states"):
        assert third.idata[group].equals(second.idata[group])
    assert not run(seed=5, cache=False)[1] and not first.idata.equals(second.idata)


def test_the_cache_forgets_what_was_used_longest_ago(result, tmp_path, monkeypatch):
    monkeypatch.setenv("SOVRATES_CACHE", str(tmp_path))
    stages, model = cache.StageCache(), result.first_stage.model
    for seed in (1, 2):
        stages.keep_stage(f"macro-a-{seed}", result.first_stage)
        os.utime(stages.folder / f"macro-a-{seed}.nc", (seed, seed))
    monkeypatch.setattr(cache, "MOST_BYTES", 2.5 * (stages.folder / "macro-a-1.nc").stat().st_size)
    assert stages.stage("macro-a-1") is not None
    stages.keep_stage("macro-a-3", result.first_stage)
    assert stages.seeds("macro-a") == [3, 1]
    others = (model.on(model.sample * 1.001), model.restore(model.definition._replace(priors={})))
    assert len({stages.key([each]) for each in (model, *others)}) == 3


@pytest.mark.slow
def test_the_import_needs_no_home_folder(tmp_path):
    """Nobody can make a folder under a file."""
    (tmp_path / "file").touch()
    places = {"HOME": str(tmp_path / "file"), "SOVRATES_CACHE": str(tmp_path / "cache")}
    others = {k: v for k, v in os.environ.items() if k not in ("PYTENSOR_FLAGS", "XDG_CACHE_HOME")}
    for package in ("pricing.strips", "inference"):
        command = [sys.executable, "-c", f"import sovrates.{package}"]
        subprocess.run(command, env=others | places, check=True)
    assert (tmp_path / "cache" / "pytensor").is_dir()
