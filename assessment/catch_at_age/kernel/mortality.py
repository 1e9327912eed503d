"""Each gear's rate at age, and total mortality, for the years from `first` up to `stop`."""

from math import exp, log

from assessment.catch_at_age.kernel.elementary import quick_exp
from assessment.catch_at_age.kernel.layout import Gears, Population, Work
from assessment.compiling import kernel_part
from assessment.estimation.slots import ZERO

CEILING_PENALTY = 1000.0  # times the square of F's excess, as in ASAP


@kernel_part
def _abundance(work: Work, area: int, year: int) -> float:
    total = 0.0
    for age in range(work.present.shape[1]):
        total += work.present[area, age, year]
    return total


@kernel_part
def fill_rates(gears: Gears, work: Work, first: int, stop: int) -> None:
    """rate = effort * level * selectivity * share."""
    for gear in range(len(gears.area)):
        for year in range(first, stop):
            work.level[gear, year] = gears.effort[gear, year] * work.exp_value[gears.level_slot[gear, year]]
        if gears.density_dependent[gear]:
            for year in range(first, stop):
                density = log(_abundance(work, gears.area[gear], year)) - gears.log_typical_abundance[gear]
                work.level[gear, year] *= exp(-work.value[gears.exponent_slot[gear]] * density)
    runs = gears.selectivity_runs
    for run in range(len(runs)):
        gear, age, selectivity = runs[run, 0], runs[run, 1], work.exp_value[runs[run, 4]]
        for year in range(max(first, runs[run, 2]), min(stop, runs[run, 3])):
            work.rate[gear, age, year] = work.level[gear, year] * selectivity * gears.share[gear, age, year]


@kernel_part
def fill_rates_reverse(gears: Gears, work: Work, first: int, stop: int) -> None:
    """Carry `d_log_rate` back to selectivity and catchability, and to abundance where q depends on it."""
    runs = gears.selectivity_runs
    for run in range(len(runs)):
        gear, age, d_selectivity = runs[run, 0], runs[run, 1], 0.0
        for year in range(max(first, runs[run, 2]), min(stop, runs[run, 3])):
            d_selectivity += work.d_log_rate[gear, age, year]
            work.d_log_level[gear, year] += work.d_log_rate[gear, age, year]
        work.d_value[runs[run, 4]] += d_selectivity
    for gear in range(len(gears.area)):
        for year in range(first, stop):
            if gears.level_slot[gear, year] != ZERO:
                work.d_value[gears.level_slot[gear, year]] += work.d_log_level[gear, year]
        if gears.density_dependent[gear]:
            area, slot = gears.area[gear], gears.exponent_slot[gear]
            for year in range(first, stop):
                abundance, d_level = _abundance(work, area, year), work.d_log_level[gear, year]
                work.d_value[slot] -= d_level * (log(abundance) - gears.log_typical_abundance[gear])
                for age in range(work.present.shape[1]):
                    work.d_present[area, age, year] -= d_level * work.value[slot] / abundance


@kernel_part
def fill_mortality(population: Population, gears: Gears, work: Work, first: int, stop: int) -> None:
    """Z = M + the sum of the fleets' F."""
    factor = work.exp_value[population.mortality_slot]
    for area in range(work.mortality.shape[0]):
        for age in range(work.mortality.shape[1]):
            for fleet in range(gears.fleet_count):
                if gears.area[fleet] == area:
                    for year in range(first, stop):
                        work.fishing[area, age, year] += work.rate[fleet, age, year]
            for year in range(first, stop):
                total = work.fishing[area, age, year] + factor * population.natural_mortality[age, year]
                work.mortality[area, age, year] = total
                work.survival[area, age, year] = quick_exp(-total)


@kernel_part
def fill_mortality_reverse(population: Population, gears: Gears, work: Work, first: int, stop: int) -> None:
    """Carry `d_mortality` back to the fleets' log F, and to the factor on M."""
    d_factor = 0.0
    for age in range(work.mortality.shape[1]):
        for area in range(work.mortality.shape[0]):
            for year in range(first, stop):
                d_factor += work.d_mortality[area, age, year] * population.natural_mortality[age, year]
        for fleet in range(gears.fleet_count):
            area = gears.area[fleet]
            for year in range(first, stop):
                work.d_log_rate[fleet, age, year] += (
                    work.d_mortality[area, age, year] * work.rate[fleet, age, year]
                )
    work.d_value[population.mortality_slot] += d_factor * work.exp_value[population.mortality_slot]


@kernel_part
def ceiling_penalty(gears: Gears, work: Work) -> float:
    """The penalty on a fleet's fully selected F above its ceiling, and its derivatives."""
    nll, runs = 0.0, gears.selectivity_runs
    for fleet in range(gears.fleet_count):
        if gears.f_ceiling[fleet] == 0:
            continue
        highest = 0.0
        for run in range(len(runs)):
            if runs[run, 0] == fleet:
                highest = max(highest, work.exp_value[runs[run, 4]])
        for year in range(work.level.shape[1]):
            if work.level[fleet, year] * highest <= gears.f_ceiling[fleet]:
                continue
            peak, peak_slot = 0.0, 0
            for run in range(len(runs)):
                in_use = runs[run, 0] == fleet and runs[run, 2] <= year < runs[run, 3]
                if in_use and work.exp_value[runs[run, 4]] > peak:
                    peak, peak_slot = work.exp_value[runs[run, 4]], runs[run, 4]
            full_f = work.level[fleet, year] * peak
            excess = max(full_f - gears.f_ceiling[fleet], 0.0)
            nll += CEILING_PENALTY * excess**2
            work.d_log_level[fleet, year] += 2 * CEILING_PENALTY * excess * full_f
            work.d_value[peak_slot] += 2 * CEILING_PENALTY * excess * full_f
    return nll
