"""Schema `records`: views of the Parquet copies of the record tables, made anew for each connection."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path

from duckdb import DuckDBPyConnection

from warehouse.catalog import stored_columns, tables_of
from warehouse.files import published_folder, warehouse_folder
from warehouse.schema import Column, Table
from warehouse.sql import SQL_TYPES, literal, quoted
from warehouse.tables.ledger import FILE, FILE_HASH, READING_ID

INDEX = "index.json"

Index = dict[str, dict[str, int]]  # each table's copies, in order, with their sizes
RecordFiles = Mapping[str, Sequence[Path]]


def record_copies_folder(project: Path) -> Path:
    return warehouse_folder(project) / "records"


def published_records_folder(project: Path) -> Path:
    return published_folder(project) / "records"


def read_index(project: Path) -> Index | None:
    try:
        index = json.loads((record_copies_folder(project) / INDEX).read_bytes())
        return {name: dict(copies) for name, copies in index.items()}
    except (OSError, ValueError, TypeError, AttributeError):
        return None


def all_record_files(project: Path) -> RecordFiles:
    """Those of every table. One who was given only published/ has the tables that are published."""
    if (index := read_index(project)) is None:
        return published_record_files(project)
    folder = record_copies_folder(project)
    return {table: [folder / Path(name).name for name in copies] for table, copies in index.items()}


def published_record_files(project: Path) -> RecordFiles:
    paths = {name: published_records_folder(project) / f"{name}.parquet" for name in tables_of("record")}
    return {name: [path] for name, path in paths.items() if path.is_file() and not path.is_symlink()}


def shown_columns(table: Table) -> list[Column]:
    places = [each for each in stored_columns(table) if each not in (*table.columns, READING_ID)]
    return [*table.columns, FILE, FILE_HASH, *places]


def rows_of(table: Table, paths: Sequence[Path]) -> str:
    """The SQL for a table's rows in these copies."""
    if paths:
        return f"FROM read_parquet([{', '.join(map(literal, paths))}], hive_partitioning = false)"
    blanks = (f"NULL::{SQL_TYPES[each.type]} AS {quoted(each.name)}" for each in shown_columns(table))
    return f"SELECT {', '.join(blanks)} WHERE false"


def create_record_views(connection: DuckDBPyConnection, files: RecordFiles) -> None:
    connection.execute("CREATE SCHEMA memory.records")
    for name, table in tables_of("record").items():
        if name not in files:
            continue
        view = f"memory.records.{quoted(name)}"
        connection.execute(f"CREATE VIEW {view} AS {rows_of(table, files[name])}")
        # Another version of percid may have made the copies, with other columns.
        present = connection.sql(f"FROM {view}").columns
        comments = [f"COMMENT ON VIEW {view} IS {literal(table.meaning)}"]
        for column in shown_columns(table):
            if column.name in present:
                text = f"{column.meaning} Unit: {column.unit}." if column.unit else column.meaning
                comments.append(f"COMMENT ON COLUMN {view}.{quoted(column.name)} IS {literal(text)}")
        connection.execute(";".join(comments))
