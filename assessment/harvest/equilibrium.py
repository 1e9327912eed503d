"""Compiled per-recruit sums and the search for Fmsy."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numba.extending import register_jitable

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
    """Equilibrium SSB and yield, in kg. Both are negative where the stock cannot replace itself.

    With phi the SSB per recruit at `f`, SSB = (log alpha + log phi) / beta, and yield = SSB / phi times the
    yield per recruit.
    """
    phi, yield_per_recruit = per_recruit(f, home, selectivity, biology)
    if phi <= 0:
        return -math.inf, -math.inf
    ssb = (log_alpha + math.log(phi)) / beta
    return ssb, ssb / phi * yield_per_recruit


@register_jitable
def peak_of_yield(yield_at: Callable[..., float], highest_f: float, stock: tuple[Any, ...]) -> float:
    """The F up to `highest_f` at which `yield_at(f, *stock)` is highest, to about eight digits.

    A coarse search comes first, since a yield curve can have two humps; then golden sections.
    It is compiled inside compiled code, and plain Python for a model that has its own yield per recruit.
    """
    ratio = 1.4
    f = best_f = highest_f
    best_yield = -math.inf
    for _ in range(SEARCH_STEPS):
        equilibrium_yield = yield_at(f, *stock)
        if equilibrium_yield > best_yield:
            best_f, best_yield = f, equilibrium_yield
        f /= ratio

    low = best_f / ratio if best_f > f * ratio * 1.01 else 0.0
    high = best_f * ratio if best_f < highest_f else highest_f
    left, right = high - GOLDEN * (high - low), low + GOLDEN * (high - low)
    left_yield = yield_at(left, *stock)
    right_yield = yield_at(right, *stock)
    for _ in range(36):
        if left_yield >= right_yield:
            high, right, right_yield = right, left, left_yield
            left = high - GOLDEN * (high - low)
            left_yield = yield_at(left, *stock)
        else:
            low, left, left_yield = left, right, right_yield
            right = low + GOLDEN * (high - low)
            right_yield = yield_at(right, *stock)
    return (low + high) / 2


@register_jitable
def _ricker_yield(
    f: float, log_alpha: float, beta: float, home: int, selectivity: Floats, biology: Biology
) -> float:
    return ricker_equilibrium(f, log_alpha, beta, home, selectivity, biology)[1]


@compiled
def f_of_highest_yield(
    highest_f: float, log_alpha: float, beta: float, home: int, selectivity: Floats, biology: Biology
) -> float:
    """Fmsy (per year): the F up to `highest_f` that maximizes the yield of `ricker_equilibrium`."""
    return peak_of_yield(_ricker_yield, highest_f, (log_alpha, beta, home, selectivity, biology))
