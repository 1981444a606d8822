"""SIMULATED weekly quotes from the paper's estimates, so that the true parts are known."""

import numpy as np
import pandas as pd
import pytest

from sovrates.models import Breakeven
from sovrates.models.breakeven.published import LII, NOISE_BP, translate
from sovrates.models.breakeven.simulation import simulate_panel


@pytest.fixture(scope="session")
def flat():
    """Every series of the paper on its own calendar, with TIPS from 1999."""
    days = pd.bdate_range("1995-01-01", "2007-12-31", name="date")
    panel = pd.DataFrame(3.0, days, [name for name in NOISE_BP if name[0] in "bzt"])
    panel.loc[:"1998", ["tips_5y", "tips_7y", "tips_10y"]] = np.nan
    months = pd.date_range("1994-01-31", "2007-12-31", freq="ME")
    cpi = pd.DataFrame({"cpi": 150 + 0.4 * np.arange(len(months))}, months)
    quarters = pd.date_range("1995-02-01", "2007-11-01", freq="3MS") + pd.Timedelta(days=14)
    surveys = pd.DataFrame(3.0, quarters, [name for name in NOISE_BP if name[0] == "s"])
    return pd.concat([panel, cpi, surveys], axis=1, sort=True)


@pytest.fixture(scope="session")
def parameters():
    return translate(LII) | {"noise": np.array([6.0, 7.0]), "survey_noise": np.full(4, 30.0)}


@pytest.fixture(scope="session")
def template(flat):
    return Breakeven(flat, errors="white")


@pytest.fixture(scope="session")
def simulated(template, parameters):
    return simulate_panel(template, parameters, np.random.default_rng(0))
