"""Whole projects through `percid refresh`, against answers from a separate TMB implementation."""

import json

import pytest

ABSOLUTE = {"objective": 0.001, "risk": 0.002}
WITHIN_ONE_PERCENT = {"abundance_se", "ssb_kg_se", "rah_min", "rah_max"}


def near(column, value):
    if column in ABSOLUTE:
        return pytest.approx(value, abs=ABSOLUTE[column])
    if isinstance(value, float):
        return pytest.approx(value, rel=0.01 if column in WITHIN_ONE_PERCENT else 0.001, abs=0)
    return value


def assert_matches_expected(project):
    for table, expected in json.loads(project.read("expected.json")).items():
        expected = expected if isinstance(expected, list) else [expected]
        published = project.rows(f"SELECT {', '.join(expected[0])} FROM published.{table}")
        assert published == [{name: near(name, value) for name, value in row.items()} for row in expected]


def test_walleye_plan(refreshed_once):
    assert_matches_expected(refreshed_once)
    shares = {row["jurisdiction"]: row["tac"] for row in refreshed_once.rows("FROM tac_shares")}
    assert shares == pytest.approx({"ohio": 4419583.92, "ontario": 3723484.32, "michigan": 504131.76})


def test_walleye_at_risk(cases, project_at, tmp_path):
    project = project_at(cases / "walleye-at-risk").copy_to(tmp_path / "p")
    assert "p_star" in project.refresh().out
    assert_matches_expected(project)


def test_real_whitefish_with_a_warning_about_its_last_years(real_data, project_at, tmp_path):
    project = project_at(real_data / "whitefish-wfm03").copy_to(tmp_path / "p")
    ran = project.refresh()
    assert_matches_expected(project)
    assert project.value("SELECT tac FROM tac") == project.value("SELECT rah_mean FROM rah") > 0
    warning = project.value("SELECT message FROM warnings WHERE step = 'fit' AND message LIKE '%2017%'")
    assert "poorly determined" in warning
    assert warning in ran.err
