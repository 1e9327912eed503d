import polars as pl
import pytest

from pipelines.project.folder import load_project as load_settings
from pipelines.project.requirements import requirements_of
from pipelines.reading.options import ReadOptions
from pipelines.reading.reader import read_table
from quality.rows import with_heading
from warehouse.tables.annual import TABLES


def _load_project(folder):
    records = {}
    for table in TABLES:
        for path in (folder / "records" / table.name).glob("*"):
            rows, findings = read_table(path.read_bytes(), path.name, table, ReadOptions())
            assert findings.is_empty(), findings["message"].to_list()
            records[table.name] = with_heading(rows).with_columns(file=pl.lit(path.name))
    (file,) = load_settings(folder).stock_files.values()
    return requirements_of(file, records["annual_totals"]["year"].max()), records


@pytest.fixture(scope="session")
def load_project():
    """Gives a project folder's one stock, and its records by table."""
    return _load_project


@pytest.fixture(scope="module")
def plan(cases, load_project):
    return load_project(cases / "walleye-plan")
