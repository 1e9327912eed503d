"""Rules for creel surveys."""

from collections.abc import Mapping

import polars as pl

from quality.checks import Check, run_checks
from quality.crossing import CrossCheck, with_match
from quality.findings import ROW_ADDRESS, Checked, as_text
from quality.rule import Rule
from quality.rules.fisheries import date_check, outsized_check
from quality.rules.surveys import NO_CATCHES
from warehouse.tables import fisheries

UNKNOWN_CREEL_STRATUM = Rule(
    "unknown_creel_stratum",
    "error",
    "left out",
    "A count is in no stratum of creel_strata, or an interview is in none of those that its program has.",
)
INCOMPLETE_CREEL = Rule(
    "incomplete_creel", "error", "left out", "A count has no number, or a roving stratum has no period_hours."
)
TOO_MANY_SHIFTS = Rule(
    "too_many_shifts",
    "error",
    "used as it is",
    "A creel stratum has more shifts than days times sites, or more sites than it lists.",
)
SWAPPED_DAY_TYPES = Rule(
    "swapped_day_types",
    "error",
    "used as it is",
    "A day type whose shifts fall on weekends has most of its season's days.",
)
"""It has over {MAX_WEEKEND_SHARE:.0%} of them."""
ANGLERS_UNDER_PARTIES = Rule(
    "anglers_under_parties", "error", "blanked", "A count has fewer anglers than parties."
)
COUNT_UNDER_INTERVIEWS = Rule(
    "count_under_interviews", "error", "used as it is", "A creel counted fewer than it interviewed."
)
"""An access count is below the number interviewed in its shift, or a year's interviews report over
{ROVING_SLACK} times the hours that its roving counts come to."""
SHIFT_WITHOUT_COUNT = Rule(
    "shift_without_count", "error", "left out", "An interview's shift has no count, so gives no effort."
)
REPEATED_INTERVIEW = Rule(
    "repeated_interview", "error", "left out", "An interview's name is used on two days of one year."
)
CATCH_WITHOUT_INTERVIEW = Rule(
    "catch_without_interview", "error", "left out", "A creel catch belongs to no interview."
)

MAX_WEEKEND_SHARE = 0.6  # of a season's days; two in seven, and holidays
ROVING_SLACK = 2  # a count is of one instant, and a trip may begin before the period
DESIGN = ["program", "year", *fisheries.CREEL_STRATUM]
SHIFT = [*DESIGN, "date", "site"]


def _stratum_check() -> Check:
    place = pl.concat_str(DESIGN, separator=", ", ignore_nulls=True)
    message = pl.format("creel_strata has no row for {}", place)
    return Check(UNKNOWN_CREEL_STRATUM, None, ~pl.col("_designed"), message, place)


def _with_weekend_share(strata: pl.DataFrame, counts: pl.DataFrame) -> pl.DataFrame:
    """Add `_weekend_share` of its season's days to a stratum whose day type is worked on weekends."""
    day_type = ["program", "year", "day_type"]
    types = (
        counts.select(*day_type, "date")
        .unique()
        .group_by(day_type)
        .agg(_weekend=((pl.col("date").dt.weekday() > 5).mean() >= 0.75) & (pl.len() >= 2))
    )
    season, days = [name for name in DESIGN if name != "day_type"], pl.col("days")
    is_judged = pl.col("_weekend") & ((~pl.col("_weekend")).any() & (days.sum() >= 14)).over(season)
    share = (days.filter("_weekend").sum() / days.sum()).over(season)
    return strata.join(types, on=day_type, how="left", maintain_order="left").with_columns(
        _weekend_share=pl.when(is_judged).then(share)
    )


