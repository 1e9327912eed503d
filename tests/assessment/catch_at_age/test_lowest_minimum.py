"""The fit is the lowest minimum that is found, and estimates that no stock could have are never advice."""

import tomllib
from dataclasses import replace
from itertools import islice

import numpy as np
import polars as pl
import pytest

from assessment.catch_at_age.checklist import check_fit
from assessment.catch_at_age.estimates import estimates_at
from assessment.catch_at_age.fit import Fit, fit_data, fit_stock, start_from
from assessment.catch_at_age.optimize import descend, metric_at, minimize
from assessment.catch_at_age.restarts import Restarts
from assessment.diagnostics import searches
from assessment.diagnostics.trials import attempt, refits_table
from assessment.diagnostics.verdict import verdict_tables
from assessment.estimation.plausibility import LINES
from assessment.estimation.starts import scattered_starts
from assessment.settings.fitting import FitSettings
from assessment.settings.stock import StockSettings
from assessment.simulation.catchability_study.data_sets import RandomNumbers, simulate
from assessment.simulation.catchability_study.fitting import stock_settings
from assessment.simulation.catchability_study.settings import Scenario, SimulationSettings
from pipelines.importing import asap3, lowestoft
from pipelines.importing.draft import Units
from pipelines.studies.simulation import SHELF

pytestmark = pytest.mark.slow

SERIES, YEAR, TOTAL = pl.col("series"), pl.col("year"), pl.col("total")


def lines(fit):
    return {check.name: check for check in fit.checklist}


def calls_of(name, monkeypatch):
    """A list that grows by one with each call of that method of `Restarts`."""
    calls, method = [], getattr(Restarts, name)
    monkeypatch.setattr(Restarts, name, lambda *given: calls.append(1) or method(*given))
    return calls


def first_minimum(model):
    """Where one search from the cold start ends."""
    estimates = estimates_at(model, minimize(model, with_jacobian=True))
    return Fit(model, estimates, check_fit(model, estimates), 0.0)


def jitter_check(fit, *arguments):
    trials = searches.jitter(fit, *arguments)
    refits = refits_table("jitter", attempt("base", lambda: fit), fit.model.settings.areas, trials)
    return verdict_tables({"refits": refits}, True)["diagnostic_checks"].row(0, named=True)


def simulated(data_set, *scenario, method="penalized"):
    """The density-dependent model of a stock whose catchability is not: it often has several minima."""
    study = tomllib.loads((SHELF.shipped / "catchability.toml").read_text(encoding="utf-8"))
    study = SimulationSettings.model_validate(study)
    data = simulate(study, Scenario(*scenario), RandomNumbers(1, data_set))
    settings = stock_settings(study, study.estimators["density_dependent"], data.survey_sd)
    return settings.model_copy(update={"fit": FitSettings(method=method)}), data.records


@pytest.mark.parametrize(
    "stock",
    [(20, "white_noise", "low", "poor"), (403, "abrupt", "low", "good"), (361, "linear", "medium", "none")],
)
def test_the_fit_is_as_low_as_any_plain_search_from_other_starts(stock):
    fit, again = (fit_data(*simulated(*stock)) for _ in range(2))
    assert fit.passed and fit.objective < first_minimum(fit.model).objective - 1
    for start in islice(scattered_starts(fit.model, fit.model.start), 100, 110):  # none that the fit used
        assert minimize(fit.model, start).objective > fit.objective - 1e-3
    assert jitter_check(fit, 50)["status"] == "pass"
    assert np.array_equal(fit.estimates.optimum.parameters, again.estimates.optimum.parameters)


def test_searches_steered_by_the_standard_errors_go_where_the_hessian_would_lead(plan):
    fit = plan.fit()
    model, point, fixed = fit.model, fit.estimates.optimum, np.zeros(len(fit.model.start), bool)
    restarts = Restarts(model, fit.estimates, fixed)
    factored = metric_at(model, point.parameters, point.gradient, point.hessian, fixed)
    assert restarts.metric.is_inverse and not factored.is_inverse
    start = next(scattered_starts(model, point.parameters))
    one, other = (
        descend(model, restarts.work, start, each, fixed, 8, 0.0) for each in (restarts.metric, factored)
    )
    assert one.remaining > 1 and one.parameters == pytest.approx(other.parameters, abs=1e-5)


def test_the_marginal_fit_searches_too():
    penalized, marginal = (
        fit_data(*simulated(20, "white_noise", "low", "poor", method=method))
        for method in ("penalized", "marginal")
    )
    # With no SD to estimate, the two have the same estimates.
    assert marginal.estimates.yearly["ssb_kg"] == pytest.approx(
        penalized.estimates.yearly["ssb_kg"], rel=1e-4
    )


def test_a_plausible_minimum_is_no_advice_where_an_infinite_stock_fits_better():
    fit = fit_data(*simulated(198, "ar1", "high", "none"))
    assert first_minimum(fit.model).passed
    assert "fishing leaves no mark" in lines(fit)["stock_size"].message and not fit.passed


def test_a_rival_minimum_that_fits_nearly_as_well_is_named():
    check = lines(fit_data(*simulated(20, "linear", "high", "none")))["minima"]
    assert check.status == "warning" and "nearly as well" in check.message


def test_a_lower_minimum_that_only_the_diagnostics_find_condemns_the_fit():
    best = fit_data(*simulated(318, "linear", "low", "poor"))
    check = jitter_check(first_minimum(best.model), 0, {"from the peel": start_from(best, best.model)})
    assert (
        check["status"] == "fail" and "not the best one: another search (from the peel)" in check["message"]
    )
    assert "Do not use this advice" in check["next_step"]


