"""Imports run as a user runs them, through to what is published."""

from pathlib import Path

import polars as pl
import pytest

from percid.cli.main import main

WAIVER = """
[[waivers]]
rule = "catch_without_set"
file = "usgs_trawl-2018.csv"
reason = "The spring 2018 survey never ran."
"""


@pytest.fixture
def imported(project_at, tmp_path):
    def run(format, source, *options):
        assert main(["import", format, str(source), str(tmp_path / "project"), *options]) == 0
        return project_at(tmp_path / "project")

    return run


def records(project, table):
    return pl.read_csv(project.folder / "records" / table / "*.csv", infer_schema=False)


def test_the_real_usgs_files_give_the_known_age_0_means(imported, real_data):
    project = imported("usgs-trawl", real_data / "usgs-erie-trawl")
    project.write("percid.toml", WAIVER)
    project.refresh()
    assert project.rows(
        "SELECT rule, count(*) AS n FROM findings WHERE severity = 'error' GROUP BY rule"
    ) == [{"rule": "catch_without_set", "n": 6355}]
    means = project.values(
        "SELECT index FROM survey_indices "
        "WHERE species = 'walleye' AND life_stage = 'age_0' AND season = 'autumn' ORDER BY year"
    )
    assert means == pytest.approx([7.292, 28.898, 69.666, 3.976, 8.137, 48.881], abs=0.0005)


def test_the_real_fishnet_project_loads_in_its_own_century(imported, real_data):
    project = imported("fishnet", real_data / "fishnet2-project")
    project.refresh()
    sets, fish = records(project, "survey_sets"), records(project, "fish")
    assert (sets.height, fish.height) == (28, 609)
    assert (sets["date"].min(), sets["date"].max()) == ("2015-09-25", "2015-10-08")
    assert project.rows("SELECT DISTINCT year, sets FROM survey_indices WHERE age IS NULL") == [
        {"year": 2015, "sets": 28}
    ]
    assert records(project, "survey_catches")["weight_kg"][0] == "0.0245"  # two sculpins


def test_an_imported_creel_passes_validation(imported):
    project = imported("fishnet", Path(__file__).parent / "agency_samples" / "creel", "--program", "west")
    said = []
    findings = project.findings(said.append)
    assert findings.filter(severity="error").is_empty()
    assert sum(line.startswith("Read ") for line in said) == 5


def test_a_wrong_source_makes_no_project(tmp_path, capsys):
    for source in (tmp_path / "absent", tmp_path, __file__):
        assert main(["import", "fishnet", str(source), str(tmp_path / "project")]) == 2
    assert "has no FN121 table" in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == []
