"""Spawning biomass, the recruits expected from it, and the first year's equilibrium."""

from math import exp, log

from assessment.catch_at_age.kernel.cohorts import home_survival
from assessment.catch_at_age.kernel.layout import BEVERTON_HOLT, Population, RecruitCurve, Work
from assessment.compiling import kernel_part


@kernel_part
def _extra_m(population: Population, work: Work, age: int, year: int) -> float:
    """The M before spawning, less what it would be if its share were F's."""
    share = population.m_before_spawning[age, year] - population.f_before_spawning[age, year]
    return share * population.natural_mortality[age, year] * work.exp_value[population.mortality_slot]


@kernel_part
def alive_at_spawning(population: Population, work: Work, area: int, age: int, year: int) -> float:
    """exp(-f_before_spawning * F - m_before_spawning * M)."""
    deaths = population.f_before_spawning[age, year] * work.mortality[area, age, year]
    deaths += _extra_m(population, work, age, year)
    return exp(-deaths) if deaths != 0 else 1.0


@kernel_part
def alive_at_spawning_reverse(
    population: Population, work: Work, area: int, age: int, year: int, d_log_alive: float
) -> None:
    """Carry the derivative by log survival to spawning back to Z, and to the factor on M."""
    work.d_mortality[area, age, year] -= d_log_alive * population.f_before_spawning[age, year]
    work.d_value[population.mortality_slot] -= d_log_alive * _extra_m(population, work, age, year)


@kernel_part
def _output_per_fish(population: Population, work: Work, home: int, area: int, age: int, year: int) -> float:
    """What one fish of 1 January adds to its home's SSB by way of one area."""
    output = population.movement[home, area] * population.spawning_output_kg[home, age, year]
    return output * alive_at_spawning(population, work, area, age, year)


@kernel_part
def spawning_biomass(population: Population, work: Work, home: int, year: int, youngest: int) -> float:
    """A home's SSB in kg: the sum, from `youngest` on, of N * maturity * weight * survival to spawning."""
    total = 0.0
    for area in range(work.numbers.shape[0]):
        for age in range(youngest, work.numbers.shape[1]):
            total += work.numbers[home, age, year] * _output_per_fish(population, work, home, area, age, year)
    return total


@kernel_part
def _parents(curve: RecruitCurve, year: int) -> tuple[int, int]:
    """The parents' year and youngest age. Before the model, the first year's older fish stand in."""
    return (year - curve.lag, 0) if year >= curve.lag else (0, 1)


@kernel_part
def _log_expected(curve: RecruitCurve, work: Work, home: int, ssb_kg: float) -> tuple[float, float, float]:
    """Log expected recruits, and its derivatives by log SSB and by log steepness."""
    log_unfished, steepness = (
        work.value[curve.unfished_slot[home]],
        exp(work.value[curve.steepness_slot[home]]),
    )
    depletion = ssb_kg / (curve.unfished_output_kg[home] * exp(log_unfished))
    if curve.form == BEVERTON_HOLT:
        divisor = 1 - steepness + (5 * steepness - 1) * depletion
        return (
            log_unfished + log(4 * steepness * depletion / divisor),
            (1 - steepness) / divisor,
            (1 - depletion) / divisor,
        )
    rate = 1.25 * log(5 * steepness)
    return (
        log_unfished + log(depletion) + rate * (1 - depletion),
        1 - rate * depletion,
        1.25 * (1 - depletion),
    )


@kernel_part
def expect_recruits(population: Population, curve: RecruitCurve, work: Work) -> None:
    """Fill the slots (R, T) of log expected recruits, from the SSB of `lag` years before.

    With steepness h and d = SSB / SSB0, Beverton-Holt is R0 4 h d / (1 - h + (5 h - 1) d), and Ricker is R0 d
    (5 h)^(1.25 (1 - d)).
    """
    for home in range(curve.expected_slot.shape[0]):
        for year in range(curve.expected_slot.shape[1]):
            parent_year, youngest = _parents(curve, year)
            ssb_kg = work.parent_ssb_kg[home, year] = spawning_biomass(
                population, work, home, parent_year, youngest
            )
            work.value[curve.expected_slot[home, year]] = _log_expected(curve, work, home, ssb_kg)[0]


@kernel_part
def expect_recruits_reverse(population: Population, curve: RecruitCurve, work: Work) -> None:
    """Carry the derivatives by log expected recruits back to R0, steepness and the parents."""
    for home in range(curve.expected_slot.shape[0]):
        for year in range(curve.expected_slot.shape[1]):
            ssb_kg, d_expected = work.parent_ssb_kg[home, year], work.d_value[curve.expected_slot[home, year]]
            _, by_ssb, by_steepness = _log_expected(curve, work, home, ssb_kg)
            work.d_value[curve.unfished_slot[home]] += d_expected * (1 - by_ssb)
            work.d_value[curve.steepness_slot[home]] += d_expected * by_steepness
            parent_year, youngest = _parents(curve, year)
            for area in range(work.numbers.shape[0]):
                for age in range(youngest, work.numbers.shape[1]):
                    output = _output_per_fish(population, work, home, area, age, parent_year)
                    d_fish = d_expected * by_ssb / ssb_kg * output
                    work.d_numbers[home, age, parent_year] += d_fish
                    d_log_fish = d_fish * work.numbers[home, age, parent_year]
                    alive_at_spawning_reverse(population, work, area, age, parent_year, d_log_fish)


@kernel_part
def expect_first_year(population: Population, curve: RecruitCurve, work: Work) -> None:
    """Log numbers per recruit, had the first year's mortality always held."""
    homes, ages = curve.survivorship_slot.shape
    for home in range(homes):
        log_alive = 0.0
        for age in range(ages):
            survival = home_survival(population, work, home, age, 0)
            tail = -log(1 - survival) if age == ages - 1 else 0.0
            work.value[curve.survivorship_slot[home, age]] = log_alive + tail
            log_alive += log(survival)


@kernel_part
def expect_first_year_reverse(population: Population, curve: RecruitCurve, work: Work) -> None:
    """Carry the derivatives by log numbers per recruit back to the first year's Z."""
    homes, ages = curve.survivorship_slot.shape
    for home in range(homes):
        d_older = 0.0
        for age in range(ages - 1, -1, -1):
            survival = home_survival(population, work, home, age, 0)
            d_here = work.d_value[curve.survivorship_slot[home, age]]
            d_survival = d_here / (1 - survival) if age == ages - 1 else d_older / survival
            for area in range(homes):
                share = population.movement[home, area]
                work.d_mortality[area, age, 0] -= d_survival * share * work.survival[area, age, 0]
            d_older += d_here
