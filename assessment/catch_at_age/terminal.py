"""What the harvest rules need to know of a fit."""

import numpy as np

from assessment.arrays import Floats
from assessment.catch_at_age.design.model import Model
from assessment.catch_at_age.fit import Fit
from assessment.catch_at_age.kernel.layout import Work
from assessment.catch_at_age.values import reported
from assessment.state import StockState


def stock_state(fit: Fit) -> StockState:
    estimates = fit.estimates
    return _state(
        fit.model, estimates.optimum.work, estimates.yearly, estimates.terminal, estimates.terminal_covariance
    )


def state_of(model: Model, work: Work, covariance: Floats | None = None) -> StockState:
    """The state at the parameters for which `work` was last filled."""
    return _state(model, work, *reported(model, work), covariance)


def _state(
    model: Model, work: Work, yearly: dict[str, Floats], terminal: Floats, covariance: Floats | None
) -> StockState:
    data, population = model.data, model.layout.population
    catch_weight_kg, landed_share = _landings(model, work)
    state = StockState(
        areas=model.settings.areas,
        years=data.years,
        ages=data.ages,
        movement=population.movement,
        spawning_time=population.spawning_time,
        recruits=yearly["recruits"],
        ssb_kg=yearly["ssb_kg"],
        natural_mortality=population.natural_mortality[:, -1] * work.exp_value[population.mortality_slot],
        spawning_output_kg=np.ascontiguousarray(data.spawning_output_kg[:, :, -1]),
        catch_weight_kg=catch_weight_kg,
        landed_share=landed_share,
        selectivity_years=data.years[population.selectivity_year],
        terminal=terminal.copy(),
        covariance=covariance,
    )
    numbers, _, later_recruits = state.split(state.terminal)
    unseen = model.position[population.recruit_slot[:, len(data.years) :]] < 0
    numbers[unseen[:, 0], 0] = later_recruits[unseen[:, 1]] = np.nan
    return state


def _landings(model: Model, work: Work) -> tuple[Floats, Floats]:
    """The weight of a landed fish in the last year, by the fleets' shares of F, and the share of F landed."""
    settings, data = model.settings, model.data
    years = model.layout.population.selectivity_year
    landed, landed_kg = np.zeros((2, *data.weight_kg.shape[:2]))
    for number, name in enumerate(settings.fleets):
        area = settings.area_of(name)
        landed[area] += work.rate[number, :, years[area]]
        landed_kg[area] += work.rate[number, :, years[area]] * data.series[name].weight_kg[:, -1]
    killed = work.fishing[np.arange(len(years)), :, years]
    weight_kg = np.divide(landed_kg, landed, out=data.weight_kg[:, :, -1].copy(), where=landed > 0)
    return weight_kg, np.divide(landed, killed, out=np.ones(landed.shape), where=killed > 0)
