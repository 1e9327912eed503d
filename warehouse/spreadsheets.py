"""CSV that a spreadsheet opens as it was meant."""

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:  # `percid query` does without it
    import polars as pl

# A spreadsheet runs a cell that starts with one of these as a formula, unless an apostrophe comes first.
FORMULA_START = r"^([=+\-@\t\r])"
TIMESTAMP_FORMAT = "%Y-%m-%d %H:%M:%S"
TIME_FORMAT = "%H:%M:%S"


def as_text(value: object) -> object:
    return re.sub(FORMULA_START, r"'\1", value) if isinstance(value, str) else value


def spreadsheet_csv(rows: "pl.DataFrame") -> bytes:
    import polars as pl

    text = rows.with_columns(pl.col(pl.String).str.replace(FORMULA_START, "'$1")).write_csv(
        datetime_format=TIMESTAMP_FORMAT, time_format=TIME_FORMAT
    )
    return text.encode("utf-8-sig")  # without the byte-order mark, Excel garbles accents
