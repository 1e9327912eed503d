from datetime import date

import numpy as np
import polars as pl
import pytest

from assessment.errors import AssessmentError
from assessment.series.surveys import stratified_means
from assessment.settings.sources.surveys import SurveySource
from pipelines.series.contract import Raw
from pipelines.series.kinds.survey import derive
from quality.rows import row_schema
from warehouse.catalog import all_tables

USUAL = {"program": "trawl", "year": 2020, "species": "walleye", "date": date(2020, 8, 1), "source": "survey"}


def table(name, rows=()):
    schema = row_schema(all_tables()[name]) | ({"year": pl.Int64} if name == "fish" else {})
    if not len(rows):
        return pl.DataFrame(schema=schema)
    rows = pl.DataFrame(rows)
    return rows.with_columns(
        (pl.col(column) if column in rows else pl.lit(USUAL.get(column))).cast(kind).alias(column)
        for column, kind in schema.items()
    )


def index(sets, catches, strata=(), factors=(), fish=(), needs=None, **settings):
    names = ("survey_sets", "survey_catches", "survey_strata", "gear_factors", "fish")
    rows = {
        name: table(name, own)
        for name, own in zip(names, (sets, catches, strata, factors, fish), strict=True)
    }
    source = SurveySource(kind="survey", program="trawl", **settings)
    return derive(source, Raw(rows, "walleye", **{"ages": (2, 4), **(needs or {})}))


def noted(derived):
    return dict(derived.notes.select("rule", "amount").rows())


STRATA = {"stratum": ["shallow", "deep"], "area_ha": [100, 300]}
AGED = {"needs_ages": True, "counted_ages": (2, None)}


def test_a_worked_example_with_zeros_an_invalid_tow_and_a_repeat_visit():
    sets = {
        "sample": list("abcdefg"),
        "stratum": ["shallow"] * 4 + ["deep"] * 3,
        "site": ["1", "1", "2", "3", None, None, None],
        "valid": [True, None, True, True, True, True, False],
        "distance_m": [1000, 1000, 500, 1000, 1000, 1000, 1000],
        "wing_spread_m": 5,
    }
    catches = {"sample": list("aabcefg"), "panel": list("1211111"), "count": [1, 1, 4, 3, 1, 3, 500]}
    derived = index(sets, catches, STRATA, per="hectare")
    # Per hectare, the shallow sites are (4 + 8) / 2, 12 and 0: mean 6, variance 36. Deep: 2 and 6; 4 and 8.
    assert derived.totals["total"].item() == pytest.approx(0.25 * 6 + 0.75 * 4)
    assert derived.totals["total_se"].item() == pytest.approx((0.25**2 * 36 / 3 + 0.75**2 * 8 / 2) ** 0.5)
    assert noted(derived) == {"invalid_set": 1}
    assert derived.balances.select("in_records", "in_series").row(0) == (13, 13)


def test_a_factor_applies_to_its_gear_from_its_first_day_to_its_last():
    days = [date(2001, 12, 31), date(2002, 1, 1), date(2003, 8, 1)]
    sets = {"year": [2001, 2002, 2003], "date": days, "sample": "a", "gear": ["ohio", "ohio", "ontario"]}
    factors = {
        "gear": "ohio",
        "first_date": [None, days[1]],
        "last_date": [days[0], None],
        "factor": [1.52, 1.561],
    }
    catches = {"year": sets["year"], "sample": "a", "count": 10}
    assert index(sets, catches, factors=factors).totals["total"].to_list() == pytest.approx([15.2, 15.61, 10])
    with pytest.raises(AssessmentError, match="more than one row of gear_factors"):
        index(sets, catches, factors=factors | {"last_date": [days[1], None]})


def test_an_uncounted_catch_is_not_a_zero_and_low_oxygen_can_be_left_out():
    oxygen = [f'{{"oxygen": {value}}}' for value in (8, 8, 8, 1.5)]
    derived = index(
        {"sample": list("abcd"), "covariates": oxygen},
        {"sample": list("ab"), "count": [6, None]},
        at_least={"oxygen": 2},
    )
    assert derived.totals["total"].item() == 3
    assert noted(derived) == {"uncounted_set": 1, "below_at_least": 1}


def test_an_unsampled_stratum_is_noted_and_follows_the_chosen_rule():
    records = ({"sample": ["a", "b"], "stratum": "deep"}, {"sample": ["a"], "count": 4}, STRATA)
    assert index(*records).totals["total"].to_list() == [2]
    skipped = index(*records, unsampled_strata="skip_year")
    assert skipped.totals.is_empty()
    assert noted(skipped) == {"empty_stratum": 100}


def test_a_stratum_with_one_site_takes_the_others_variance():
    sets = {"sample": list("abc"), "stratum": ["deep", "deep", "shallow"]}
    totals = index(sets, {"sample": list("abc"), "count": [2, 6, 1]}, STRATA).totals
    assert totals["total_se"].item() == pytest.approx((0.75**2 * 8 / 2 + 0.25**2 * 8) ** 0.5)


