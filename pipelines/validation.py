"""Validation results in the warehouse. A validation is run once for each set of inputs."""

from collections.abc import Callable

import polars as pl

from pipelines.fingerprints import fingerprint, software_version
from quality.findings import FINDING_SCHEMA, RESULT_SCHEMA, Checked, no_findings
from warehouse.store import Warehouse, now

# `table` and `column` are words of SQL, which analysts would have to quote.
_STORED_NAMES = {"table": "table_name", "column": "column_name"}


def as_stored(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.rename(_STORED_NAMES)


def from_stored(frame: pl.DataFrame, schema: pl.Schema = FINDING_SCHEMA) -> pl.DataFrame:
    return frame.select(pl.col(_STORED_NAMES.get(name, name)).alias(name) for name in schema)


def validation_id(*inputs: object) -> str:
    return fingerprint(*inputs, software_version())


def was_validated(warehouse: Warehouse, origin_id: str) -> bool:
    return not warehouse.select("validations", origin_id=origin_id).is_empty()


def stored_findings(warehouse: Warehouse, *origin_ids: str) -> pl.DataFrame:
    if not origin_ids:
        return no_findings()
    sql = "FROM stored_findings WHERE list_contains(?, origin_id) ORDER BY rowid"
    return from_stored(warehouse.query(sql, list(origin_ids)))


def validate_once(warehouse: Warehouse, origin_id: str, validate: Callable[[], Checked]) -> Checked:
    if was_validated(warehouse, origin_id):
        results = from_stored(warehouse.select("stored_expectations", origin_id=origin_id), RESULT_SCHEMA)
        return Checked(results, stored_findings(warehouse, origin_id))
    checked = validate()
    with warehouse.transaction():
        warehouse.insert("stored_expectations", as_stored(checked.results), origin_id=origin_id)
        warehouse.insert("stored_findings", as_stored(checked.findings), origin_id=origin_id)
        warehouse.insert("validations", [{"origin_id": origin_id, "validated_at": now()}])
    return checked


def show(warehouse: Warehouse, checked: Checked, raised_for: str | None) -> None:
    """Make these the published findings and results of one stock, or with None, of loading the records."""
    with warehouse.transaction():
        warehouse.replace("expectations", as_stored(checked.results), raised_for=raised_for)
        warehouse.replace("findings", as_stored(checked.findings), raised_for=raised_for)
