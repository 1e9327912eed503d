import polars as pl
import pytest

from assessment.indices.standardize import standardize
from assessment.settings.sources.standardization import Standardization


@pytest.fixture(scope="session")
def tows(cases):
    """432 simulated tows: six years, two basins, 24 stations and two gears."""
    return pl.read_csv(cases / "trawl-families" / "tows.csv")


@pytest.fixture(scope="session")
def fit():
    def fit(sets, formula, index="year", **settings):
        return standardize(sets, Standardization(formula=formula, **settings), index.split(","))

    return fit
