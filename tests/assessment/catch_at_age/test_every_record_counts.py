import polars as pl
import pytest

from assessment.catch_at_age.tables import fit_tables

SERIES, YEAR, AGE = pl.col("series"), pl.col("year"), pl.col("age")
SURVEY = SERIES == "ohio_gillnet"


def test_every_series_moves_the_fit(plan):
    usual = plan.fit().objective
    for name in plan.settings.series:
        tripled = plan.put("totals", (name == SERIES) & (YEAR == 2015), total=3 * pl.col("total"))
        assert tripled.fit().objective > usual + 0.5, name


def test_a_skipped_survey_year_drops_that_year_alone(plan):
    def without(rows):
        return rows.filter(~SURVEY | (YEAR != 2015))

    fit = plan.with_records(totals=without, at_age=without).fit()
    before, after = (
        set(fit_tables(each)["fitted_values"].select("series", "year").rows()) for each in (plan.fit(), fit)
    )
    assert fit.passed
    assert before ^ after == {("ohio_gillnet", 2015)}


def test_a_survey_keeps_its_own_ages_and_plus_group(plan):
    fit = plan.set({"surveys.ohio_gillnet.ages": [3, 5]}).fit()
    shares = fit_tables(fit)["fitted_values"].filter(kind="age shares", year=2015).sort("age")
    given = dict(plan.records.at_age.filter(SURVEY, YEAR == 2015).select("age", "value").rows())
    own = [given[3], given[4], given[5] + given[6] + given[7]]
    assert fit.passed
    assert shares.filter(SURVEY)["observed"].to_list() == pytest.approx([each / sum(own) for each in own])
    assert shares.filter(SURVEY)["fitted"].sum() == pytest.approx(1)
    assert shares.filter(SERIES == "ontario_gillnet")["age"].to_list() == [2, 3, 4, 5, 6, 7]
