"""Compiled per-recruit sums and the search for Fmsy."""

import math

import numpy as np

from assessment.arrays import Floats
from assessment.compiling import compiled
from assessment.harvest.biology import Biology
from assessment.population import catch_at_age, numbers_per_recruit, spawning_biomass

SEARCH_STEPS = 24
GOLDEN = (math.sqrt(5) - 1) / 2


@compiled
def per_recruit(f: float, home: int, selectivity: Floats, biology: Biology) -> tuple[float, float]:
    """SSB and yield for each of one home's recruits, when every area is fished at `f`."""
    areas, ages = selectivity.shape
    mortality, movement = biology.natural_mortality, biology.movement
    fishing = np.empty((areas, ages))
    for area in range(areas):
        for age in range(ages):
            fishing[area, age] = f * selectivity[area, age]
    numbers = numbers_per_recruit(fishing, mortality, movement)
    for other in range(areas):
        if other != home:
            for age in range(ages):
                numbers[other, age] = 0.0
    ssb = spawning_biomass(
        numbers, fishing, mortality, movement, biology.spawning_output_kg, biology.spawning_time
    )
    caught = catch_at_age(numbers, fishing, mortality, movement)
    landed = 0.0
    for area in range(areas):
        for age in range(ages):
            landed += caught[area, age] * biology.landed[area, age]
    return ssb[home], landed


@compiled
def ricker_equilibrium(
    f: float, log_alpha: float, beta: float, home: int, selectivity: Floats, biology: Biology
) -> tuple[float, float]:
    """Equilibrium SSB and yield. Both are negative where the stock cannot replace itself."""
    phi, yield_per_recruit = per_recruit(f, home, selectivity, biology)
    if phi <= 0:
        return -math.inf, -math.inf
    ssb = (log_alpha + math.log(phi)) / beta
    return ssb, ssb / phi * yield_per_recruit


@compiled
def f_of_highest_yield(
    highest_f: float, log_alpha: float, beta: float, home: int, selectivity: Floats, biology: Biology
) -> float:
    """A coarse search first, since a yield curve can have two humps; then golden sections."""
    ratio = 1.4
    f = best_f = highest_f
    best_yield = -math.inf
    for _ in range(SEARCH_STEPS):
        equilibrium_yield = ricker_equilibrium(f, log_alpha, beta, home, selectivity, biology)[1]
        if equilibrium_yield > best_yield:
            best_f, best_yield = f, equilibrium_yield
        f /= ratio

    low = best_f / ratio if best_f > f * ratio * 1.01 else 0.0
    high = best_f * ratio if best_f < highest_f else highest_f
    left, right = high - GOLDEN * (high - low), low + GOLDEN * (high - low)
    left_yield = ricker_equilibrium(left, log_alpha, beta, home, selectivity, biology)[1]
    right_yield = ricker_equilibrium(right, log_alpha, beta, home, selectivity, biology)[1]
    for _ in range(36):
        if left_yield >= right_yield:
            high, right, right_yield = right, left, left_yield
            left = high - GOLDEN * (high - low)
            left_yield = ricker_equilibrium(left, log_alpha, beta, home, selectivity, biology)[1]
        else:
            low, left, left_yield = left, right, right_yield
            right = low + GOLDEN * (high - low)
            right_yield = ricker_equilibrium(right, log_alpha, beta, home, selectivity, biology)[1]
    return (low + high) / 2
