"""Walks every key of every raw source, and every column of the raw tables, so that none is forgotten."""

import importlib
from datetime import date
from typing import get_args

import polars as pl
import pytest

from assessment.errors import AssessmentError
from assessment.settings.sources.fisheries import AgeKey
from assessment.settings.sources.kinds import BiologySource, SeriesSource
from pipelines.records.selecting import has_names
from pipelines.series.contract import Raw
from pipelines.series.unused import COLUMNS, SETTINGS, unused_inputs
from tests.raw_rows import rows_of
from warehouse.catalog import all_tables

KINDS = {
    get_args(model.model_fields["kind"].annotation)[0]: model
    for model in (*get_args(get_args(SeriesSource)[0]), BiologySource)
}
DAYS = [date(2020, 6, 1), date(2020, 7, 1)]
USUAL = {"program": "p", "year": 2020, "date": DAYS[0], "species": "walleye"}

# A value other than the default for each key.
VALUES = {
    "program": ["p", "q"],
    "unit": "a",
    "season": "a",
    "gear": "a",
    "life_stage": "adult",
    "fish_program": "q",
    "key_program": "q",
    "months": [7],
    "by": ["program"],
    "effort_of": "all",
    "shortest_hours": 2.5,
    "at_least": {"depth_m": 5},
    "unsampled_strata": "skip_year",
    "maturity_of": "female",
    "ages.bin_mm": 200,
    "ages.empty_bins": "refuse",
    "ages.by": ["unit"],
    "ages.scale_factor": 0.5,
    "per": "hour",
    "for_next_year": True,
    "least_fish": 500,
    "unsampled": "refuse",
    "empty_strata": "zero",
}
# These act before or after a source is derived: see test_joining.py and test_standardized_survey.py.
ELSEWHERE = {"kind", "species", "first_year", "last_year", "prefer", "area", "standardized"}


def keys_of(model):
    return [key for key in model.model_fields if key != "ages"] + [
        f"ages.{key}" for key in AgeKey.model_fields
    ]


def tables(kind, is_bare):
    """Records in which every setting matters; if bare, without the columns and rows that settings go by."""
    two = {"date": DAYS, "unit": ["a", "b"], "gear": "a"}
    trips = {**two, "trip": ["1", "2"], "target_species": ["walleye", "perch"]}
    fish = pl.DataFrame(
        {
            "program": list("pppppq") * 2,
            "unit": list("aaabbb") * 2,
            "date": [DAYS[0]] * 6 + [DAYS[1]] * 6,
            "total_length_mm": [310, 360, 310, 310, 390, 310, 310, 360, 335, 360, 360, 360],
            "age": [2, 3, None, 3, 4, 4, 2, 3, None, 4, None, 2],
            "count": [9, 8, 7, 1, 2, 11, 5, 4, 3, 1, 1, 12],
            "weight_g": range(300, 1500, 100),
            "mature": [True, False, True] * 4,
            "sex": ["female"] * 6 + ["male"] * 6,
            "age_structure": "scale",
            "gear": "a",
        }
    )
    area = {"area": ["a", "b"], "date": DAYS}
    given = {
        "fish": fish.with_columns(source=pl.lit({"charter": "creel", "fish": "survey"}.get(kind, kind))),
        "commercial_landings": {
            **trips,
            "gear": ["a", None if is_bare else "b"],
            "landed_kg": [100, 300],
            "effort": [1, 0],
        },
        "charter_reports": {**trips, "kept": [100, 300], "angler_hours": [1, 2]},
        "creel_strata": {
            "area": ["a", "b", "a"],
            "unit": ["a", "b", "a"],
            "season": [None, None, "late"],
            "days": 10,
            "method": "roving",
            "period_hours": 8,
        },
        "creel_counts": {**area, "anglers": [10, 30]},
        "creel_interviews": {
            **area,
            "interview": [1, 2],
            "anglers": 1,
            "hours": [2, 3],
            "completed": is_bare,
            "target_species": trips["target_species"],
        },
        "creel_catches": {"interview": [1, 2], "kept": [1, 5]},
        "survey_sets": {
            **two,
            "sample": [1, 2],
            "gear": ["a", "b"],
            "season": ["a", "b"],
            "stratum": "deep",
            "depth_m": [3, 9],
            "duration_h": 2,
        },
        "survey_catches": {"sample": [1, 2], "life_stage": ["adult", "young"], "count": [10, 30]},
        "survey_strata": () if is_bare else {"stratum": ["deep", "shallow"], "area_ha": 1},
        "gear_factors": (),
    }
    if kind == "commercial" and not is_bare:
        given["commercial_landings"]["target_species"] = ["perch", "walleye"]
    rows = {name: rows_of(name, own, **USUAL) for name, own in given.items()}
    if is_bare:
        blank = ("unit", "gear", "season", "life_stage", "target_species", "sex", "age_structure", "depth_m")
        rows = {
            name: own.with_columns(pl.when(False).then(each).alias(each) for each in blank if each in own)
            for name, own in rows.items()
        }
        rows["creel_strata"] = rows["creel_strata"].head(2)
        rows["fish"] = rows["fish"].filter(program="p").with_columns(date=DAYS[0], age=pl.lit(None, pl.Int64))
    return rows


