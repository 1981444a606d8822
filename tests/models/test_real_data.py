"""Short chains on real data. The converged fit's figures are in benchmarks/swap_spreads.py."""

import os
import warnings

import numpy as np
import pytest

from sovrates.analysis import bands, errors
from sovrates.data import SovratesWarning, read
from sovrates.models import SwapSpreads

pytestmark = pytest.mark.skipif("SOVRATES_DATA" not in os.environ, reason="needs SOVRATES_DATA")


@pytest.fixture(scope="module")
def real(quick_fit):
    with warnings.catch_warnings(action="ignore", category=SovratesWarning):
        panel = read(os.environ["SOVRATES_DATA"])
    return quick_fit(SwapSpreads(panel, start="2002-05", end="2018-09"), tune=60, draws=80)


@pytest.mark.parametrize(
    ("pattern", "limit"), [(r"zero_", 15), (r"cds_", 5), (r"(?:ois|irs)_spread_(?:1|5|10|30)y", 20)]
)
def test_pooled_errors_meet_their_targets(real, pattern, limit):
    rows = errors(real).filter(regex=f"^{pattern}", axis="index")
    assert len(rows) == 8
    assert np.sqrt(np.average(rows["rmse_bp"] ** 2, weights=rows["observations"])) <= limit


def test_real_data_are_not_marked_simulated_and_the_intensity_is_not_negative(real):
    assert not real.simulated
    assert bands(real, "default_intensity")["median"].min() >= 0
