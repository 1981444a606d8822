import shutil
from pathlib import Path

import arviz as az
import h5py
import numpy as np
import pandas as pd
import pytest

from sovrates.analysis import band_table, bands
from sovrates.data import FitError
from sovrates.inference import load

FORMATS = Path(__file__).parent / "formats"


def test_a_loaded_fit_gives_the_same_bands(result, folder):
    loaded = load(folder)
    pd.testing.assert_frame_equal(band_table(loaded), band_table(result), check_exact=True)
    assert (loaded.notes, loaded.diagnostics) == (result.notes, result.diagnostics)


def test_arviz_opens_the_file(folder):
    with az.from_netcdf(folder / "posterior.nc") as tree:
        assert tree["posterior"]["bank_mean"].dims == ("chain", "draw", "period")
        assert "diverging" in tree["first_stage"]["sample_stats"]


@pytest.mark.parametrize(
    "name", [f"1-{spec}" for spec in ("extended", "paper", "lii", "gl5", "indexation")]
)
def test_fits_of_every_released_format_give_the_bands_that_they_gave(name):
    """These files rest on the simulated sample. Never rewrite them: add a migration instead."""
    saved, expected = (
        load(FORMATS / f"{name}.nc"),
        pd.read_csv(FORMATS / f"{name}.csv", dtype={"tenor": str}),
    )
    for row in expected.itertuples():
        band = bands(saved, row.quantity, row.scenario).isel(date=-1)
        band = band.sel(tenor=row.tenor) if "tenor" in band.dims else band
        np.testing.assert_allclose(
            [band["lower"], band["upper"]], [row.lower, row.upper], 1e-6, 1e-6
        )


def newer(path):
    with h5py.File(path, "r+") as file:
        file.attrs["format_version"] = 99


def foreign(path):
    with h5py.File(path, "r+") as file:
        del file.attrs["format_version"]


def flipped(path):
    with h5py.File(path) as file:
        offset = file["posterior/bank_mean"].id.get_chunk_info(0).byte_offset
    content = bytearray(path.read_bytes())
    content[offset + 6] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (newer, "format 99.*Upgrade"),
        (foreign, "not one that sovrates wrote"),
        (flipped, "damaged"),
        (lambda path: path.write_bytes(path.read_bytes()[:50_000]), "damaged"),
        (lambda path: path.write_text("date,zero_1y\n"), "not a saved fit"),
        (Path.unlink, "no saved fit"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused(folder, tmp_path, spoil, message):
    spoil(Path(shutil.copy(folder / "posterior.nc", tmp_path)))
    with pytest.raises(FitError, match=message):
        load(tmp_path)
