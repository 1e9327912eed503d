"""Rules for a survey's sets, catches, strata and gear factors."""

from collections.abc import Mapping

import polars as pl

from quality.checks import Check, run_checks
from quality.crossing import CrossCheck, with_match
from quality.findings import Checked, as_text
from quality.rule import Rule
from warehouse.tables.surveys import SET_KEY, SURVEY_CATCHES, SURVEY_SETS

AREA_TOLERANCE = 1.5
EFFORT_FACTOR = 2.5  # feet for metres is 3.3
HEAVIEST_FISH_KG = 200
MIN_ROWS = 10

CATCH_WITHOUT_SET = Rule("catch_without_set", "error", "left out", "A catch names a set that has no record.")
SAMPLED_OVER_COUNT = Rule(
    "sampled_over_count", "warning", "blanked", "A catch's subsample has more fish than the catch."
)
WEIGHT_WITHOUT_FISH = Rule(
    "weight_without_fish", "warning", "used as it is", "A catch's weight cannot be that of its count of fish."
)
"""The weight is over {HEAVIEST_FISH_KG} kg for each fish counted."""
WRONG_YEAR = Rule("wrong_year", "error", "used as it is", "A set's date is not in its year.")
UNKNOWN_STRATUM = Rule(
    "unknown_stratum", "error", "left out", "A valid set of a stratified survey is in none of its strata."
)
AREA_DISAGREES = Rule(
    "area_disagrees", "warning", "used as it is", "An area swept is far from distance times wing spread."
)
"""They differ by a factor of {AREA_TOLERANCE:g}."""
EFFORT_UNITS = Rule(
    "effort_units",
    "error",
    "used as it is",
    "A file's distances, spreads, areas or durations for a year are far from the gear's usual ones.",
)
"""The median of {MIN_ROWS} or more valid sets is a factor of {EFFORT_FACTOR:g} from the usual one of that
program and gear."""
NO_CATCHES = Rule(
    "no_catches",
    "error",
    "used as it is",
    "A year's sets or interviews have no catch row at all, as if a file were missing. Waived, it is a zero.",
)
"""It applies to a survey's or creel's whole year, and to {MIN_ROWS} or more valid sets of one season and
gear."""


def validate_catches(rows: Mapping[str, pl.DataFrame]) -> Checked:
    catches = with_match(rows["survey_catches"], rows["survey_sets"], SET_KEY, "_has_set")
    count, weight = pl.col("count"), pl.col("weight_kg")
    orphan = pl.format("{} has no set '{}' in {}; add it to survey_sets", "program", "sample", "year")
    over = pl.format("{} fish were sampled from a catch of {}", as_text("sampled"), as_text(count))
    heavy = pl.format("{} kg for {} fish; if it is not in kg, set `units`", as_text(weight), as_text(count))
    checks = [
        Check(CATCH_WITHOUT_SET, "sample", ~pl.col("_has_set"), orphan),
        Check(SAMPLED_OVER_COUNT, "sampled", pl.col("sampled") > count.ceil(), over),
        Check(WEIGHT_WITHOUT_FISH, "weight_kg", weight > HEAVIEST_FISH_KG * count.ceil(), heavy),
    ]
    return run_checks(SURVEY_CATCHES, catches, checks)


def validate_survey_years(rows: Mapping[str, pl.DataFrame]) -> Checked:
    """Absent catches are zeros, so a year whose catch file was forgotten would be an index of zero."""
    year = ["program", "year"]
    sets = with_match(rows["survey_sets"].drop_nulls(year), rows["survey_catches"], year, "_has_catches")
    sets = with_match(sets, rows["survey_catches"], SET_KEY, "_caught")
    sets = sets.filter(pl.col("valid").fill_null(True))
    # A season or a vessel often has a file of its own. A few sets, or a whole unit, may well be empty.
    part = [*year, "unit", "season", "gear"]
    many_empty = (~pl.col("_caught").any() & (pl.len() >= MIN_ROWS)).over(*year, "season", "gear")
    is_empty = ~pl.col("_has_catches") | many_empty
    place = pl.concat_str(part[1:], separator=", ", ignore_nulls=True)
    message = pl.format("{} has sets in {}, but survey_catches has no row for any of them", "program", place)
    first = pl.struct(part).is_first_distinct()
    return run_checks(SURVEY_SETS, sets, [Check(NO_CATCHES, None, first & is_empty, message)])


def validate_sets(rows: Mapping[str, pl.DataFrame]) -> Checked:
    sets, strata = rows["survey_sets"], rows["survey_strata"]
    sets = with_match(sets, strata, ["program"], "_stratified")
    sets = with_match(sets, strata, ["program", "stratum", "unit"], "_in_unit")
    sets = with_match(sets, strata.filter(pl.col("unit").is_null()), ["program", "stratum"], "_anywhere")
    valid = pl.col("valid").fill_null(True)
    astray = pl.format(
        "survey_strata has no stratum '{}'{} for {}",
        pl.col("stratum").fill_null(""),
        pl.format(" in unit {}", "unit").fill_null(""),
        "program",
    )
    swept = pl.col("distance_m") * pl.col("wing_spread_m") / 10_000
    checks = [
        Check(
            WRONG_YEAR,
            "year",
            pl.col("date").dt.year() != pl.col("year"),
            pl.format("the date {} is not in the set's year, {}", "date", "year"),
        ),
        Check(
            UNKNOWN_STRATUM,
            "stratum",
            valid & pl.col("_stratified") & ~pl.col("_in_unit") & ~pl.col("_anywhere"),
            astray,
        ),
        Check(
            AREA_DISAGREES,
            "area_swept_ha",
            ~(pl.col("area_swept_ha") / swept).is_between(1 / AREA_TOLERANCE, AREA_TOLERANCE),
            pl.format(
                "distance times wing spread is {} ha, but area_swept_ha is used", swept.round_sig_figs(3)
            ),
        ),
    ]
    batch = ["program", "gear", "year", "file", "sheet"]
    for column in ("distance_m", "wing_spread_m", "area_swept_ha", "duration_h"):
        if sets[column].count():
            judged = pl.col(column).filter(valid)
            sets = sets.with_columns(
                pl.when(judged.count().over(batch) >= MIN_ROWS)
                .then(judged.median().over(batch))
                .alias(f"_{column}")
            )
            here = pl.col(f"_{column}")
            usual = here.quantile(0.5, "lower").over("program", "gear")
            sets = sets.with_columns(usual.alias(f"_usual_{column}"))
            usual = pl.col(f"_usual_{column}")
            off = ~(here / usual).is_between(1 / EFFORT_FACTOR, EFFORT_FACTOR)
            message = pl.format(
                f"{column} is about {{}} in {{}}, but usually {{}}; "
                "if the unit differs, set `units` under [[files]]",
                as_text(here.round_sig_figs(3)),
                "year",
                as_text(usual.round_sig_figs(3)),
            )
            first = pl.struct(*batch, "unit", "season").is_first_distinct()
            checks.append(Check(EFFORT_UNITS, column, off & first, message))
    return run_checks(SURVEY_SETS, sets, checks)


CROSS_CHECKS = (
    CrossCheck(("survey_sets", "survey_strata"), validate_sets),
    CrossCheck(
        ("survey_sets", "survey_catches"),
        validate_survey_years,
        by_year=True,
        columns=(*SET_KEY, "valid", "unit", "season", "gear"),
    ),
    CrossCheck(
        ("survey_catches", "survey_sets"),
        validate_catches,
        by_year=True,
        columns=(*SET_KEY, "count", "sampled", "weight_kg"),
    ),
)
