"""Columns that several headings make together: a date, or a key."""

from collections.abc import Sequence

import polars as pl

from pipelines.reading.cells import MISSING_MARKS
from pipelines.reading.dates import CENTURY_PIVOT
from pipelines.reading.options import ReadOptions
from quality.spelling import fold
from warehouse.schema import Column

_DATE_PARTS = (
    ("year", "yr", "yyyy", "yy", "ann\u00e9e"),
    ("month", "mo", "mon", "mth", "mm", "mois"),
    ("day", "dy", "dd", "jour"),
)


def date_parts(headings: Sequence[str]) -> tuple[int, ...] | None:
    """The positions of the year, month and day, if the headings have just one of each."""
    found = [[at for at, heading in enumerate(headings) if fold(heading) in names] for names in _DATE_PARTS]
    return tuple(each[0] for each in found) if all(len(each) == 1 for each in found) else None


def composed_text(parts: Sequence[pl.Expr], column: Column, options: ReadOptions) -> pl.Expr:
    """The text that one cell would have held. It is blank only if all its parts are."""
    if len(parts) == 1:
        return parts[0]
    marks = [*MISSING_MARKS, *(str(mark).strip().lower() for mark in options.missing)]
    parts = [pl.when(part.str.to_lowercase().is_in(marks)).then(pl.lit("")).otherwise(part) for part in parts]
    # One file's 07 is another's 7, or 7.0.
    plain = [part.str.replace(r"^0*(\d+)(?:[.,]0+)?$", "${1}") for part in parts]
    if column.type == "date":
        year, short = plain[0], plain[0].str.contains(r"^\d\d?$")
        century = pl.when(year.cast(pl.Int64, strict=False) < CENTURY_PIVOT).then(pl.lit("20"))
        year = pl.when(short).then(century.otherwise(pl.lit("19")) + year.str.zfill(2)).otherwise(year)
        text = pl.concat_str(year, *plain[1:], separator="-")
        if not column.required:  # a fish may have only its year
            text = pl.when(parts[2] == "").then(pl.lit("")).otherwise(text)
    else:
        text = pl.concat_str((part.str.replace_all(r"[|\\]", r"\${0}") for part in plain), separator="|")
    return pl.when(pl.all_horizontal(part == "" for part in parts)).then(pl.lit("")).otherwise(text)
