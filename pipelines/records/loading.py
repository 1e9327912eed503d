"""From record files into the warehouse. A file is read only if its bytes or its options are new."""

from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple

import polars as pl

from pipelines.errors import HeldBackError
from pipelines.fingerprints import code_fingerprint, fingerprint
from pipelines.project.files import Snapshot
from pipelines.project.folder import Project
from pipelines.project.recipes import recipes_of
from pipelines.project.requirements import requirements_of
from pipelines.reading.limits import MAX_FILE_BYTES
from pipelines.reading.options import Extract, ReadOptions, options_for
from pipelines.records.fish_dates import with_dates
from pipelines.records.selecting import Selector
from pipelines.records.stored_findings import as_stored
from pipelines.steps.progress import Progress
from quality.rules.names import respell
from warehouse import sources
from warehouse.catalog import tables_of
from warehouse.schema import Table
from warehouse.sources import ALL_YEARS, Years
from warehouse.store import Warehouse
from warehouse.tables.fish import FISH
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


class _Batch(NamedTuple):
    """Files that are read together: one, unless an extract adds up the rows of several."""

    table: Table
    paths: list[Path]
    options: ReadOptions


def load_records(
    project: Project, warehouse: Warehouse, files: Snapshot, progress: Progress
) -> LoadedRecords:
    """Make the project's files, and no others, the warehouse's current ones."""
    # Fish come last, since they may take their dates from other tables.
    tables = sorted(tables_of("record").values(), key=lambda table: table is FISH)
    batches = {table: list(_batches(project, table)) for table in tables}
    known = set(warehouse.select("source_files")["reading_id"])
    progress.stage("Loading the records", sum(map(len, batches.values())))
    for table, own in batches.items():
        reading_ids = []
        for batch in own:
            hashes = {path: files.hashes.get(project.label(path)) or "" for path in batch.paths}
            ids = [source["reading_id"] for source in _sources(project, batch, hashes)]
            is_kept = all(found and sources.is_kept(warehouse, path, found) for path, found in hashes.items())
            reading_ids += (
                ids
                if is_kept and known.issuperset(ids)
                else _load(project, warehouse, batch, known, progress)
            )
            progress.advance()
        if table is FISH:
            reading_ids = with_dates(warehouse, reading_ids, known)
        sources.make_current(warehouse, table.name, reading_ids)
    return LoadedRecords(project, warehouse)


def _batches(project: Project, table: Table) -> Iterator[_Batch]:
    for path in project.record_files(table.name):
        yield _Batch(table, [path], options_for(project.settings.files, table.name, project.label(path)))
    for entry, paths in project.extract_files:
        if entry.table == table.name and paths:
            groups = [paths] if entry.combine else [[path] for path in paths]
            yield from (_Batch(table, group, entry) for group in groups)


def _load(
    project: Project, warehouse: Warehouse, batch: _Batch, known: set[str], progress: Progress
) -> list[str]:
    """The very bytes that are hashed are kept and read."""
    from pipelines.reading.extracts import ExtractResult, read_together
    from pipelines.reading.reader import read_table

    table, paths, options = batch
    contents = {project.label(path): _bytes_of(path, project.label(path)) for path in paths}
    own = _sources(project, batch, {path: sources.hash_of(contents[project.label(path)]) for path in paths})
    for source in own:
        sources.keep(warehouse, contents[source["file"]], source["file_hash"])
    if new := [source for source in own if source["reading_id"] not in known]:
        # By default DuckDB would compress a table's last rows again after almost every file.
        warehouse.execute("SET checkpoint_threshold = '256MB'")
        if isinstance(options, Extract):
            results = read_together(contents, table, options)
        else:
            results = {
                file: ExtractResult(*read_table(data, file, table, options), [])
                for file, data in contents.items()
            }
        for source in new:
            rows, findings, notes = results[source["file"]]
            sources.store_reading(
                warehouse, source | {"notes": "; ".join(notes) or None}, rows, as_stored(findings)
            )
            known.add(source["reading_id"])
            progress.detail(f"Read {source['file']}: {rows.height:,} rows")
            if notes:
                sheet = f", sheet {options.sheet}" if options.sheet else ""
                progress.note(f"{source['file']}{sheet}, for {table.name}: {'; '.join(notes)}")
    return [source["reading_id"] for source in own]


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


def _sources(project: Project, batch: _Batch, hashes: dict[Path, str]) -> list[dict[str, str]]:
    """Each file's row of `source_files`. Its `reading_id` is the key of the step that reads it."""
    own = [
        {
            "table_name": batch.table.name,
            "file": project.label(path),
            "file_hash": file_hash,
            "read_options": batch.options.model_dump_json(),
        }
        for path, file_hash in hashes.items()
    ]
    reader = code_fingerprint(
        "pipelines.reading." + ("extracts" if isinstance(batch.options, Extract) else "reader")
    )
    whole = fingerprint(own, repr(batch.table), reader)
    return [source | {"reading_id": fingerprint(whole, source["file"])} for source in own]
