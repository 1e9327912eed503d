"""One stock's annual records, as frames with the warehouse's column names."""

from dataclasses import dataclass

import polars as pl


@dataclass(frozen=True)
class AnnualRecords:
    """Optional columns may be absent or null, and other columns are ignored."""

    totals: pl.DataFrame  # series, year, total; optional effort, sample_size, cv
    at_age: pl.DataFrame  # series, year, age, value; optional weight_kg, released_share
    biology: (
        pl.DataFrame
    )  # year, age, weight_kg, maturity; optional area, spawning_weight_kg, natural_mortality
