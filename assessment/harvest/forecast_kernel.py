"""One year of a forecast, in each of n draws, by the population step that the policy studies use.

`numbers` and `selectivity` are (n, R, A); F, catch and recruits are (n, R).
"""

import numpy as np

from assessment.arrays import Floats
from assessment.compiling import compiled
from assessment.harvest.biology import Biology
from assessment.harvest.projection_kernel import f_for_catch, fishing_at, landings
from assessment.population import next_numbers, spawning_biomass


@compiled
def fish_draws(
    numbers: Floats, selectivity: Floats, f: Floats, recruits: Floats, biology: Biology
) -> tuple[Floats, Floats, Floats]:
    """The catch by area, next year's numbers, and next year's SSB if this year's F goes on until spawning."""
    count, areas, ages = numbers.shape
    mortality, movement = biology.natural_mortality, biology.movement
    catch, ssb_kg, later = np.empty((count, areas)), np.empty((count, areas)), np.empty((count, areas, ages))
    for draw in range(count):
        fishing = fishing_at(selectivity[draw], f[draw])
        taken = landings(numbers[draw], fishing, biology)
        left = next_numbers(numbers[draw], fishing, mortality, movement, recruits[draw])
        ssb = spawning_biomass(
            left, fishing, mortality, movement, biology.spawning_output_kg, biology.spawning_time
        )
        for area in range(areas):
            catch[draw, area], ssb_kg[draw, area] = taken[area], ssb[area]
            for age in range(ages):
                later[draw, area, age] = left[area, age]
    return catch, later, ssb_kg


@compiled
def ssb_of_draws(numbers: Floats, selectivity: Floats, f: Floats, biology: Biology) -> Floats:
    """This year's SSB by home (n, R), in kg."""
    mortality, movement = biology.natural_mortality, biology.movement
    ssb_kg = np.empty(f.shape)
    for draw in range(len(f)):
        fishing = fishing_at(selectivity[draw], f[draw])
        ssb = spawning_biomass(
            numbers[draw], fishing, mortality, movement, biology.spawning_output_kg, biology.spawning_time
        )
        for area in range(len(ssb)):
            ssb_kg[draw, area] = ssb[area]
    return ssb_kg


@compiled
def f_of_draws(
    numbers: Floats, selectivity: Floats, catch: Floats, highest_f: float, biology: Biology
) -> Floats:
    """The F (n, R) that takes each draw's catch, or `highest_f` where that takes less."""
    f = np.empty(catch.shape)
    for draw in range(len(f)):
        found = f_for_catch(numbers[draw], selectivity[draw], catch[draw], highest_f, biology)
        for area in range(len(found)):
            f[draw, area] = found[area]
    return f
