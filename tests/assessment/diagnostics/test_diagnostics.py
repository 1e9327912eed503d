import tomllib
from collections import Counter
from itertools import combinations

import numpy as np
import polars as pl
import pytest
from scipy import stats

from assessment.catch_at_age.fit import fit_data
from assessment.catch_at_age.restarts import FEW_STARTS
from assessment.catch_at_age.terminal import stock_state
from assessment.diagnostics import searches, sensitivity
from assessment.diagnostics.hindcast import hindcast_skill, hindcasts
from assessment.diagnostics.influence import influence_table
from assessment.diagnostics.residual_tests import catchability_drift, one_step_ahead, runs_test
from assessment.diagnostics.retrospective import mohns_rho
from assessment.diagnostics.self_test import self_test
from assessment.diagnostics.suite import diagnose
from assessment.diagnostics.trials import Trial, mean_rah, refits_table
from assessment.diagnostics.verdict import verdict_tables
from assessment.errors import AssessmentError
from assessment.population import next_numbers
from assessment.simulation.catchability_study.data_sets import RandomNumbers, simulate
from assessment.simulation.catchability_study.fitting import stock_settings
from assessment.simulation.catchability_study.settings import Scenario, SimulationSettings
from pipelines.studies.simulation import SHELF

pytestmark = pytest.mark.slow

SERIES, YEAR = pl.col("series"), pl.col("year")
CONSTANT_F = {"harvest": {"unit": "kg", "rule": {"form": "constant_f", "f": 0.3}}}


def rah_of(stock):
    return mean_rah(stock_state(stock.fit()), stock.settings.harvest)


def quick_verdict(stock):
    tables = verdict_tables(diagnose(stock.set({"harvest": None}).fit(), stock.fit, is_full=False), False)
    return tables["verdict"]["verdict"].item()


def test_mohns_rho_matches_a_worked_example():
    ssb_kg = {2020: [100, 200, 400], 2019: [90, 260], 2018: [90]}  # each fit's estimates from 2018 on
    rows = [
        ("all", last, 2018 + at, value, 0.1, 1.0) for last in ssb_kg for at, value in enumerate(ssb_kg[last])
    ]
    table = pl.DataFrame(rows, ["area", "last_year", "year", "ssb_kg", "f_max", "recruits"], orient="row")
    # 260 / 200 and 90 / 100: +30% and -10%. The peel's 90 for 2018 in the 2019 fit plays no part.
    assert mohns_rho(table).rows() == [
        ("all", "ssb_kg", pytest.approx(0.1), 2),
        ("all", "f_max", 0, 2),
        ("all", "recruits", 0, 2),
    ]


def test_mase_matches_a_worked_example():
    logs = {"observed": [1.0, 2.0], "predicted": [1.2, 1.6], "naive": [0.5, 1.0]}
    table = pl.DataFrame(
        {"area": "all", "series": "net", **{name: np.exp(values) for name, values in logs.items()}}
    )
    assert hindcast_skill(table)["mase"].item() == pytest.approx((0.2 + 0.4) / (0.5 + 1.0))


def test_a_hindcast_is_the_earlier_fit_carried_a_year_and_never_sees_the_answer(plan):
    earlier, later = plan.fit(2024), plan.fit()
    forecast = hindcasts({2024: earlier, 2025: later}).filter(series="ohio_gillnet").row(0, named=True)
    model, work, totals = earlier.model, earlier.estimates.optimum.work, plan.records.totals
    effort = {name: totals.filter(YEAR >= 2024, series=name)["effort"] for name in model.settings.fleets}
    fishing = sum(work.rate[at, :, -1] * years[1] / years[0] for at, years in enumerate(effort.values()))
    numbers = next_numbers(
        work.numbers[:, :, -2].copy(),
        work.fishing[:, :, -1].copy(),
        np.full(6, 0.32),
        np.eye(1),
        work.numbers[:, 0, -1].copy(),
    )
    q = np.exp(work.value[model.series.catchability["ohio_gillnet"].slots[-1]])
    selectivity = np.exp(work.value[model.series.selectivity["ohio_gillnet"][:, -1]])
    assert forecast["predicted"] == pytest.approx(
        q * selectivity @ (numbers[0] * np.exp(-0.75 * (0.32 + fishing)))
    )
    assert forecast["naive"] == totals.filter(series="ohio_gillnet", year=2024)["total"].item()


