import json

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from assessment import population
from assessment.catch_at_age.kernel.elementary import guarded_exp, guarded_log, quick_exp, quick_log
from assessment.catch_at_age.tables import fit_tables
from assessment.catch_at_age.terminal import stock_state


def assert_matches_tmb(stock, folder):
    expected = json.loads((folder / "expected.json").read_text(encoding="utf-8"))
    tables = fit_tables(stock.fit())
    fit = tables["fits"].row(0, named=True)
    assert fit["passed"]
    assert fit["n_parameters"] == expected["fits"]["n_parameters"]
    assert fit["objective"] == pytest.approx(expected["fits"]["objective"], abs=1e-6)
    assert fit["shared_sd"] == pytest.approx(expected["fits"]["shared_sd"], rel=1e-5)
    assert tables["objective_parts"]["value"].sum() == pytest.approx(fit["objective"])
    summary = pl.DataFrame(expected["stock_summary"])
    assert tables["stock_summary"].select("area", "year").equals(summary.select("area", "year"))
    for column in summary.columns[2:]:
        np.testing.assert_allclose(tables["stock_summary"][column], summary[column], rtol=1e-4)


@pytest.mark.parametrize("case", ["walleye-plan", "walleye-at-risk", "walleye-basins", "perch-movement"])
def test_cases_match_tmb(stock_in, cases, case):
    assert_matches_tmb(stock_in(cases / case), cases / case)


def test_real_whitefish_matches_tmb(stock_in, real_data):
    assert_matches_tmb(stock_in(real_data / "whitefish-wfm03"), real_data / "whitefish-wfm03")


def test_estimates_centre_on_a_simulated_truth(simulated_stock):
    errors = []
    for seed in range(20):
        stock, truth = simulated_stock(seed)
        errors.append(np.log(stock.fit().estimates.yearly["abundance"][0] / truth.numbers[:-1].sum(axis=1)))
    assert abs(np.mean(errors)) < 0.1
    assert np.std(errors) < 0.25


def test_the_kernel_takes_the_step_that_projections_take(perch):
    fit = perch.set({"spawning_time": 0.3}).fit()
    work, state = fit.estimates.optimum.work, stock_state(fit)
    for year in (0, 17, len(state.years) - 1):
        now = (
            work.numbers[:, :, year].copy(),
            work.fishing[:, :, year].copy(),
            state.natural_mortality,
            state.movement,
        )
        later = work.numbers[:, :, year + 1]
        np.testing.assert_allclose(population.next_numbers(*now, later[:, 0].copy()), later, rtol=1e-12)
        landed = work.predicted[:6, :, year].reshape(2, 3, -1).sum(axis=1)
        np.testing.assert_allclose(population.catch_at_age(*now), landed, rtol=1e-11)
        ssb = population.spawning_biomass(*now, fit.model.data.spawning_output_kg[:, :, year].copy(), 0.3)
        np.testing.assert_allclose(ssb, state.ssb_kg[:, year], rtol=1e-12)


def test_fitted_values_give_back_the_objective(plan):
    tables = fit_tables(plan.fit())
    values, parts = tables["fitted_values"], tables["objective_parts"]
    totals, shares = values.filter(kind="total"), values.filter(pl.col("observed") > 0, kind="age shares")
    standardized = (totals["observed"] / totals["fitted"]).log() / totals["sd"]
    np.testing.assert_allclose(standardized, totals["residual"], atol=1e-9)
    normal = (0.5 * np.log(2 * np.pi) + totals["sd"].log() + 0.5 * standardized**2).sum()
    multinomial = (
        shares["sample_size"] * shares["observed"] * (shares["observed"] / shares["fitted"]).log()
    ).sum()
    assert parts.filter(kind="total")["value"].sum() == pytest.approx(normal)
    assert parts.filter(kind="age shares")["value"].sum() == pytest.approx(multinomial)
    assert totals["observed"].sum() == pytest.approx(plan.records.totals["total"].sum())


@given(st.floats(-60, 60))
def test_quick_exp_and_log_agree_with_numpy(x):
    assert quick_exp(x) == pytest.approx(np.exp(x), rel=2e-14, abs=0)
    assert quick_log(np.exp(x)) == pytest.approx(np.log(np.exp(x)), rel=1e-14, abs=1e-15)


@pytest.mark.parametrize("x", [-np.inf, -800.0, 0.0, 1.0, 800.0, np.inf, np.nan])
def test_guarded_exp_and_log_hide_no_zero_infinity_or_nan(x):
    x = np.float64(x)
    with np.errstate(all="ignore"):
        assert guarded_exp(x) == pytest.approx(np.exp(x), rel=2e-14, abs=0, nan_ok=True)
        assert np.isfinite(guarded_log(x)) == np.isfinite(np.log(x))