def derive(kind, rows, **settings):
    """The numbers that come out, or the error; and the text of what went unused."""
    source = KINDS[kind].model_validate({"kind": kind, "program": "p", **settings})
    chosen = {
        name: rows[name].filter(has_names(names)) for name, names in source.selection("walleye").items()
    }
    raw = Raw(chosen, "walleye", (2, 4), needs_ages=kind != "fish")
    unused = " ".join(unused_inputs(source, raw)["detail"])
    try:
        made = importlib.import_module(f"pipelines.series.kinds.{kind}").derive(source, raw)
    except AssessmentError as error:
        return str(error), unused
    published = [each.select(pl.col(pl.Float64)) for each in made.tables.values()]
    parts = (each for each in (made.totals, made.at_age, made.biology, *published) if each is not None)
    return [
        each.with_columns(pl.col(pl.Float64).round_sig_figs(9)).sort(pl.all()).write_csv() for each in parts
    ], unused


def test_every_key_has_a_test_of_its_use_and_a_value_here():
    keys = {key for model in KINDS.values() for key in keys_of(model)}
    assert keys == set(SETTINGS) == set(VALUES) | ELSEWHERE


@pytest.mark.parametrize("is_bare", [False, True], ids=["full", "bare"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_setting_changes_the_result_or_is_named(kind, is_bare):
    rows = tables(kind, is_bare)
    usual, _ = derive(kind, rows)
    assert is_bare or not isinstance(usual, str), usual
    silent = []
    for key in set(keys_of(KINDS[kind])) - ELSEWHERE:
        value = ["unit", "program"] if is_bare and key == "by" else VALUES[key]
        name, _, inner = key.partition(".")
        result, unused = derive(kind, rows, **{name: {inner: value} if inner else value})
        is_named = f"`{key}` is not used" in unused
        # Bare records give nothing for a rule for gaps to act on, and that is no fault.
        may_wait = is_bare and key in ("least_fish", "unsampled", "empty_strata", "for_next_year")
        if result == usual and not is_named and not may_wait:
            silent.append(key)
        if not is_bare and is_named:
            assert result == usual or key == "program", f"{key} is named, though it is applied"
    assert sorted(silent) == []


@pytest.mark.parametrize("name", COLUMNS)
def test_a_filled_column_that_the_index_ignores_is_named(name):
    column = name.split(".")[1]
    rows = tables("survey", is_bare=True)
    rows["survey_sets"] = rows_of("survey_sets", {"sample": [1, 2]}, **USUAL)
    assert derive("survey", rows)[1] == ""
    rows["survey_sets"] = rows_of(
        "survey_sets", {"sample": [1, 2], "date": [date(2019, 6, 1), DAYS[0]], column: [1, 2]}, **USUAL
    )
    assert derive("survey", rows)[1].startswith(f"{name} is not used")
    if column not in ("stratum", "gear"):
        assert derive("survey", rows, per="set")[1] == ""


# The columns that no source below turns into a number, and what each is for instead.
OTHER_USES = {
    "tells rows apart, or says where they came from": ("origin", "fish_id", "trip", "grid", "time"),
    "is a covariate for a standardized index": ("latitude", "longitude", "heading_deg", "covariates"),
    "is tested in test_given_is_applied.py": ("panel", "sampled", "parties", "fork_length_mm"),
}
ASKING = {
    "survey": [
        {"per": "hour", "at_least": {"depth_m": 2}, "unit": ["a", "b"], "season": ["a", "b"]},
        {"per": "hectare", "gear": ["a", "b"], "life_stage": "adult"},
    ],
    "commercial": [{"gear": ["a", "b"], "least_fish": 1}],
    "fish": [{"maturity_of": "female"}],
}


def altered(rows, column):
    """With another value in the first row's cell."""
    cell = pl.col(column.name)
    other = {
        "text": pl.lit("z"),
        "boolean": ~cell.fill_null(column.name == "valid"),
        "date": pl.lit(date(2021, 1, 1) if column.name == "first_date" else date(2020, 1, 1)),
    }.get(column.type, 1 if column.name == "depth_m" else cell.fill_null(1) * 1.5 + 20)
    first = pl.int_range(pl.len()) == 0
    return rows.with_columns(
        pl.when(first).then(other).otherwise(cell).cast(rows[column.name].dtype).alias(column.name)
    )


def test_every_optional_column_reaches_a_result_or_has_another_use():
    listed = {name for names in OTHER_USES.values() for name in names}
    idle, applied = set(), set()
    for kind, model in KINDS.items():
        rows = tables(kind, is_bare=False)
        rows["gear_factors"] = rows_of("gear_factors", {"factor": [2]}, program="p")
        rows["creel_catches"] = rows["creel_catches"].reverse()  # first, the party that sought perch
        rows["survey_sets"] = rows["survey_sets"].with_columns(
            distance_m=900.0, wing_spread_m=5.0, site=pl.lit("a")
        )
        rows["survey_catches"] = rows["survey_catches"].with_columns(life_stage=pl.lit("adult"))
        rows["commercial_landings"] = rows["commercial_landings"].with_columns(target_species="species")
        rows["fish"] = rows["fish"].with_columns(sample=pl.lit("1"))
        for settings in ASKING.get(kind, [{}]):
            usual = derive(kind, rows, **settings)
            assert not isinstance(usual[0], str), usual
            for name in model(kind=kind, program="p").selection("walleye"):
                for column in all_tables()[name].columns:
                    if not (column.required or column.name in listed or (name, column.name) in applied):
                        changed = derive(kind, rows | {name: altered(rows[name], column)}, **settings)
                        (idle if changed == usual else applied).add((name, column.name))
    # A catch's weight is the amount of an index in kg.
    assert idle - applied == {("survey_catches", "weight_kg")}, sorted(idle - applied)
