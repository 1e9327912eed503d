"""The published folder: a DuckDB file for analysts, with Parquet and CSV copies of its current tables.

Whatever differs from the warehouse is built aside and then swapped in, so a reader never sees half a file,
and a damaged folder repairs itself.
"""

import filecmp
import json
import os
import shutil
from codecs import BOM_UTF8
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

from warehouse.catalog import current_rows, owner_of, published_tables, stored_columns
from warehouse.datapackage import COPY_FORMATS, DESCRIPTOR, copy_path, datapackage
from warehouse.errors import WarehouseError, explaining_faults
from warehouse.files import published_database, published_folder, remove, swap_in
from warehouse.manifest import NO_ROWS, Digests, Manifest, digests
from warehouse.schema import Table
from warehouse.spreadsheets import csv_cell
from warehouse.sql import column_list, comment_statements, create_statement, literal, quoted
from warehouse.store import Warehouse

SCHEMAS = ("published", "draft", "history")


class FilesLockedError(WarehouseError):
    def __init__(self, paths: list[Path]) -> None:
        super().__init__(
            f"Could not replace {', '.join(str(path) for path in paths)}: another program has it open, or it "
            "is read-only, so it is out of date. Every release is safe in the warehouse. Close that program; "
            "the next refresh completes the swap."
        )
        self.paths = paths


def write_tables(warehouse: Warehouse) -> None:
    folder = published_folder(warehouse.project)
    with building(warehouse.project) as aside:
        manifest = Manifest.read(folder)
        wanted = digests(warehouse)
        # DuckDB gives each small statement one core, so the database and its copies are made side by side.
        with warehouse.connection.cursor() as cursor, ThreadPoolExecutor(1) as thread:
            updating = thread.submit(
                _update_database, Warehouse(warehouse.project, cursor), wanted, manifest, aside
            )
            _update_copies(warehouse, wanted, manifest, aside)
            updating.result()
        if not manifest.tables_in(folder, DESCRIPTOR):
            (aside / DESCRIPTOR).write_text(json.dumps(datapackage(), indent=1), encoding="utf-8")
            manifest.note(aside, DESCRIPTOR, {"declarations": "current"})
        manifest.write(aside)


@contextmanager
def building(project: Path, replacing: str | None = None) -> Iterator[Path]:
    """An empty folder whose files are then swapped into published/.

    Published files that match the pattern `replacing`, and were not built again, are removed.
    """
    folder = published_folder(project)
    aside = folder / ".building"
    with explaining_faults(folder):
        shutil.rmtree(aside, ignore_errors=True)
        try:
            aside.mkdir(parents=True, exist_ok=True)
            yield aside
            earlier = folder.glob(replacing) if replacing else ()
            stale = [path for path in earlier if not (aside / path.relative_to(folder)).exists()]
            locked = _swap(aside, folder) + _remove(stale)
        finally:
            shutil.rmtree(aside, ignore_errors=True)
    if locked:
        raise FilesLockedError(locked)


def _targets() -> dict[str, Table]:
    """The tables of the published database, by schema and name."""
    return {
        f"{schema}.{table.name}": table
        for table in published_tables()
        for schema in SCHEMAS
        if schema != "history" or current_rows(table)
    }


def _rows(target: str, table: Table) -> str:
    schema = target.partition(".")[0]
    condition = (schema != "history" and current_rows(table, draft=schema == "draft")) or "true"
    # Stocks are stored as they finish, in no fixed order.
    is_by_stock = owner_of(table) or table.name in ("releases", "studies", "advice_of_record")
    order = "stock, rowid" if is_by_stock and schema != "history" else "rowid"
    return f"SELECT {column_list(table)} FROM {quoted(table.name)} WHERE {condition} ORDER BY {order}"