def validate_creel_strata(rows: Mapping[str, pl.DataFrame]) -> Checked:
    worked = (
        rows["creel_counts"]
        .select(SHIFT)
        .unique()
        .group_by(DESIGN)
        .agg(_shifts=pl.len(), _sites=pl.col("site").drop_nulls().n_unique())
    )
    strata = rows["creel_strata"].join(worked, on=DESIGN, how="left", nulls_equal=True, maintain_order="left")
    strata = _with_weekend_share(strata, rows["creel_counts"])
    swapped = pl.col("_weekend_share") > MAX_WEEKEND_SHARE
    weekends = pl.format(
        "the shifts of day type '{}' in {} are on weekends, yet it has {} days, most of its season; "
        "see whether the day types or their days are swapped",
        "day_type",
        "year",
        "days",
    )
    untimed = (pl.col("method") == "roving") & pl.col("period_hours").is_null()
    crowded = pl.col("_shifts") > pl.col("days") * pl.col("sites").fill_null(1)
    message = pl.format(
        "creel_counts has {} shifts in these {} days; check days and sites", "_shifts", "days"
    )
    sites = pl.col("sites").fill_null(1)
    unlisted = pl.format(
        "creel_counts names {} sites in this stratum, but it is raised to {}; set sites", "_sites", sites
    )
    checks = [
        Check(INCOMPLETE_CREEL, "period_hours", untimed, pl.lit("a roving stratum needs period_hours")),
        Check(TOO_MANY_SHIFTS, "days", crowded, message),
        Check(TOO_MANY_SHIFTS, "sites", ~crowded & (pl.col("_sites") > sites), unlisted),
        Check(
            SWAPPED_DAY_TYPES,
            "days",
            swapped & pl.struct("program", "year", "unit", swapped).is_first_distinct(),
            weekends,
        ),
    ]
    return run_checks(fisheries.CREEL_STRATA, strata, checks)


def validate_creel_counts(rows: Mapping[str, pl.DataFrame]) -> Checked:
    counts = with_match(rows["creel_counts"], rows["creel_strata"], DESIGN, "_designed")
    blank = pl.col("anglers").is_null() & pl.col("parties").is_null()
    message = pl.lit("give anglers or parties; 0 if there were none")
    too_few = pl.format(
        "{} parties cannot hold {} anglers; leave anglers blank if only parties were counted, "
        "or see whether the two columns are swapped",
        as_text("parties"),
        as_text("anglers"),
    )
    checks = [
        date_check(),
        _stratum_check(),
        Check(INCOMPLETE_CREEL, "anglers", blank, message),
        Check(ANGLERS_UNDER_PARTIES, "anglers", pl.col("anglers") < pl.col("parties"), too_few),
    ]
    return run_checks(fisheries.CREEL_COUNTS, counts, checks)


def validate_counts_by_interviews(rows: Mapping[str, pl.DataFrame]) -> Checked:
    """An access count includes every party that was interviewed. Roving counts do so only on average."""
    anglers, hours, done = pl.col("anglers"), pl.col("hours"), pl.col("completed")
    met = (
        rows["creel_interviews"]
        .group_by(SHIFT)
        .agg(
            _anglers=anglers.filter(done).sum(),
            _parties=done.sum(),
            _angler_hours=(anglers * hours).sum(),
            _party_hours=hours.sum(),
        )
    )
    # Too few anglers for the parties is a finding of its own.
    of_parties = (anglers.is_null() | (anglers < pl.col("parties"))).any()
    count = pl.when(of_parties).then("parties").otherwise(anglers)
    shifts = (
        rows["creel_counts"]
        .group_by(SHIFT, maintain_order=True)
        .agg(pl.col(ROW_ADDRESS).first(), _of_parties=of_parties, _sum=count.sum(), _mean=count.mean())
        .drop_nulls("_mean")
        .join(met, on=SHIFT, how="left", nulls_equal=True, maintain_order="left")
        .join(
            rows["creel_strata"].select(*DESIGN, "unit", "method", "period_hours"),
            on=DESIGN,
            nulls_equal=True,
            maintain_order="left",
        )
    )

    def as_counted(parties: str | pl.Expr, people: str | pl.Expr) -> pl.Expr:
        return pl.when("_of_parties").then(parties).otherwise(people)

    year = ["program", "year", "unit", "method"]
    shifts = shifts.with_columns(
        _met=as_counted("_parties", "_anglers"),
        _met_hours=as_counted("_party_hours", "_angler_hours").sum().over(year),
        _hours=pl.when(~pl.col("period_hours").has_nulls())
        .then((pl.col("_mean") * pl.col("period_hours")).sum())
        .over(year),
    ).with_columns(
        _short=pl.when(method="access")
        .then(pl.col("_sum") < pl.col("_met"))
        .otherwise(pl.col("_met_hours") > ROVING_SLACK * pl.col("_hours"))
    )
    shifts = shifts.with_columns(_shifts=pl.col("_short").sum().over(year))
    at_site = pl.format(
        "{} {} were counted on {}, but creel_interviews has {} (shifts like this in {}: {}); "
        "an access count is of all who ended a trip, interviewed or not",
        as_text("_sum"),
        as_counted(pl.lit("parties"), pl.lit("anglers")),
        "date",
        "_met",
        "year",
        "_shifts",
    )
    roving = pl.format(
        "the counts of {} in {} come to {} hours of fishing, but creel_interviews alone has {}; "
        "check the counts for blanks written as 0, and period_hours",
        "program",
        "year",
        *(as_text(pl.col(name).round()) for name in ("_hours", "_met_hours")),
    )
    first = pl.col("_short") & pl.struct(*year, "_short").is_first_distinct()
    message = pl.when(method="access").then(at_site).otherwise(roving)
    return run_checks(fisheries.CREEL_COUNTS, shifts, [Check(COUNT_UNDER_INTERVIEWS, None, first, message)])


