"""A long history cut into blocks of years, so that memory is bounded and a new year costs only its block."""

from collections.abc import Sequence
from typing import NamedTuple

import polars as pl

from warehouse import sources
from warehouse.sources import ALL_YEARS, Years
from warehouse.store import Warehouse

BLOCK_ROWS = 500_000


class Block(NamedTuple):
    years: Years
    # Its readings and the years that it takes of each. Its rows change only with these.
    contents: list[object]


def blocks_of(warehouse: Warehouse, table_names: Sequence[str], by_year: bool = True) -> list[Block]:
    """Filled from the earliest year on, so that a later year leaves the earlier blocks as they were."""
    readings = {name: sources.current_readings(warehouse, name) for name in table_names}
    dated = [name for name in table_names if sources.year_of(name)]
    if not by_year or sum(sources.row_count(warehouse, name) for name in dated) <= BLOCK_ROWS:
        return [Block(ALL_YEARS, [each for name in table_names for each in readings[name]])]
    counts = pl.concat(sources.count_by(warehouse, name, ["reading_id"]) for name in dated)
    starts: list[int] = []
    filled = 0
    for year, rows in (
        counts.drop_nulls("year").group_by("year").agg(pl.col("rows").sum()).sort("year").rows()
    ):
        if filled and filled + rows > BLOCK_ROWS:
            starts.append(year)
            filled = 0
        filled += rows
    undated = [each for name in table_names if name not in dated for each in readings[name]]
    # Rows with no year go with the first block.
    number = pl.sum_horizontal(pl.lit(0), *(pl.col("year") >= start for start in starts))
    counts = counts.with_columns(block=number)
    spans = zip([None, *starts], [*(start - 1 for start in starts), None], strict=True)
    return [
        Block(Years(*span), [*counts.filter(block=at).select("reading_id", "year").rows(), *undated])
        for at, span in enumerate(spans)
    ]
