"""Files that nothing reads, and settings for files or columns that are not there."""

from collections.abc import Iterator
from itertools import combinations

import polars as pl

from pipelines.project.files import PROJECT_FILE
from pipelines.project.folder import Project
from pipelines.reading.options import FileSettings, options_for
from quality.findings import finding
from quality.rules.raw import UNUSED_INPUT
from quality.rules.reading import (
    CONFLICTING_MAPPING,
    PARTLY_READ,
    UNAPPLIED_UNITS,
    UNREAD_FILE,
    UNREADABLE_FILE,
    UNUSED_MAPPING,
)
from quality.spelling import fold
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
    for number, (extract, paths) in enumerate(project.extract_files, 1):
        if not paths:
            message = f"[[extracts]] entry {number}: the project has no file '{extract.file}'"
            stock = extract.constants.get("stock")
            yield finding(
                UNREADABLE_FILE,
                message,
                table=extract.table,
                file=PROJECT_FILE,
                stock=stock and "_".join(str(stock).lower().split()),
            )
    yield from _conflicts(project)
    entries = project.settings.files
    for number, entry in enumerate(entries, 1):
        files = dict(_placed_files(project, warehouse, entry.table).select("file", "rows").rows())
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


def _placed_files(project: Project, warehouse: Warehouse, table_name: str) -> pl.DataFrame:
    """The current files that [[files]] entries apply to, which those of extracts are not."""
    placed = pl.Series(map(project.label, project.record_files(table_name)), dtype=pl.String)
    return current_files(warehouse, table_name).filter(pl.col("file").is_in(placed.implode()))


def _conflicts(project: Project) -> Iterator[pl.DataFrame]:
    """Entries are merged, so a second one for a file does not read it a second time."""
    reported = set()
    for (first, earlier), (second, later) in combinations(enumerate(project.settings.files, 1), 2):
        if (
            first in reported
            or earlier.table != later.table
            or not (differing := _differences(earlier, later))
        ):
            continue
        files = list(map(project.label, project.record_files(earlier.table)))
        own = [file for file in files if earlier.fits(earlier.table, file)]
        if not (shared := [file for file in own if later.fits(later.table, file)]):
            continue
        reported.add(first)
        message = (
            f"[[files]] entries {first} and {second} both fit {shared[0]}, and differ in "
            f"{', '.join(f'`{key}` for {name}' for key, name in differing)}; only the later is used. "
            "To read one file in several ways, use [[extracts]]"
        )
        # Another column or sheet under another name, of the very same files, was meant to be read as well.
        keys = {key for key, _ in differing}
        is_lost = shared == own and "constants" in keys and bool(keys & {"columns", "sheet"})
        yield finding(
            PARTLY_READ if is_lost else CONFLICTING_MAPPING, message, table=earlier.table, file=PROJECT_FILE
        )


def _differences(earlier: FileSettings, later: FileSettings) -> list[tuple[str, str]]:
    differing = [
        (key, name)
        for key in ("columns", "constants", "units")
        for name, value in getattr(earlier, key).items()
        if name in getattr(later, key) and str(getattr(later, key)[name]).casefold() != str(value).casefold()
    ]
    differing += [
        ("codes", name) for name, codes in earlier.codes.items() if later.codes.get(name, codes) != codes
    ]
    if earlier.sheet and later.sheet and fold(earlier.sheet) != fold(later.sheet):
        differing.append(("sheet", "the file"))
    return differing


def _settings_without_values(project: Project, warehouse: Warehouse) -> Iterator[str]:
    """Units given for total length do nothing to a file of fork lengths, which then stay in inches."""
    tables = tables_of("record")
    for number, entry in enumerate(project.settings.files, 1):
        files = _placed_files(project, warehouse, entry.table).filter(pl.col("rows") > 0)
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
