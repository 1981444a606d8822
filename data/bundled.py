"""The sample that ships with the package. `sample/README.md` gives its sources."""

import warnings
from pathlib import Path

import pandas as pd

from .errors import SovratesWarning
from .reader import read

FOLDER = Path(__file__).parent / "sample"


def sample() -> pd.DataFrame:
    """Real public U.S. series, and SIMULATED stand-ins for the licensed ones.

    `attrs["simulated"]` lists the latter, and every result that rests on them says so.
    """
    with warnings.catch_warnings(action="ignore", category=SovratesWarning):
        return read(sorted(FOLDER.glob("*.csv")))
