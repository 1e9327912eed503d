"""Records that contradict each other give one finding, which names the cause."""

from dataclasses import replace

import polars as pl
import pytest

from assessment.units import KG_PER_POUND
from quality.findings import gathered
from quality.rules.stock import validate_stock
from tests.raw_rows import changed

YEAR, AGE, TOTAL, VALUE = (pl.col(name) for name in ("year", "age", "total", "value"))
SPORT, TRAWL = pl.col("series") == "ohio_sport", pl.col("series") == "age0_trawl"
TOTALS, AGES = "records/annual_totals/simulated.csv", "records/annual_at_age/simulated.csv"


def found(requirements, records, **tables):
    return validate_stock(requirements, records | tables).findings.filter(pl.col("rule") != "skipped_year")


def only(findings, rule):
    assert findings["rule"].to_list() == [rule], findings["message"].to_list()
    return findings.row(0, named=True)


def with_series(requirements, **settings):
    return replace(requirements, series=tuple(replace(series, **settings) for series in requirements.series))


def folded(ages, where, plus_age=5, write_zeros=False):
    older = where & (plus_age <= AGE)
    ages = changed(
        ages, older, value=pl.when(plus_age == AGE).then((VALUE * older).sum().over("series", "year"))
    )
    return ages.with_columns(VALUE.fill_null(0)) if write_zeros else ages.drop_nulls("value")


@pytest.mark.parametrize(
    ("where", "factor", "rule", "words"),
    [
        (SPORT, 1e-3, "ages_exceed_total", "ohio_sport: in every year, the ages add up to 1,000 times"),
        (SPORT, 1e-6, "ages_exceed_total", "1,000,000 times"),
        (SPORT, 0.1, "ages_exceed_total", "10 times"),
        (SPORT & (YEAR >= 2015), 0.2, "ages_exceed_total", "in 2015-2025"),
        (pl.lit(True), 1e-3, "ages_exceed_total", "ontario_commercial, ohio_sport, michigan_sport: in every"),
        (SPORT, 1 / KG_PER_POUND, "total_exceeds_ages", "2.2 times the sum of the ages"),
        (SPORT, 1e3, "total_exceeds_ages", "1,000 times"),
        (SPORT & (YEAR == 2020), 2, "total_unlike_ages", "except in 2020"),
    ],
)
def test_totals_in_another_unit_than_their_ages(plan, where, factor, rule, words):
    totals = changed(plan[1]["annual_totals"], where, total=TOTAL * factor)
    assert words in only(found(*plan, annual_totals=totals), rule)["message"]


def test_totals_in_tonnes_are_held_against_the_weight_of_the_ages(plan):
    requirements, records = plan
    weighed = records["annual_at_age"].drop("weight_kg").join(records["biology"], on=["year", "age"])
    kg = weighed.group_by("series", "year").agg(kg=(VALUE * pl.col("weight_kg")).sum())
    totals = records["annual_totals"].join(kg, on=["series", "year"], how="left")
    totals = totals.with_columns(total=pl.coalesce("kg", "total"))
    by_weight = replace(with_series(requirements, total_unit="kg"), harvest_unit=None)
    assert found(by_weight, records, annual_totals=totals).is_empty()
    in_tonnes = changed(totals, SPORT, total=TOTAL / 1000)
    assert (
        "tonnes" in only(found(by_weight, records, annual_totals=in_tonnes), "ages_exceed_total")["message"]
    )


@pytest.mark.parametrize("size", [1, 100, 350, pl.col("value").sum().over("series", "year") / 1000])
@pytest.mark.parametrize("where", [SPORT, pl.lit(True)])
def test_ages_may_be_shares_samples_or_thousands(plan, size, where):
    ages = changed(plan[1]["annual_at_age"], where, value=size * VALUE / VALUE.sum().over("series", "year"))
    assert found(*plan, annual_at_age=ages).is_empty()


