import tomllib

import polars as pl
import pytest

from pipelines.reading import read_table
from pipelines.reading.options import ReadOptions
from quality.outline import SeriesOutline, StockOutline
from warehouse.tables.annual import TABLES


def _load_project(folder):
    records = {}
    for table in TABLES:
        for path in (folder / "records" / table.name).glob("*"):
            rows, findings = read_table(path.read_bytes(), path.name, table, ReadOptions())
            assert findings.is_empty(), findings["message"].to_list()
            records[table.name] = rows.with_columns(file=pl.lit(path.name))
    (path,) = (folder / "stocks").glob("*.toml")
    settings = tomllib.loads(path.read_text(encoding="utf-8"))
    series = tuple(
        SeriesOutline(name, kind, True, "total" in own, own.get("at_age", {}).get("form"), own.get("age"))
        for kind in ("fleet", "survey", "recruit_survey")
        for name, own in settings.get(kind + "s", {}).items()
    )
    last_year = records["annual_totals"]["year"].max()
    areas = tuple(settings.get("areas", ()))
    return StockOutline(
        path.stem, settings["first_year"], last_year, *settings["ages"], series, areas
    ), records


@pytest.fixture(scope="session")
def load_project():
    """Gives a project folder's one stock, and its records by table."""
    return _load_project
