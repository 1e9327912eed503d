import tomllib
from functools import cache

import pytest

from assessment.length_and_sex.data import RECORD_TABLES, LengthRecords
from assessment.length_and_sex.fit import fit_lengths
from assessment.settings.stock import StockSettings
from assessment.simulation.lake_michigan import STOCK_FILE, simulate_perch


class Perch:
    """The simulated stock, with changes to its settings and records."""

    truth = staticmethod(cache(simulate_perch))

    def settings(self, changes=None):
        """`changes` maps dotted keys to values, or to None to remove one."""
        given = tomllib.loads(STOCK_FILE)
        for path, value in (changes or {}).items():
            *tables, key = path.split(".")
            table = given
            for name in tables:
                table = table.setdefault(name, {})
            table[key] = value
            if value is None:
                del table[key]
        return StockSettings.model_validate(given)

    def records(self, seed, **replaced):
        frames = self.truth(seed).records | replaced
        return LengthRecords(*(frames[name] for name in RECORD_TABLES))


@pytest.fixture(scope="session")
def perch():
    return Perch()


@pytest.fixture(scope="session")
def steady():
    """The changes that hold growth and catchability still."""
    drifts = {f"growth.{name}_drift": None for name in ("recruit_length", "l_infinity", "k")}
    fleets = ("commercial", "recreational")
    return drifts | {f"fleets.{name}.catchability": {"form": "constant"} for name in fleets}


@pytest.fixture(scope="session")
def fit_of_seed(perch):
    return cache(lambda seed: fit_lengths(perch.settings(), perch.records(seed), 2002))
