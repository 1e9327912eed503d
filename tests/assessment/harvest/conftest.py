from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from assessment.harvest.advice import advise
from assessment.harvest.tables import advice_tables
from assessment.settings.harvest import HarvestSettings
from assessment.state import StockState

QUOTA_SCHEMA = {
    "year": pl.Int64,
    "tac": pl.Float64,
    "area": pl.String,
    "reason": pl.String,
    "under_p_star": pl.Boolean,
    "rah_at_target": pl.Float64,
}


@pytest.fixture(scope="session")
def stock():
    """A made-up stock small enough to work by hand: ages 2, 3 and 4+, assessed in 2025."""
    random = np.random.default_rng(1)
    ssb_kg = random.uniform(0.5e6, 6e6, 40)
    recruits = np.roll(1.5 * ssb_kg * np.exp(-5e-7 * ssb_kg + random.normal(0, 0.3, 40)), 2)
    terminal = np.array([1e6, 6e5, 4e5, 0.1, 0.18, 0.2, 8e5])
    correlation = 0.3 + 0.7 * np.eye(7)
    return StockState(
        areas=("all",),
        years=np.arange(1986, 2026),
        ages=np.array([2, 3, 4]),
        movement=np.ones((1, 1)),
        spawning_time=0.0,
        recruits=recruits[None],
        ssb_kg=ssb_kg[None],
        natural_mortality=np.full(3, 0.2),
        spawning_output_kg=np.array([[0.05, 0.5, 2.0]]),
        catch_weight_kg=np.array([[0.5, 1.0, 2.0]]),
        landed_share=np.ones((1, 3)),
        selectivity_years=np.array([2025]),
        terminal=terminal,
        covariance=correlation * np.outer(*[terminal * [0.1, 0.1, 0.1, 0.02, 0.02, 0.02, 0.1]] * 2),
    )


@pytest.fixture(scope="session")
def two_areas(stock):
    """Two unlike homes that mix, spawn a third of the way into the year, and discard young fish."""
    terminal = np.array([1e6, 6e5, 4e5, 7e5, 5e5, 3e5, 0.1, 0.18, 0.2, 0.05, 0.3, 0.2, 8e5, 6e5])
    return replace(
        stock,
        areas=("west", "east"),
        movement=np.array([[0.8, 0.2], [0.3, 0.7]]),
        spawning_time=1 / 3,
        recruits=stock.recruits * [[1.0], [0.8]],
        ssb_kg=stock.ssb_kg * [[1.0], [0.8]],
        spawning_output_kg=stock.spawning_output_kg * [[1.0], [1.1]],
        catch_weight_kg=stock.catch_weight_kg * [[1.0], [1.1]],
        landed_share=np.array([[0.5, 1.0, 1.0], [0.7, 0.9, 1.0]]),
        selectivity_years=np.array([2025, 2025]),
        terminal=terminal,
        covariance=(0.3 + 0.7 * np.eye(14)) * np.outer(0.03 * terminal, 0.03 * terminal),
    )


class Published:
    def __init__(self, advice):
        self.advice, self.tables, self.warnings = advice, advice_tables(advice), dict(advice.warnings)

    def __getattr__(self, table):
        """A table's first row."""
        return self.tables[table].row(0, named=True)


@pytest.fixture(scope="session")
def publish():
    def run(state, rule, quotas=(), points=None, unit="fish", **settings):
        harvest = HarvestSettings(unit=unit, rule=rule, **settings)
        return Published(advise(state, harvest, pl.DataFrame(list(quotas), schema=QUOTA_SCHEMA), points))

    return run
