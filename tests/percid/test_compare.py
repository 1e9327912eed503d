"""`percid compare`, and the two models that its examples vary."""

import json
import runpy
from importlib.resources import files
from pathlib import Path

import pytest

assert_matches_expected = runpy.run_path(str(Path(__file__).with_name("test_cases.py")))[
    "assert_matches_expected"
]

MIXED = """
[variants.base]
[variants.lower_m]
natural_mortality = 0.3
[variants.no_trawl]
remove = ["recruit_surveys"]
[variants.unbounded]
remove = ["surveys", "recruit_surveys", "fleets.*.catchability.weight"]
fleets."*".catchability.sd = 0.1
"""


def variants_of(project):
    return {row["variant"]: row for row in project.rows("FROM comparison_variants")}


def shipped(name):
    return (files("pipelines.examples.comparisons") / f"{name}.toml").read_text(encoding="utf-8")


def test_perch_movement_matches_tmb_and_all_25_scenarios_converge(cases, project_at, tmp_path):
    project = project_at(cases / "perch-movement").copy_to(tmp_path / "p")
    project.write("comparisons/peterson.toml", shipped("peterson"))
    ran = project.run("compare", "--no-draws")
    assert ran.code == 0, ran.err
    assert_matches_expected(project)
    variants = variants_of(project)
    assert [row["converged"] for row in variants.values()] == [True] * 25
    assert variants["8 (10, 20)"]["objective"] == pytest.approx(project.value("SELECT objective FROM fits"))


def test_walleye_basins_matches_tmb(cases, project_at, tmp_path):
    project = project_at(cases / "walleye-basins").copy_to(tmp_path / "p")
    project.refresh()
    assert_matches_expected(project)


def test_the_berger_example_picks_the_model_that_made_its_records(project_at, tmp_path):
    ran = project_at(tmp_path / "p").run("compare", "--example", "berger", "--no-draws", "--format", "json")
    assert ran.code == 0 and "SIMULATED" in ran.err
    weights = {row["variant"]: row["bayes_factor_weight"] for row in json.loads(ran.out)}
    assert len(weights) == 12 and weights["selectivity=free q=blocks by_basin=both"] > 0.99


def test_failed_and_incomparable_variants_are_shown_but_not_averaged(refreshed):
    refreshed.write("comparisons/mixed.toml", MIXED)
    ran = refreshed.run("compare", "--no-draws")
    assert ran.code == 1 and "1 of 4 variants failed" in ran.err and "the total of age0_trawl" in ran.err
    rows = variants_of(refreshed)
    assert [row["status"] for row in rows.values()] == ["fitted", "fitted", "other_data", "failed"]
    weights = [row["bayes_factor_weight"] for row in rows.values()]
    assert weights[2:] == [None, None] and sum(weights[:2]) == pytest.approx(1)
    base, lower_m, _ = refreshed.values("SELECT rah_mean FROM comparison_advice")
    assert base == pytest.approx(refreshed.value("SELECT rah_mean FROM rah"))
    average = refreshed.value("SELECT rah_mean FROM comparison_averages")
    assert average == pytest.approx(weights[0] * base + weights[1] * lower_m)

    again = refreshed.run("compare", "mixed", "--no-draws")
    assert "nothing has changed" in again.err and (again.code, again.out) == (1, ran.out)


def test_every_criterion_prefers_the_catchability_that_drifts(refreshed):
    refreshed.write(
        "comparisons/q.toml",
        "[changes.posterior]\ndraws = 600\nwarmup = 150\nadvice = false\n[variants.walk]\n"
        '[variants.constant]\nfleets."*".catchability.form = "constant"\n'
        "[variants.short]\nposterior = { draws = 50, chains = 2 }\n",
    )
    assert refreshed.run("compare").code == 1
    walk, constant, short = variants_of(refreshed).values()
    assert short["status"] == "failed" and short["dic"] is None and short["max_r_hat"] > 1.01
    assert constant["delta_dic"] > 7 and constant["delta_elpd"] < -2 * constant["delta_elpd_se"]
    assert walk["loo_weight"] > 0.8 and constant["p_d"] < walk["p_d"] < walk["n_parameters"]
    assert refreshed.values("SELECT criterion FROM comparison_averages") == ["dic", "bayes_factor", "loo"]
    unreliable = "SELECT count(*) FROM comparison_terms WHERE variant = 'walk' AND NOT reliable"
    assert refreshed.value(unreliable) == walk["unreliable_terms"]


def test_wrong_variants_are_refused_before_any_is_fitted(refreshed):
    assert "--example berger" in refreshed.run("compare").err
    for line, cause in [
        ("natural_mortalty = 0.2", "natural_mortality"),
        ("first_year = 1970", "years before 1978"),
        ('fleets."*_trap".area = "all"', "fleets.*_trap matches nothing"),
    ]:
        refreshed.write("comparisons/slip.toml", f"[variants.base]\n[variants.slip]\n{line}\n")
        ran = refreshed.run("compare")
        assert ran.code == 2 and "Variant 1" not in ran.err
        assert 'comparisons/slip.toml, variant "slip"' in ran.err and cause in ran.err
