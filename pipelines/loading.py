"""From record files into the warehouse. A file is read only if its bytes or its options are new."""

from collections.abc import Callable
from pathlib import Path

from pipelines.errors import HeldError
from pipelines.fingerprints import code_fingerprint, fingerprint
from pipelines.project import Project
from pipelines.reading.limits import MAX_FILE_BYTES
from pipelines.reading.options import ReadOptions, options_for
from pipelines.validation import as_stored
from warehouse import sources
from warehouse.schema import Table
from warehouse.store import Warehouse


def is_loaded(project: Project, warehouse: Warehouse, table: Table) -> bool:
    """Whether the warehouse's current rows are those of the files as they now stand."""
    on_disk = [_open(project, table, path)[2]["reading_id"] for path in project.record_files(table.name)]
    return sorted(on_disk) == sources.current_readings(warehouse, table.name)


def load_table(project: Project, warehouse: Warehouse, table: Table, say: Callable[[str], None]) -> None:
    reading_ids = []
    for path in project.record_files(table.name):
        data, options, source = _open(project, table, path)
        sources.keep(warehouse, data, source["file_hash"])
        if not sources.was_read(warehouse, source["reading_id"]):
            from pipelines.reading import read_table

            # By default DuckDB would compress a table's last rows again after almost every file.
            warehouse.execute("SET checkpoint_threshold = '256MB'")
            read = read_table(data, source["file"], table, options)
            sources.store_reading(warehouse, source, read.rows, as_stored(read.findings))
            say(f"Read {source['file']}: {read.rows.height:,} rows")
        reading_ids.append(source["reading_id"])
    sources.make_current(warehouse, table.name, reading_ids)


def _open(project: Project, table: Table, path: Path) -> tuple[bytes, ReadOptions, dict[str, str]]:
    """A file's bytes, options and row of `source_files`. The very bytes that are hashed are kept and read."""
    file = project.label(path)
    try:
        before = path.stat()
        if before.st_size > MAX_FILE_BYTES:
            raise HeldError(f"{file} is past the limit of {MAX_FILE_BYTES:,} bytes; split it.")
        with path.open("rb") as opened:
            data = opened.read(before.st_size + 1)
        after = path.stat()
    except OSError as error:
        raise HeldError(f"Cannot read {file}: {error.strerror}. Is it open in another program?") from error
    if (before.st_size, before.st_mtime_ns) != (after.st_size, after.st_mtime_ns):
        raise HeldError(f"{file} changed while it was being read. Run again when it has been saved.")
    options = options_for(project.settings.files, table.name, file)
    source = {
        "table_name": table.name,
        "file": file,
        "file_hash": sources.hash_of(data),
        "read_options": options.model_dump_json(),
    }
    reading_id = fingerprint(source, repr(table), code_fingerprint("pipelines/reading"))
    return data, options, {**source, "reading_id": reading_id}
