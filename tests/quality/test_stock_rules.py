from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from quality.findings import combine
from quality.rules.names import respell, validate_stock_names
from quality.rules.scale import FACTORS, usual_values
from quality.rules.stock import validate_stock
from quality.suites import validate_table
from tests.raw_rows import changed
from warehouse.tables.annual import TABLES

YEAR, AGE = pl.col("year"), pl.col("age")
SPORT, TRAWL = pl.col("series") == "ohio_sport", pl.col("series") == "age0_trawl"


def all_findings(requirements, records):
    parts = [validate_table(table, records[table.name]) for table in TABLES if table.name in records]
    parts += [validate_stock_names(records, [requirements.name]), validate_stock(requirements, records)]
    return combine(part.findings for part in parts)


def found(requirements, records, **tables):
    findings = validate_stock(requirements, records | tables).findings
    return findings.filter(pl.col("rule") != "skipped_year").sort("year", "rule")


@pytest.mark.parametrize("case", ["walleye-plan", "walleye-at-risk", "walleye-basins", "perch-movement"])
def test_the_cases_raise_no_false_alarm(cases, load_project, case):
    findings = all_findings(*load_project(cases / case))
    assert set(findings.select("rule", "year").rows()) <= {("skipped_year", 2020)}


def test_real_whitefish_raises_no_false_alarm(real_data, load_project):
    assert all_findings(*load_project(real_data / "whitefish-wfm03")).is_empty()


def test_a_fleets_years(plan):
    requirements, records = plan
    totals = records["annual_totals"].filter(
        ~(SPORT & YEAR.is_in([1978, 1979, 1990, requirements.last_year]))
    )
    totals = changed(totals, SPORT & (YEAR == 1995), effort=None)
    totals = changed(totals, SPORT & (YEAR == 1996), effort=0)
    totals = changed(totals, SPORT & (YEAR == 1997), total=None)
    totals = changed(totals, SPORT & (YEAR == 2000), total=0, effort=0)
    totals = changed(totals, SPORT & (YEAR == 2001), total=None, effort=0)
    totals = changed(totals, SPORT & (YEAR == 2002), total=0, effort=None)
    ages = records["annual_at_age"].filter(~(SPORT & YEAR.is_in([1978, 1979, 2000, 2001, 2002])))
    findings = found(requirements, records, annual_totals=totals, annual_at_age=ages)
    assert findings.select("year", "rule").rows() == [
        (1990, "missing_year"),
        (1995, "catch_without_effort"),
        (1996, "catch_without_effort"),
        (1997, "missing_total"),
        (2002, "missing_effort"),
        (requirements.last_year, "missing_year"),
    ]
    assert "record effort 0 and total 0" in findings["message"][0]
    assert findings["line"][1] == totals.filter(SPORT, YEAR == 1995)["line"].item()

    free = replace(
        requirements, series=tuple(replace(series, needs_effort=False) for series in requirements.series)
    )
    findings = found(free, records, annual_totals=totals, annual_at_age=ages)
    assert findings.select("year", "rule").rows() == [
        (year, "missing_year") for year in (1990, 1997, requirements.last_year)
    ]


def test_jumps_of_scale_point_at_the_wrong_rows(plan):
    requirements, records = plan
    totals = changed(records["annual_totals"], SPORT & (YEAR == 1990), total=pl.col("total") / 1000)
    totals = changed(totals, SPORT & (requirements.last_year - 3 < YEAR), effort=pl.col("effort") * 1000)
    biology = changed(records["biology"], (YEAR == 2000) & (AGE == 3), weight_kg=pl.col("weight_kg") * 1000)
    biology = changed(biology, (YEAR == 2005) & (AGE == 4), weight_kg=pl.col("weight_kg") * 2.2046)
    quotas = records["quotas"].with_columns(pl.col("tac") / 1000)
    findings = found(requirements, records, annual_totals=totals, biology=biology, quotas=quotas)
    assert findings.select("year", "column", "rule").rows() == [
        (1990, "total", "ages_exceed_total"),
        (1990, "total", "scale_jump"),
        (2000, "weight_kg", "implausible_weight"),
        (2000, "weight_kg", "odd_biology"),
        (2000, "weight_kg", "scale_jump"),
        (2005, "weight_kg", "large_change"),
        *((requirements.last_year - back, "effort", "scale_jump") for back in (2, 1, 0)),
        (2025, "tac", "scale_jump"),
    ]


