import pytest

from sovrates.data import sample
from sovrates.models import TipsLiquidity


@pytest.fixture(scope="session")
def bond_sample():
    """Real Treasury yields, and SIMULATED prices of invented bonds."""
    return sample("tips-liquidity")


@pytest.fixture(scope="session")
def build(bond_sample):
    def model(panel=bond_sample, **options):
        return TipsLiquidity(panel, **({"start": "2007-01", "end": "2009-12"} | options))

    return model
