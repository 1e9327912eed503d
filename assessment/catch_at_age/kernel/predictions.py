"""Catches and indices at age, and the rows of fitted values that records are compared with."""

from assessment.catch_at_age.kernel.elementary import guarded_log, quick_exp
from assessment.catch_at_age.kernel.layout import (
    AT_SPAWNING,
    YEAR_AVERAGE,
    Gears,
    Observations,
    Population,
    Work,
)
from assessment.catch_at_age.kernel.spawning import alive_at_spawning, alive_at_spawning_reverse
from assessment.compiling import kernel_part


@kernel_part
def predict(population: Population, gears: Gears, work: Work) -> None:
    """The catch or CPUE at age (S, A, T): a gear's rate times the fish available to it.

    Those are N (1 - exp(-Z)) / Z over a year, as in Baranov's equation, or N exp(-timing Z) at one time.
    """
    _, ages, years = work.predicted.shape
    for view in range(len(gears.view_area)):
        area, timing = gears.view_area[view], gears.view_timing[view]
        for age in range(ages):
            if timing == YEAR_AVERAGE:
                for year in range(years):
                    alive = (1 - work.survival[area, age, year]) / work.mortality[area, age, year]
                    work.available[view, age, year] = work.present[area, age, year] * alive
            elif timing == AT_SPAWNING:
                for year in range(years):
                    alive = alive_at_spawning(population, work, area, age, year)
                    work.available[view, age, year] = work.present[area, age, year] * alive
            else:
                for year in range(years):
                    alive = quick_exp(-timing * work.mortality[area, age, year])
                    work.available[view, age, year] = work.present[area, age, year] * alive
    for gear in range(len(gears.area)):
        view = gears.view_of[gear]
        for age in range(ages):
            for year in range(years):
                work.predicted[gear, age, year] = work.rate[gear, age, year] * work.available[view, age, year]


@kernel_part
def predict_reverse(population: Population, gears: Gears, work: Work) -> None:
    """On entry `d_log_rate` holds the derivative by each log prediction, which is the same thing."""
    _, ages, years = work.predicted.shape
    for gear in range(len(gears.area)):
        view = gears.view_of[gear]
        for age in range(ages):
            for year in range(years):
                work.d_log_available[view, age, year] += work.d_log_rate[gear, age, year]
    for view in range(len(gears.view_area)):
        area, timing = gears.view_area[view], gears.view_timing[view]
        for age in range(ages):
            for year in range(years):
                d_log_available = work.d_log_available[view, age, year]
                work.d_present[area, age, year] += d_log_available / work.present[area, age, year]
            if timing == YEAR_AVERAGE:
                for year in range(years):
                    survival, mortality = work.survival[area, age, year], work.mortality[area, age, year]
                    d_log_alive_by_z = (survival * (1 + mortality) - 1) / ((1 - survival) * mortality)
                    work.d_mortality[area, age, year] += (
                        work.d_log_available[view, age, year] * d_log_alive_by_z
                    )
            elif timing == AT_SPAWNING:
                for year in range(years):
                    d_log_alive = work.d_log_available[view, age, year]
                    alive_at_spawning_reverse(population, work, area, age, year, d_log_alive)
            else:
                for year in range(years):
                    work.d_mortality[area, age, year] -= work.d_log_available[view, age, year] * timing


@kernel_part
def fill_fitted(observations: Observations, work: Work) -> None:
    """Sum the predictions into `fitted` (rows, T), and put log(fitted + constant) in the lognormal slots."""
    links, logged = observations.links, observations.logged
    for link in range(len(links)):
        row, gear, age = links[link, 0], links[link, 1], links[link, 2]
        for year in range(work.fitted.shape[1]):
            work.fitted[row, year] += observations.link_weight[link, year] * work.predicted[gear, age, year]
    for cell in range(len(logged)):
        work.unlogged[cell] = (
            work.fitted[logged[cell, 0], logged[cell, 1]] + observations.added_constant[cell]
        )
    for cell in range(len(logged)):  # apart, so that it vectorizes
        work.logged[cell] = guarded_log(work.unlogged[cell])
    for cell in range(len(logged)):
        work.value[logged[cell, 2]] = work.logged[cell]


@kernel_part
def fill_fitted_reverse(observations: Observations, work: Work) -> None:
    """Carry the likelihood's derivatives by the fitted rows back to `d_log_rate`."""
    links, logged = observations.links, observations.logged
    for cell in range(len(logged)):
        work.d_fitted[logged[cell, 0], logged[cell, 1]] += work.d_value[logged[cell, 2]] / work.unlogged[cell]
    for link in range(len(links)):
        row, gear, age = links[link, 0], links[link, 1], links[link, 2]
        for year in range(work.fitted.shape[1]):
            share = observations.link_weight[link, year] * work.predicted[gear, age, year]
            work.d_log_rate[gear, age, year] += work.d_fitted[row, year] * share
