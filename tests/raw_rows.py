"""Frames of raw records for tests, with every declared column."""

import polars as pl

from quality.rows import row_schema
from warehouse.catalog import all_tables


def rows_of(table, rows=(), **constants):
    """`rows` is anything that makes a frame. Other columns are constant or blank; `year` follows `date`."""
    frame = pl.DataFrame(rows, strict=False, infer_schema_length=None)
    schema = row_schema(all_tables()[table]) | {"file": pl.String}
    if frame.is_empty():
        return pl.DataFrame(schema=schema | {"year": pl.Int64})
    defaults = {"file": f"{table}.csv", **constants}
    frame = frame.with_columns(line=pl.int_range(2, pl.len() + 2)).with_columns(
        (pl.col(name) if name in frame or name == "line" else pl.lit(defaults.get(name)))
        .cast(kind)
        .alias(name)
        for name, kind in schema.items()
    )
    return frame.with_columns(year=pl.col("date").dt.year().cast(pl.Int64)) if "date" in schema else frame


def changed(rows, where, **values):
    return rows.with_columns(
        pl.when(where).then(value).otherwise(name).alias(name) for name, value in values.items()
    )
