"""The Frictionless description of the published CSV and Parquet files, made from the declarations."""

from typing import Any

from warehouse.catalog import published_tables, stored_columns
from warehouse.schema import Column, Table
from warehouse.spreadsheets import TIMESTAMP_FORMAT

DESCRIPTOR = "datapackage.json"
COPY_FORMATS = ("csv", "parquet")

_TYPES = {"text": "string", "timestamp": "datetime"}  # the others have the same name in both
_OWNER = {"result": ["release_id"], "study": ["study_id"]}


def copy_path(table: Table, format: str) -> str:
    """Where a table's copy lies in published/."""
    return f"{format}/{table.name}.{format}"


def datapackage() -> dict[str, Any]:
    return {
        "profile": "data-package",
        "name": "percid",
        "title": "Stock assessments and harvest advice",
        "description": "The current release of each stock and assessment year. The table status says whether "
        "a stock's advice is out of date. A stock whose name in releases says simulated is not a real one.",
        "resources": [*map(_csv_resource, published_tables()), *map(_parquet_resource, published_tables())],
    }


def _csv_resource(table: Table) -> dict[str, Any]:
    schema: dict[str, Any] = {"fields": [_field(column) for column in stored_columns(table)]}
    # A key of ours may hold a blank, such as the age of a total. One of Frictionless may not.
    if table.key and all(table.kind == "ledger" or table.column(name).required for name in table.key):
        schema["primaryKey"] = [*_OWNER.get(table.kind, ()), *table.key]
    return {
        "profile": "tabular-data-resource",
        "name": table.name,
        "description": table.meaning,
        "path": copy_path(table, "csv"),
        "format": "csv",
        "mediatype": "text/csv",
        "encoding": "utf-8",
        "schema": schema,
    }


def _parquet_resource(table: Table) -> dict[str, Any]:
    # A plain file, since Parquet carries its own types, and Frictionless misreads its blank integers.
    return {
        "type": "file",
        "name": f"{table.name}.parquet",
        "description": f"The same columns and rows as {table.name}, with text and times as they were stored.",
        "path": copy_path(table, "parquet"),
        "format": "parquet",
        "mediatype": "application/vnd.apache.parquet",
    }


def _field(column: Column) -> dict[str, Any]:
    field = {
        "name": column.name,
        "type": _TYPES.get(column.type, column.type),
        "description": column.meaning,
        "unit": column.unit,
        "format": TIMESTAMP_FORMAT if column.type == "timestamp" else None,
        "constraints": {"enum": list(column.allowed)} if column.allowed else None,
    }
    return {key: value for key, value in field.items() if value}
