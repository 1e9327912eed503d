"""Ordinary slips planted in the simulated lake's raw records, which without them give no such finding."""

from datetime import date

import polars as pl
import pytest

from assessment.series.surveys_covariates import odd_covariates
from assessment.simulation.lake import simulate_lake
from quality.findings import ROW_ADDRESS, ROW_SUBJECT, combine
from quality.rules import creel as creel_rules
from quality.rules import cut_short as cut_short_rules
from quality.rules import factors as factor_rules
from quality.rules import fish_ages as fish_age_rules
from quality.rules import years as year_rules
from quality.rules.raw import changed_codes
from tests.raw_rows import rows_of

CHECKS = [
    check
    for module in (fish_age_rules, factor_rules, year_rules, cut_short_rules)
    for check in module.CROSS_CHECKS
] + [
    check
    for check in creel_rules.CROSS_CHECKS
    if check.validate in (creel_rules.validate_creel_strata, creel_rules.validate_counts_by_interviews)
]
YEAR, LAST = pl.col("year"), pl.col("year") == 2025


def records_of(seed):
    tables = {}
    for (table, program), rows in simulate_lake(seed).records.items():
        tables.setdefault(table, []).append(rows_of(table, rows, program=program, file=f"{program}.csv"))
    return {
        table: pl.concat(parts, how="diagonal_relaxed").with_columns(
            pl.col("^species$").str.replace(" ", "_")
        )
        for table, parts in tables.items()
    }


@pytest.fixture(scope="module")
def lake():
    return records_of(2)


def findings(tables, changed=None):
    found = []
    for check in (each for each in CHECKS if changed is None or changed in each.tables):
        asked = pl.selectors.by_name(*(check.columns or ()), *ROW_ADDRESS, *ROW_SUBJECT, require_all=False)
        rows = {name: tables[name].select(asked) if check.columns else tables[name] for name in check.tables}
        found.append(check.run(rows).findings)
    return combine(found)


def put(column, value, where=LAST):
    return lambda rows: rows.with_columns(pl.when(where).then(value).otherwise(column).alias(column))


def times(column, factor, where=LAST):
    return put(column, pl.col(column) * factor, where)


def pasted(rows):
    copy = rows.filter(year=2024).with_columns(YEAR + 1, pl.col("^date$").dt.offset_by("1y"))
    return pl.concat([rows.filter(~LAST), copy])


