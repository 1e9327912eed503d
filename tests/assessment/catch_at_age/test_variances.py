import numpy as np
import polars as pl
import pytest

from assessment.catch_at_age.tables import fit_tables
from assessment.catch_at_age.tuning import francis, mcallister_ianelli
from assessment.errors import ModelError

MARGINAL = {"fit.method": "marginal"}


def test_the_marginal_fit_matches_tmb(plan):
    # TMB 1.9.2 on benchmarks/walleye_plan.cpp, with every parameter but the shared SD random.
    tables = fit_tables(plan.set(MARGINAL).fit())
    shared, last = tables["parameters"].filter(quantity="shared SD"), tables["stock_summary"][-1]
    assert tables["fits"]["passed"].item()
    assert tables["fits"]["objective"].item() == pytest.approx(804.889179, abs=1e-3)
    assert tables["objective_parts"]["value"].sum() == pytest.approx(804.889179, abs=1e-3)
    assert shared["estimate"].item() == pytest.approx(0.1839985, rel=1e-3)
    assert (shared["se"] / shared["estimate"]).item() == pytest.approx(0.0421884, rel=1e-2)
    assert last["ssb_kg"].item() == pytest.approx(78_216_538, rel=1e-3)
    assert last["ssb_kg_se"].item() == pytest.approx(13_031_040, rel=1e-2)


def test_a_walks_own_sd_is_recovered_by_the_marginal_fit_and_refused_by_the_other(simulated_stock):
    walk = {"fleets.ohio_sport.catchability": {"form": "random_walk", "estimate_sd": True}}
    found = [
        fit_tables(simulated_stock(seed)[0].set(walk | MARGINAL).fit())["parameters"]
        .filter(quantity="SD of catchability steps")["estimate"]
        .item()
        for seed in range(6)
    ]
    assert np.mean(found) == pytest.approx(0.2 / np.sqrt(2), rel=0.25)
    with pytest.raises(ModelError, match="marginal"):
        simulated_stock(0)[0].set(walk).fit()


def test_an_sd_of_nothing_is_an_answer_under_the_marginal_fit(plan):
    walk = {"surveys.ontario_gillnet.catchability": {"form": "random_walk", "estimate_sd": True}}
    fit = plan.set(walk | MARGINAL).fit()
    assert fit.passed
    assert fit.model.names(fit.estimates.optimum.on_bound) == ["SD of catchability steps of ontario_gillnet"]


def test_tuning_factors_match_a_worked_example():
    observed, fitted = np.array([[0.6, 0.3], [0.4, 0.7]]), np.full((2, 2), 0.5)
    size, ages = np.array([100.0, 100.0]), np.array([1, 2])
    # Mean ages miss by -0.1 and 0.2 with an SD of 0.05: residuals of -2 and 4, whose variance is 18.
    assert francis(observed, fitted, size, ages) == pytest.approx(1 / 18)
    # The effective sizes are 0.5 / 0.02 = 25 and 0.5 / 0.08 = 6.25, whose harmonic mean is 10.
    assert mcallister_ianelli(observed, fitted, size, ages) == pytest.approx(10 / 100)


@pytest.mark.parametrize("method", ["francis", "mcallister_ianelli"])
def test_tuning_undoes_overstated_sample_sizes(simulated_stock, method):
    stock = simulated_stock(3)[0].set(
        {"fleets.ohio_sport.at_age.sample_size": 1560, "fit.tune_sample_sizes": method}
    )
    fit = stock.fit()
    sizes = fit_tables(fit)["fitted_values"].filter(pl.col("sample_size") > 0, series="ohio_sport")[
        "sample_size"
    ]
    assert fit.passed
    assert 156 / 1.8 < sizes.mean() < 156 * 1.8
