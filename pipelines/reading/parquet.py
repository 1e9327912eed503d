"""Opens a Parquet file. Its rows are numbered from 1, and its column names stand as line 0."""

import io
from collections.abc import Iterator

import polars as pl

from pipelines.reading import limits
from pipelines.reading.sheet import BLOCK_CELLS, BLOCK_SCHEMA, Sheet, block_of


def open_parquet(data: bytes) -> Sheet:
    import pyarrow
    import pyarrow.parquet

    damaged = (
        OSError,
        ValueError,
        pyarrow.ArrowException,
        pl.exceptions.PolarsError,
        pl.exceptions.PanicException,
    )
    try:
        about = pyarrow.parquet.read_metadata(pyarrow.BufferReader(data))
        limits.enforce(about.num_rows, limits.MAX_ROWS, "rows")
        limits.enforce(about.num_columns, limits.MAX_COLUMNS, "columns")
        limits.enforce(about.num_rows * about.num_columns, limits.MAX_CELLS, "cells")
        unpacked = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
        limits.enforce(unpacked, limits.MAX_FILE_BYTES, "bytes, unpacked")
        frame = pl.read_parquet(io.BytesIO(data))
    except damaged as error:
        raise limits.UnreadableError(f"is a damaged or incomplete Parquet file ({error})") from None
    texts = (column for column in frame if column.dtype == pl.String)  # stored once, but maybe repeated
    text_bytes = sum(int(column.str.len_bytes().cast(pl.Int64).sum()) for column in texts)
    limits.enforce(text_bytes, limits.MAX_FILE_BYTES, "bytes, unpacked")
    if not frame.width:
        raise limits.UnreadableError("has no columns")

    def blocks() -> Iterator[pl.DataFrame]:
        header = pl.DataFrame([(0, frame.columns, False)], schema=BLOCK_SCHEMA, orient="row")
        yield header
        step = BLOCK_CELLS // frame.width
        for start in range(0, frame.height, step):
            yield block_of(pl.DataFrame([_as_text(column) for column in frame.slice(start, step)]), start + 1)

    return Sheet(blocks)


def _as_text(column: pl.Series) -> pl.Series:
    if column.dtype in (pl.Date, pl.Datetime):
        return _dates_as_text(column)
    try:
        text = column.cast(pl.String)
    except pl.exceptions.PolarsError:
        return pl.Series(column.name, [f"({column.dtype})"] * len(column))
    return text.str.strip_suffix(".0") if column.dtype.is_float() else text


def _dates_as_text(column: pl.Series) -> pl.Series:
    """Polars panics at a date past the calendar's end, so such a one becomes a cell that cannot be read."""
    ticks_a_day = 1
    if isinstance(column.dtype, pl.Datetime):
        ticks_a_day = 86_400 * {"ms": 10**3, "us": 10**6, "ns": 10**9}[column.dtype.time_unit]
    is_far = (column.to_physical() / ticks_a_day).abs() > 3_000_000
    near = pl.select(pl.when(~is_far).then(column)).to_series()
    text = (near if column.dtype == pl.Date else near.dt.replace_time_zone(None)).cast(pl.String)
    return text.set(is_far.fill_null(False), "a date out of range")
