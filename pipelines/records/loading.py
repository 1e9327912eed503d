"""From record files into the warehouse. A file is read only if its bytes or its options are new."""

from collections.abc import Collection
from pathlib import Path

import polars as pl

from pipelines.errors import HeldBackError
from pipelines.fingerprints import code_fingerprint, fingerprint
from pipelines.project.files import Snapshot
from pipelines.project.folder import Project
from pipelines.project.recipes import recipes_of
from pipelines.project.requirements import requirements_of
from pipelines.reading.limits import MAX_FILE_BYTES
from pipelines.reading.options import options_for
from pipelines.records.selecting import Selector
from pipelines.records.stored_findings import as_stored
from pipelines.steps.progress import Progress
from quality.rules.names import respell
from warehouse import sources
from warehouse.catalog import tables_of
from warehouse.schema import Table
from warehouse.sources import ALL_YEARS, Years
from warehouse.store import Warehouse
from warehouse.tables.lineage import RAW_TABLES


class LoadedRecords:
    """A project's current rows, sound or not. They leave the warehouse only when a step asks for them."""

    def __init__(self, project: Project, warehouse: Warehouse) -> None:
        self.project, self.warehouse = project, warehouse
        self.tables = tables_of("record")
        self.recipes = {name: recipes_of(file.settings) for name, file in project.stock_files.items()}
        self.selector = Selector(warehouse)
        # Names do not depend on the year, so any will do.
        self.all_requirements = [
            requirements_of(file, file.settings.first_year) for file in project.stock_files.values()
        ]
        self._annual_rows: dict[str, pl.DataFrame] = {}

    def readings(self, table_name: str) -> list[str]:
        """The ids of a table's files as they were read, which stand for its rows."""
        return sources.current_readings(self.warehouse, table_name)

    def rows(
        self, table_name: str, years: Years = ALL_YEARS, columns: Collection[str] | None = None
    ) -> pl.DataFrame:
        """Each with its file and line. `years` and `columns` narrow a raw table, whose rows are many."""
        if self.tables[table_name] in RAW_TABLES:
            return sources.current_records(self.warehouse, table_name, years=years, columns=columns)
        if table_name not in self._annual_rows:
            rows = sources.current_records(self.warehouse, table_name)
            self._annual_rows[table_name] = respell(rows, self.all_requirements)
        return self._annual_rows[table_name]


def load_records(
    project: Project, warehouse: Warehouse, files: Snapshot, progress: Progress
) -> LoadedRecords:
    """Make the project's files, and no others, the warehouse's current ones."""
    paths = {table: project.record_files(table.name) for table in tables_of("record").values()}
    known = set(warehouse.select("source_files")["reading_id"])
    progress.stage("Loading the records", sum(map(len, paths.values())))
    for table, own in paths.items():
        reading_ids = []
        for path in own:
            file_hash = files.hashes.get(project.label(path))
            reading_id = file_hash and _source(project, table, path, file_hash)["reading_id"]
            if reading_id not in known or not sources.is_kept(warehouse, path, str(file_hash)):
                reading_id = _load_file(project, warehouse, table, path, known, progress)
            reading_ids.append(str(reading_id))
            progress.advance()
        sources.make_current(warehouse, table.name, reading_ids)
    return LoadedRecords(project, warehouse)


def _load_file(
    project: Project, warehouse: Warehouse, table: Table, path: Path, known: set[str], progress: Progress
) -> str:
    """The very bytes that are hashed are kept and read."""
    from pipelines.reading.reader import read_table

    file = project.label(path)
    data = _bytes_of(path, file)
    source = _source(project, table, path, sources.hash_of(data))
    sources.keep(warehouse, data, source["file_hash"])
    if source["reading_id"] not in known:
        # By default DuckDB would compress a table's last rows again after almost every file.
        warehouse.execute("SET checkpoint_threshold = '256MB'")
        read = read_table(data, file, table, options_for(project.settings.files, table.name, file))
        sources.store_reading(warehouse, source, read.rows, as_stored(read.findings))
        progress.detail(f"Read {file}: {read.rows.height:,} rows")
    return source["reading_id"]


def _bytes_of(path: Path, file: str) -> bytes:
    try:
        before = path.stat()
        if before.st_size > MAX_FILE_BYTES:
            raise HeldBackError(f"{file} is past the limit of {MAX_FILE_BYTES:,} bytes; split it.")
        with path.open("rb") as opened:
            data = opened.read(before.st_size + 1)
        after = path.stat()
    except OSError as error:
        raise HeldBackError(
            f"Cannot read {file}: {error.strerror}. Is it open in another program?"
        ) from error
    if (before.st_size, before.st_mtime_ns) != (after.st_size, after.st_mtime_ns):
        raise HeldBackError(f"{file} changed while it was being read. Run again when it has been saved.")
    return data


def _source(project: Project, table: Table, path: Path, file_hash: str) -> dict[str, str]:
    """A file's row of `source_files`. Its `reading_id` is the key of the step that reads it."""
    file = project.label(path)
    source = {
        "table_name": table.name,
        "file": file,
        "file_hash": file_hash,
        "read_options": options_for(project.settings.files, table.name, file).model_dump_json(),
    }
    reader = code_fingerprint("pipelines.reading.reader")
    return {**source, "reading_id": fingerprint(source, repr(table), reader)}
