"""The published folder: a DuckDB file for analysts, with Parquet and CSV copies of its current tables.

Everything is built aside from the warehouse alone and then swapped in, so a reader never sees half a file,
and a damaged folder mends itself.
"""

import filecmp
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from warehouse.catalog import current_rows, published_tables, stored_columns
from warehouse.errors import WarehouseError, explaining_faults
from warehouse.files import published_database, published_folder
from warehouse.schema import Column, Table
from warehouse.sql import column_list, comment_statements, literal, quoted
from warehouse.store import Warehouse

# A spreadsheet runs a cell that starts with one of these as a formula, unless an apostrophe comes first.
FORMULA_START = r"^([=+\-@\t\r])"


class FilesHeldError(WarehouseError):
    def __init__(self, paths: list[Path]) -> None:
        super().__init__(
            f"Could not replace {', '.join(str(path) for path in paths)}: another program has it open, or it "
            "is read-only, so it is out of date. Every release is safe in the warehouse. Close that program; "
            "the next refresh completes the swap."
        )
        self.paths = paths


def publish(warehouse: Warehouse) -> None:
    with building(warehouse.project) as aside:
        for copies in ("parquet", "csv"):
            (aside / copies).mkdir()
        _build_database(warehouse, aside / published_database(warehouse.project).name)
        for table in published_tables():
            _write_copies(warehouse, table, aside)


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
            held = _swap(aside, folder) + _remove(stale)
        finally:
            shutil.rmtree(aside, ignore_errors=True)
    if held:
        raise FilesHeldError(held)


def _rows(table: Table, columns: str, *, current: bool) -> str:
    condition = (current and current_rows(table)) or "true"
    return f"SELECT {columns} FROM {quoted(table.name)} WHERE {condition} ORDER BY rowid"


def _build_database(warehouse: Warehouse, path: Path) -> None:
    statements = ["CREATE SCHEMA aside.published", "CREATE SCHEMA aside.history"]
    for table in published_tables():
        for schema in ("published", "history") if current_rows(table) else ("published",):
            target = f"aside.{schema}.{quoted(table.name)}"
            rows = _rows(table, column_list(table), current=schema == "published")
            statements += [f"CREATE TABLE {target} AS {rows}", *comment_statements(table, target)]
    # The 1.0 format opens in the older clients that analysts' R and BI tools carry.
    warehouse.execute(f"ATTACH {literal(path)} AS aside (STORAGE_VERSION 'v1.0.0')")
    try:
        with warehouse.transaction():
            warehouse.execute(";\n".join(statements))
        warehouse.execute("CHECKPOINT aside")
    finally:
        warehouse.execute("DETACH aside")


def _write_copies(warehouse: Warehouse, table: Table, folder: Path) -> None:
    for kind, columns in (
        ("parquet", column_list(table)),
        ("csv", ", ".join(_for_spreadsheets(column) for column in stored_columns(table))),
    ):
        path = literal(folder / kind / f"{table.name}.{kind}")
        warehouse.execute(f"COPY ({_rows(table, columns, current=True)}) TO {path} (FORMAT {kind})")


def _for_spreadsheets(column: Column) -> str:
    name = quoted(column.name)
    if column.type != "text":
        return name
    return rf"regexp_replace({name}, {literal(FORMULA_START)}, '''\1') AS {name}"


def _swap(aside: Path, folder: Path) -> list[Path]:
    """Move each changed file into place, and return those that could not be replaced."""
    held = []
    # The database goes first. If it is held its copies wait too, so that they never disagree with it.
    # The top folder's other files go last, since they link to those below.
    files = [path for path in [*sorted(aside.glob("*/*")), *sorted(aside.glob("*"))] if path.is_file()]
    for new in sorted(files, key=lambda path: path.suffix != ".duckdb"):
        old = folder / new.relative_to(aside)
        old.parent.mkdir(exist_ok=True)
        try:
            if old.is_file() and filecmp.cmp(old, new, shallow=False):
                continue
            with new.open("rb+") as file:
                os.fsync(file.fileno())
            if new.suffix == ".duckdb":
                # A log left by someone who wrote to the old file would be replayed on the new one.
                old.with_name(old.name + ".wal").unlink(missing_ok=True)
            new.replace(old)
        except PermissionError:  # Windows cannot replace a file that is open
            held.append(old)
            if new.suffix == ".duckdb":
                break
    return held


def _remove(paths: list[Path]) -> list[Path]:
    """Return those that could not be removed."""
    held = []
    for path in paths:
        try:
            path.unlink(missing_ok=True)
        except PermissionError:
            held.append(path)
    return held
