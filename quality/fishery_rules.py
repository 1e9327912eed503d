"""Rules for landings, charter reports and creel surveys."""

from collections.abc import Mapping, Sequence
from datetime import date

import polars as pl

from quality.checks import Check, run_checks
from quality.crossing import CrossCheck, with_match
from quality.findings import Checked, as_text
from quality.rules import Rule
from quality.survey_rules import NO_CATCHES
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
OUTSIZED_TRIP = Rule(
    "outsized_trip",
    "warning",
    "used as it is",
    "A catch or effort is far above the fishery's other large ones.",
)
UNKNOWN_CREEL_STRATUM = Rule(
    "unknown_creel_stratum", "error", "left out", "A count or interview is in no stratum of creel_strata."
)
INCOMPLETE_CREEL = Rule(
    "incomplete_creel", "error", "left out", "A count has no number, or a roving stratum has no period_hours."
)
TOO_MANY_SHIFTS = Rule(
    "too_many_shifts", "error", "used as it is", "A creel stratum has more shifts than days times sites."
)
SHIFT_WITHOUT_COUNT = Rule(
    "shift_without_count", "error", "left out", "An interview's shift has no count, so gives no effort."
)
REPEATED_INTERVIEW = Rule(
    "repeated_interview", "error", "left out", "An interview's name is used on two days of one year."
)
CATCH_WITHOUT_INTERVIEW = Rule(
    "catch_without_interview", "error", "left out", "A creel catch belongs to no interview."
)

POUND_RATIOS = (1.8, 2.7)  # around 2.2046
LEAST_TRIPS = 30
OUTSIZED = 20  # times the 95th percentile
DESIGN = ["program", "year", *fisheries.CREEL_STRATUM]
SHIFT = [*DESIGN, "date", "site"]
LANDING_TRIP = ["program", "date", "trip", "gear", "unit", "grid"]


def date_check() -> Check:
    impossible = (pl.col("date") > date.today()) | (pl.col("year") < YEAR.minimum)
    return Check(IMPOSSIBLE_DATE, "date", impossible, pl.format("{} cannot be the date", "date"))


def _outsized_check(column: str, by: Sequence[str]) -> Check:
    value = pl.col(column)
    large = value.filter(value > 0).quantile(0.95, "lower").over(by)
    message = pl.format(
        f"{column} is {{}}, over {OUTSIZED} times that of a large trip; check it", as_text(value)
    )
    return Check(
        OUTSIZED_TRIP, column, (value > OUTSIZED * large) & (pl.len().over(by) >= LEAST_TRIPS), message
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
        _outsized_check(catch, ["program", "species"]),
        _outsized_check(effort, ["program"]),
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
        .filter(pl.col("rows") >= LEAST_TRIPS)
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


def _stratum_check() -> Check:
    place = pl.concat_str(DESIGN, separator=", ", ignore_nulls=True)
    message = pl.format("creel_strata has no row for {}", place)
    return Check(UNKNOWN_CREEL_STRATUM, None, ~pl.col("_designed"), message, place)


def validate_creel_strata(rows: Mapping[str, pl.DataFrame]) -> Checked:
    worked = rows["creel_counts"].select(SHIFT).unique().group_by(DESIGN).agg(_shifts=pl.len())
    strata = rows["creel_strata"].join(worked, on=DESIGN, how="left", nulls_equal=True, maintain_order="left")
    untimed = (pl.col("method") == "roving") & pl.col("period_hours").is_null()
    crowded = pl.col("_shifts") > pl.col("days") * pl.col("sites").fill_null(1)
    message = pl.format(
        "creel_counts has {} shifts in these {} days; check days and sites", "_shifts", "days"
    )
    checks = [
        Check(INCOMPLETE_CREEL, "period_hours", untimed, pl.lit("a roving stratum needs period_hours")),
        Check(TOO_MANY_SHIFTS, "days", crowded, message),
    ]
    return run_checks(fisheries.CREEL_STRATA, strata, checks)


def validate_creel_counts(rows: Mapping[str, pl.DataFrame]) -> Checked:
    counts = with_match(rows["creel_counts"], rows["creel_strata"], DESIGN, "_designed")
    blank = pl.col("anglers").is_null() & pl.col("parties").is_null()
    message = pl.lit("give anglers or parties; 0 if there were none")
    checks = [date_check(), _stratum_check(), Check(INCOMPLETE_CREEL, "anglers", blank, message)]
    return run_checks(fisheries.CREEL_COUNTS, counts, checks)


def validate_creel_interviews(rows: Mapping[str, pl.DataFrame]) -> Checked:
    interviews = with_match(rows["creel_interviews"], rows["creel_strata"], DESIGN, "_designed")
    interviews = with_match(interviews, rows["creel_counts"], SHIFT, "_counted")
    interviews = with_match(interviews, rows["creel_catches"], ["program", "year"], "_has_catches")
    is_empty = ~pl.col("_has_catches") & pl.struct("program", "year").is_first_distinct()
    empty = pl.format("{} has interviews in {}, but creel_catches has no row for them", "program", "year")
    uncounted = pl.format("creel_counts has no count in this stratum and site on {}", "date")
    repeated = pl.col("date") > pl.col("date").min().over("program", "year", "interview")
    reused = pl.format(
        "interview {} is also on an earlier day, so its catches cannot be told apart", "interview"
    )
    checks = [
        date_check(),
        _stratum_check(),
        Check(SHIFT_WITHOUT_COUNT, "date", pl.col("_designed") & ~pl.col("_counted"), uncounted),
        Check(REPEATED_INTERVIEW, "interview", repeated, reused),
        Check(NO_CATCHES, None, is_empty, empty),
    ]
    return run_checks(fisheries.CREEL_INTERVIEWS, interviews, checks)


def validate_creel_catches(rows: Mapping[str, pl.DataFrame]) -> Checked:
    party = ["program", "year", "interview"]
    catches = with_match(rows["creel_catches"], rows["creel_interviews"], party, "_met")
    message = pl.format("creel_interviews has no interview {} of {} in {}", "interview", "program", "year")
    checks = [
        Check(CATCH_WITHOUT_INTERVIEW, "interview", ~pl.col("_met"), message),
        _outsized_check("kept", ["program", "year", "species"]),
    ]
    return run_checks(fisheries.CREEL_CATCHES, catches, checks)


CROSS_CHECKS = (
    CrossCheck(
        ("commercial_landings",), validate_landings, columns=(*LANDING_TRIP, "species", "effort", "landed_kg")
    ),
    CrossCheck(("charter_reports",), validate_charters),
    CrossCheck(("creel_strata", "creel_counts"), validate_creel_strata, by_year=True),
    CrossCheck(("creel_counts", "creel_strata"), validate_creel_counts, by_year=True),
    CrossCheck(
        ("creel_interviews", "creel_strata", "creel_counts", "creel_catches"),
        validate_creel_interviews,
        by_year=True,
    ),
    CrossCheck(("creel_catches", "creel_interviews"), validate_creel_catches, by_year=True),
)
