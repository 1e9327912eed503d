"""published/records/: Parquet and CSV copies of the record tables that percid.toml names, and no others."""

import hashlib
import json
import shutil
from codecs import BOM_UTF8
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from warehouse.catalog import tables_of
from warehouse.datapackage import COPY_FORMATS
from warehouse.files import write_whole
from warehouse.publishing import building
from warehouse.record_views import (
    all_record_files,
    published_records_folder,
    read_index,
    record_copies_folder,
    rows_of,
    shown_columns,
)
from warehouse.schema import Table
from warehouse.spreadsheets import csv_cell
from warehouse.sql import literal, quoted
from warehouse.store import Warehouse


def publish_records(warehouse: Warehouse, names: Collection[str]) -> None:
    """A file that holds today's rows, and is as it was written, is left alone."""
    project = warehouse.project
    folder, notes_path = published_records_folder(project), record_copies_folder(project) / "published.json"
    if not names and not folder.is_dir():
        return
    earlier = {}
    with suppress(OSError, ValueError, TypeError):
        earlier = dict(json.loads(notes_path.read_bytes()))
    index, notes = read_index(project) or {}, {}
    with building(project) as aside:
        (aside / folder.name).mkdir()
        wanted = {f"{name}.{format}": name for name in names if name in index for format in COPY_FORMATS}
        for file, name in wanted.items():
            rows, path = hashlib.sha256(repr(index[name]).encode()).hexdigest(), folder / file
            if earlier.get(file) != [rows, *_state(path)]:
                path = aside / folder.name / file
                _write(warehouse, tables_of("record")[name], path)
            notes[file] = [rows, *_state(path)]
    write_whole(notes_path, json.dumps(notes).encode(), durable=False)


def withdraw_records(project: Path, keeping: Collection[str]) -> None:
    """Remove the published copies of every other table."""
    for name in tables_of("record").keys() - set(keeping):
        if any(published_records_folder(project).glob(f"{name}.*")):
            with building(project, replacing=f"records/{name}.*"):
                pass


def record_files_state(project: Path) -> list[tuple[str, int, int]]:
    """What changes if a copy of the records, published or not, is lost or edited."""
    paths = [*record_copies_folder(project).glob("*"), *published_records_folder(project).glob("*")]
    return sorted((path.name, *_state(path)) for path in paths)


def _state(path: Path) -> tuple[int, int]:
    try:
        return path.stat().st_size, path.stat().st_mtime_ns
    except OSError:
        return 0, 0


def _write(warehouse: Warehouse, table: Table, path: Path) -> None:
    query = rows_of(table, all_record_files(warehouse.project)[table.name])
    if path.suffix == ".parquet":
        warehouse.execute(f"COPY ({query}) TO {literal(path)} (FORMAT parquet)")
        return
    cells = ", ".join(f"{csv_cell(column)} AS {quoted(column.name)}" for column in shown_columns(table))
    bare = path.with_suffix(".partial")
    warehouse.execute(f"COPY (SELECT {cells} FROM ({query})) TO {literal(bare)} (FORMAT csv)")
    with path.open("wb") as marked, bare.open("rb") as rows:
        marked.write(BOM_UTF8)  # without which Excel garbles accents
        shutil.copyfileobj(rows, marked)
    bare.unlink()
