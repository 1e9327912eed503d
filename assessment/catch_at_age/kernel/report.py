"""The derived quantities that get standard errors."""

from assessment.arrays import Floats
from assessment.catch_at_age.kernel.layout import Population, Work
from assessment.catch_at_age.kernel.spawning import spawning_biomass
from assessment.compiling import kernel


@kernel
def report(population: Population, work: Work, values: Floats) -> None:
    """After `evaluate`: REPORTED as (quantity, R, T), then the terminal vector of a `StockState`."""
    areas, ages, years = work.fishing.shape
    block = areas * years
    for area in range(areas):
        for year in range(years):
            abundance = biomass_kg = f_max = 0.0
            for age in range(ages):
                abundance += work.numbers[area, age, year]
                biomass_kg += work.numbers[area, age, year] * population.weight_kg[area, age, year]
                f_max = max(f_max, work.fishing[area, age, year])
            cell = area * years + year
            values[cell] = abundance
            values[block + cell] = work.numbers[area, 0, year]
            values[2 * block + cell] = biomass_kg
            values[3 * block + cell] = spawning_biomass(population, work, area, year, 0)
            values[4 * block + cell] = f_max
        for age in range(ages):
            cell = 5 * block + area * ages + age
            values[cell] = work.numbers[area, age, population.assessed]
            values[cell + areas * ages] = work.fishing[area, age, population.selectivity_year[area]]
        later_recruits = population.recruit_slot[area, population.assessed + 1]
        values[5 * block + 2 * areas * ages + area] = work.exp_value[later_recruits]