@pytest.mark.parametrize(
    ("where", "plus_age", "zeros", "way_on"),
    [
        (YEAR >= 2018, 5, False, "plus_groups = [{ year = 2018, age = 5 }]"),
        (YEAR >= 2018, 5, True, "plus_groups = [{ year = 2018, age = 5 }]"),
        (SPORT & (YEAR == 2025), 4, False, "plus_groups = [{ year = 2025, age = 4 }]"),
        (SPORT & (YEAR < 1990), 4, False, "[{ year = 1978, age = 4 }, { year = 1990, age = 7 }]"),
        (SPORT, 5, False, "ages = [2, 5]"),
    ],
)
def test_ages_folded_into_a_younger_plus_group(plan, where, plus_age, zeros, way_on):
    findings = found(*plan, annual_at_age=folded(plan[1]["annual_at_age"], where, plus_age, zeros))
    assert way_on in only(findings, "folded_ages")["message"]


def test_folded_ages_are_found_where_they_are_fitted_one_by_one(plan):
    requirements = with_series(plan[0], at_age="lognormal", fits_total=False)
    ages = folded(plan[1]["annual_at_age"], SPORT & (YEAR >= 2018))
    only(found(requirements, plan[1], annual_at_age=ages), "folded_ages")


def test_rows_of_zero_may_be_left_out(plan):
    findings = found(*plan, annual_at_age=plan[1]["annual_at_age"].filter(VALUE > 0))
    assert set(findings["rule"]) == {"missing_age"}
    assert findings["series"].is_unique().all()


def test_the_way_on_from_folded_ages_gives_back_the_advice(walleye):
    folded(pl.read_csv(walleye.folder / AGES, infer_schema_length=None), YEAR >= 2018).write_csv(
        walleye.folder / AGES
    )
    ran = walleye.run("refresh")
    assert ran.code != 0
    assert (ran.out + ran.err).count("[folded_ages]") == 1
    assert "missing_age" not in ran.out + ran.err
    setting = "plus_groups = [{ year = 2018, age = 5 }]\nat_age ="
    walleye.write("stocks/walleye.toml", walleye.read("stocks/walleye.toml").replace("at_age =", setting))
    walleye.refresh()
    assert walleye.value("SELECT rah_mean FROM rah") == pytest.approx(12_654_245, rel=0.1)


@pytest.mark.parametrize(("step", "word"), [(1, "later"), (-1, "earlier")])
def test_year_classes_that_do_not_line_up(plan, step, word):
    totals = changed(plan[1]["annual_totals"], TRAWL, year=YEAR + step)
    finding = only(
        found(*plan, annual_totals=totals).filter(pl.col("rule") != "unused_record"), "shifted_cohorts"
    )
    assert (finding["series"], word in finding["message"]) == ("age0_trawl", True)
    ages = changed(plan[1]["annual_at_age"], SPORT, year=YEAR + step)
    assert found(*plan, annual_at_age=ages).filter(rule="shifted_cohorts")["series"].item() == "ohio_sport"


def test_a_year_pasted_from_the_one_before(plan):
    tables = {
        name: pl.concat([rows.filter(YEAR < 2025), rows.filter(year=2024).with_columns(YEAR + 1)])
        for name, rows in plan[1].items()
        if name != "quotas"
    }
    findings = found(*plan, **tables)
    assert findings.select("table", "rule", "year").rows() == [
        ("annual_totals", "repeated_year", 2025),
        ("annual_at_age", "repeated_year", 2025),
    ]


def test_maturity_and_weight_that_do_not_follow_age(plan):
    biology = plan[1]["biology"]
    zero = changed(biology, (YEAR == 2025) & (AGE == 2), maturity=0)
    assert only(found(*plan, biology=zero), "odd_biology")["year"] == 2025
    swapped = biology.with_columns(AGE.replace({2: 3, 3: 2}))
    assert found(*plan, biology=swapped).select("rule", "column").rows() == [
        ("odd_biology", "weight_kg"),
        ("odd_biology", "maturity"),
    ]


