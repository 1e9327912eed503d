import tomllib
from dataclasses import dataclass, replace

import polars as pl
import pytest

from assessment.catch_at_age.data import stock_data
from assessment.catch_at_age.design.model import build_model
from assessment.catch_at_age.fit import fit_stock
from assessment.records import AnnualRecords
from assessment.settings.stock import StockSettings
from assessment.simulation.annual import simulate_walleye


@dataclass(frozen=True)
class Stock:
    """A stock file and its records, with short ways to vary either."""

    toml: dict
    records: AnnualRecords

    @property
    def settings(self):
        return StockSettings.model_validate(self.toml)

    def set(self, changes):
        """Replace the values at dotted paths. None removes a key."""
        toml = _copied(self.toml)
        for path, value in changes.items():
            *parents, key = path.split(".")
            table = toml
            for parent in parents:
                table = table.setdefault(parent, {})
            table.pop(key, None)
            if value is not None:
                table[key] = value
        return replace(self, toml=toml)

    def with_records(self, **edits):
        frames = {name: edit(getattr(self.records, name)) for name, edit in edits.items()}
        return replace(self, records=replace(self.records, **frames))

    def put(self, table, where, **values):
        """Overwrite cells in the rows that match `where`."""

        def edit(frame):
            old = {name: pl.col(name) if name in frame else None for name in values}
            return frame.with_columns(
                pl.when(where).then(values[name]).otherwise(old[name]).alias(name) for name in values
            )

        return self.with_records(**{table: edit})

    def model(self):
        settings = self.settings
        return build_model(settings, stock_data(settings, self.records))

    def fit(self, year=None):
        return fit_stock(self.settings, self.records, year)


def _copied(toml):
    return {key: _copied(value) if isinstance(value, dict) else value for key, value in toml.items()}


@pytest.fixture(scope="session")
def stock_in():
    def read(folder):
        toml = tomllib.loads(next((folder / "stocks").glob("*.toml")).read_text(encoding="utf-8"))
        tables = [
            next((folder / "records" / name).iterdir())
            for name in ("annual_totals", "annual_at_age", "biology")
        ]
        return Stock(toml, AnnualRecords(*(pl.read_csv(path, infer_schema_length=None) for path in tables)))

    return read


@pytest.fixture(scope="session")
def simulated_stock():
    """A seed's simulated walleye, and its truth."""

    def simulate(seed, survival_sd=0.0):
        truth = simulate_walleye(seed, survival_sd)
        tables = (truth.tables[name] for name in ("annual_totals", "annual_at_age", "biology"))
        return Stock(tomllib.loads(truth.stock_file), AnnualRecords(*tables)), truth

    return simulate


@pytest.fixture(scope="session")
def plan(stock_in, cases):
    return stock_in(cases / "walleye-plan")


@pytest.fixture(scope="session")
def perch(stock_in, cases):
    return stock_in(cases / "perch-movement")
