"""Rules for commercial landings and charter reports."""

from collections.abc import Mapping, Sequence
from datetime import date

import polars as pl

from quality.checks import Check, run_checks
from quality.crossing import CrossCheck
from quality.findings import Checked, as_text
from quality.rule import Rule
from warehouse.tables import fisheries
from warehouse.tables.annual import YEAR

IMPOSSIBLE_DATE = Rule(
    "impossible_date", "error", "left out", "A trip, shift or fish is dated in the future, or before 1850."
)
CONFLICTING_TRIP = Rule(
    "conflicting_trip",
    "error",
    "used as it is",
    "The rows of a trip give different efforts; the largest counts.",
)
CATCH_WITHOUT_SPECIES = Rule("catch_without_species", "error", "left out", "A catch names no species.")
LANDINGS_IN_POUNDS = Rule(
    "landings_in_pounds",
    "warning",
    "used as it is",
    "A file's landings for each unit of effort are about 2.2 times those of the fishery's other files.",
)
"""The ratio is from {POUND_RATIOS[0]:g} to {POUND_RATIOS[1]:g}. Catch rates do double, so this is only a
suspicion; landings that are all in pounds cannot be told at all."""
OUTSIZED_TRIP = Rule(
    "outsized_trip",
    "warning",
    "used as it is",
    "A catch or effort is far above the fishery's other large ones.",
)
"""It is over {OUTSIZED} times the 95th percentile."""

POUND_RATIOS = (1.8, 2.7)  # around 2.2046
MIN_TRIPS = 30
OUTSIZED = 20  # times the 95th percentile
LANDING_TRIP = ["program", "date", "trip", "gear", "unit", "grid"]


def date_check() -> Check:
    impossible = (pl.col("date") > date.today()) | (pl.col("year") < YEAR.minimum)
    return Check(IMPOSSIBLE_DATE, "date", impossible, pl.format("{} cannot be the date", "date"))


def outsized_check(column: str, by: Sequence[str]) -> Check:
    value = pl.col(column)
    large = value.filter(value > 0).quantile(0.95, "lower").over(by)
    message = pl.format(
        f"{column} is {{}}, over {OUTSIZED} times that of a large trip; check it", as_text(value)
    )
    return Check(
        OUTSIZED_TRIP, column, (value > OUTSIZED * large) & (pl.len().over(by) >= MIN_TRIPS), message
    )


def _trip_checks(trip: Sequence[str], effort: str, catch: str) -> list[Check]:
    given = pl.col(effort)
    differs = (given > 0) & (given < given.max().over(trip) * (1 - 1e-9))
    advice = "but is larger on another row of this trip; repeat one figure, or tell the trips apart"
    unnamed = pl.col("species").is_null() & (pl.col(catch) > 0)
    return [
        date_check(),
        Check(CONFLICTING_TRIP, effort, differs, pl.format(f"{effort} is {{}}, {advice}", as_text(effort))),
        Check(CATCH_WITHOUT_SPECIES, catch, unnamed, pl.lit(f"{catch} is above 0, but species is blank")),
        outsized_check(catch, ["program", "species"]),
        outsized_check(effort, ["program"]),
    ]


def _with_pound_ratio(landings: pl.DataFrame) -> pl.DataFrame:
    """Add `_ratio` to the first row of each file and year whose catch rate looks like pounds.

    Catch rates do double, so files are judged beside the same year's others if there are any, and else
    must stand above both the year before and the year after. The latest year has only the one before.
    """
    fishery = ["program", "gear", "species"]
    batch = [*fishery, "year", "file"]
    rate, year = pl.col("rate"), pl.col("year")
    rates = (
        landings.filter(pl.col("effort") > 0, pl.col("landed_kg") > 0)
        .group_by(batch)
        .agg(pl.col("line").min(), rate=(pl.col("landed_kg") / pl.col("effort")).log().mean(), rows=pl.len())
        .filter(pl.col("rows") >= MIN_TRIPS)
    )
    apart = (year - pl.col("year_right")).abs()
    ratio = (rate - pl.col("rate_right")).exp()
    suspects = (
        rates.join(rates, on=fishery, nulls_equal=True)
        .filter(apart <= 1, (apart > 0) | (pl.col("file") != pl.col("file_right")))
        .filter(apart == apart.min().over(batch))
        .group_by(*batch, "line", "year_right")
        .agg(_ratio=ratio.median())
        .group_by(*batch, "line")
        .agg(pl.col("_ratio").min())
        .filter(pl.col("_ratio").is_between(*POUND_RATIOS))
    )
    return landings.join(suspects, on=[*batch, "line"], how="left", nulls_equal=True, maintain_order="left")


def validate_landings(rows: Mapping[str, pl.DataFrame]) -> Checked:
    message = pl.format(
        "this file's {} for each unit of effort in {} is {} times that of its neighbours; "
        'if it is in pounds, set units = {{ landed_kg = "lb" }} under [[files]]',
        "species",
        "year",
        pl.col("_ratio").round(1),
    )
    checks = [
        *_trip_checks(LANDING_TRIP, "effort", "landed_kg"),
        Check(LANDINGS_IN_POUNDS, "landed_kg", pl.col("_ratio").is_not_null(), message),
    ]
    return run_checks(fisheries.COMMERCIAL_LANDINGS, _with_pound_ratio(rows["commercial_landings"]), checks)


def validate_charters(rows: Mapping[str, pl.DataFrame]) -> Checked:
    checks = _trip_checks(["program", "date", "trip", "unit", "grid"], "angler_hours", "kept")
    return run_checks(fisheries.CHARTER_REPORTS, rows["charter_reports"], checks)


CROSS_CHECKS = (
    CrossCheck(
        ("commercial_landings",), validate_landings, columns=(*LANDING_TRIP, "species", "effort", "landed_kg")
    ),
    CrossCheck(("charter_reports",), validate_charters),
)