@pytest.mark.parametrize("factor", [0, 1 / KG_PER_POUND])
def test_a_last_tac_unlike_the_catch(plan, factor):
    quotas = plan[1]["quotas"].with_columns(pl.col("tac") * factor)
    assert only(found(*plan, quotas=quotas), "large_change")["table"] == "quotas"


@pytest.mark.parametrize(
    ("fish_kg", "harvest_unit", "tac_unit", "stated", "released", "words"),
    [
        (1, "kg", "fish", None, (), "could as well be in fish"),
        (1, "kg", "fish", "fish", (), "TACs are in fish"),
        (1, "kg", "kg", "kg", ("fish",), None),
        (1, "kg", "kg", None, ("kg",), None),
        (1, "fish", "kg", None, ("kg",), "earlier advice was in kg"),
        (0.1, "kg", "kg", None, (), None),
        (0.1, "kg", "fish", None, (), "match the fleets' catch in fish"),
        (0.1, "fish", "kg", None, (), "match the fleets' catch in kg"),
    ],
)
def test_quotas_in_another_unit(plan, fish_kg, harvest_unit, tac_unit, stated, released, words):
    requirements = replace(plan[0], harvest_unit=harvest_unit, released_units=released)
    biology = plan[1]["biology"].with_columns(pl.col("weight_kg") * fish_kg)
    tac = pl.col("tac") * (1.3 * fish_kg if tac_unit == "kg" else 1)
    quotas = plan[1]["quotas"].with_columns(tac, unit=pl.lit(stated, pl.String))
    findings = found(requirements, plan[1], biology=biology, quotas=quotas)
    assert words in only(findings, "quota_unit")["message"] if words else findings.is_empty()


def test_a_changed_harvest_unit_holds_the_stock_until_the_quotas_state_theirs(walleye):
    walleye.edit("stocks/walleye.toml", 'unit = "fish"', 'unit = "kg"')
    ran = walleye.run("refresh")
    assert ran.code != 0
    assert "[quota_unit]" in ran.out + ran.err
    walleye.write("records/quotas/simulated.csv", "stock,year,tac,unit\nwalleye,2025,9000000,kg\n")
    walleye.refresh()
    assert walleye.value("SELECT tac FROM tac") == pytest.approx(1.2 * 9e6)
    # In fish, only the release in kg can tell.
    walleye.edit("stocks/walleye.toml", 'unit = "kg"', 'unit = "fish"')
    walleye.write("records/quotas/simulated.csv", "stock,year,tac\nwalleye,2025,9000000\n")
    assert "earlier advice was in kg" in "".join(walleye.run("check")[1:])


def test_a_survey_past_the_last_catch_and_a_fished_year_with_no_record(plan):
    requirements, records = plan
    totals = records["annual_totals"].filter(~(SPORT & (YEAR == 2000)))
    totals = pl.concat([totals, totals.filter(TRAWL, year=2020).with_columns(year=pl.lit(2026, pl.Int64))])
    tables = {"annual_totals": totals, "annual_at_age": records["annual_at_age"].filter(YEAR != 2000)}
    assert set(found(*plan, **tables)["rule"]) == {"missing_year", "unused_record"}
    assert found(
        with_series(requirements, years_after_catch=1, unrecorded_years=(2000,)), records, **tables
    ).is_empty()


def test_many_warnings_of_one_kind_become_one(plan):
    totals = changed(plan[1]["annual_totals"], SPORT & YEAR.is_in([1990, *range(2000, 2006)]), total=None)
    findings = found(*plan, annual_totals=totals)
    assert "(7 such findings, in 1990, 2000-2005)" in only(gathered(findings), "missing_total")["message"]
    waived = changed(findings, YEAR > 2003, waiver=pl.lit("The logbooks were lost."))
    assert gathered(waived).equals(waived)
