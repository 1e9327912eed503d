"""The analysts' copy of the current records: a Parquet file for each reading, and an index of them.

A reading never changes, so it is copied once. The copies lie in warehouse/, since records can be
confidential, but a query reads them with no lock.
"""

import json
import zlib
from contextlib import suppress
from pathlib import Path

from warehouse.catalog import stored_columns, tables_of
from warehouse.errors import explaining_faults
from warehouse.files import swap_in, write_whole
from warehouse.record_views import INDEX, Index, read_index, record_copies_folder
from warehouse.schema import Table
from warehouse.sql import literal, quoted
from warehouse.store import Warehouse
from warehouse.tables.ledger import READING_ID


def copy_records(warehouse: Warehouse) -> None:
    folder = record_copies_folder(warehouse.project)
    earlier = read_index(warehouse.project) or {}
    readings = warehouse.connection.execute(
        "SELECT table_name, reading_id, file, file_hash FROM source_files "
        'WHERE is_current AND "rows" > 0 ORDER BY file, rowid'
    ).fetchall()
    with explaining_faults(folder):
        folder.mkdir(exist_ok=True)
        index: Index = {
            name: _copy_table(warehouse, table, [row[1:] for row in readings if row[0] == name], earlier)
            for name, table in tables_of("record").items()
        }
        if index == earlier:
            return
        write_whole(folder / INDEX, json.dumps(index).encode())
        # A query that began a moment ago may still need the copies of the earlier index.
        needed = {name for each in (index, earlier) for copies in each.values() for name in copies}
        for path in folder.glob("*.parquet"):
            if path.name not in needed:
                with suppress(PermissionError):  # open on Windows; the next change removes it
                    path.unlink()


def _copy_table(
    warehouse: Warehouse, table: Table, readings: list[tuple[str, str, str]], earlier: Index
) -> dict[str, int]:
    folder, sizes = record_copies_folder(warehouse.project), earlier.get(table.name, {})
    declared = [column.name for column in table.columns]
    places = [each.name for each in stored_columns(table) if each.name not in (*declared, READING_ID.name)]
    layout = zlib.crc32(repr([declared, places]).encode())
    copies: dict[str, int] = {}
    spans: dict[str, tuple[int, int]] = {}
    for reading_id, file, file_hash in readings:
        path = folder / f"{reading_id[:24]}-{layout:08x}.parquet"
        if not path.is_file() or path.stat().st_size != sizes.get(path.name):
            spans = spans or _spans(warehouse, table)
            source = [f"{literal(file)} AS file", f"{literal(file_hash)} AS file_hash"]
            columns = ", ".join([*map(quoted, declared), *source, *map(quoted, places)])
            first, last = spans[reading_id]
            rows = f"rowid BETWEEN {first} AND {last} AND reading_id = {literal(reading_id)}"
            _write(warehouse, f"SELECT {columns} FROM {quoted(table.name)} WHERE {rows}", path)
        copies[path.name] = path.stat().st_size
    return copies


def _spans(warehouse: Warehouse, table: Table) -> dict[str, tuple[int, int]]:
    """Where each reading's rows lie, so that one is copied without a pass over the whole table."""
    sql = f"SELECT reading_id, min(rowid), max(rowid) FROM {quoted(table.name)} GROUP BY 1"
    return {id_: (first, last) for id_, first, last in warehouse.connection.execute(sql).fetchall()}


def _write(warehouse: Warehouse, query: str, path: Path) -> None:
    aside = path.with_name("copying.partial")
    warehouse.execute(f"COPY ({query}) TO {literal(aside)} (FORMAT parquet)")
    swap_in(aside, path)
