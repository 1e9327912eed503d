"""Real assessments, against ASAP3's own results."""

from functools import cache

import polars as pl
import pytest

from assessment.catch_at_age.fit import fit_stock
from assessment.catch_at_age.tables import fit_tables
from percid.cli.main import main
from pipelines.importing.asap3 import translate
from pipelines.importing.draft import Units

STOCKS = "bluefish butterfish gb_haddock gom_cod pollock redfish snema_yellowtail summer_flounder"


@cache
def fit_of(folder, recruitment=""):
    draft = translate(folder, None, Units())
    draft.sections = [
        text.replace("[recruitment]", f"[recruitment]\n{recruitment}") for text in draft.sections
    ]
    return fit_stock(draft.settings(), draft.records())


def assert_like_asap(summary, folder, estimates=0.001, errors=0.0005):
    expected = pl.read_csv(folder / "expected.csv")
    assert summary["year"].to_list() == expected["year"].to_list()
    for ours, theirs, unit in (
        ("ssb_kg", "ssb", 1000),
        ("f_mean", "f_report", 1),
        ("recruits", "recruits", 1000),
    ):
        assert summary[ours].to_numpy() / unit == pytest.approx(expected[theirs].to_numpy(), rel=estimates)
    if not expected["ssb_sd"].has_nulls():
        assert summary["ssb_kg_se"].to_numpy() / 1000 == pytest.approx(
            expected["ssb_sd"].to_numpy(), rel=errors
        )


@pytest.mark.parametrize("stock", STOCKS.split())
def test_the_estimates_are_asaps(stock, real_data):
    fit = fit_of(real_data / "asap3" / stock)
    assert fit.passed
    assert_like_asap(fit_tables(fit)["stock_summary"], real_data / "asap3" / stock)


def test_asap_stopped_short_of_the_minimum_of_its_made_up_stock(real_data):
    """Its results are those of an endless unfished stock, where the objective is level but not least."""
    folder = real_data / "asap3" / "simple_synthetic"
    best, endless = fit_of(folder), fit_of(folder, "unfished_recruits = 1e15")
    assert_like_asap(fit_tables(endless)["stock_summary"], folder)
    assert best.passed
    assert best.objective < endless.objective - 7


def test_summer_flounder_has_standard_errors_and_its_troubles_are_named(real_data):
    fit = fit_of(real_data / "asap3" / "summer_flounder")
    said = {check.name: check.message for check in fit.checklist}
    assert (fit.estimates.yearly_se["ssb_kg"] > 0).all()
    assert said["bounds"].count("selectivity of") == 14
    assert "total of commdisc (1982)" in said["conflict"]


def test_pollock_goes_from_its_file_to_advice(real_data, project_at, tmp_path, capsys):
    folder, project = real_data / "asap3" / "pollock", project_at(tmp_path / "project")
    assert main(["import", "asap3", str(folder / "input.dat"), str(project.folder)]) == 0
    assert "thousands" in capsys.readouterr().err
    assert "same curve: selectivity" in project.refresh().err
    assert_like_asap(pl.DataFrame(project.rows("from published.stock_summary order by year")), folder)
    assert project.rows("from published.findings where waiver is null") == []
    assert project.value("select tac from published.tac where stock = 'pollock' and unit = 'kg'") > 0
