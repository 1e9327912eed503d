"""Flaws planted in the demo's records, so that it shows warnings as real records would."""

from collections.abc import Mapping

import polars as pl

Records = Mapping[tuple[str, str], pl.DataFrame]


def with_planted_errors(records: Records) -> Records:
    fish, counts = ("fish", "ohio_gillnet"), ("creel_counts", "michigan_creel")
    interviews, catches = ("creel_interviews", "michigan_creel"), ("creel_catches", "michigan_creel")
    charters = ("charter_reports", "ohio_charter")
    # No clerk worked the spring weekends of 2020.
    unsampled = (
        (pl.col("date").dt.year() == 2020)
        & (pl.col("season") == "may_jun")
        & (pl.col("day_type") == "weekend")
    )
    lost = (
        records[interviews]
        .filter(unsampled)
        .select("interview", year=pl.col("date").dt.year().cast(pl.Int64))
    )
    extra_zero = pl.when(pl.col("fish_id") == 4000).then(10).otherwise(1)
    return {
        **records,
        fish: records[fish].with_columns(pl.col("weight_g") * extra_zero),
        counts: records[counts].filter(~unsampled),
        interviews: records[interviews].filter(~unsampled),
        catches: records[catches].join(lost, on=["interview", "year"], how="anti", maintain_order="left"),
        charters: records[charters].with_columns(Port=pl.lit("Sandusky")),
    }
