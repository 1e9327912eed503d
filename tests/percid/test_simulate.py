import json

import pytest

from assessment.simulation.catchability_study.fitting import Trials

STUDY = """\
data_sets = 4

[population]
natural_mortality = 0.25
weight_kg = [0.2, 0.6, 1.0, 1.4]
median_recruits = 1e6
recruit_sd = 0.7
f_ages = [2, 4]

[fishery]
selectivity = [0.3, 0.8, 1, 1]
sd = 0.05
sample_size = 1000

[survey]
selectivity = [0.5, 1, 1, 1]
sample_size = 1000

[catchabilities]
steady = { form = "white_noise", q = 0.05, sd = 0.05 }

[efforts]
high.by_year = [4, 8, 12, 16, 20, 16, 12, 8, 4, 8]

[surveys]
good = { sd = 0.1 }
none = {}

[estimators]
noise.catchability = { form = "white_noise", sd = 0.05 }
free.catchability = { form = "free" }
"""
HERE = ("--workers", 0)
FITS = "select * exclude (study_id) from simulation_fits order by all"


@pytest.fixture
def project(project_at, tmp_path):
    """It has no records, and so no release."""
    project = project_at(tmp_path / "l'\u00e9t\u00e9 2025")
    project.write("percid.toml", "")
    project.write("simulations/trial.toml", STUDY)
    return project


def test_a_study_is_published_once_and_resumes_to_the_same_results(project, tmp_path, monkeypatch):
    twin = project.copy_to(tmp_path / "twin")
    ran = project.run("simulate", "trial", *HERE, "--format", "json")
    assert ran.code == 0, ran.err
    assert "4 simulated data sets for each of 2 scenarios" in ran.err
    shown = json.loads(ran.out)
    assert [(row["survey"], row["estimator"]) for row in shown] == [
        ("good", "noise"),
        ("good", "free"),
        ("none", "noise"),
    ]
    assert all(0 < row["median_absolute_error"] < 0.2 for row in shown)
    by_sql = "select median(biomass_kg / true_biomass_kg - 1) from simulation_fits where estimator = 'free'"
    assert project.value(by_sql) == pytest.approx(shown[1]["median_error"])
    assert project.value("select settings from studies where kind = 'simulate'") == STUDY

    again = project.run("simulate", "trial", "--format", "json")
    assert "stored already" in again.err
    assert json.loads(again.out) == shown

    def stop_at_the_third(trials, data_set, run=Trials.__call__):
        if data_set == 3:
            raise KeyboardInterrupt
        return run(trials, data_set)

    with monkeypatch.context() as patch:
        patch.setattr(Trials, "__call__", stop_at_the_third)
        assert twin.run("simulate", "trial", *HERE).code == 130
    assert "2 of 4 replicates are kept" in twin.run("simulate", "trial", *HERE).err
    assert twin.rows(FITS) == project.rows(FITS)


def test_both_criteria_reject_effort_that_is_noise(project):
    project.edit(
        "simulations/trial.toml", "data_sets = 4", 'data_sets = 9\nchoose_by = ["dic", "bayes_factor"]'
    )
    project.edit("simulations/trial.toml", "sd = 0.05 }", 'sd = 0.05, recorded_effort = "random" }')
    project.edit("simulations/trial.toml", "none = {}", "\n[posterior]\nchains = 2\ndraws = 500")
    ran = project.run("simulate", "trial", "--data-sets", 2, *HERE)
    assert ran.code == 0, ran.err
    # A model so far from the truth may find no minimum, and then there is no choice.
    choices = "select chosen > 0 and chosen + failed = 2 from simulation_choices where estimator = 'free'"
    assert project.values(choices) == [True, True]
    # With no penalty, every parameter is effective: 13 year classes, 6 selectivities, a q and 10 Fs.
    assert project.values("select p_d from simulation_fits where estimator = 'free'") == pytest.approx(
        [30, 30], abs=2
    )


def test_shipped_studies_are_listed_and_copied_but_never_over_a_file(project):
    listed = json.loads(project.run("simulate", "--format", "json").out)
    assert [row["study"] for row in listed] == ["catchability", "model-choice", "trial"]
    assert project.run("simulate", "catchability", "--copy").code == 0
    project.edit("simulations/catchability.toml", "= 1000", "= 10")
    assert project.run("simulate", "catchability", "--copy").code == 2
    assert "data_sets = 10\n" in project.read("simulations/catchability.toml")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("recruit_sd", "recruits_sd", "line 7: population.recruits_sd: there is no such setting"),
        ("[0.5, 1, 1, 1]", "[0.5, 1, 1]", "survey.selectivity has 3 ages"),
        ("f_ages = [2, 4]", "f_ages = [2, 5]", "f_ages must lie from 1 to 4"),
        ("sd = 0.1 }", "sd = [0.8, 0.2] }", "give the lowest value"),
        ("q = 0.05", "q = 5", "gives an F of"),
        ('"white_noise", q = 0.05', '"linear", intercept = 0.05, slope = -0.01', "must stay above 0"),
        ('"white_noise", q = 0.05', '"abrupt", before = 1, after = 2, year = 8', "from 2002 to 2010"),
        ('"white_noise", q = 0.05', '"density_dependent", by_effort = {}', "for the effort 'high'"),
        ('"white_noise", sd = 0.05', '"white_noise", weight = 1', "estimators.noise: The shared SD cannot"),
        (
            "free.catch",
            'free.selectivity = { form = "free", reference_age = 9 }\nfree.catch',
            "estimators.free: ",
        ),
        ("noise.catch", "# ", "surveys.none has no sd"),
        ("[surveys]", "[posterior]\nthin = 2\n[surveys]", "only used with choose_by"),
        ("data_sets = 4", "data_sets = 4_000_000", "the limit is 2,000,000"),
    ],
)
def test_a_wrong_setting_is_refused_with_its_cause(project, old, new, message):
    project.edit("simulations/trial.toml", old, new)
    ran = project.run("simulate", "trial", *HERE)
    assert (ran.code, ran.out) == (2, "")
    assert "trial.toml" in ran.err
    assert message in ran.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["catchabilty"], "catchability"),
        (["trial", "--data-sets", 1], "--data-sets should be greater"),
        (["absent.toml"], "cannot read it"),
        (["--copy"], "Name the study"),
    ],
)
def test_a_wrong_call_is_refused(project, arguments, message):
    ran = project.run("simulate", *arguments)
    assert ran.code == 2
    assert message in ran.err
