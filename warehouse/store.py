"""The warehouse of record: one DuckDB file that only percid opens, under a lock.

polars is imported only where it is used, since a refresh with nothing to do needs none.
"""

from __future__ import annotations

import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Any

import duckdb
from duckdb import DuckDBPyConnection
from filelock import FileLock, Timeout

from warehouse import migrations
from warehouse.catalog import all_tables, current_rows, stored_columns
from warehouse.errors import PublishedFileLockedError, WarehouseError, explaining_faults
from warehouse.files import published_database, published_folder, swap_in, warehouse_folder
from warehouse.published import open_published
from warehouse.sql import column_list, connect, quoted

if TYPE_CHECKING:
    import polars as pl

    Rows = pl.DataFrame | Sequence[Mapping[str, Any]]


def now() -> datetime:
    return datetime.now(UTC).replace(tzinfo=None)


class Warehouse:
    def __init__(self, project: Path, connection: DuckDBPyConnection) -> None:
        self.project = project
        self.folder = warehouse_folder(project)
        self.connection = connection
        # What was asked about the current records, by the question. It holds until their files change.
        self.known: dict[str, pl.DataFrame] = {}

    @contextmanager
    def transaction(self) -> Iterator[None]:
        with explaining_faults(self.folder):
            self.connection.begin()
            try:
                yield
            except BaseException:
                with suppress(duckdb.Error):  # the first fault is the one to report
                    self.connection.rollback()
                raise
            self.connection.commit()

    def execute(self, sql: str, *parameters: object) -> None:
        self.connection.execute(sql, parameters)

    def query(self, sql: str, *parameters: object) -> pl.DataFrame:
        import polars as pl

        return pl.DataFrame(self.connection.sql(sql, params=parameters).to_arrow_table())

    def select(
        self, table_name: str, /, *, current: bool = False, draft: bool = False, **equal: object
    ) -> pl.DataFrame:
        """A table's rows whose columns have the given values, in the order they were stored.

        `current` keeps to the rows of schema published, or with `draft` to those of schema draft.
        """
        table = all_tables()[table_name]
        conditions = [(current and current_rows(table, draft=draft)) or "true", *_conditions(equal)]
        return self.query(
            f"SELECT {column_list(table)} FROM {quoted(table_name)} "
            f"WHERE {' AND '.join(conditions)} ORDER BY rowid",
            *equal.values(),
        )

    def insert(self, table_name: str, rows: Rows, /, **constants: object) -> None:
        """Append rows, each with the given constants. A declared column that is absent is stored as null."""
        import polars as pl

        if len(rows) == 0:
            return
        frame = rows if isinstance(rows, pl.DataFrame) else pl.DataFrame(rows, infer_schema_length=None)
        frame = frame.with_columns(pl.lit(value).alias(name) for name, value in constants.items())
        undeclared = set(frame.columns) - {column.name for column in stored_columns(all_tables()[table_name])}
        if undeclared:
            raise ValueError(f"{table_name} does not declare {sorted(undeclared)}")
        self.connection.register("incoming", frame.to_arrow())
        self.connection.execute(f"INSERT INTO {quoted(table_name)} BY NAME SELECT * FROM incoming")
        self.connection.unregister("incoming")

    def replace(self, table_name: str, rows: Rows, /, **equal: object) -> None:
        """Put these rows in place of a ledger's rows that have the given values."""
        where = " AND ".join(["true", *_conditions(equal)])
        self.execute(f"DELETE FROM {quoted(table_name)} WHERE {where}", *equal.values())
        self.insert(table_name, rows, **equal)


def _conditions(equal: Mapping[str, object]) -> list[str]:
    return [f"{quoted(name)} IS NOT DISTINCT FROM ?" for name in equal]


@contextmanager
def open_warehouse(project: Path, *, wait_seconds: float = 0) -> Iterator[Warehouse]:
    """Lock a project's warehouse and open it, making or upgrading it as needed."""
    folder = warehouse_folder(project)
    path = folder / "record.duckdb"
    lock = FileLock(folder / "lock", timeout=wait_seconds, thread_local=False)
    if "?" in str(path.resolve()).removeprefix("\\\\?\\"):  # it takes the rest of the path for a URL's query
        raise WarehouseError(
            f"DuckDB cannot write at a path with a ? in it. Rename or move {project.resolve()}."
        )
    with explaining_faults(folder):
        folder.mkdir(exist_ok=True)
        try:
            lock.acquire()
        except Timeout:
            raise WarehouseError(
                f"Another percid command is at work on {project}. Run this one again when it has ended."
            ) from None
    try:
        with explaining_faults(folder):
            if not path.exists():
                _create(path)
            # Read-only first: opening to write may itself rewrite a newer version's file.
            with connect(path, read_only=True) as reader:
                migrations.stored_format(reader)
            connection = connect(path)
        with explaining_faults(folder, faults=()), connection:
            warehouse = Warehouse(project, connection)
            with warehouse.transaction():
                migrations.upgrade(connection)
            _require_all_that_is_published(warehouse)
            yield warehouse
    finally:
        lock.release()


def _require_all_that_is_published(warehouse: Warehouse) -> None:
    """Publishing from a lost or older warehouse would erase past advice, on which this year's may depend."""
    try:
        shown = _published_ledgers(warehouse.project)
    except (WarehouseError, duckdb.Error, OSError):  # absent or damaged, and so to be rebuilt
        return
    for name, stored in _ledgers(warehouse.connection, "releases").items():
        if lost := shown[name] - stored:
            raise WarehouseError(
                f"{warehouse.folder} lacks {len(lost)} of the published {name}: it was deleted, or replaced "
                f"by an older one. Restore the project from a backup. To go on without those {name}, rename "
                f"{published_folder(warehouse.project)}, which holds their last copy."
            )


def _published_ledgers(project: Path) -> dict[str, set[object]]:
    try:
        with open_published(project) as published:
            return _ledgers(published, "history.releases")
    except PublishedFileLockedError:  # which would not keep the file from being replaced, except on Windows
        with TemporaryDirectory(prefix="percid-") as scratch:
            published_folder(Path(scratch)).mkdir()
            shutil.copyfile(published_database(project), published_database(Path(scratch)))
            return _published_ledgers(Path(scratch))


def _ledgers(connection: DuckDBPyConnection, releases: str) -> dict[str, set[object]]:
    found: dict[str, set[object]] = {"approvals": set()}
    with suppress(duckdb.CatalogException):  # a file published from format 1 has no such table
        found["approvals"] = set(connection.execute("SELECT number, release_id FROM approvals").fetchall())
    return {"releases": set(connection.execute(f"SELECT release_id FROM {releases}").fetchall()), **found}


def _create(path: Path) -> None:
    aside = path.with_name("new.duckdb")
    # The log of a deleted database would be replayed on the new one.
    for leftover in [*path.parent.glob(aside.name + "*"), *path.parent.glob(path.name + ".wal*")]:
        leftover.unlink()
    with connect(aside) as connection:
        connection.begin()
        migrations.create(connection)
        connection.commit()
        connection.execute("CHECKPOINT")
    swap_in(aside, path)
