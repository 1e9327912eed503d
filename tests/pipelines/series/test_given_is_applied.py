"""Factors, lengths, subsamples and counts in the made-up projects of tests/faults."""

import asyncio
from pathlib import Path

import polars as pl
import pytest

from pipelines.project.folder import load_project
from pipelines.series.sources import source_call
from pipelines.studies.survey_indices import make_survey_indices

FAULTS = Path(__file__).parents[2] / "faults"
STOCK = """
species = "walleye"
first_year = 2020
ages = [2, 5]
natural_mortality = 0.3

[fleets.nets]
catchability = { form = "constant" }
total = { weight = 1.0 }
selectivity = { form = "free", reference_age = 4 }

[surveys.net]
records = { kind = "survey", program = "net" }
timing = 0.7
total = { weight = 1.0 }
at_age = { form = "multinomial", sample_size = 100 }
selectivity = { form = "free", reference_age = 4 }
"""
FISH = "records/fish/a.csv"


@pytest.fixture
def fault(project_at, tmp_path):
    return lambda name: project_at(FAULTS / name).copy_to(tmp_path / name)


def study(project, table="survey_indices", say=print):
    with project.records() as (records, steps):
        indices = asyncio.run(make_survey_indices(records, steps))
        assert indices.held_back_for is None
        if indices.warning:
            say(indices.warning)
        return records.warehouse.select(table, study_id=indices.study_id)


def series(project, stock=STOCK):
    project.write("stocks/walleye.toml", stock)
    assert not load_project(project.folder).broken
    with project.records() as (records, _):
        return source_call(records, "walleye", 0, None).compute()


def ages(project):
    """The index at age, which must be the same with a stock file as without."""
    alone = dict(study(project).drop_nulls("age").select("age", "index").rows())
    of_stock = series(project)["series_at_age"].filter(pl.col("value") > 0)
    assert dict(of_stock.select("age", "value").rows()) == pytest.approx(alone)
    return alone


def rewrite(project, name, change):
    project.write(name, change(pl.read_csv(project.folder / name)).write_csv())


def test_a_factor_that_misses_its_catches_is_an_error_and_doubles_them_once_mended(fault):
    project = fault("gear-factor-unapplied")
    stage, blank = (
        project.findings().filter(rule="unapplied_factor", severity="error").sort("line")["message"]
    )
    assert "life_stage 'yoy'" in stage
    assert "goes by gear, which survey_sets leaves blank, first for set 2 of 2024" in blank
    project.edit("records/gear_factors/a.csv", "yoy", "age_0")
    project.edit("records/survey_sets/a.csv", "2024-09-10,\n", "2024-09-10,new_boat\n")
    assert set(study(project)["index"]) == {20}


def test_a_set_with_fork_lengths_has_its_ages(fault):
    assert ages(fault("mixed-length-kinds")) == pytest.approx({2: 90, 5: 10})


def test_fork_lengths_that_nobody_aged_are_converted_by_fish_with_both_or_else_named(fault):
    project, said = fault("mixed-length-kinds"), []
    rewrite(project, FISH, lambda fish: fish.with_columns(age=pl.when(sample=1).then("age")))
    assert study(project, "survey_index_notes", said.append).filter(rule="no_key")["amount"].item() == 100
    assert "no_key" in said[-1]
    project.edit(FISH, "360,,5", "360,340,5")
    project.edit(FISH, ",,340,85", ",,340,35")
    project.edit(FISH, "4,,530,5", "4,,530,55")
    assert ages(project) == pytest.approx({2: (90 + 40) / 2, 5: (10 + 60) / 2})


def test_panels_sampled_at_different_rates_are_raised_apart(fault):
    project = fault("panel-subsamples")
    assert project.findings().select("rule", "line").rows() == [("unequal_subsamples", 2)]
    panel = pl.col("age").replace_strict({2: 51, 5: 114})
    rewrite(project, FISH, lambda fish: fish.with_columns(panel=pl.format("{}mm", panel)))
    assert project.findings()["rule"].to_list() == ["unequal_subsamples"]
    rewrite(project, FISH, lambda fish: fish.with_columns(panel=panel))
    assert project.findings().is_empty()
    assert ages(project) == pytest.approx({2: 180, 5: 20})


def test_a_panel_with_no_fish_takes_the_ages_of_its_mesh_in_other_sets(fault):
    project = fault("panel-subsamples")
    panel = pl.col("age").replace_strict({2: 51, 5: 114})
    rewrite(project, FISH, lambda fish: fish.with_columns(panel=panel).head(3))
    assert ages(project) == pytest.approx({2: 180, 5: 20})


