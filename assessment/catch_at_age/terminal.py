"""What the harvest rules need to know of a fit."""

from dataclasses import replace

import numpy as np

from assessment.arrays import Floats
from assessment.catch_at_age.design.detection import lost_year_classes
from assessment.catch_at_age.design.model import Model
from assessment.catch_at_age.fit import Fit
from assessment.catch_at_age.kernel.layout import Work
from assessment.catch_at_age.values import reported
from assessment.state import StockState


def stock_state(fit: Fit) -> StockState:
    """The stock on 1 January after the terminal year, with its covariance, from which advice starts."""
    estimates = fit.estimates
    state = _state(
        fit.model, estimates.optimum.work, estimates.yearly, estimates.terminal, estimates.terminal_covariance
    )
    return replace(state, unfit_for_advice=lost_year_classes(fit.model.settings, fit.model.data))


def state_of(model: Model, work: Work, covariance: Floats | None = None) -> StockState:
    """The state at the parameters for which `work` was last filled."""
    return _state(model, work, *reported(model, work), covariance)


def spawners_of(model: Model, work: Work) -> Floats:
    """The fish (R, A, T) of each home that live to spawn, mature or not."""
    population, natural = model.layout.population, work.mortality - work.fishing
    alive = np.exp(-population.f_before_spawning * work.fishing - population.m_before_spawning * natural)
    return work.numbers[:, :, :-1] * np.tensordot(population.movement, alive, 1)


def _state(
    model: Model, work: Work, yearly: dict[str, Floats], terminal: Floats, covariance: Floats | None
) -> StockState:
    data, population = model.data, model.layout.population
    catch_weight_kg, landed_share = _landings(model, work)
    state = StockState(
        areas=model.settings.areas,
        years=data.years[: data.assessed],
        ages=data.ages,
        movement=population.movement,
        spawning_time=float(model.settings.spawning_time)
        if data.before_spawning is None
        else data.before_spawning[:, :, -1].copy(),
        recruits=yearly["recruits"][:, : data.assessed],
        ssb_kg=yearly["ssb_kg"][:, : data.assessed],
        natural_mortality=population.natural_mortality[:, -1] * work.exp_value[population.mortality_slot],
        spawning_output_kg=np.ascontiguousarray(data.spawning_output_kg[:, :, -1]),
        catch_weight_kg=catch_weight_kg,
        landed_share=landed_share,
        selectivity_years=data.years[population.selectivity_year],
        terminal=terminal.copy(),
        covariance=covariance,
    )
    numbers, _, later_recruits = state.split(state.terminal)
    unseen = model.position[population.recruit_slot[:, data.assessed :]] < 0
    numbers[unseen[:, 0], 0] = later_recruits[unseen[:, 1]] = np.nan
    if (
        data.later_years and covariance is not None
    ):  # the fit's stand-in for an unseen year class is not passed on
        known = ~np.isnan(state.terminal)
        return replace(state, covariance=covariance * np.outer(known, known))
    return state


def _landings(model: Model, work: Work) -> tuple[Floats, Floats]:
    """The weight of a landed fish in the last year, by the fleets' shares of F, and the share of F landed."""
    settings, data = model.settings, model.data
    years = model.layout.population.selectivity_year
    landed, landed_kg = np.zeros((2, *data.weight_kg.shape[:2]))
    for number, name in enumerate(settings.fleets):
        area = settings.area_of(name)
        landed[area] += work.rate[number, :, years[area]]
        landed_kg[area] += (
            work.rate[number, :, years[area]] * data.series[name].weight_kg[:, data.assessed - 1]
        )
    killed = work.fishing[np.arange(len(years)), :, years]
    weight_kg = np.divide(landed_kg, landed, out=data.weight_kg[:, :, -1].copy(), where=landed > 0)
    return weight_kg, np.divide(landed, killed, out=np.ones(landed.shape), where=killed > 0)
