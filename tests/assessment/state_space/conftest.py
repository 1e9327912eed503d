"""Simulated stocks for the state-space model, made with none of its code."""

import numpy as np
import pytest

from assessment.settings.changes import changed_settings
from assessment.settings.stock import StockSettings
from assessment.state_space.data import Data

BASE = {
    "first_year": 1950,
    "ages": [1, 5],
    "natural_mortality": 0.2,
    "reported_f": {"ages": [2, 4]},
    "state_space": {"f_by_age": [1, 2, 3, "4-5"]},
    "fleets": {"catch": {}},
    "surveys": {"trawl": {"timing": 0.5}},
}
# The truth: the SDs of F's steps, recruitment, survival, the catch and the surveys, and F's correlation.
TRUTH = {"f": 0.15, "recruits": 0.3, "survival": 0.15, "catch": 0.15, "trawl": 0.3, "rho": 0.7}


def _simulated(changes=None, years=12, seed=0, truth=TRUTH):
    settings = changed_settings(StockSettings.model_validate(BASE), changes or {})
    random, shape = np.random.default_rng(seed), (years, 5)
    lags = np.abs(np.arange(4) - np.arange(4)[:, None])
    steps = random.multivariate_normal(np.zeros(4), truth["f"] ** 2 * truth["rho"] ** lags, years)
    f = (np.array([0.05, 0.15, 0.25, 0.3]) * np.exp(steps.cumsum(axis=0)))[:, [0, 1, 2, 3, 3]]
    mortality, numbers = random.uniform(0.15, 0.3, shape), np.tile(1e5 * 0.7 ** np.arange(5), (years, 1))
    z = f + mortality
    for year in range(1, years):
        alive = numbers[year - 1] * np.exp(-z[year - 1])
        numbers[year] = [numbers[year - 1, 0], *alive[:3], alive[3:].sum()]
        numbers[year] *= random.lognormal(0, [truth["recruits"]] + 4 * [truth["survival"]])
    observed = {"catch": numbers * f / z * (1 - np.exp(-z)) * random.lognormal(0, truth["catch"], shape)}
    for name, survey in settings.surveys.items():
        first, last = (1, 1) if survey.index_of else settings.ages_of(name)
        observed[name] = 1e-3 * numbers * np.exp(-z / 2) * random.lognormal(0, truth["trawl"], shape)
        observed[name][:, : first - 1] = observed[name][:, last:] = np.nan
    for values in observed.values():
        values[random.random(shape) < 0.05] = np.nan
    weight, landed = np.arange(1, 6) * random.uniform(0.8, 1.2, (2, *shape))
    labels = 1950 + np.arange(years), np.arange(settings.ages[0], settings.ages[1] + 1)
    shares = random.uniform(0.1, 0.5, (2, *shape))
    return settings, Data(
        *labels, years, weight, landed, weight * [0.1, 0.4, 1, 1, 1], mortality, *shares, observed
    )


@pytest.fixture(scope="session")
def simulated():
    """Gives a stock's settings and data, from changes to its stock file."""
    return _simulated


@pytest.fixture(scope="session")
def truth():
    return TRUTH