def validate_creel_interviews(rows: Mapping[str, pl.DataFrame]) -> Checked:
    interviews = with_match(rows["creel_interviews"], rows["creel_strata"], DESIGN, "_designed")
    interviews = with_match(interviews, rows["creel_counts"], SHIFT, "_counted")
    interviews = with_match(interviews, rows["creel_catches"], ["program", "year"], "_has_catches")
    is_placed = pl.all_horizontal(pl.col("program", "year").is_not_null())  # a blank has its own finding
    is_empty = is_placed & ~pl.col("_has_catches") & pl.struct("program", "year").is_first_distinct()
    empty = pl.format("{} has interviews in {}, but creel_catches has no row for them", "program", "year")
    uncounted = pl.format("creel_counts has no count in this stratum and site on {}", "date")
    repeated = pl.col("date") > pl.col("date").min().over("program", "year", "interview")
    reused = pl.format(
        "interview {} is also on an earlier day, so its catches cannot be told apart", "interview"
    )
    checks = [
        date_check(),
        Check(SHIFT_WITHOUT_COUNT, "date", pl.col("_designed") & ~pl.col("_counted"), uncounted),
        Check(REPEATED_INTERVIEW, "interview", repeated, reused),
        Check(NO_CATCHES, None, is_empty, empty),
    ]
    return run_checks(fisheries.CREEL_INTERVIEWS, interviews, checks)


def validate_strata_of_interviews(rows: Mapping[str, pl.DataFrame]) -> Checked:
    """A program with no design in any year is kept only to be queried. A stock that names it is held back."""
    designed = rows["creel_strata"]["program"].implode()
    interviews = rows["creel_interviews"].filter(pl.col("program").is_in(designed))
    interviews = with_match(interviews, rows["creel_strata"], DESIGN, "_designed")
    return run_checks(fisheries.CREEL_INTERVIEWS, interviews, [_stratum_check()])


def validate_creel_catches(rows: Mapping[str, pl.DataFrame]) -> Checked:
    party = ["program", "year", "interview"]
    catches = with_match(rows["creel_catches"], rows["creel_interviews"], party, "_met")
    message = pl.format("creel_interviews has no interview {} of {} in {}", "interview", "program", "year")
    checks = [
        Check(CATCH_WITHOUT_INTERVIEW, "interview", ~pl.col("_met"), message),
        outsized_check("kept", ["program", "year", "species"]),
    ]
    return run_checks(fisheries.CREEL_CATCHES, catches, checks)


CROSS_CHECKS = (
    CrossCheck(("creel_strata", "creel_counts"), validate_creel_strata, by_year=True),
    CrossCheck(("creel_counts", "creel_strata"), validate_creel_counts, by_year=True),
    CrossCheck(
        ("creel_counts", "creel_strata", "creel_interviews"), validate_counts_by_interviews, by_year=True
    ),
    CrossCheck(
        ("creel_interviews", "creel_strata", "creel_counts", "creel_catches"),
        validate_creel_interviews,
        by_year=True,
    ),
    CrossCheck(("creel_interviews", "creel_strata"), validate_strata_of_interviews, columns=tuple(DESIGN)),
    CrossCheck(("creel_catches", "creel_interviews"), validate_creel_catches, by_year=True),
)
