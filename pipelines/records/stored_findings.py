"""Findings and the results of expectations, as the warehouse's tables hold them."""

import polars as pl

from quality.findings import FINDING_SCHEMA, Checked, no_findings
from warehouse.store import Warehouse

# `table` and `column` are words of SQL, which analysts would have to quote.
_STORED_NAMES = {"table": "table_name", "column": "column_name"}


def as_stored(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.rename(_STORED_NAMES)


def from_stored(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.select(pl.col(_STORED_NAMES.get(name, name)).alias(name) for name in FINDING_SCHEMA)


def findings_of_reading(warehouse: Warehouse, reading_ids: list[str]) -> pl.DataFrame:
    if not reading_ids:
        return no_findings()
    sql = "FROM stored_findings WHERE list_contains(?, origin_id) ORDER BY rowid"
    return from_stored(warehouse.query(sql, reading_ids))


def show_findings(warehouse: Warehouse, checked: Checked, raised_for: str | None) -> None:
    """Make these the published findings and results of one stock, or with None, of loading the records."""
    with warehouse.transaction():
        warehouse.replace("expectations", as_stored(checked.results), raised_for=raised_for)
        warehouse.replace("findings", as_stored(checked.findings), raised_for=raised_for)