def test_a_thousandfold_slip_is_caught_in_any_year_and_year_classes_are_not():
    random = np.random.default_rng(1)
    for year in range(40):
        catches = np.exp(random.normal(0, 0.3, 40).cumsum())
        catches[year] *= 1000.0 ** random.choice([-1, 1])
        assert np.flatnonzero(~np.isnan(usual_values(catches, FACTORS["fleet"][1]))).tolist() == [year]
        recruits = 10 ** random.uniform(0, 2, 40)
        assert np.isnan(usual_values(recruits, FACTORS["recruit_survey"][0])).all()


def test_records_that_the_stock_does_not_use_are_named(plan):
    requirements, records = plan
    ages = changed(records["annual_at_age"], SPORT & (YEAR == 1990) & (AGE == 2), age=1)
    totals = changed(records["annual_totals"], TRAWL & (YEAR == 2000), series=pl.lit("age0_trwl"))
    totals = changed(totals, TRAWL & (YEAR == 2001), year=requirements.last_year + 1)
    totals = changed(totals, TRAWL & (YEAR == 2002), year=1970)
    biology = pl.concat([records["biology"], records["biology"].head(1).with_columns(area=pl.lit("east"))])
    findings = found(requirements, records, annual_totals=totals, annual_at_age=ages, biology=biology)
    assert findings.select("year", "rule").rows() == [
        (1970, "unused_record"),
        (1978, "unknown_area"),
        (1990, "missing_age"),
        (1990, "unused_record"),
        (2000, "unknown_series"),
        (requirements.last_year + 1, "unused_record"),
    ]
    assert "did you mean 'age0_trawl'" in findings["message"][4]


def test_an_earlier_assessment_ignores_later_faults(plan):
    requirements, records = plan
    totals = changed(records["annual_totals"], SPORT & (YEAR == 2015), total=1)
    biology = records["biology"].filter(YEAR <= 2010)
    assert found(
        replace(requirements, last_year=2010), records, annual_totals=totals, biology=biology
    ).is_empty()


def test_biology_must_cover_the_model_unless_gaps_are_filled(plan):
    requirements, records = plan
    biology = changed(records["biology"], (YEAR == 1990) & (AGE == 3), maturity=None)
    findings = found(requirements, records, biology=biology)
    assert findings.select("rule", "column", "year", "age").rows() == [
        ("missing_biology", "maturity", 1990, 3)
    ]
    findings = found(replace(requirements, fill_biology=True), records, biology=biology.filter(AGE != 7))
    assert set(findings.select("rule", "age").rows()) == {("filled_biology", 3), ("missing_biology", 7)}


def test_a_stock_with_no_records_at_all(plan):
    assert set(found(plan[0], {})["rule"]) == {"no_records", "missing_biology"}


def test_a_slip_in_a_stocks_name_holds_that_stock_and_a_sibling_does_not():
    rows = pl.DataFrame({"stock": ["walleye", "waleye", "perch_mu2", "pike"], "line": [2, 3, 4, 5]})
    findings = validate_stock_names({"quotas": rows}, ["walleye", "perch_mu1"]).findings
    assert findings.select("line", "severity", "stock", "value").rows() == [
        (3, "error", "walleye", "waleye"),
        (4, "warning", "perch_mu2", "perch_mu2"),
        (5, "warning", "pike", "pike"),
    ]


def test_names_take_the_stock_files_spelling(plan):
    rows = pl.DataFrame({"stock": ["walleye", "pike"], "series": ["ohio-sport", "ohio-sport"]})
    assert respell(rows, [replace(plan[0], name="Walleye")]).rows() == [
        ("Walleye", "ohio_sport"),
        ("pike", "ohio-sport"),
    ]