def test_the_runs_test_matches_a_count_of_every_order():
    orders = [np.where(np.isin(np.arange(9), chosen), 1.0, -1.0) for chosen in combinations(range(9), 4)]
    runs = [1 + np.count_nonzero(np.diff(order)) for order in orders]
    for order, count in zip(orders, runs, strict=True):
        assert runs_test(order) == (count, pytest.approx(np.mean(np.array(runs) <= count)))


def test_the_runs_test_matches_statsmodels_on_a_long_series():
    from statsmodels.sandbox.stats.runs import TotalRunsProb

    residuals = np.random.default_rng(0).normal(size=48) + np.sin(np.arange(48) / 4)
    runs, p_value = runs_test(residuals)
    assert p_value == pytest.approx(TotalRunsProb((residuals > 0).sum(), (residuals <= 0).sum()).cdf(runs))


def test_one_step_ahead_residuals_are_independent_normals_when_the_model_is_right():
    random, shares = np.random.default_rng(0), np.tile([0.5, 0.3, 0.15, 0.04, 0.01], (100_000, 1))
    residuals = one_step_ahead(
        random.multinomial(40, shares).astype(float), shares, random.random((100_000, 4))
    )
    assert all(stats.kstest(column, "norm").pvalue > 0.001 for column in residuals.T)
    np.testing.assert_allclose(np.corrcoef(residuals.T), np.eye(4), atol=0.015)


@pytest.mark.parametrize("case", ["walleye-plan", "walleye-at-risk", "perch-movement"])
def test_influence_agrees_with_refits(stock_in, cases, case):
    stock = stock_in(cases / case)
    stock = stock if "harvest" in stock.toml else stock.set(CONSTANT_F)

    def rah_with(row, factor):
        where, column = (row["series"] == SERIES) & (row["year"] == YEAR), row["kind"]
        if row["age"] is None:
            changed = stock.put("totals", where, **{column: pl.col(column) * factor})
        else:
            changed = stock.put(
                "at_age", where & (pl.col("age") == row["age"]), value=pl.col("value") * factor
            )
        return rah_of(changed)[stock.settings.areas.index(row["area"])]

    table, step = influence_table(stock.fit(), stock.settings.harvest), 1.005
    for row in table.group_by("area", "kind", maintain_order=True).head(2).to_dicts():
        change = np.log(rah_with(row, step) / rah_with(row, 1 / step))
        assert row["elasticity"] == pytest.approx(change / np.log(step**2), rel=0.01)


@pytest.mark.parametrize(
    ("series", "year"), [("ontario_gillnet", 2025), ("michigan_gillnet", 2023), ("age0_trawl", 2024)]
)
def test_a_tripled_survey_total_is_among_the_three_most_influential(plan, series, year):
    slipped = plan.put("totals", (series == SERIES) & (year == YEAR), total=pl.col("total") * 3)
    table = influence_table(slipped.fit(), slipped.settings.harvest)
    assert table.filter(series=series, year=year, kind="total")["rank"].item() <= 3


def test_a_planted_drift_turns_the_verdict_and_clean_records_seldom_do(simulated_stock):
    # benchmarks/diagnostics.py measures both rates on many more data sets.
    stocks = [simulated_stock(seed)[0] for seed in range(6)]
    rise = pl.col("total") * (0.15 * (YEAR - 2015).clip(0)).exp()
    drifting = [stock.put("totals", SERIES == "ontario_gillnet", total=rise) for stock in stocks]
    assert Counter(map(quick_verdict, stocks))["sound"] >= 5
    assert Counter(map(quick_verdict, drifting))["doubtful"] >= 5


def test_a_drift_in_a_catchability_taken_as_constant_is_named(stock_in, cases):
    stock, rise = stock_in(cases / "walleye-basins"), pl.col("total") * (0.04 * (YEAR - 1978)).exp()
    drifting = stock.set({"surveys.us_gillnet_west.catchability.blocks": None})
    drifting = drifting.put("totals", SERIES == "us_gillnet_west", total=rise)
    clean, planted = (
        verdict_tables({"catchability_drift": catchability_drift(each.fit())}, False)["verdict"]
        for each in (stock, drifting)
    )
    assert (clean["verdict"].item(), planted["verdict"].item()) == ("sound", "doubtful")
    assert "catchability of us_gillnet_west has drifted" in planted["summary"].item()


