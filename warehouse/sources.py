"""Users' files, kept by hash, and the rows read from each.

A reading is one file's bytes read in one way. A corrected file is a new reading that supersedes the old one,
a removed file retires its reading, and the rows of both stay.
"""

import hashlib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from warehouse.catalog import all_tables, current_rows
from warehouse.errors import explaining_faults
from warehouse.files import write_whole
from warehouse.schema import Table
from warehouse.sql import quoted
from warehouse.store import Warehouse, now
from warehouse.tables.ledger import ALSO_FROM, CELL, HEADING, LINE, SHEET
from warehouse.tables.lineage import ANNUAL_TABLES, joins_parts


class Years(NamedTuple):
    first: int | None = None
    last: int | None = None


ALL_YEARS = Years()


def hash_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def kept_path(warehouse: Warehouse, file_hash: str) -> Path:
    return warehouse.folder / "sources" / file_hash


def is_intact(warehouse: Warehouse, file_hash: str) -> bool:
    path = kept_path(warehouse, file_hash)
    return path.is_file() and hash_of(path.read_bytes()) == file_hash


def is_kept(warehouse: Warehouse, original: Path, file_hash: str) -> bool:
    try:
        return kept_path(warehouse, file_hash).stat().st_size == original.stat().st_size
    except OSError:
        return False


def keep(warehouse: Warehouse, data: bytes, file_hash: str) -> None:
    path = kept_path(warehouse, file_hash)
    with explaining_faults(warehouse.folder):
        if not path.is_file() or path.stat().st_size != len(data):
            write_whole(path, data)


def store_reading(
    warehouse: Warehouse, source: Mapping[str, Any], rows: pl.DataFrame, findings: pl.DataFrame
) -> None:
    """Store what was read from a file. It counts only once `make_current` names it."""
    with warehouse.transaction():
        warehouse.insert(source["table_name"], rows, reading_id=source["reading_id"])
        warehouse.insert("stored_findings", findings, origin_id=source["reading_id"])
        warehouse.insert("source_files", [source], rows=rows.height, added_at=now(), is_current=False)


def current_files(warehouse: Warehouse, table_name: str) -> pl.DataFrame:
    """A table's current rows of `source_files`, by path."""
    if table_name not in warehouse.known:
        files = warehouse.select("source_files", current=True, table_name=table_name)
        warehouse.known[table_name] = files.sort("file", "read_options")
    return warehouse.known[table_name]


def current_readings(warehouse: Warehouse, table_name: str) -> list[str]:
    return sorted(current_files(warehouse, table_name)["reading_id"])


def make_current(warehouse: Warehouse, table_name: str, reading_ids: Collection[str]) -> None:
    """Make these readings, and no others, a table's current ones."""
    before = set(current_readings(warehouse, table_name))
    if before == set(reading_ids):
        return
    warehouse.known.clear()
    update = "UPDATE source_files SET is_current = ?, retired_at = ? WHERE reading_id = ?"
    with warehouse.transaction():
        for reading_id in before - set(reading_ids):
            warehouse.execute(update, False, now(), reading_id)
        for reading_id in set(reading_ids) - before:
            warehouse.execute(update, True, None, reading_id)


def row_count(warehouse: Warehouse, table_name: str) -> int:
    return sum(current_files(warehouse, table_name)["rows"])


def year_of(table_name: str) -> str | None:
    """The SQL for a row's year, if the table has one or a date that every row needs."""
    column = _dating_column(table_name)
    return column if column in (None, '"year"') else f"year({column})"


def _dating_column(table_name: str) -> str | None:
    table = all_tables()[table_name]
    dates = [each.name for each in table.columns if each.type in ("date", "timestamp") and each.required]
    if any(column.name == "year" for column in table.columns):
        return '"year"'
    return quoted(dates[0]) if dates else None


def current_records(
    warehouse: Warehouse,
    table_name: str,
    names: Mapping[str, Collection[str]] | None = None,
    years: Years = ALL_YEARS,
    columns: Collection[str] | None = None,
) -> pl.DataFrame:
    """A record table's current rows in the order of their files, with `file`, `file_hash` and `year`.

    Only rows with these names and years are given. A blank name passes; a blank year counts as the earliest.
    `columns` limits the declared columns to those among them.
    """
    conditions: list[str] = []
    parameters: list[object] = []
    for column, wanted in (names or {}).items():
        if wanted:
            marks = ", ".join("?" * len(wanted))
            conditions.append(f"({quoted(column)} IN ({marks}) OR {quoted(column)} IS NULL)")
            parameters += wanted
    conditions += _within(table_name, years)
    return _records(warehouse, table_name, conditions, parameters, columns)


