"""percid import sam: SAM's own answers on real stocks, and the options that none of those has."""

import json
import tomllib

import numpy as np
import polars as pl
import pytest

from assessment.settings.changes import changed_settings
from assessment.state_space.fit import fit_stock
from assessment.state_space.tables import fit_tables
from pipelines.errors import SettingsError
from pipelines.importing import sam
from pipelines.importing.draft import Units

STOCKS = (
    *("arctic_haddock", "blue_whiting_beverton_holt", "bluefin_tuna", "ccgom_yellowtail", "mackerel"),
    *(
        "greenland_inshore_cod",
        "icelandic_herring_ricker",
        "north_sea_cod",
        "north_sea_herring",
        "snema_yellowtail",
    ),
)
CONFIG = {
    "minAge": "1",
    "maxAge": "4",
    "maxAgePlusGroup": "1 1 0",
    "keyLogFsta": "0 1 2 2\n-1 -1 -1 -1\n-1 -1 -1 -1",
    "corFlag": "2",
    "keyLogFpar": "-1 -1 -1 -1\n0 1 2 2\n3 -1 -1 -1",
    "keyVarF": "0 0 0 0\n-1 -1 -1 -1\n-1 -1 -1 -1",
    "keyVarLogN": "0 1 1 1",
    "keyVarObs": "0 0 0 0\n1 1 1 1\n1 -1 -1 -1",
    "obsCorStruct": '"ID" "ID" "ID"',
    "stockRecruitmentModelCode": "0",
    "fbarRange": "2 3",
    "keyBiomassTreat": "-1 -1 5",
}


def assert_is_sams(objective, summary, folder):
    expected = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    years = pl.DataFrame(expected["years"])
    assert objective == pytest.approx(expected["objective"], abs=0.01)
    assert summary["year"].to_list() == years["year"].to_list()
    for ours, theirs in (("ssb_kg", "ssb"), ("f_mean", "fbar"), ("recruits", "recruits")):
        assert summary[ours].to_list() == pytest.approx(years[theirs].to_list(), rel=0.001)
        errors = summary[f"{ours}_se"] / summary[ours]
        assert errors.to_list() == pytest.approx(years[f"{theirs}_log_se"].to_list(), rel=0.01)


def fitted(folder, *units):
    draft = sam.translate(folder, "cod", Units(*units))
    return fit_stock(draft.settings(), draft.records())


@pytest.fixture
def simulated_folder(tmp_path):
    """Writes a simulated assessment whose surveys go on a year after the catch, with changes to model.cfg."""
    random, numbers = np.random.default_rng(3), np.tile([1000.0, 600, 400, 500], (26, 1))
    f = (
        np.array([0.1, 0.2, 0.3, 0.3])
        * np.exp(random.normal(0, 0.15, (26, 3)).cumsum(axis=0))[:, [0, 1, 2, 2]]
    )
    for year in range(1, 26):
        alive = numbers[year - 1] * np.exp(-f[year - 1] - 0.2)
        numbers[year] = [numbers[year - 1, 0], *alive[:2], alive[2:].sum()] * random.lognormal(0, 0.2, 4)

    def rows(values, effort=""):
        noisy = values * random.lognormal(0, 0.2, values.shape)
        return "".join(effort + " ".join(f"{each:.6g}" for each in row) + "\n" for row in noisy)

    catch, seen = numbers * f / (f + 0.2) * (1 - np.exp(-f - 0.2)), numbers * np.exp(-(f + 0.2) / 2)
    files = {
        "cn": "1\n" + rows(catch[:25]),
        "cw": "2\n1 2 3 4\n",
        "sw": "1\n" + rows(np.tile([1, 2, 3, 4], (26, 1))),
    }
    files |= {"mo": "2\n0 0.5 1 1\n", "nm": "3\n0.2\n", "pf": "3\n0\n", "pm": "5\n" + "0.25\n" * 26}
    for name, body in files.items():
        last = 2014 if name in ("cn", "cw") else 2015
        (tmp_path / f"{name}.dat").write_text(f"Simulated\n1 2\n1990 {last}\n1 4\n{body}", encoding="utf-8")
    (tmp_path / "survey.dat").write_text(
        f"Simulated\n102\nTrawl\n1990 2015\n1 1 0.4 0.6\n1 4\n{rows(seen / 10, '1 ')}"
        f"Sonar\n1990 2015\n1 1 0.5 0.5\n-1 -1\n{rows(seen @ [[1], [2], [3], [4]], '1 ')}",
        encoding="utf-8",
    )

    def with_config(**changes):
        text = "".join(f"${name}\n# A comment\n{value}\n\n" for name, value in (CONFIG | changes).items())
        (tmp_path / "model.cfg").write_text(text, encoding="utf-8")
        return tmp_path

    return with_config


