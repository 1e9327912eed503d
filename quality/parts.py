"""Records that several rows make: rows with one key that fill different columns, or that were added up.

Such a record stands at the place of its first row. `also_from` lists the places of the others, as JSON.
"""

import json
from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from quality.findings import ROW_ADDRESS
from warehouse.catalog import all_tables
from warehouse.schema import Table
from warehouse.tables.lineage import joins_parts

_PLACE = ("file", "file_hash", "sheet", "heading")
_ALSO_FROM = pl.List(
    pl.Struct(
        dict.fromkeys((*_PLACE, "cell"), pl.String)
        | {"lines": pl.List(pl.Int64), "columns": pl.List(pl.String)}
    )
)


def filled_columns(table: Table) -> list[str]:
    return [column.name for column in table.columns if column.name not in table.key]


def adds_to_earlier(table: Table) -> pl.Expr:
    """Among rows in order: whether a row fills something, and nothing that an earlier one of its key does."""
    filled = [pl.col(name).is_not_null() for name in filled_columns(table)]
    clashes = [each & (each.cum_sum().over(table.key) > 1) for each in filled]
    return pl.any_horizontal(filled).cum_min().over(table.key) & ~pl.any_horizontal(clashes)


def places_as_json(rows: pl.DataFrame, key: Sequence[str]) -> pl.DataFrame:
    """For each key, `also_from` with the places of these rows."""
    return (
        rows.group_by(*key, *_PLACE, maintain_order=True)
        .agg(pl.col("cell").first(), lines="line")
        .group_by(key, maintain_order=True)
        .agg(also_from=pl.struct(*_PLACE, "cell", "lines").struct.json_encode().str.join(","))
        .with_columns(also_from="[" + pl.col("also_from") + "]")
    )


def joined(rows: pl.DataFrame, table_name: str) -> pl.DataFrame:
    """Make one record of the rows that share a key and fill different columns."""
    table = all_tables().get(table_name)
    if table is None or not joins_parts(table) or "also_from" not in rows:
        return rows
    key, names = list(table.key), filled_columns(table)
    # Only one part can have the table's first value.
    if not rows[names[0]].null_count() or not rows.select(key).is_duplicated().any():
        return rows
    rows = rows.with_row_index("_row")
    is_part = (pl.len().over(key) > 1) & adds_to_earlier(table)
    rows = rows.sort(ROW_ADDRESS).with_columns(_is_part=is_part)
    filled = pl.concat_list(pl.when(pl.col(name).is_not_null()).then(pl.lit(name)) for name in names)
    place = pl.struct(*_PLACE, "cell", lines=pl.concat_list("line"), columns=filled.list.drop_nulls())
    own = pl.col("also_from").str.strip_prefix("[").str.strip_suffix("]")
    is_later = pl.int_range(pl.len()) > 0
    places = pl.concat_str(pl.when(is_later).then("_place"), own, separator=",", ignore_nulls=True)
    records = (
        rows.filter("_is_part")
        .with_columns(_place=place.struct.json_encode())
        .sort([pl.col(name).is_null() for name in names], maintain_order=True)
        .group_by(key)
        .agg(
            pl.col(names).drop_nulls().first(),
            pl.exclude(*key, *names, "also_from").first(),
            also_from=places.filter(places != "").str.join(","),
        )
        .with_columns(also_from=pl.when(pl.col("also_from") != "").then("[" + pl.col("also_from") + "]"))
    )
    return (
        pl.concat([rows.filter(~pl.col("_is_part")), records.select(rows.columns)])
        .sort("_row")
        .drop("_row", "_is_part")
    )


def other_places(rows: pl.DataFrame, *kept: str) -> pl.DataFrame:
    """A row for each line in `also_from`, with the `columns` that it fills and its record's `kept` ones."""
    places = pl.col("also_from").str.json_decode(_ALSO_FROM)
    return (
        rows.drop_nulls("also_from")
        .select(*kept, places)
        .explode("also_from")
        .unnest("also_from")
        .explode("lines")
        .rename({"lines": "line"})
    )


def all_places(rows: pl.DataFrame, *kept: str) -> pl.DataFrame:
    """Every line that went into these records."""
    columns = [*kept, *_PLACE, "cell", "line"]
    own = rows.select(name for name in columns if name in rows)
    if "also_from" not in rows or not rows["also_from"].count():
        return own
    return pl.concat([own, other_places(rows, *kept).select(own.columns)], how="vertical_relaxed")


def place_of(record: Mapping[str, Any], column: str) -> Mapping[str, Any]:
    """The file, sheet and line of one of a record's values."""
    places = json.loads(record.get("also_from") or "[]")
    return next(
        (each | {"line": each["lines"][0]} for each in places if column in each.get("columns", ())), record
    )


def at_parts(findings: pl.DataFrame, records: pl.DataFrame) -> pl.DataFrame:
    """Move each finding about a joined record to the row that gave its column."""
    return _moved(findings, records, "", "_part")


def at_records(findings: pl.DataFrame, records: pl.DataFrame) -> pl.DataFrame:
    """The reverse of `at_parts`."""
    return _moved(findings, records, "_part", "")


def _moved(findings: pl.DataFrame, records: pl.DataFrame, old: str, new: str) -> pl.DataFrame:
    if findings.is_empty() or "also_from" not in records or not records["also_from"].count():
        return findings
    parts = other_places(records.with_columns(_record=pl.struct(ROW_ADDRESS)), "_record")
    moves = (
        parts.drop_nulls("columns")
        .explode("columns")
        .select(pl.col("_record").struct.unnest(), pl.col(ROW_ADDRESS).name.suffix("_part"), column="columns")
        .select(
            "column",
            *(pl.col(name + old).alias(name) for name in ROW_ADDRESS),
            _to=pl.struct(pl.col(name + new).alias(name) for name in ROW_ADDRESS),
        )
        .unique(["column", *ROW_ADDRESS], keep="first")
    )
    moved = findings.join(
        moves, on=["column", *ROW_ADDRESS], how="left", nulls_equal=True, maintain_order="left"
    )
    address = pl.coalesce("_to", pl.struct(ROW_ADDRESS))
    return moved.with_columns(address.struct.unnest()).drop("_to")
