"""Files that nothing reads, and settings for files that are not there."""

from collections.abc import Iterator

import polars as pl

from pipelines.project import PROJECT_FILE, Project
from pipelines.reading.options import options_for
from quality.findings import finding
from quality.reading_rules import UNAPPLIED_UNITS, UNREAD_FILE, UNUSED_MAPPING
from warehouse.catalog import tables_of
from warehouse.sources import current_files
from warehouse.store import Warehouse


def stray_findings(project: Project, warehouse: Warehouse) -> Iterator[pl.DataFrame]:
    advice = (
        f"nothing reads this file; records go in records/TABLE/, for {', '.join(tables_of('record'))}, "
        "and stock files in stocks/NAME.toml"
    )
    for path in project.stray_files():
        yield finding(UNREAD_FILE, advice, file=project.label(path))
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
            message += f", so {unconverted[0]} is not converted. Mend the pattern, or remove the entry"
        rule = UNAPPLIED_UNITS if unconverted else UNUSED_MAPPING
        yield finding(rule, message, table=entry.table, file=PROJECT_FILE)