@pytest.mark.parametrize("stock", STOCKS)
def test_a_real_stock_gets_sams_answers_from_cold(real_data, stock):
    fit = fitted(real_data / "sam" / stock)
    assert fit.passed
    assert_is_sams(fit.objective, fit_tables(fit)["stock_summary"], real_data / "sam" / stock)


@pytest.mark.slow
def test_an_import_is_published_with_its_later_year_and_serves_the_commands(
    simulated_folder, project_at, tmp_path_factory
):
    from percid.cli.main import main

    source, project = simulated_folder(), project_at(tmp_path_factory.mktemp("sam") / "project")
    assert main(["import", "sam", str(source), str(project.folder), "--stock", "cod"]) == 0
    assert project.run("refresh").code == 0

    def published(sql):
        return json.loads(project.run("query", sql, "--format", "json").out)

    # The last year's SSB needs that year's own weights to have come through the warehouse.
    summary = published("SELECT year, ssb_kg FROM stock_summary ORDER BY year")
    assert summary[-1]["year"] == 2015
    assert [row["ssb_kg"] for row in summary] == pytest.approx(fitted(source).estimates.yearly["ssb_kg"][0])
    assert published("SELECT quota_year FROM rah") == [{"quota_year": 2015}]
    assert published("SELECT count(*) AS n FROM one_step_residuals")[0]["n"] > 200
    page = (project.folder / "published" / "pages" / "stock-cod.html").read_text(encoding="utf-8")
    assert "Trawl: one-step-ahead residuals of values at age" in page and "Catch: fishing rate" in page
    assert "Sonar: one-step-ahead residuals" in page and "Catch: catchability" not in page
    assert project.run("verify").code == 0
    draft = project.run("fit", "cod", "--set", "state_space.recruitment=ricker", "--format", "json")
    assert json.loads(draft.out)[0]["assessment_year"] == 2014
    (project.folder / "comparisons").mkdir()
    variants = 'stock = "cod"\n[variants]\na.natural_mortality = 0.2\nb.natural_mortality = 0.3\n'
    (project.folder / "comparisons" / "variants.toml").write_text(variants, encoding="utf-8")
    for refused in (project.run("compare", "variants"), project.run("mse", "plan")):
        assert refused.code and "state-space model" in refused.err


def test_keys_become_groups_of_ages(simulated_folder):
    source = simulated_folder(
        obsCorStruct='"AR" "ID" "ID"',
        keyCorObs="0 1 1\nNA NA NA\n-1 -1 -1",
        keyLogFpar="-1 -1 -1 -1\n0 1 0 -1\n2 -1 -1 -1",
        noScaledYears="2",
        keyScaledYears="2000 2001",
        keyParScaledYA="0 0 -1 -1\n0 1 1 1",
    )
    stock = tomllib.loads(sam.translate(source, "cod", Units()).stock_file())
    assert stock["state_space"]["f_by_age"] == [1, 2, "3-4"]
    assert stock["fleets"]["catch"]["correlation_by_age"] == [1, "2-3"]
    assert stock["fleets"]["catch"]["catch_scaling"] == [
        {"years": [2000], "ages": "1-2", "name": "factor 1"},
        {"years": [2001], "ages": 1, "name": "factor 1"},
        {"years": [2001], "ages": "2-4"},
    ]
    assert stock["surveys"]["trawl"]["catchability_by_age"] == ["1, 3", 2]
    assert stock["surveys"]["sonar"]["sd_by_age"] == [{"ages": "all", "name": "shared sd 2"}]
    # 3 catchabilities, 2 distances, 2 factors, 5 SDs and F's correlation
    assert len(fitted(source).model.keys) == 13
    with pytest.raises(SettingsError, match="other units give another fit"):
        fitted(source, "thousands", "kg")


