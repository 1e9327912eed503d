"""The frame layout of a table's records."""

import polars as pl

from warehouse.schema import Table

POLARS_TYPES: dict[str, pl.DataType] = {
    "text": pl.String(),
    "integer": pl.Int64(),
    "number": pl.Float64(),
    "boolean": pl.Boolean(),
    "date": pl.Date(),
    "time": pl.Time(),
    "timestamp": pl.Datetime("us"),
}


def long_row_schema(table: Table) -> dict[str, pl.DataType]:
    declared = {column.name: POLARS_TYPES[column.type] for column in table.columns}
    return declared | {"line": pl.Int64(), "sheet": pl.String()}


def row_schema(table: Table) -> dict[str, pl.DataType]:
    """With the `heading` that tells apart the records of one line."""
    return long_row_schema(table) | {"heading": pl.String()}


def with_heading(rows: pl.DataFrame) -> pl.DataFrame:
    return rows if "heading" in rows else rows.with_columns(heading=pl.lit(None, pl.String))
