"""A commercial fishery's yearly weight, effort and numbers at age."""

import polars as pl

from assessment.errors import AssessmentError
from assessment.series.age_length import with_strata
from assessment.series.catch_samples import FisheryEstimates, numbers_at_age, numbers_landed, with_weights
from assessment.series.fills import all_fills, stratum_name
from assessment.series.intervals import with_limits
from assessment.series.trips import sum_if_whole, trip_totals
from assessment.settings.sources.fisheries import CommercialSource

TRIP = ["program", "date", "trip", "gear", "unit", "grid"]


def estimate_commercial(
    landings: pl.DataFrame,
    fish: pl.DataFrame,
    species: str,
    settings: CommercialSource,
    key_fish: pl.DataFrame | None = None,
) -> FisheryEstimates:
    """`landings` has every species, since a trip that caught none of this one still fished.

    Totals have `harvest` (fish) with its standard error and limits, `harvest_kg` and `effort`.
    """
    rows = landings.rename({"landed_kg": "catch"})
    trips, effort_fills = trip_totals(rows, TRIP, species, settings.effort_of)
    gears = trips.filter(pl.col("effort") > 0)["gear"].drop_nulls().unique().sort()
    if len(gears) > 1 and not settings.gear:
        raise AssessmentError(
            f"the effort of {', '.join(gears)} may be in different units; list this fleet's own in `gear`"
        )
    landed = (
        with_strata(landings.filter(pl.col("species") == species), settings.by)
        .group_by(settings.strata)
        .agg(kg=pl.col("landed_kg").sum())
        .sort(settings.strata)
    )
    fish, weight_fills = with_weights(fish)
    strata, number_fills = numbers_landed(landed, fish, settings)
    at_age, age_fills = numbers_at_age(strata, fish, key_fish, settings)
    yearly = strata.group_by("year").agg(
        sum_if_whole("fish").alias("harvest"),
        harvest_variance=pl.col("year_variance").first(),
        harvest_df=pl.col("year_df").first(),
    )
    totals = (
        trips.group_by("year")
        .agg(sum_if_whole("effort"), harvest_kg=pl.col("catch").sum())
        .join(yearly, on="year", how="left")
        .with_columns(harvest=pl.when(pl.col("harvest_kg") == 0).then(0.0).otherwise("harvest"))
        .sort("year")
    )
    return FisheryEstimates(
        with_limits(totals, "harvest"),
        at_age,
        strata.select("year", stratum=stratum_name(settings.strata), harvest="fish", harvest_kg="kg"),
        all_fills([effort_fills, weight_fills, number_fills, age_fills]),
    )
