"""A stock with [posterior], through refresh and verify."""

import json

import duckdb
import numpy as np
import pytest


def with_posterior(project, settings):
    project.write("stocks/walleye.toml", f"{project.read('stocks/walleye.toml')}\n[posterior]\n{settings}\n")
    return project


def test_draws_give_the_range_and_risk_and_are_verified(cases, project_at, tmp_path):
    project = with_posterior(project_at(cases / "walleye-at-risk").copy_to(tmp_path / "p"), "draws = 600")
    project.refresh()
    [rah], [posterior] = project.rows("FROM rah"), project.rows("FROM posteriors")
    assert posterior["converged"] and posterior["gives_advice"] and rah["uncertainty"] == "posterior_draws"
    assert rah["rah_max"] - rah["rah_mean"] == pytest.approx(
        project.value("SELECT stddev(rah) FROM posterior_draws")
    )
    # The limit is uncertain too, so each draw of SSB meets a thousand draws of it.
    ssb_kg = np.array([row["projected_ssb_kg"] for row in project.rows("FROM posterior_draws")])
    deviates = np.random.default_rng(1).standard_normal((1000, len(ssb_kg)))
    limits = rah["ssb_limit_kg"] * np.exp(rah["ssb_limit_log_se"] * deviates)
    assert np.mean(ssb_kg < limits) == pytest.approx(min(rah["risk"], rah["p_star"]), abs=0.001)
    # The penalized fit understates the simulated SD of 0.2, and the posterior does not.
    [sd] = project.rows("FROM posterior_parameters WHERE quantity = 'shared SD'")
    assert json.loads(project.read("expected.json"))["fits"]["shared_sd"] < sd["q025"] < 0.2 < sd["q975"]

    assert project.run("verify").code == 0
    with duckdb.connect(next((project.folder / "warehouse").glob("*.duckdb"))) as warehouse:
        first = "SELECT parameters FROM posterior_vectors WHERE chain = 1 AND draw = 1"
        warehouse.execute(f"UPDATE posterior_vectors SET parameters = ({first}) WHERE chain = 2 AND draw = 9")
    ran = project.run("verify")
    assert ran.code == 1 and "posterior_vectors.objective differs" in ran.err


def test_short_chains_give_no_advice_from_draws(refreshed):
    before = refreshed.value("SELECT rah_max FROM rah")
    ran = with_posterior(refreshed, "draws = 50\nwarmup = 100\nchains = 2").run("refresh")
    assert ran.code == 1 and "has not converged" in ran.err and "R-hat up to" in ran.err
    assert refreshed.rows("FROM posteriors") == []

    refreshed.edit("stocks/walleye.toml", "draws = 50", "draws = 50\nadvice = false")
    assert "have not mixed" in refreshed.refresh().err
    assert refreshed.rows("SELECT converged, gives_advice FROM posteriors") == [
        {"converged": False, "gives_advice": False}
    ]
    assert refreshed.value("SELECT rah_max FROM rah") == pytest.approx(before)
