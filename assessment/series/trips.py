"""What reported trips have in common, commercial or charter: a catch by row, and an effort by trip."""

import polars as pl

from assessment.series.fills import all_fills, fills_for
from assessment.settings.sources.fisheries import EffortOf


def counts_as_effort(effort_of: EffortOf) -> pl.Expr:
    """Whether a trip's effort counts, given `sought` (null if it named no target) and its `catch`."""
    if effort_of == "all":
        return pl.lit(True)
    none_named = pl.col("sought").is_null().all().over("program", "year")
    return pl.col("sought").fill_null(none_named | (pl.col("catch") > 0))


def trip_totals(
    rows: pl.DataFrame, trip: list[str], species: str, effort_of: EffortOf
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each trip's `catch` of the species and the `effort` that counts for it, and the fills.

    A trip with no effort is given that of the program's other trips, in proportion to its catch.
    """
    trips = rows.group_by("year", *trip, maintain_order=True).agg(
        pl.col("effort").max(),
        catch=pl.col("catch").filter(pl.col("species") == species).sum(),
        sought=(pl.col("target_species") == species).max(),
    )
    effort, catch = pl.col("effort"), pl.col("catch")
    trips = trips.with_columns(targeted=counts_as_effort(effort_of)).with_columns(
        # No fish are caught with no effort: such a 0 stands for a blank.
        effort=pl.when(~pl.col("targeted")).then(0.0).when((effort > 0) | (catch == 0)).then(effort)
    )
    reported = catch.filter(pl.col("targeted") & effort.is_not_null())
    per_catch = (effort.sum() / reported.sum()).over("program", "year")
    blank = trips.filter(effort.is_null())
    trips = trips.with_columns(
        effort=effort.fill_null(
            pl.when(per_catch.is_finite()).then(catch * per_catch).when(catch == 0).then(0)
        )
    )
    detail = "trips gave no effort, and took the year's effort for each unit of catch, if there is one"
    return trips, all_fills([fills_for(blank, ["program"], "effort_from_catch", pl.lit(1), detail)])


def records_releases(released: pl.Expr) -> pl.Expr:
    """Whether any row of the program and year gives the fish released. Only then is a blank taken as none."""
    return released.is_not_null().any().over("program", "year")


def sum_if_whole(name: str) -> pl.Expr:
    """A sum that is blank if any part is: a partial total would pass for a small one."""
    return pl.when(~pl.col(name).has_nulls()).then(pl.col(name).sum()).alias(name)
