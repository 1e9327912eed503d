import numpy as np
import pytest

from assessment.catch_at_age.tables import fit_tables
from assessment.population import next_numbers
from assessment.posterior.histories import histories


def test_a_history_is_the_fit_at_its_estimates_and_obeys_the_population_step_elsewhere(perch):
    fit = perch.set({"fleets.mu1_sport.catchability": {"form": "density_dependent"}}).fit()
    best = fit.estimates.optimum.parameters
    at_fit, other = histories(fit.model, np.array([best, best + np.linspace(0, 0.2, len(best))]))

    tables = fit_tables(fit)
    assert at_fit.state.ssb_kg.ravel() == pytest.approx(tables["stock_summary"]["ssb_kg"])
    for (name,), rows in tables["catchability"].group_by("series"):
        yearly = at_fit.catchability[name]
        assert yearly[~np.isnan(yearly)] == pytest.approx(rows["catchability"], rel=1e-9, abs=0)

    assert not np.allclose(other.numbers, at_fit.numbers)
    now = (
        other.numbers[:, :, 9],
        other.fishing[:, :, 9],
        other.natural_mortality[:, 9],
        other.state.movement,
    )
    later = next_numbers(*map(np.ascontiguousarray, (*now, other.numbers[:, 0, 10])))
    assert other.numbers[:, :, 10] == pytest.approx(later)
    effort = fit.model.layout.gears.effort[0]
    expected = other.catchability["mu1_gillnet"] * effort * other.selectivity["mu1_gillnet"]
    assert other.fleet_fishing["mu1_gillnet"] == pytest.approx(expected)
    with pytest.raises(ValueError, match="shape"):
        histories(fit.model, best[None, 1:])
