"""The paper's estimates on the real data, in the folder that SOVRATES_DATA names."""

import os
from pathlib import Path

import pytest

from sovrates.data import read
from sovrates.models import Breakeven
from sovrates.models.breakeven.published import NOISE_BP, published_paths

FOLDER = os.environ.get("SOVRATES_DATA", "")
pytestmark = pytest.mark.skipif(
    not FOLDER, reason="SOVRATES_DATA does not name a folder of real data"
)


def test_the_published_estimates_give_the_published_results():
    files = [Path(FOLDER, f"{name}.csv") for name in ("macro", "treasury", "tips_curve", "surveys")]
    model = Breakeven(read(files), start="1990-01", end="2013-03")
    found = published_paths(model)
    # Table 8.
    for tenor, expected, premium in (("5y", 2.73, 19), ("10y", 2.77, 29)):
        assert found[f"expected_inflation_{tenor}"].mean() == pytest.approx(expected, abs=0.02)
        assert found[f"inflation_risk_premium_{tenor}"].mean() == pytest.approx(premium, abs=2)
    for name in (name for name in NOISE_BP if name.startswith(("bill", "zero", "tips"))):
        rmse = 100 * ((found[name] - model.observed[name]) ** 2).mean() ** 0.5
        assert rmse == pytest.approx(NOISE_BP[name], abs=1.5)
