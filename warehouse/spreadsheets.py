"""CSV that a spreadsheet opens as it was meant."""

import re
from typing import TYPE_CHECKING

from warehouse.schema import Column
from warehouse.sql import literal, quoted

if TYPE_CHECKING:  # `percid query` does without it
    import polars as pl

# A spreadsheet runs a cell that starts with one of these as a formula, unless an apostrophe comes first.
FORMULA_START = r"^([=+\-@\t\r])"
TIMESTAMP_FORMAT = "%Y-%m-%d %H:%M:%S"
TIME_FORMAT = "%H:%M:%S"


def as_text(value: object) -> object:
    return re.sub(FORMULA_START, r"'\1", value) if isinstance(value, str) else value


def csv_cell(column: Column) -> str:
    """The SQL for a value as a spreadsheet and R will read it."""
    name = quoted(column.name)
    return {
        "text": rf"regexp_replace({name}, {literal(FORMULA_START)}, '''\1')",
        "number": f"replace(replace({name}::VARCHAR, '-nan', 'nan'), 'nan', 'NaN')",
        "timestamp": f"strftime({name}, {literal(TIMESTAMP_FORMAT)})",
    }.get(column.type, name)


def spreadsheet_csv(rows: "pl.DataFrame") -> bytes:
    import polars as pl

    text = rows.with_columns(pl.col(pl.String).str.replace(FORMULA_START, "'$1")).write_csv(
        datetime_format=TIMESTAMP_FORMAT, time_format=TIME_FORMAT
    )
    return text.encode("utf-8-sig")  # without the byte-order mark, Excel garbles accents
