"""Files that nothing reads, and settings for files or columns that are not there."""

from collections.abc import Iterator

import polars as pl

from pipelines.project.files import PROJECT_FILE
from pipelines.project.folder import Project
from pipelines.reading.options import options_for
from quality.findings import finding
from quality.rules.raw import UNUSED_INPUT
from quality.rules.reading import UNAPPLIED_UNITS, UNREAD_FILE, UNUSED_MAPPING
from warehouse.catalog import tables_of
from warehouse.sources import current_files, current_readings
from warehouse.sql import quoted
from warehouse.store import Warehouse


def unread_file_findings(project: Project, warehouse: Warehouse) -> Iterator[pl.DataFrame]:
    advice = (
        f"nothing reads this file; records go in records/TABLE/, for {', '.join(tables_of('record'))}, "
        "and stock files in stocks/NAME.toml"
    )
    for path in project.unread_files():
        yield finding(UNREAD_FILE, advice, file=project.label(path))
    if unused := list(_settings_without_values(project, warehouse)):
        yield finding(UNUSED_INPUT, "; ".join(unused), file=PROJECT_FILE)
    entries = project.settings.files
    for number, entry in enumerate(entries, 1):
        files = dict(current_files(warehouse, entry.table).select("file", "rows").rows())
        if any(entry.fits(entry.table, file) for file in files):
            continue
        message = f"[[files]] entry {number}: {entry.pattern!r} fits no file in records/{entry.table}/"
        # Pounds read as kilograms are too near the truth for any rule on scale to notice.
        unconverted = [
            file
            for file, rows in files.items()
            if rows and set(entry.units) - set(options_for(entries, entry.table, file).units)
        ]
        if unconverted:
            message += f", so {unconverted[0]} is not converted. Fix the pattern, or remove the entry"
        rule = UNAPPLIED_UNITS if unconverted else UNUSED_MAPPING
        yield finding(rule, message, table=entry.table, file=PROJECT_FILE)


def _settings_without_values(project: Project, warehouse: Warehouse) -> Iterator[str]:
    """Units given for total length do nothing to a file of fork lengths, which then stay in inches."""
    tables = tables_of("record")
    for number, entry in enumerate(project.settings.files, 1):
        files = current_files(warehouse, entry.table).filter(pl.col("rows") > 0)
        readings = [
            id_ for file, id_ in files.select("file", "reading_id").rows() if entry.fits(entry.table, file)
        ]
        for key in ("units", "codes") if readings else ():
            for column in getattr(entry, key):
                if not _has_values(warehouse, entry.table, column, readings):
                    yield f"[[files]] entry {number}: `{key}` is not used, since {column} is blank"
    for column in project.settings.bounds.model_dump(exclude_none=True):
        holders = [
            name for name, table in tables.items() if any(each.name == column for each in table.columns)
        ]
        if not any(
            _has_values(warehouse, name, column, current_readings(warehouse, name)) for name in holders
        ):
            yield f"[bounds]: `{column}` is not used, since no record has one"


def _has_values(warehouse: Warehouse, table_name: str, column: str, readings: list[str]) -> bool:
    where = f"list_contains(?::VARCHAR[], reading_id) AND {quoted(column)} IS NOT NULL"
    return not warehouse.query(
        f"SELECT 1 FROM {quoted(table_name)} WHERE {where} LIMIT 1", readings
    ).is_empty()
