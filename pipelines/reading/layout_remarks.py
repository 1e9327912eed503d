"""Warnings for what a sheet shows otherwise than it is read."""

from collections.abc import Iterator

import polars as pl

from pipelines.reading.header import Header
from pipelines.reading.sheet import Remark
from pipelines.reading.sheet_layout import Layout
from quality.rules.reading import HIDDEN_CELLS, MERGED_AMOUNT
from warehouse.tables.lineage import AMOUNTS


def remarks_on_layout(layout: Layout, header: Header, lines: pl.Series) -> Iterator[Remark]:
    """`lines` are those of the records."""
    hidden = lines.filter(lines.is_in(layout.hidden_rows))
    read = header.positions | header.extras
    columns = [name for name, at in read.items() if any(at in span for span in layout.hidden_columns)]
    parts = [f"{len(hidden):,} of its rows, from row {hidden[0]}"] if len(hidden) else []
    columns += [
        header.headings[at] for at in header.values if any(at in span for span in layout.hidden_columns)
    ]
    if parts := parts + [f"column {name}" for name in columns]:
        message = (
            f"the sheet hides or filters out {', and '.join(parts)}. "
            "These were read; delete any that should not count"
        )
        yield Remark(HIDDEN_CELLS, message, header.line)

    amounts = {at: name for name, at in header.positions.items() if name in AMOUNTS}
    if header.across and header.across.cells in AMOUNTS:
        amounts |= dict.fromkeys(header.values, header.across.cells)
    merged = [(column, first) for column, first, _ in layout.merged if column in amounts]
    records = set(lines) if merged else set()
    for column, first in merged:
        if column in amounts and {first, first + 1} <= records:
            name = amounts.pop(column)
            message = (
                f"{name} is merged over rows, and each was given all of it; if it is their sum, divide it"
            )
            yield Remark(MERGED_AMOUNT, message, first, name)
