"""A charter fleet's yearly effort and harvest. Its reports are a census, so they have no sampling error."""

import polars as pl

from assessment.series.catch_samples import FisheryEstimates
from assessment.series.fills import stratum_name
from assessment.series.trips import records_releases, sum_if_whole, trip_totals
from assessment.settings.sources.fisheries import CharterSource

TRIP = ["program", "date", "trip", "unit", "grid"]


def estimate_charter(reports: pl.DataFrame, species: str, settings: CharterSource) -> FisheryEstimates:
    """Sum the trips by year: `effort` in angler hours, `harvest` and `released` in fish, and CPUE.

    The CPUE, `catch_rate`, is the harvest of the trips whose effort counts, over that effort.
    """
    rows = reports.rename({"kept": "catch", "angler_hours": "effort"})
    trips, fills = trip_totals(rows, TRIP, species, settings.effort_of)
    sums = [sum_if_whole("effort"), pl.col("catch").sum().alias("harvest")]
    let_go = pl.when(pl.col("species") == species).then("released")
    released = (
        rows.with_columns(released=pl.when(records_releases(let_go)).then(let_go.fill_null(0)))
        .group_by("year")
        .agg(sum_if_whole("released"))
    )
    rate = pl.col("catch").filter("targeted").sum() / pl.col("effort").sum()
    totals = (
        trips.group_by("year")
        .agg(*sums, catch_rate=pl.when(rate.is_finite()).then(rate))
        .join(released, on="year")
        .with_columns(harvest_se=0.0, effort_se=0.0)
        .sort("year")
    )
    place = ["year", "program", "unit"]
    strata = trips.group_by(place).agg(sums).with_columns(stratum=stratum_name(place)).sort(place)
    return FisheryEstimates(totals, pl.DataFrame(), strata, fills)