def test_ages_follow_each_sets_own_fish_and_the_young_leave_the_total():
    fish = {
        "sample": list("aaaabb"),
        "total_length_mm": [200, 400, 400, 600, 400, 600],
        "age": [1, 2, 2, 9, None, None],
    }
    records = ({"sample": list("abc")}, {"sample": ["a", "b"], "count": [8, 4]})
    derived = index(*records, fish=fish, needs=AGED)
    # Set a: 2 of age 1, 4 of age 2 and 2 of age 9. Set b, by the key: 2 of age 2 and 2 of age 9.
    assert derived.at_age["value"].to_list() == pytest.approx([6 / 3, 0, 4 / 3])
    assert derived.at_age["value_se"][0] == pytest.approx(2 / 3**0.5)
    assert derived.totals["total"].item() == pytest.approx(10 / 3)
    yearlings = index(*records, fish=fish, needs={"recruit_age": 1, "counted_ages": (1, 1)})
    assert yearlings.totals["total"].item() == pytest.approx(2 / 3)
    no_plus_group = index(*records, fish=fish, needs=AGED | {"counted_ages": (2, 4)})
    assert no_plus_group.totals["total"].item() == pytest.approx(2)


def test_a_recruit_survey_counts_its_own_life_stage_alone():
    catches = {"sample": ["a", "a"], "life_stage": ["age_0", "age_1+"], "count": [8, 100]}
    needs = {"recruit_age": 0, "counted_ages": (0, 0)}
    assert index({"sample": ["a", "b"]}, catches, needs=needs).totals["total"].item() == 4
    with pytest.raises(AssessmentError, match="its age is 0, but it counts the life stage age_1"):
        index({"sample": ["a", "b"]}, catches, needs=needs, life_stage="age_1")


def test_a_catch_that_is_not_known_counts_for_neither_mean_nor_sets():
    sets = pl.DataFrame(
        {"set_id": [0, 1, 2], "year": 1, "stratum_id": 0, "stratum_area_ha": 1.0, "site_id": [0, 1, 2]}
    )
    values = pl.DataFrame({"set_id": [0, 1, 0], "species": list("xxy"), "cpe": [6.0, None, 6.0]})
    assert stratified_means(sets, values, ["species"]).select("index", "sets").rows() == [(3, 2), (2, 3)]


@pytest.fixture(scope="module")
def simulated():
    """1,000 surveys, each as one year: 60 sites of patchy fish in unequal strata, a third visited twice."""
    random = np.random.default_rng(7)
    years, density = 1000, np.array([30.0, 8.0])
    site = np.concatenate([np.arange(60), np.arange(20)])
    year, site = np.repeat(np.arange(years), len(site)), np.tile(site, years)
    stratum = (site >= 35).astype(int)
    area = random.uniform(0.3, 0.7, len(site))
    patch = random.gamma(1.0, 1.0, (years, 60))[year, site]
    count = random.poisson(density[stratum] * patch * area)
    sample = np.arange(len(site)).astype(str)
    sets = {
        "year": year,
        "sample": sample,
        "site": site,
        "stratum": np.array(STRATA["stratum"])[stratum],
        "area_swept_ha": area,
    }
    catches = pl.DataFrame({"year": year, "sample": sample, "count": count}).filter(pl.col("count") > 0)
    # Up to five fish a tow are measured, and half of those are aged.
    fish = catches.select(
        pl.col("year", "sample").gather(np.repeat(np.arange(catches.height), catches["count"].clip(0, 5)))
    )
    age = random.choice([2, 3, 4], fish.height, p=[0.5, 0.3, 0.2])
    fish = fish.with_columns(
        total_length_mm=random.normal(200 + 80 * age, 25),
        age=pl.when(pl.Series(random.random(fish.height) < 0.5)).then(pl.Series(age)),
    )
    return index(sets, catches, STRATA, fish=fish, needs=AGED, per="hectare"), 0.25 * 30 + 0.75 * 8


@pytest.mark.parametrize(("age", "share"), [(None, 1), (2, 0.5), (3, 0.3), (4, 0.2)])
@pytest.mark.slow
def test_the_index_is_unbiased_and_its_errors_cover(simulated, age, share):
    derived, truth = simulated
    rows = (
        derived.at_age.filter(age=age).select("value", "value_se")
        if age
        else derived.totals.select("total", "total_se")
    )
    value, error = rows.to_numpy().T
    covered = np.mean(abs(value - truth * share) < 1.96 * error)
    print(f"age {age}: bias {value.mean() / (truth * share) - 1:+.2%}, coverage {covered:.1%}")
    assert abs(value.mean() - truth * share) < 3 * value.std() / len(value) ** 0.5
    assert value.mean() == pytest.approx(truth * share, rel=0.008)
    assert 91 <= round(100 * covered) <= 93


def test_the_published_interval_covers_for_a_small_and_skewed_survey():
    random = np.random.default_rng(11)
    number = np.arange(2000 * 24)
    stratum = number % 2
    sets = pl.DataFrame(
        {
            "set_id": number,
            "year": number // 24,
            "stratum_id": stratum,
            "stratum_area_ha": 1.0 + 2 * stratum,
            "site_id": number,
        }
    )
    cpe = random.negative_binomial(0.7, 0.7 / (0.7 + np.array([30, 8])[stratum])).astype(float)
    means = stratified_means(sets, pl.DataFrame({"set_id": number, "cpe": cpe}))
    covered = ((means["lower"] < 13.5) & (means["upper"] > 13.5)).mean()
    print(f"interval coverage {covered:.1%}")
    assert 0.90 <= covered <= 0.98