def test_panels_sampled_at_one_rate_may_be_pooled(fault):
    project = fault("panel-subsamples")
    rewrite(project, "records/survey_catches/a.csv", lambda catches: catches.with_columns(count=100))
    assert project.findings().is_empty()


def test_fish_put_in_groups_after_the_count_all_stand_for_the_catch(fault):
    project = fault("aged-fish-without-set")
    stage = pl.when(pl.col("count") == 90).then(pl.lit("age_2"))
    rewrite(project, FISH, lambda fish: fish.with_columns(life_stage=stage))
    assert ages(project) == pytest.approx({2: 90, 5: 10})


def test_aged_fish_that_name_no_set_make_the_key(fault):
    assert ages(fault("aged-fish-without-set")) == pytest.approx({2: 90, 5: 10})


def test_aged_fish_that_name_no_set_serve_their_own_season(fault):
    project = fault("aged-fish-without-set")
    rewrite(project, "records/survey_sets/a.csv", lambda sets: sets.with_columns(season=pl.lit("autumn")))
    project.write(
        "records/survey_sets/b.csv", "program,year,sample,date,season\nnet,2024,3,2024-05-01,spring\n"
    )
    project.write(FISH, project.read(FISH) + "survey,net,2024-05-02,,walleye,1,360,,3\n")
    autumn = study(project).filter(season="autumn").drop_nulls("age")
    assert dict(autumn.select("age", "index").rows()) == pytest.approx({2: 90, 5: 10})
    made = series(project, STOCK.replace('"net" }', '"net", season = "autumn" }'))
    assert made["series_at_age"]["value"].to_list() == pytest.approx([90, 0, 0, 10])


def test_counts_below_their_parties_or_interviews_are_errors(fault):
    found = fault("creel-count-contradiction").findings().filter(severity="error")
    assert sorted(found.select("line", "rule").rows()) == [
        (2, "anglers_under_parties"),
        (3, "anglers_under_parties"),
        (4, "count_under_interviews"),
    ]


@pytest.mark.parametrize(("released", "expected"), [(None, None), (1, 600)])
def test_waived_anglers_give_way_to_the_boats_and_unrecorded_releases_are_blank(fault, released, expected):
    project = fault("creel-count-contradiction")
    project.write(
        "percid.toml", '[[waivers]]\nrule = "anglers_under_parties"\nyears = [2025]\nreason = "Boats."\n'
    )
    first = pl.when(interview=1).then(pl.lit(released, pl.Int64))
    rewrite(project, "records/creel_catches/a.csv", lambda catches: catches.with_columns(released=first))
    stock = STOCK.replace("[fleets.nets]", '[fleets.nets]\nrecords = { kind = "creel", program = "boats" }')
    [year] = series(project, stock)["fishery_totals"].to_dicts()
    assert (year["harvest"], year["released"]) == (6000, expected)
    assert (year["released_upper"] is None) == (expected is None)


def test_all_that_a_series_was_given_in_vain_is_one_finding(raw):
    source = 'program = "age0_trawl", unit = "MU1"'
    raw.edit(
        "stocks/walleye.toml", source, f'{source}, life_stage = ["age_0", "yoy"], ages = {{ bin_mm = 10 }}'
    )
    [message] = raw.findings().filter(rule="unused_input", series="age0_trawl")["message"]
    assert "`life_stage` is not used: no chosen row of survey_catches has the life_stage yoy" in message
    assert "`ages.bin_mm` is not used" in message


def test_units_codes_and_bounds_for_blank_columns_are_one_finding(fault):
    project = fault("aged-fish-without-set")
    entry = '[[files]]\ntable = "fish"\nunits = { fork_length_mm = "in" }\ncodes = { sex = { 1 = "male" } }\n'
    project.write("percid.toml", f"{entry}[bounds]\ndepth_m = [0, 60]\n")
    [message] = project.findings().filter(rule="unused_input")["message"]
    assert all(name in message for name in ("fork_length_mm", "sex", "depth_m"))


def test_a_species_whose_code_changes_holds_its_stock_and_is_no_index_of_zero(fault):
    project = fault("aged-fish-without-set")
    project.write("stocks/walleye.toml", STOCK)
    for table, heading, row in (("sets", "date", "2025-09-10"), ("catches", "species,count", "WAE,9")):
        rows = "".join(f"net,2025,{sample},{row}\n" for sample in range(3))
        project.write(f"records/survey_{table}/b.csv", f"program,year,sample,{heading}\n{rows}")
    found = project.findings().filter(severity="error")
    assert found.select("rule", "stock", "year", "value").rows() == [("changed_code", "walleye", 2025, "wae")]
