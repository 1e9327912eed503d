"""One year of a population: the step that reference points, projections and simulations share.

Shapes use R areas (each is also a home) and A ages, the last a plus group:
    numbers            (R, A)  by home, on 1 January
    fishing            (R, A)  total F by area
    natural_mortality  (A,)
    movement           (R, R)  row: home; column: where its fish spend the season
Plain loops, because they compile several times as fast as array expressions.
"""

import math

import numpy as np

from assessment.arrays import Floats
from assessment.compiling import compiled


@compiled
def survival(fishing: Floats, natural_mortality: Floats, movement: Floats) -> Floats:
    """The share of each home's fish (R, A) alive after these rates of death."""
    areas, ages = fishing.shape
    alive = np.empty((areas, ages))
    for home in range(areas):
        for age in range(ages):
            share = 0.0
            for area in range(areas):
                mortality = natural_mortality[age] + fishing[area, age]
                share += movement[home, area] * math.exp(-mortality)
            alive[home, age] = share
    return alive


@compiled
def next_numbers(
    numbers: Floats, fishing: Floats, natural_mortality: Floats, movement: Floats, recruits: Floats
) -> Floats:
    """Numbers by home (R, A) a year later, with `recruits` (R,) at the first age."""
    areas, ages = numbers.shape
    alive = survival(fishing, natural_mortality, movement)
    later = np.empty((areas, ages))
    for home in range(areas):
        later[home, 0] = recruits[home]
        for age in range(1, ages):
            later[home, age] = numbers[home, age - 1] * alive[home, age - 1]
        later[home, ages - 1] += numbers[home, ages - 1] * alive[home, ages - 1]
    return later


@compiled
def catch_at_age(numbers: Floats, fishing: Floats, natural_mortality: Floats, movement: Floats) -> Floats:
    """Fish killed by fishing in each area (R, A), by Baranov's equation on the fish present there."""
    areas, ages = numbers.shape
    caught = np.empty((areas, ages))
    for area in range(areas):
        for age in range(ages):
            present = 0.0
            for home in range(areas):
                present += numbers[home, age] * movement[home, area]
            mortality = natural_mortality[age] + fishing[area, age]
            mean_alive = -math.expm1(-mortality) / mortality if mortality != 0 else 1.0
            caught[area, age] = present * fishing[area, age] * mean_alive
    return caught


@compiled
def spawning_biomass(
    numbers: Floats,
    fishing: Floats,
    natural_mortality: Floats,
    movement: Floats,
    spawning_output_kg: Floats,
    spawning_time: float | Floats,
) -> Floats:
    """SSB by home (R,); `spawning_output_kg` is (R, A).

    `spawning_time` is the share of the year gone by, or the shares (2, A) of F and of M that come before it.
    """
    areas, ages = numbers.shape
    shares, early_f, early_m = np.empty((2, ages)), np.empty((areas, ages)), np.empty(ages)
    shares[:] = spawning_time
    for age in range(ages):
        early_m[age] = shares[1, age] * natural_mortality[age]
        for area in range(areas):
            early_f[area, age] = shares[0, age] * fishing[area, age]
    alive = survival(early_f, early_m, movement)
    ssb = np.empty(areas)
    for home in range(areas):
        ssb[home] = 0.0
        for age in range(ages):
            ssb[home] += numbers[home, age] * alive[home, age] * spawning_output_kg[home, age]
    return ssb


@compiled
def numbers_per_recruit(fishing: Floats, natural_mortality: Floats, movement: Floats) -> Floats:
    """The numbers (R, A) that `next_numbers` leaves unchanged when each home gets one recruit a year."""
    areas, ages = fishing.shape
    alive = survival(fishing, natural_mortality, movement)
    numbers = np.empty((areas, ages))
    for home in range(areas):
        numbers[home, 0] = 1.0
        for age in range(1, ages):
            numbers[home, age] = numbers[home, age - 1] * alive[home, age - 1]
        numbers[home, ages - 1] /= 1 - alive[home, ages - 1]
    return numbers
