"""The state-space fit and its diagnostics, beside a simulated truth."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from pydantic import ValidationError

from assessment.diagnostics.state_space import diagnose
from assessment.estimation.band_matrix import empty_band, factorize, invert, solve, solved
from assessment.state_space.fit import fit_data
from assessment.state_space.one_step import one_step_ahead
from assessment.state_space.search import minimize
from assessment.state_space.tables import fit_tables, parameters_of
from assessment.state_space.terminal import stock_state


def through(data, years):
    tables = {
        name: each[:years] for name, each in vars(data).items() if np.ndim(each) == 2 or name == "years"
    }
    return replace(
        data, **tables, assessed=years, observed={name: each[:years] for name, each in data.observed.items()}
    )


@pytest.mark.parametrize("width", [1, 3, 8, 9, 30])
def test_banded_algebra_agrees_with_dense(width):
    random, size = np.random.default_rng(width), 40
    ends = np.maximum.accumulate(np.minimum(np.arange(size) + random.integers(1, width + 1, size), size))
    rows, columns = np.nonzero(np.tril(np.arange(size)[:, None] < ends))
    matrix, band, given = np.zeros((size, size)), empty_band(ends), random.normal(size=(size, 3))
    matrix[rows, columns] = matrix[columns, rows] = random.normal(size=len(rows)) + 20 * (rows == columns)
    band.lower[columns * band.stride + rows] = matrix[rows, columns]
    assert factorize(band) == pytest.approx(np.linalg.slogdet(matrix)[1])
    invert(band)
    solve(band, vector := given[:, 0].copy())
    assert band.inverse[2 * band.stride * columns + rows] == pytest.approx(
        np.linalg.inv(matrix)[rows, columns]
    )
    assert solved(band, given) == pytest.approx(np.linalg.solve(matrix, given))
    assert vector == pytest.approx(np.linalg.solve(matrix, given[:, 0]))
    band.lower[0] = -1.0
    assert np.isnan(factorize(band))


@pytest.mark.slow
def test_the_variances_are_recovered_and_their_errors_are_honest(simulated, truth):
    fits = [fit_data(*simulated(years=40, seed=seed)) for seed in range(150)]
    assert all(fit.estimates.converged for fit in fits)
    rows = pl.concat(map(parameters_of, fits)).filter(pl.col("quantity") != "catchability")
    estimates, errors = (rows[name].to_numpy().reshape(len(fits), -1) for name in ("estimate", "se"))
    true = [truth[name] for name in ("f", "rho", "recruits", "survival", "catch", "trawl")]
    assert np.median(estimates, axis=0) == pytest.approx(true, rel=0.07)
    assert 0.60 < np.mean(np.abs(estimates - true) < errors) < 0.76


def test_one_step_residuals_are_independent_and_standard_normal(simulated):
    fit = fit_data(*simulated(years=80))
    residuals = one_step_ahead(fit)
    residuals = residuals[~np.isnan(residuals)]
    # As many records as there are states in a year go to fix the first year's.
    assert (
        len(residuals)
        == sum(len(each.year) for each in fit.model.densities if each.owner) - fit.model.shape[1]
    )
    assert (residuals.mean(), residuals.std()) == pytest.approx((0, 1), abs=0.08)
    assert all(abs(np.corrcoef(residuals[lag:], residuals[:-lag])[0, 1]) < 0.1 for lag in (1, 5, 6))


def test_an_sd_of_nothing_rests_on_its_bound_with_a_warning(simulated, truth):
    fits = [fit_data(*simulated(years=30, seed=seed, truth=truth | {"survival": 0.0})) for seed in range(6)]
    assert all(fit.passed for fit in fits)
    warnings = [check.message for fit in fits for check in fit.checklist if check.name == "bounds"]
    assert any("SD of process error at age 2" in message for message in warnings)


def test_records_that_cannot_fix_the_states_fail_the_checklist(simulated):
    settings, data = simulated()
    for values in data.observed.values():
        values[:, 2:] = np.nan
    fit = fit_data(settings, data)
    assert not fit.passed
    assert not fit_tables(fit)["fits"]["passed"].item()


def test_next_years_numbers_are_the_same_whether_projected_or_states(simulated):
    settings, data = simulated(years=25)
    blank = {name: np.vstack([values[:24], np.full(5, np.nan)]) for name, values in data.observed.items()}
    longer, shorter = (
        fit_data(settings, each) for each in (replace(data, assessed=24, observed=blank), through(data, 24))
    )
    assert longer.objective == pytest.approx(shorter.objective, abs=1e-6)
    one, other = stock_state(longer), stock_state(shorter)
    assert np.isnan(one.terminal[[0, -1]]).all()
    assert one.terminal == pytest.approx(other.terminal, rel=1e-5, nan_ok=True)
    assert one.covariance == pytest.approx(other.covariance, rel=1e-3)


def test_each_peel_makes_one_search_from_the_fits_own_optimum(simulated, monkeypatch):
    settings, data = simulated(years=25)
    fit, starts = fit_data(settings, data), []
    monkeypatch.setattr(
        "assessment.state_space.fit.minimize", lambda *given: starts.append(given[2:]) or minimize(*given)
    )
    refits = diagnose(fit, lambda year: through(data, year - 1949), is_full=False)["refits"]
    assert len(starts) == refits.height == 5
    for parameters, states in starts:
        assert np.array_equal(parameters, fit.estimates.optimum.parameters)
        assert np.array_equal(states, fit.estimates.states[: len(states)])


@pytest.mark.slow
def test_the_diagnostics_of_a_sound_model(simulated):
    settings, data = simulated({"surveys": {"net": {"timing": 0.5}}}, years=40)
    fit = fit_data(settings, data)
    tables = diagnose(fit, lambda year: through(data, year - 1949), is_full=True)
    refits, cold = tables["refits"], fit_data(settings, through(data, 37))
    assert refits.filter(refit="to 1986")["objective"].item() == pytest.approx(cold.objective, abs=1e-6)
    alone = fit_data(simulated()[0], data)
    assert refits.filter(refit="without survey net")["objective"].item() == pytest.approx(
        alone.objective, abs=1e-6
    )
    assert abs(refits.filter(kind="self_test")["ssb_change"].median()) < 0.05
    sds = tables["self_test_sds"]
    assert sds["median"].to_list() == pytest.approx(sds["estimate"].to_list(), rel=0.1)
    # A forecast for the year after a peel is that peel's survivors, caught as the peel says.
    numbers = stock_state(cold).terminal[:5]
    numbers[0] = cold.estimates.yearly["recruits"][0, -1]
    z = stock_state(cold).terminal[5:10] + data.natural_mortality[37]
    q = parameters_of(cold).filter(quantity="catchability", owner="trawl")["estimate"].to_numpy()
    expected = (q * numbers * np.exp(-z / 2))[data.observed["trawl"][37] > 0].sum()
    assert tables["hindcasts"].filter(series="trawl", year=1987)["predicted"].item() == pytest.approx(
        expected, 1e-4
    )


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"posterior": {}}, "posterior: the state-space model"),
        ({"recruitment": {"form": "mean", "sd": 1}}, "recruitment: the state-space model"),
        ({"fit": {"method": "penalized"}}, "fit.method"),
        ({"fleets": {"other": {}}}, "has one fleet"),
        ({"fleets": {"catch": {"f_ceiling": 2}}}, "fleets.catch.f_ceiling"),
        ({"fleets": {"catch": {"sd_by_age": [1, "3-5"]}}}, "age 2 is in no group"),
        ({"surveys": {"trawl": {"catchability_by_age": ["1-3", "3-5"]}}}, "age 3 is in two groups"),
        ({"surveys": {"trawl": {"power_by_age": [9]}}}, "age 9 is not among"),
        ({"surveys": {"trawl": {"sd_by_age": ["5-1"]}}}, "names no ages"),
        ({"surveys": {"trawl": {"at_age": {"form": "lognormal", "sd": 0.2}}}}, "estimates the errors"),
        ({"surveys": {"eggs": {"index_of": "ssb", "timing": 0.5}}}, "any other index has none"),
        ({"state_space": {"f_sd_by_age": ["1-4", 5]}}, "share an F with 4"),
    ],
)
def test_a_setting_that_would_be_ignored_or_does_not_fit_is_refused(simulated, changes, said):
    with pytest.raises(ValidationError, match=said):
        simulated(changes)
