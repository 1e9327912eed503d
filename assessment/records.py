"""One stock's annual records, as frames with the warehouse's column names."""

from collections.abc import Collection
from dataclasses import dataclass

import polars as pl


@dataclass(frozen=True)
class AnnualRecords:
    """Optional columns may be absent or null, and other columns are ignored."""

    totals: pl.DataFrame  # series, year, total; optional effort, sample_size, cv
    at_age: pl.DataFrame  # series, year, age, value; optional weight_kg, released_share
    # year, age, weight_kg, maturity; optional area, spawning_weight_kg, natural_mortality,
    # f_before_spawning, m_before_spawning
    biology: pl.DataFrame


def last_year_of_catch(totals: pl.DataFrame, at_age: pl.DataFrame, fleets: Collection[str]) -> int | None:
    """The default assessment year: the last with a fleet's total, or failing any, with its catch at age."""
    for rows, column in ((totals, "total"), (at_age, "value")):
        years = rows.filter(pl.col("series").is_in(list(fleets)), pl.col(column).is_not_null())["year"]
        if len(years):
            return int(max(years))
    return None
