"""Numbers at age through the years, by home and by the area where the fish spend the season."""

from assessment.catch_at_age.kernel.layout import Population, Work
from assessment.compiling import kernel_part


@kernel_part
def _spread_over_areas(population: Population, work: Work, first: int, stop: int) -> None:
    areas, ages = work.present.shape[:2]
    for area in range(areas):
        for age in range(ages):
            for home in range(areas):
                share = population.movement[home, area]
                for year in range(first, stop):
                    work.present[area, age, year] += share * work.numbers[home, age, year]


@kernel_part
def _spread_over_areas_reverse(population: Population, work: Work, first: int, stop: int) -> None:
    areas, ages = work.present.shape[:2]
    for area in range(areas):
        for age in range(ages):
            for home in range(areas):
                share = population.movement[home, area]
                for year in range(first, stop):
                    work.d_numbers[home, age, year] += share * work.d_present[area, age, year]


@kernel_part
def home_survival(population: Population, work: Work, home: int, age: int, year: int) -> float:
    """A year's survival for the fish of one home: the sum over areas of movement * exp(-Z)."""
    survival = 0.0
    for area in range(len(population.movement)):
        survival += population.movement[home, area] * work.survival[area, age, year]
    return survival


@kernel_part
def start_cohorts(population: Population, work: Work) -> None:
    """Each year's recruits, the first year's older fish, and any process error in survival."""
    areas, ages, edges = work.numbers.shape
    for home in range(len(population.error_slot)):
        for age in range(1, ages):
            for year in range(edges - 1):
                slot = population.error_slot[home, age - 1, year]
                work.survivor_factor[home, age, year] = work.exp_value[slot]
    for home in range(areas):
        for age in range(1, ages):
            work.numbers[home, age, 0] = work.exp_value[population.initial_slot[home, age]]
        for year in range(edges):
            work.numbers[home, 0, year] = work.exp_value[population.recruit_slot[home, year]]
    _spread_over_areas(population, work, 0, 1)


@kernel_part
def start_cohorts_reverse(population: Population, work: Work) -> None:
    """Carry `d_numbers` back to the slots of log recruits, log first-year numbers and process error."""
    areas, ages, edges = work.numbers.shape
    for home in range(len(population.error_slot)):
        for age in range(1, ages):
            for year in range(1, edges):
                d_log_numbers = work.d_numbers[home, age, year] * work.numbers[home, age, year]
                work.d_value[population.error_slot[home, age - 1, year - 1]] += d_log_numbers
    _spread_over_areas_reverse(population, work, 0, 1)
    for home in range(areas):
        for age in range(1, ages):
            d_log_numbers = work.d_numbers[home, age, 0] * work.numbers[home, age, 0]
            work.d_value[population.initial_slot[home, age]] += d_log_numbers
        for year in range(edges):
            d_log_recruits = work.d_numbers[home, 0, year] * work.numbers[home, 0, year]
            work.d_value[population.recruit_slot[home, year]] += d_log_recruits


@kernel_part
def age_cohorts(population: Population, work: Work, first: int, stop: int) -> None:
    """N[y+1, a+1] = N[y, a] * survival * exp(process error), and the plus group keeps its own survivors."""
    areas, plus = work.numbers.shape[0], work.numbers.shape[1] - 1
    for home in range(areas):
        for age in range(plus):
            for area in range(areas):
                share = population.movement[home, area]
                for year in range(first, stop):
                    survivors = work.numbers[home, age, year] * share * work.survival[area, age, year]
                    work.numbers[home, age + 1, year + 1] += (
                        survivors * work.survivor_factor[home, age + 1, year]
                    )
        for year in range(first, stop):
            survivors = work.numbers[home, plus, year] * home_survival(population, work, home, plus, year)
            work.numbers[home, plus, year + 1] += survivors * work.survivor_factor[home, plus, year]
    _spread_over_areas(population, work, first + 1, stop + 1)


@kernel_part
def age_cohorts_reverse(population: Population, work: Work, first: int, stop: int) -> None:
    """Carry `d_numbers` back from each year to the one before it, and into `d_mortality`."""
    areas, plus = work.numbers.shape[0], work.numbers.shape[1] - 1
    _spread_over_areas_reverse(population, work, first + 1, stop + 1)
    for home in range(areas):
        for year in range(stop - 1, first - 1, -1):
            survival = (
                home_survival(population, work, home, plus, year) * work.survivor_factor[home, plus, year]
            )
            work.d_numbers[home, plus, year] += work.d_numbers[home, plus, year + 1] * survival
        for age in range(plus, -1, -1):
            older = min(age + 1, plus)
            for area in range(areas):
                share = population.movement[home, area]
                for year in range(first, stop):
                    carried = work.d_numbers[home, older, year + 1] * share * work.survival[area, age, year]
                    carried *= work.survivor_factor[home, older, year]
                    work.d_mortality[area, age, year] -= carried * work.numbers[home, age, year]
                    if age < plus:
                        work.d_numbers[home, age, year] += carried
