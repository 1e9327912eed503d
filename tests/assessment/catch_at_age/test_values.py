import numpy as np
import pytest

from assessment.catch_at_age.tables import catchability_of, fit_tables
from assessment.catch_at_age.terminal import state_of
from assessment.catch_at_age.values import evaluated
from assessment.population import next_numbers


@pytest.fixture(scope="module")
def fit(perch):
    return perch.set({"fleets.mu1_sport.catchability": {"form": "density_dependent"}}).fit()


def test_the_values_at_the_estimates_are_the_fit(fit):
    [(objective, work)] = evaluated(fit.model, fit.estimates.optimum.parameters[None])
    assert objective == pytest.approx(fit.objective)
    assert state_of(fit.model, work).ssb_kg.ravel() == pytest.approx(
        fit_tables(fit)["stock_summary"]["ssb_kg"]
    )
    with pytest.raises(ValueError, match="shape"):
        next(evaluated(fit.model, fit.model.start[None, 1:]))


def test_the_kernel_obeys_the_population_step_at_any_parameters(fit):
    model, best = fit.model, fit.estimates.optimum.parameters
    [(_, work)] = evaluated(model, (best + np.linspace(0, 0.2, len(best)))[None])
    now = work.numbers[:, :, 9], work.fishing[:, :, 9], model.data.natural_mortality[:, 9]
    later = next_numbers(
        *map(np.ascontiguousarray, (*now, model.layout.population.movement, work.numbers[:, 0, 10]))
    )
    assert work.numbers[:, :, 10] == pytest.approx(later)
    for number, name in enumerate(model.settings.fleets):
        selectivity = np.exp(work.value[model.series.selectivity[name]])
        expected = catchability_of(model, work, name) * model.activity[name].effort * selectivity
        assert work.rate[number] == pytest.approx(expected), name
