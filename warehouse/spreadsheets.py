"""CSV that a spreadsheet opens as it was meant."""

import polars as pl

# A spreadsheet runs a cell that starts with one of these as a formula, unless an apostrophe comes first.
FORMULA_START = r"^([=+\-@\t\r])"
TIMESTAMP_FORMAT = "%Y-%m-%d %H:%M:%S"
TIME_FORMAT = "%H:%M:%S"


def spreadsheet_csv(rows: pl.DataFrame) -> bytes:
    text = rows.with_columns(pl.col(pl.String).str.replace(FORMULA_START, "'$1")).write_csv(
        datetime_format=TIMESTAMP_FORMAT, time_format=TIME_FORMAT
    )
    return text.encode("utf-8-sig")  # without the byte-order mark, Excel garbles accents