@pytest.mark.parametrize("with_later_surveys", [True, False])
def test_blue_whiting_is_fitted_at_the_lowest_minimum_of_50_other_starts(real_data, with_later_surveys):
    draft = lowestoft.translate(real_data / "lowestoft" / "bluewhiting", None, Units())
    toml = tomllib.loads(draft.stock_file())
    for survey in () if with_later_surveys else toml["surveys"].values():
        survey.pop("years_after_catch", None)
    fit = fit_stock(StockSettings.model_validate(toml), draft.records())
    assert fit.passed and fit.estimates.yearly["f_max"].max() < 1
    starts = islice(scattered_starts(fit.model, fit.estimates.optimum.parameters), 50, 100)
    ends = [minimize(fit.model, start).objective for start in starts]
    assert fit.objective == pytest.approx(min(ends), abs=1e-6)
    if not with_later_surveys:  # the first search then ends at an F of 31
        first = first_minimum(fit.model)
        assert first.objective > fit.objective + 12 and lines(first)["fishing_mortality"].status == "fail"
        marginal = fit_stock(
            StockSettings.model_validate(toml | {"fit": {"method": "marginal"}}), draft.records()
        )
        assert marginal.passed and marginal.estimates.yearly["f_max"].max() < 1


def test_every_public_lowestoft_stock_gives_a_plausible_fit(real_data):
    folders = sorted(path.parent for path in real_data.glob("sam/*/cn.dat"))
    assert len(folders) >= 10
    for folder in folders:
        draft = lowestoft.translate(folder, None, Units())
        fit = fit_stock(draft.settings(), draft.records())
        f_max = fit.estimates.yearly["f_max"]
        assert fit.passed and f_max.max() < 3.5 and 0.05 < f_max[0, -1] < 1.5, folder.name


def test_a_well_behaved_fit_makes_few_searches_unless_its_stock_file_asks_for_more(plan, monkeypatch):
    probes, whole = (calls_of(name, monkeypatch) for name in ("returns_at_once", "search"))
    usual = plan.fit()
    assert (len(probes), len(whole)) == (6, 0)
    assert plan.set({"fit.starts": 60}).fit().objective == usual.objective
    assert (len(probes), len(whole)) == (6, 60)


def test_a_peel_that_knows_the_full_fit_is_the_same_with_fewer_searches(real_data, monkeypatch):
    draft = asap3.translate(real_data / "asap3" / "pollock", None, Units())
    settings, records = draft.settings(), draft.records()
    full, made = fit_stock(settings, records), calls_of("search", monkeypatch)
    year = full.model.data.assessment_year - 2
    alone = fit_stock(settings, records, year)
    when_alone = len(made)
    peel = fit_stock(settings, records, year, like=full)
    assert len(made) - when_alone < when_alone / 5
    assert peel.estimates.yearly["ssb_kg"] == pytest.approx(alone.estimates.yearly["ssb_kg"], rel=1e-6)


def test_a_peel_gives_a_start_for_every_parameter(plan):
    fit, peel = plan.fit(), plan.fit(2022)
    start = start_from(peel, fit.model)
    named = dict(zip(fit.model.names(np.ones(len(start), bool)), start, strict=True))
    theirs = peel.estimates.optimum.parameters
    for name, value in zip(peel.model.names(np.ones(len(theirs), bool)), theirs, strict=True):
        assert named[name] == value


def test_a_sound_fit_has_no_line_about_plausibility_or_other_minima(plan, perch):
    for stock in (plan, perch):
        assert not set(lines(stock.fit())) & {*LINES, "minima"}


def test_fleet_weights_in_grams_make_a_catch_that_outweighs_the_stock(plan):
    fleets = SERIES.is_in(list(plan.settings.fleets))
    fit = plan.set({f"fleets.{name}.total.unit": "fish" for name in plan.settings.fleets})
    fit = fit.put("at_age", fleets, weight_kg=pl.lit(1500.0)).fit()
    assert lines(fit)["catch_and_biomass"].status == "fail" and not fit.passed


def test_a_recruit_index_in_another_unit_makes_an_impossible_year_class(plan):
    fit = plan.put("totals", (SERIES == "age0_trawl") & (YEAR == 2024), total=TOTAL * 1000).fit()
    check = lines(fit)["stock_size"]
    assert check.status == "fail" and "recruits of 2026" in check.message


@pytest.mark.parametrize(
    ("quantity", "years", "value", "line", "status"),
    [
        ("f_max", -1, 2.9, "fishing_mortality", None),
        ("f_max", -1, 3.1, "fishing_mortality", "fail"),
        ("f_max", 3, 3.1, "fishing_mortality", "warning"),
        ("f_max", 3, 5.1, "fishing_mortality", "fail"),
        ("f_max", slice(None), 0.02, "stock_size", None),
        ("f_max", slice(None), 0.005, "stock_size", "warning"),
        ("f_max", slice(None), 0.0005, "stock_size", "fail"),
        ("biomass_kg", 0, 1e13, "stock_size", "fail"),
    ],
)
def test_the_limits_of_a_real_stock(plan, quantity, years, value, line, status):
    fit = plan.fit()
    yearly = {name: values.copy() for name, values in fit.estimates.yearly.items()}
    yearly[quantity][:, years] = value
    checks = {
        check.name: check.status for check in check_fit(fit.model, replace(fit.estimates, yearly=yearly))
    }
    assert checks.get(line) == status
