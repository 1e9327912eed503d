"""Users' files, kept by hash, and the rows read from each.

A reading is one file's bytes read in one way. A corrected file is a new reading that supersedes the old one,
a removed file retires its reading, and the rows of both stay.
"""

import hashlib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from warehouse.errors import explaining_faults
from warehouse.files import write_whole
from warehouse.store import Warehouse, now


def hash_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def kept_path(warehouse: Warehouse, file_hash: str) -> Path:
    return warehouse.folder / "sources" / file_hash


def is_intact(warehouse: Warehouse, file_hash: str) -> bool:
    path = kept_path(warehouse, file_hash)
    return path.is_file() and hash_of(path.read_bytes()) == file_hash


def keep(warehouse: Warehouse, data: bytes, file_hash: str) -> None:
    path = kept_path(warehouse, file_hash)
    with explaining_faults(warehouse.folder):
        if not path.is_file() or path.stat().st_size != len(data):
            write_whole(path, data)


def was_read(warehouse: Warehouse, reading_id: str) -> bool:
    return not warehouse.select("source_files", reading_id=reading_id).is_empty()


def store_reading(
    warehouse: Warehouse, source: Mapping[str, Any], rows: pl.DataFrame, findings: pl.DataFrame
) -> None:
    """Store what was read from a file. It counts only once `make_current` names it."""
    with warehouse.transaction():
        warehouse.insert(source["table_name"], rows, reading_id=source["reading_id"])
        warehouse.insert("stored_findings", findings, origin_id=source["reading_id"])
        warehouse.insert("source_files", [source], rows=rows.height, added_at=now(), is_current=False)


def current_readings(warehouse: Warehouse, table_name: str) -> list[str]:
    return sorted(warehouse.select("source_files", current=True, table_name=table_name)["reading_id"])


def make_current(warehouse: Warehouse, table_name: str, reading_ids: Collection[str]) -> None:
    """Make these readings, and no others, a table's current ones."""
    before = set(current_readings(warehouse, table_name))
    update = "UPDATE source_files SET is_current = ?, retired_at = ? WHERE reading_id = ?"
    with warehouse.transaction():
        for reading_id in before - set(reading_ids):
            warehouse.execute(update, False, now(), reading_id)
        for reading_id in set(reading_ids) - before:
            warehouse.execute(update, True, None, reading_id)


def current_records(warehouse: Warehouse, table_name: str) -> pl.DataFrame:
    """A record table's current rows, in the order of their files, each with its `file` and `file_hash`."""
    no_text = pl.lit(None, pl.String)
    no_rows = warehouse.select(table_name, reading_id=None).with_columns(file=no_text, file_hash=no_text)
    files = warehouse.select("source_files", current=True, table_name=table_name).sort("file")
    parts = [
        warehouse.select(table_name, reading_id=reading_id).with_columns(
            file=pl.lit(file), file_hash=pl.lit(file_hash)
        )
        for reading_id, file, file_hash in files.select("reading_id", "file", "file_hash").iter_rows()
    ]
    return pl.concat([no_rows, *parts])