@pytest.mark.parametrize(
    ("code", "index_of"),
    [
        (0, "ssb"),
        (1, "catch_weight"),
        (2, "fishable_biomass"),
        (5, "biomass"),
        (6, "numbers"),
        (10, "f_mean"),
    ],
)
def test_each_index_without_ages(simulated_folder, code, index_of):
    draft = sam.translate(simulated_folder(keyBiomassTreat=f"-1 -1 {code}"), "cod", Units())
    assert tomllib.loads(draft.stock_file())["surveys"]["sonar"]["index_of"] == index_of


def test_units_change_the_results_and_not_the_fit(simulated_folder):
    source = simulated_folder(stockRecruitmentModelCode="1")
    given, converted = fitted(source), fitted(source, "thousands", "g")
    assert converted.objective == pytest.approx(given.objective, abs=1e-6)
    for name, factor in (("recruits", 1000), ("ssb_kg", 1), ("f_mean", 1)):
        assert converted.estimates.yearly[name] == pytest.approx(
            factor * given.estimates.yearly[name], rel=1e-5
        )


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *(("corFlag", "3"), ("obsCorStruct", '"ID" "US" "ID"'), ("stockRecruitmentModelCode", "61")),
        *(("keyBiomassTreat", "-1 -1 3"), ("obsLikelihoodFlag", '"LN" "ALN" "LN"'), ("fracMixF", "0.1")),
        *(("fracMixN", "0 0.1 0 0"), ("fracMixObs", "0 0 1"), ("stockWeightModel", "1"), ("initState", "1")),
        *(("catchWeightModel", "1"), ("matureModel", "1"), ("mortalityModel", "1"), ("keyVarLogP", "0")),
        *(("logNMeanAssumption", "1 0"), ("predVarObsLink", "NA -1 0"), ("keyXtraSd", "1 2000 2 0")),
        *(("someNewOption", "1"), ("maxAge", "3"), ("keyVarLogN", "0 1 1"), ("keyVarLogN", "0 1 x 1")),
        *(
            ("maxAgePlusGroup", "1 0 0"),
            ("keyLogFsta", "0 1 3 3" + " -1" * 8),
            ("keyBiomassTreat", "-1 -1 -1"),
        ),
        ("keyLogFsta", "0 1 2 2 3 3 3 3 -1 -1 -1 -1"),
        ("keyVarObs", "0 0 0 -1 1 1 1 1 1 -1 -1 -1"),
    ],
)
def test_an_option_that_is_unsupported_or_faulty_is_refused_by_name(simulated_folder, name, value):
    with pytest.raises(SettingsError, match=rf"model.cfg, line \d+, {name}: "):
        sam.translate(simulated_folder(**{name: value}), "cod", Units())


def test_a_search_that_ends_elsewhere_is_told(real_data):
    draft = sam.translate(real_data / "sam" / "greenland_inshore_cod", "cod", Units())
    settings = changed_settings(draft.settings(), {"state_space": {"f_correlation": "equal"}})
    fit = fit_stock(settings, draft.records())
    [check] = [check for check in fit.checklist if check.name == "minima"]
    assert check.status == "warning" and "lower, though at no minimum" in check.message
