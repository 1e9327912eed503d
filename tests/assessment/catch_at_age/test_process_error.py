"""Process error in survival, against the equations, the exact-survival model and a simulated truth."""

import numpy as np
import polars as pl
import pytest

from assessment.catch_at_age.tables import fit_tables
from assessment.catch_at_age.terminal import stock_state
from assessment.diagnostics.expected_records import expected_records
from assessment.diagnostics.hindcast import hindcasts
from assessment.diagnostics.trials import mean_rah
from assessment.errors import ModelError
from assessment.mse.fishery import unsupported

MARGINAL = {"fit.method": "marginal"}


def with_error(**error_sd):
    return MARGINAL | {"natural_mortality": {"value": 0.32, "process_error": error_sd}}


@pytest.fixture(scope="module")
def fit(simulated_stock):
    return simulated_stock(1000, survival_sd=0.15)[0].set(with_error(estimate_sd=True)).fit()


def test_the_true_sds_are_recovered(fit):
    assert fit.passed
    for quantity, truth in (("SD of survival errors", 0.15), ("shared SD", 0.2)):
        found = fit_tables(fit)["parameters"].filter(quantity=quantity).row(0, named=True)
        assert abs(found["estimate"] - truth) < 2 * found["se"] < truth / 3


def test_published_numbers_are_last_years_survivors_times_the_published_error(fit):
    tables = fit_tables(fit)
    survivors = (
        tables["stock_at_age"]
        .group_by(pl.col("year") + 1, (pl.col("age") + 1).clip(upper_bound=7))
        .agg(survivors=(pl.col("abundance") * (-pl.col("f") - pl.col("natural_mortality")).exp()).sum())
    )
    errors = tables["parameters"].filter(quantity="survival errors").select("year", "age", "estimate")
    rows = tables["stock_at_age"].join(survivors, ["year", "age"]).join(errors, ["year", "age"])
    assert rows.height == 47 * 5 and rows["estimate"].std() > 0.05
    assert rows["abundance"].to_numpy() == pytest.approx(rows["survivors"] * rows["estimate"].exp())


def test_the_quota_years_numbers_carry_an_error_that_no_record_has_seen(fit):
    parameters, state = fit_tables(fit)["parameters"], stock_state(fit)
    sd = parameters.filter(quantity="SD of survival errors")["estimate"].item()
    unseen = parameters.filter(quantity="survival errors", year=2026)
    assert unseen["estimate"].to_numpy() == pytest.approx(np.zeros(5), abs=1e-6)
    assert unseen["se"].to_numpy() == pytest.approx(np.full(5, sd), rel=1e-4)
    numbers, errors = (
        state.split(each)[0][0, 1:] for each in (state.terminal, state.covariance.diagonal() ** 0.5)
    )
    assert (errors / numbers > 1.2 * sd).all()


def test_a_vanishing_error_gives_the_fit_with_exact_survival(plan):
    short = plan.set({"first_year": 2005})
    exact, nearly = short.set(MARGINAL).fit(), short.set(with_error(sd=1e-3)).fit()
    assert nearly.objective == pytest.approx(exact.objective, abs=0.02)
    assert nearly.estimates.yearly["ssb_kg"] == pytest.approx(exact.estimates.yearly["ssb_kg"], rel=1e-3)
    assert nearly.estimates.yearly_se["ssb_kg"] == pytest.approx(
        exact.estimates.yearly_se["ssb_kg"], rel=1e-2
    )


def test_a_hindcast_looks_ahead_with_no_error_of_its_own(plan):
    exact, varied = (plan.set({"first_year": 2010} | each) for each in (MARGINAL, with_error(sd=1e-3)))
    ahead = [expected_records(each.fit(2024), each.model())["fitted"].to_numpy() for each in (exact, varied)]
    assert ahead[1] == pytest.approx(ahead[0], rel=2e-3)


def test_a_policy_study_refuses_the_key_by_name(plan):
    assert "natural_mortality.process_error" in next(unsupported(plan.set(with_error(sd=0.1)).settings))


def test_the_penalized_fit_refuses_the_key_by_name(plan):
    with pytest.raises(ModelError, match=r'natural_mortality.process_error needs method = "marginal"'):
        plan.set(with_error(sd=0.1) | {"fit.method": "penalized"}).model()


def test_the_real_whitefish_has_the_sd_and_rah_in_the_docs(stock_in, real_data):
    stock = stock_in(real_data / "whitefish-wfm03")
    fit = stock.set(with_error(estimate_sd=True) | {"natural_mortality.value": 0.184}).fit()
    found = fit_tables(fit)["parameters"].filter(quantity="SD of survival errors")["estimate"].item()
    assert fit.passed and found == pytest.approx(0.21, abs=0.005)
    assert mean_rah(stock_state(fit), stock.settings.harvest) == pytest.approx([328e3], abs=500)


def test_a_peel_that_loses_a_year_class_costs_only_its_own_hindcast(stock_in, real_data):
    stock = stock_in(real_data / "whitefish-wfm03")
    assert set(hindcasts({year: stock.fit(year) for year in (2012, 2013, 2014)})["year"]) == {2014}