def _within(table_name: str, years: Years) -> list[str]:
    """Conditions on the stored column itself, which let DuckDB pass over other years' rows unread."""
    if not (column := _dating_column(table_name)):
        return []

    def start_of(year: int) -> str:
        return str(int(year)) if column == '"year"' else f"make_date({max(min(int(year), 10_000), 0)}, 1, 1)"

    conditions = [] if years.first is None else [f"{column} >= {start_of(years.first)}"]
    if years.last is not None:
        before = f"{column} < {start_of(years.last + 1)}"
        conditions.append(before if conditions else f"({before} OR {column} IS NULL)")
    return conditions


def records_at(warehouse: Warehouse, table_name: str, lines: pl.Series) -> pl.DataFrame:
    """The current rows that have these line numbers, in any file."""
    warehouse.connection.register("wanted", lines.unique().to_frame("line").to_arrow())
    try:
        return _records(warehouse, table_name, ["line IN (SELECT line FROM wanted)"], [])
    finally:
        warehouse.connection.unregister("wanted")


def _records(
    warehouse: Warehouse,
    table_name: str,
    conditions: list[str],
    parameters: list[object],
    wanted: Collection[str] | None = None,
) -> pl.DataFrame:
    table = all_tables()[table_name]
    has_headings, has_others, may_have_parts = _shapes_in(warehouse, table)
    wanted = None if may_have_parts else wanted  # only whole rows can be joined
    declared = [each for each in table.columns if wanted is None or each.name in wanted]
    # Millions of long rows need not carry these as blanks.
    declared += [SHEET, LINE, *([HEADING] if has_headings else [])]
    declared += [CELL, ALSO_FROM] if may_have_parts or (has_others and wanted is None) else []
    columns = [quoted(column.name) for column in declared]
    if (year := year_of(table_name)) and year not in columns:
        columns.append(f'{year} AS "year"')
    files = current_files(warehouse, table_name)
    # Each row carries its file's number out of the database, not two long texts.
    rows = warehouse.query(
        f"SELECT {', '.join(columns)}, list_position(?::VARCHAR[], reading_id) - 1 AS _file, rowid AS _row "
        f"FROM {quoted(table_name)} WHERE {' AND '.join([*conditions, '_file IS NOT NULL'])}",
        files["reading_id"].to_list(),
        *parameters,
    )
    if not (rows["_file"].is_sorted() and rows["_row"].is_sorted()):
        rows = rows.sort("_file", "_row")
    places = [files[name].gather(rows["_file"]) for name in ("file", "file_hash")]
    rows = rows if has_headings else rows.with_columns(heading=pl.lit(None, pl.String))
    return rows.drop("_file", "_row").with_columns(places)


def _shapes_in(warehouse: Warehouse, table: Table) -> tuple[bool, ...]:
    """Whether any current row has a heading, any is a sum, and any may be part of a record."""
    if table in ANNUAL_TABLES:
        return True, True, True
    first_value = next(column.name for column in table.columns if column.name not in table.key)
    has_blank = f"count({quoted(first_value)}) < count(*)" if joins_parts(table) else "false"
    sql = (
        f"SELECT count(heading) > 0, count(also_from) > 0, {has_blank} "
        f"FROM {quoted(table.name)} WHERE {current_rows(table)}"
    )
    if sql not in warehouse.known:
        warehouse.known[sql] = warehouse.query(sql)
    return warehouse.known[sql].row(0)


def count_by(warehouse: Warehouse, table_name: str, columns: Collection[str]) -> pl.DataFrame:
    """How many current `rows` there are for each `year` and each set of values in these columns."""
    chosen = [*map(quoted, columns), f'{year_of(table_name) or "NULL"}::BIGINT AS "year"']
    sql = (
        f'SELECT {", ".join(chosen)}, count(*) AS "rows" FROM {quoted(table_name)} '
        f"WHERE {current_rows(all_tables()[table_name])} GROUP BY ALL ORDER BY ALL"
    )
    if sql not in warehouse.known:
        warehouse.known[sql] = warehouse.query(sql)
    return warehouse.known[sql]
