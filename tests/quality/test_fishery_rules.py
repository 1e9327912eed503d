from datetime import date

import numpy as np
import polars as pl

from quality.catalog import CROSS_CHECKS
from quality.findings import ROW_ADDRESS, ROW_SUBJECT, combine
from quality.rules import creel as creel_rules
from quality.rules import fish as fish_rules
from quality.rules import fisheries as fishery_rules
from quality.rules.raw import likely_slips
from quality.rules.surveys import validate_survey_years
from tests.raw_rows import rows_of

DAY, NEXT_DAY = date(2020, 6, 1), date(2020, 6, 2)
USUAL = {"program": "p", "date": DAY, "year": 2020, "species": "walleye", "source": "commercial"}


def findings_of(check, tables):
    """The same from whole rows as from the columns that the check asks for."""
    rows = {name: rows_of(name, tables.get(name, ()), **USUAL) for name in check.tables}
    findings = check.run(rows).findings
    if check.columns:
        asked = pl.selectors.by_name(*check.columns, *ROW_ADDRESS, *ROW_SUBJECT, require_all=False)
        assert check.run({name: rows[name].select(asked) for name in rows}).findings.equals(findings)
    return findings


def found(**tables):
    """The table, line and rule of every finding."""
    findings = combine(
        findings_of(check, tables)
        for check in (*fishery_rules.CROSS_CHECKS, *creel_rules.CROSS_CHECKS, *fish_rules.CROSS_CHECKS)
        if check.tables[0] in tables
    )
    assert findings["message"].null_count() == 0
    return set(findings.select("table", "line", "rule").rows())


def test_landings_with_two_efforts_no_species_or_a_future_date():
    landings = {
        "trip": ["a", "a", "a", "b", "b", "c", "d"],
        "date": [DAY] * 6 + [date(2999, 1, 1)],
        "species": ["walleye"] * 5 + [None, "walleye"],
        "effort": [2, 2, None, 1, 3, 1, 1],
        "landed_kg": [5] * 7,
    }
    assert found(commercial_landings=landings) == {
        ("commercial_landings", 5, "conflicting_trip"),
        ("commercial_landings", 7, "catch_without_species"),
        ("commercial_landings", 8, "impossible_date"),
    }


def test_a_year_in_pounds_and_a_slipped_decimal_stand_out_from_ordinary_landings():
    random = np.random.default_rng(0)
    year = np.repeat([2018, 2019, 2020], 200)
    landings = pl.DataFrame({"trip": range(600), "effort": 1, "landed_kg": random.lognormal(5, 0.6, 600)})
    landings = landings.with_columns(date=pl.date(pl.Series(year), 6, 1))
    assert found(commercial_landings=landings) == set()
    factor = np.where(year == 2019, 2.2046, 1)
    factor[10] = 1000
    assert found(commercial_landings=landings.with_columns(pl.col("landed_kg") * factor)) == {
        ("commercial_landings", 202, "landings_in_pounds"),
        ("commercial_landings", 12, "outsized_trip"),
    }


def test_creel_rows_must_tie_to_their_strata_shifts_and_interviews():
    assert found(
        creel_strata={
            "area": ["west", "east"],
            "method": ["roving"] * 2,
            "days": [1, 9],
            "period_hours": [8, None],
        },
        creel_counts={
            "area": ["west", "west", "wets"],
            "date": [DAY, NEXT_DAY, DAY],
            "anglers": [3, None, 1],
        },
        creel_interviews={
            "area": ["west", "west", "east"],
            "date": [DAY, NEXT_DAY, DAY],
            "interview": [1, 1, 2],
        },
        creel_catches={"interview": [1, 3], "kept": [1, 1]},
    ) == {
        ("creel_strata", 2, "too_many_shifts"),
        ("creel_strata", 3, "incomplete_creel"),
        ("creel_counts", 3, "incomplete_creel"),
        ("creel_counts", 4, "unknown_creel_stratum"),
        ("creel_interviews", 3, "repeated_interview"),
        ("creel_interviews", 4, "shift_without_count"),
        ("creel_catches", 3, "catch_without_interview"),
    }


def test_a_creel_whose_catches_were_forgotten_did_not_catch_nothing():
    findings = found(
        creel_interviews={"program": ["ohio", "michigan"], "interview": [1, 1]},
        creel_catches={"program": ["ohio"], "interview": [1], "kept": [1]},
    )
    assert {each for each in findings if each[2] == "no_catches"} == {("creel_interviews", 3, "no_catches")}


def test_a_surveys_part_with_many_sets_and_no_catch_row_did_not_catch_nothing():
    seasons = ["spring"] * 10 + ["autumn"] * 10 + ["winter"] * 2
    sets = {"sample": range(22), "season": seasons}
    [check] = (each for each in CROSS_CHECKS if each.validate is validate_survey_years)
    findings = findings_of(check, {"survey_sets": sets, "survey_catches": {"sample": [3]}})
    assert findings.select("line", "rule").rows() == [(12, "no_catches")]


def test_a_code_that_gained_or_lost_zeros_is_a_slip_however_common():
    counts = dict.fromkeys(("1", "01", "1.0", "10", "2", "mu01", "mu10", "1.5"), 100)
    assert likely_slips(counts, ["1", "mu1", "15"], ["1"]) == {"01": "1", "1.0": "1", "mu01": "mu1"}


def test_one_odd_fish_is_a_warning_and_a_file_in_another_unit_is_one_error():
    length = np.tile(np.linspace(300, 600, 20), 4)
    weight = 1e-5 * length**3 * np.repeat([1, 1.1, 2.2046, 0.001], 20)
    weight[3] *= 10
    fish = {
        "file": np.repeat(["a.csv", "b.csv", "pounds.csv", "kg.csv"], 20),
        "total_length_mm": length,
        "fork_length_mm": length * np.where(np.arange(80) == 5, 1.1, 0.95),
        "weight_g": weight,
    }
    assert found(fish=fish) == {
        ("fish", 5, "odd_condition"),
        ("fish", 7, "fork_over_total"),
        ("fish", 42, "fish_units"),
        ("fish", 62, "fish_units"),
    }


def test_fish_must_come_from_a_sample_that_could_hold_them():
    fish = [
        ("commercial", "a", DAY, 2),
        ("commercial", "b", DAY, 2),  # 2 kg of a 1 kg landing
        ("commercial", "a", NEXT_DAY, 1),  # no such trip that day
        ("commercial", None, DAY, 1),
        ("survey", "1", DAY, 3),
        ("survey", "2", date(2020, 7, 1), 1),  # a month late, and from a set with no walleye
        ("survey", "3", DAY, 1),
        ("survey", "3", date(2019, 6, 1), 1),  # a year with no sets at all
    ]
    fish = pl.DataFrame(fish, schema=["source", "sample", "date", "count"], orient="row")
    assert found(
        fish=fish.with_columns(weight_g=1000),
        commercial_landings={"trip": ["a", "b"], "landed_kg": [2, 1]},
        survey_sets={"sample": [1, 2]},
        survey_catches={"sample": [1, 1], "panel": ["x", "y"], "count": [1, 2]},
    ) == {
        ("fish", 3, "sample_over_catch"),
        ("fish", 4, "fish_without_sample"),
        ("fish", 7, "fish_date"),
        ("fish", 7, "sample_over_catch"),
        ("fish", 8, "fish_without_sample"),
    }