def test_a_failed_peel_is_counted_and_never_averaged_in(plan):
    def peel(year):
        if year == 2023:
            raise AssessmentError("no luck")
        return plan.fit(year)

    tables = diagnose(plan.set({"harvest": None}).fit(), peel, is_full=False)
    assert tables["mohns_rho"]["peels"].to_list() == [4, 4, 4]
    assert tables["refits"].drop_nulls("failure").select("refit", "failure").rows() == [
        ("to 2023", "no luck")
    ]
    check = verdict_tables(tables, False)["diagnostic_checks"].filter(check_name="retrospective")
    assert check["status"].item() == "warning" and "1 of 5" in check["message"].item()


def test_jitter_exposes_a_fit_that_is_not_the_lowest_minimum():
    # A density-dependent model of a stock whose catchability is not: one search from cold stops too high.
    study = tomllib.loads((SHELF.shipped / "catchability.toml").read_text(encoding="utf-8"))
    study = SimulationSettings.model_validate(study)
    data = simulate(study, Scenario("linear", "low", "poor"), RandomNumbers(1, 318))
    best = fit_data(
        stock_settings(study, study.estimators["density_dependent"], data.survey_sd), data.records
    )
    stuck = searches.search_from(best, best.model, best.model.start)
    assert stuck.passed and stuck.objective > best.objective + 1

    for fit, verdict in ((stuck, "doubtful"), (best, "sound")):
        refits = refits_table("jitter", Trial("base", fit), ["all"], searches.jitter(fit, FEW_STARTS))
        assert refits["objective"].min() == pytest.approx(best.objective, abs=1e-3)
        assert verdict_tables({"refits": refits}, False)["verdict"]["verdict"].item() == verdict


def test_profiles_hold_what_they_say_and_bottom_out_at_the_fit(plan):
    fit = plan.fit()
    trials, table = searches.profiles(fit)
    by_name, scale = {trial.name: trial.fit for trial in trials}, table.filter(profile="scale", kind="all")
    recruits = by_name["scale times 2"].estimates.yearly["recruits"] / fit.estimates.yearly["recruits"]
    assert stats.gmean(recruits[0]) == pytest.approx(2, rel=1e-3)
    assert scale.filter(rise=0).select("factor", "value").row(0) == (1, pytest.approx(fit.objective))
    assert by_name["natural mortality times 0.5"].objective == pytest.approx(
        plan.set({"natural_mortality": 0.16}).fit().objective
    )


def test_sensitivities_equal_fits_of_the_changed_stock(plan):
    fit = plan.fit()
    trials = {trial.name: trial for trial in sensitivity.sensitivities(fit) + sensitivity.leave_out(fit)}
    doubled = {name: pl.col(name) * 2 for name in ("total", "effort")}
    for name, changed in {
        "ohio_gillnet: weight of totals times 2": plan.set({"surveys.ohio_gillnet.total.weight": 1.72}),
        "ohio_sport: weight of ages times 0.5": plan.set({"fleets.ohio_sport.at_age.sample_size": 78}),
        "natural mortality times 1.25": plan.set({"natural_mortality": 0.4}),
        "ohio_sport: 100% more harvest in all years": plan.put("totals", SERIES == "ohio_sport", **doubled),
        "without survey ohio_gillnet": plan.set({"surveys.ohio_gillnet": None}),
    }.items():
        assert trials[name].rah == pytest.approx(rah_of(changed), rel=1e-5)


def test_the_self_test_scatters_around_the_fit(plan):
    fit = plan.fit()
    errors = [
        trial.fit.estimates.yearly["ssb_kg"][0, -1] / fit.estimates.yearly["ssb_kg"][0, -1]
        for trial in self_test(fit, 15)
    ]
    assert np.median(errors) == pytest.approx(1, abs=0.1)
    assert np.std(errors) > 0.02