def cut_short(rows):
    return (
        rows.sort("year", maintain_order=True)
        .with_columns(line=pl.int_range(pl.len()))
        .head(-rows.filter(LAST).height // 2)
    )


ALWAYS, ONE_CELL = pl.lit(True), pl.col("line") == 5
SLIPS = {
    "landings pasted": ("commercial_landings", "ohio_trapnet", pasted, "copied_year"),
    "charters pasted": ("charter_reports", "ohio_charter", pasted, "copied_year"),
    "counts pasted": ("creel_counts", "michigan_creel", pasted, "copied_year"),
    "creel catches pasted": ("creel_catches", "michigan_creel", pasted, "copied_year"),
    "survey catches pasted": ("survey_catches", "ohio_gillnet", pasted, "copied_year"),
    "fish pasted": ("fish", "ohio_gillnet", pasted, "copied_year"),
    "hours in thousands": ("charter_reports", "ohio_charter", times("angler_hours", 0.001), "unusual_year"),
    "blank hours as zeros": ("creel_interviews", "ohio_creel", times("hours", 0), "unusual_year"),
    "sites forgotten": ("creel_strata", "michigan_creel", times("sites", 12), "unusual_year"),
    "depths in feet": ("survey_sets", "ontario_partnership", times("depth_m", 3.28), "unusual_year"),
    "one count in thousands": (
        "survey_catches",
        "ohio_gillnet",
        times("count", 1000, ONE_CELL),
        "lone_value",
    ),
    "one tow in km": ("survey_sets", "interagency_trawl", times("distance_m", 0.001, ONE_CELL), "lone_value"),
    "one area in square km": (
        "survey_strata",
        "interagency_trawl",
        times("area_ha", 0.01, ONE_CELL),
        "lone_value",
    ),
    "a factor in percent": (
        "gear_factors",
        "ohio_gillnet",
        times("factor", 100, ALWAYS),
        "implausible_factor",
    ),
    "a factor for later years": (
        "gear_factors",
        "ohio_gillnet",
        put("first_date", date(2061, 1, 1), ALWAYS),
        "unused_input",
    ),
    "autumn's reports missing": (
        "charter_reports",
        "ohio_charter",
        lambda rows: rows.filter(pl.col("date") < date(2025, 8, 1)),
        "part_missing",
    ),
    "a season's strata missing": (
        "creel_strata",
        "michigan_creel",
        lambda rows: rows.filter(~LAST | (pl.col("season") != "sep_oct")),
        "part_missing",
    ),
    "catches cut short": ("survey_catches", "ohio_gillnet", cut_short, "part_missing"),
    "creel catches cut short": ("creel_catches", "michigan_creel", cut_short, "part_missing"),
    "day types swapped": (
        "creel_strata",
        "michigan_creel",
        put("day_type", pl.col("day_type").replace({"weekday": "weekend", "weekend": "weekday"})),
        "swapped_day_types",
    ),
    "a year's ages one more": ("fish", "ohio_gillnet", put("age", pl.col("age") + 1), "shifted_ages"),
    "a year's ages one less": ("fish", "ohio_gillnet", put("age", pl.col("age") - 1), "shifted_ages"),
    "all ages one more": ("fish", "michigan_creel", put("age", pl.col("age") + 1, ALWAYS), "shifted_ages"),
    "blank ages as zeros": ("fish", "ohio_gillnet", put("age", pl.col("age").fill_null(0)), "age_for_blank"),
    "blank ages as 99": ("fish", "ohio_gillnet", put("age", pl.col("age").fill_null(99)), "age_for_blank"),
}


def test_clean_records_give_no_finding(lake):
    assert findings(lake)["message"].to_list() == []


@pytest.mark.parametrize(("table", "program", "plant", "rule"), SLIPS.values(), ids=SLIPS)
def test_a_slip_is_named_in_its_own_program(lake, table, program, plant, rule):
    own = pl.col("program") == program
    planted = pl.concat([lake[table].filter(~own), plant(lake[table].filter(own))], how="diagonal_relaxed")
    found = findings(lake | {table: planted}, table).filter(rule=rule, file=f"{program}.csv")
    assert found["message"].null_count() == 0
    # Each blank age is a finding, so that a waiver can blank it.
    assert found.height == 1 or (rule == "age_for_blank" and found.height > 1)


def test_roving_counts_of_nobody_contradict_their_interviews(lake):
    counts = times("anglers", 0)(lake["creel_counts"])
    found = findings(lake | {"creel_counts": counts}, "creel_counts").filter(rule="count_under_interviews")
    assert set(found["file"]) == set(counts["file"])
    assert set(found["year"]) == {2025}


def test_a_code_that_takes_anothers_place_is_found_and_a_rare_species_in_a_failed_year_is_not():
    rows = [
        (2023, "walleye", 20),
        (2023, "smelt", 40),
        (2024, "smelt", 40),
        (2024, "burbot", 1),
        (2025, "wae", 12),
    ]
    counts = pl.DataFrame(rows, schema=["year", "species", "rows"], orient="row").with_columns(
        program=pl.lit("p")
    )
    assert changed_codes(counts, "species", "walleye", ["walleye"]).rows() == [("p", "wae")]


def test_a_year_whose_covariate_has_another_unit_or_code_is_noted(lake):
    sets, names = lake["survey_sets"].filter(program="ontario_partnership"), ["secchi_m", "set_type", "week"]
    assert odd_covariates(sets, names).is_empty()
    sets = put("set_type", pl.col("set_type").replace("canned", "kegged"))(
        times("secchi_m", 100, YEAR == 2020)(sets)
    )
    assert odd_covariates(sets, names)["year"].to_list() == [2020, 2025]