def _update_database(warehouse: Warehouse, wanted: Digests, manifest: Manifest, aside: Path) -> None:
    """Start from a copy of the published file if it is sound, and refill the tables that differ."""
    old = published_database(warehouse.project)
    new = aside / old.name
    if old.name in manifest.entries:
        with suppress(OSError):
            shutil.copyfile(old, new)
    contents = manifest.tables_in(aside, new.name)
    stale = {name: table for name, table in _targets().items() if contents.get(name) != wanted[name]}
    if not stale:
        return
    if not contents:
        new.unlink(missing_ok=True)
    # The 1.0 format opens in the older clients that analysts' R and BI tools carry.
    warehouse.execute(f"ATTACH {literal(new)} AS aside (STORAGE_VERSION 'v1.0.0')")
    try:
        # Emptied tables keep their comments, which are slow to write. The checkpoint frees their space.
        _run_aside(warehouse, [f"DELETE FROM {_aside(name)}" for name in stale] if contents else _layout())
        filled = [name for name in stale if wanted[name] != NO_ROWS]
        _run_aside(
            warehouse,
            [f"INSERT INTO {_aside(name)} {_rows(name, stale[name])}" for name in filled],
        )
    finally:
        warehouse.execute("DETACH aside")
    manifest.note(aside, new.name, wanted)


def _aside(target: str) -> str:
    return ".".join(map(quoted, ("aside", *target.split("."))))


def _layout() -> list[str]:
    """The statements that make the published database, with no rows."""
    statements = [f"CREATE SCHEMA aside.{schema}" for schema in SCHEMAS]
    for name, table in _targets().items():
        statements += [create_statement(table, _aside(name)), *comment_statements(table, _aside(name))]
    return statements


def _run_aside(warehouse: Warehouse, statements: list[str]) -> None:
    if statements:
        with warehouse.transaction():
            warehouse.execute(";\n".join(statements))
        warehouse.execute("CHECKPOINT aside")


def _update_copies(warehouse: Warehouse, wanted: Digests, manifest: Manifest, aside: Path) -> None:
    folder = published_folder(warehouse.project)
    for table in published_tables():
        target = f"published.{table.name}"
        for format in COPY_FORMATS:
            name, rows = copy_path(table, format), {target: wanted[target]}
            if manifest.tables_in(folder, name) != rows:
                _write_copy(warehouse, table, _rows(target, table), aside / name)
                manifest.note(aside, name, rows)


def _write_copy(warehouse: Warehouse, table: Table, query: str, path: Path) -> None:
    path.parent.mkdir(exist_ok=True)
    if path.suffix == ".csv":
        cells = ", ".join(f"{csv_cell(column)} AS {quoted(column.name)}" for column in stored_columns(table))
        warehouse.execute(f"COPY (SELECT {cells} FROM ({query})) TO {literal(path)} (FORMAT csv)")
        path.write_bytes(BOM_UTF8 + path.read_bytes())  # without which Excel garbles accents
    else:
        warehouse.execute(f"COPY ({query}) TO {literal(path)} (FORMAT parquet)")


def _swap(aside: Path, folder: Path) -> list[Path]:
    """Move each changed file into place, and return those that could not be replaced."""
    locked = []
    # The database goes first. If it is locked its copies wait too, so that they never disagree with it.
    # The top folder's other files follow those that they link to, and the status vouches for them all.
    files = [path for path in [*sorted(aside.glob("*/*")), *sorted(aside.glob("*"))] if path.is_file()]
    for new in sorted(files, key=lambda path: (path.suffix != ".duckdb", path.stem == "status")):
        old = folder / new.relative_to(aside)
        old.parent.mkdir(exist_ok=True)
        try:
            if new.suffix == ".duckdb":
                # A log left by someone who wrote to the old file would be replayed on the new one.
                old.with_name(old.name + ".wal").unlink(missing_ok=True)
            if old.is_file() and not old.is_symlink() and filecmp.cmp(old, new, shallow=False):
                continue
            with new.open("rb+") as file:
                os.fsync(file.fileno())
            swap_in(new, old)
        except PermissionError:  # Windows cannot replace a file that is open
            locked.append(old)
            if new.suffix == ".duckdb":
                break
    return locked


def _remove(paths: list[Path]) -> list[Path]:
    """Return those that could not be removed."""
    locked = []
    for path in paths:
        try:
            remove(path)
        except PermissionError:
            locked.append(path)
    return locked
