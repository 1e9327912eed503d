"""Zero and tiny recruit indices. The plan's figures come from an independent program."""

import numpy as np
import polars as pl
import pytest
from pydantic import ValidationError
from scipy.stats import norm

from assessment.catch_at_age.design.model import build_model
from assessment.catch_at_age.fit import fit_data
from assessment.catch_at_age.kernel.likelihood import _below
from assessment.catch_at_age.refit import TOTAL, Refitter, stack, unstack
from assessment.catch_at_age.residuals import fitted_values
from assessment.catch_at_age.terminal import state_of, stock_state
from assessment.comparison.likelihood import DataTerms
from assessment.diagnostics.influence import influence_table
from assessment.diagnostics.self_test import self_test
from assessment.diagnostics.trials import mean_rah
from assessment.errors import AssessmentError
from assessment.estimation.reported import REPORTED
from assessment.harvest.advice import advise
from assessment.posterior.posterior import sample_posterior
from assessment.settings.posterior import PosteriorSettings

TRAWL, LIMIT = "age0_trawl", "recruit_surveys.age0_trawl.total.detection_limit"


def with_index(stock, year, value, series=TRAWL):
    return stock.put("totals", (pl.col("series") == series) & (pl.col("year") == year), total=float(value))


def rah_of(stock):
    fit = stock.fit()
    assert fit.passed
    return mean_rah(stock_state(fit), stock.settings.harvest)[0]


def advice_for(stock):
    quotas = pl.DataFrame(schema={"year": pl.Int64, "tac": pl.Float64})
    return advise(stock_state(stock.fit()), stock.settings.harvest, quotas)


def notes_of(stock):
    return {note.name: note.message for note in stock.model().notes}


@pytest.fixture(scope="module")
def auto(plan):
    return plan.set({LIMIT: "auto"})


@pytest.fixture(scope="module")
def censored(auto):
    """A fit with a zero and a tiny value, both of year classes that the catch shows."""
    return with_index(with_index(auto, 2016, 0), 2020, 0.001).fit()


@pytest.mark.parametrize(
    ("year", "index", "millions", "tolerance"),
    [
        (2024, 50, 10.113, 1e-3),
        (2024, 7, 8.321, 1e-3),
        (2024, 2.3, 8.125, 1e-3),
        (2024, 0.5, 8.091, 1e-3),
        (2024, 0, 8.091, 1e-3),
        (2023, 0, 12.67, 1e-2),
        (2023, 0.001, 12.67, 1e-2),
        (2016, 0, 13.58, 1e-2),
    ],
)
def test_the_plans_rah_with_a_low_index(auto, year, index, millions, tolerance):
    assert rah_of(with_index(auto, year, index)) == pytest.approx(1e6 * millions, rel=tolerance)


@pytest.mark.parametrize("z", [-300.0, -30.1, -29.9, -3.0, 0.0, 2.0, 45.0])
def test_the_censored_cost_holds_in_both_tails(z):
    expected = -norm.logcdf(z), np.exp(norm.logpdf(z) - norm.logcdf(z))
    assert _below(z) == pytest.approx(expected, rel=1e-9, abs=1e-15)


def test_a_censored_record_has_its_probability_and_its_expected_residual(censored):
    model, work = censored.model, censored.estimates.optimum.work
    row = fitted_values(model, work).filter(series=TRAWL, year=2016).row(0, named=True)
    q = np.exp(work.value[model.series.catchability[TRAWL].slots[2016 - 1976]])
    assert row["observed"] == 0
    assert row["fitted"] == pytest.approx(q * censored.estimates.yearly["recruits"][0, 2018 - 1978])
    z = np.log(model.recruit_indices[TRAWL].limit / row["fitted"]) / row["sd"]
    assert row["residual"] == pytest.approx(-norm.pdf(z) / norm.cdf(z))
    terms = DataTerms(model)
    by_key = dict(zip(terms.observed, terms.log_likelihoods(work), strict=True))
    assert by_key["total", TRAWL, 2016, None] == pytest.approx(norm.logcdf(z))


def test_a_value_below_the_limit_has_no_influence_and_the_self_test_runs(censored):
    table = influence_table(censored, censored.model.settings.harvest).filter(series=TRAWL)
    assert table.filter(year=2020)["elasticity"].item() == 0
    assert table.filter(year=2024)["elasticity"].item() > 0
    assert self_test(censored, count=1)[0].failure is None


def test_a_studys_refit_censors_as_a_cold_fit_does(censored):
    settings, data = censored.model.settings, censored.model.data
    refitter, records = Refitter(settings, data), stack(data)
    records[:, -1, TOTAL] *= np.exp(np.random.default_rng(1).normal(0, 0.2, len(records)))
    assert refitter.refit(records).converged
    cold = stock_state(fit_data(settings, unstack(records, data)))
    np.testing.assert_allclose(state_of(refitter.model, refitter.work).terminal, cold.terminal, rtol=1e-3)
    records[20, -1, TOTAL] = 1e-3
    assert not refitter.accepts(records)
    assert len(build_model(settings, unstack(records, data)).layout.terms.censored) == 3


def test_another_recruit_survey_can_show_the_year_class(auto):
    second = auto.set({"recruit_surveys.seine": auto.toml["recruit_surveys"][TRAWL]}).with_records(
        totals=lambda rows: pl.concat([rows, rows.filter(series=TRAWL).with_columns(series=pl.lit("seine"))])
    )
    one = with_index(second, 2024, 0)
    assert one.model().recruit_indices[TRAWL].censored.sum() == 1
    assert not len(with_index(one, 2024, 0, "seine").model().layout.terms.censored)


@pytest.mark.parametrize("year", [2024, 2025])
def test_without_the_key_a_zero_that_is_the_only_record_gives_no_advice(plan, year):
    with pytest.raises(AssessmentError, match=f"age0_trawl is 0 in {year}.*detection_limit"):
        advice_for(with_index(plan, year, 0))


def test_without_the_key_other_low_values_are_warned_of(plan, auto):
    assert advice_for(with_index(plan, 2023, 0)).at_tac.catch[0] > 0
    assert "detection_limit" in notes_of(with_index(plan, 2023, 0))["zero_left_out"]
    assert "in 2023" in notes_of(with_index(plan, 2023, 0.001))["tiny_recruit_index"]
    assert not notes_of(plan)
    [message] = notes_of(with_index(auto, 2023, 0)).values()
    assert "in 2023" in message
    assert "must be blank" in message


def test_a_limit_that_cannot_work_is_refused(auto):
    with pytest.raises(ValidationError, match="only one of detection_limit and add_constant"):
        auto.set({"recruit_surveys.age0_trawl.total.add_constant": 1}).model()
    with pytest.raises(AssessmentError, match="Most of age0_trawl's values are 0"):
        auto.put("totals", (pl.col("series") == TRAWL) & (pl.col("year") > 1990), total=0.0).model()


@pytest.mark.slow
def test_the_marginal_fit_and_the_posterior_take_a_censored_term(auto, censored):
    assert with_index(auto, 2016, 0).set({"fit.method": "marginal"}).fit().passed
    posterior = sample_posterior(censored, PosteriorSettings(chains=2, draws=100, warmup=100), threads=1)
    recruits = posterior.yearly[:, :, REPORTED.index("recruits"), 0, 2018 - 1978]
    estimate = censored.estimates.yearly["recruits"][0, 2018 - 1978]
    assert np.quantile(recruits, 0.025) < estimate < np.quantile(recruits, 0.975)
