"""The compiled projection from Y+1 to Y+2. `Outlook` checks what goes in, and what comes out.

`terminal` is laid out as in StockState, with no NaN. `peaks` (R,) holds each area's most selected age,
which is fished at `f` (R,).
"""

import math

import numpy as np

from assessment.arrays import Floats, Integers
from assessment.compiling import compiled
from assessment.harvest.biology import Biology
from assessment.population import catch_at_age, next_numbers, spawning_biomass

STEP = 1e-5  # of a central difference, which is then good to about ten digits


@compiled
def _unpacked(terminal: Floats, peaks: Integers, biology: Biology) -> tuple[Floats, Floats, Floats]:
    """Numbers (R, A), selectivity (R, A) and the recruits of Y+2 (R,)."""
    areas, ages = biology.landed.shape
    numbers, selectivity, recruits = np.empty((areas, ages)), np.empty((areas, ages)), np.empty(areas)
    for area in range(areas):
        first_f = (areas + area) * ages
        largest = terminal[first_f + peaks[area]]
        for age in range(ages):
            numbers[area, age] = terminal[area * ages + age]
            selectivity[area, age] = terminal[first_f + age] / largest if largest > 0 else 0.0
        recruits[area] = terminal[2 * areas * ages + area]
    return numbers, selectivity, recruits


@compiled
def fishing_at(selectivity: Floats, f: Floats) -> Floats:
    """F by area and age (R, A), with `f` (R,) where selectivity is 1."""
    areas, ages = selectivity.shape
    fishing = np.empty((areas, ages))
    for area in range(areas):
        for age in range(ages):
            fishing[area, age] = f[area] * selectivity[area, age]
    return fishing


@compiled
def landings(numbers: Floats, fishing: Floats, biology: Biology) -> Floats:
    """The catch by area (R,), in the unit of `biology.landed`."""
    areas, ages = numbers.shape
    killed = catch_at_age(numbers, fishing, biology.natural_mortality, biology.movement)
    catch = np.empty(areas)
    for area in range(areas):
        catch[area] = 0.0
        for age in range(ages):
            catch[area] += killed[area, age] * biology.landed[area, age]
    return catch


@compiled
def project(
    terminal: Floats, peaks: Integers, f: Floats, biology: Biology
) -> tuple[Floats, Floats, Floats, Floats]:
    """Catch by area in Y+1 (R,), SSB by home in Y+2 (R,), fish killed (R, A) and numbers in Y+2 (R, A)."""
    mortality, movement = biology.natural_mortality, biology.movement
    numbers, selectivity, recruits = _unpacked(terminal, peaks, biology)
    fishing = fishing_at(selectivity, f)
    catch, killed = landings(numbers, fishing, biology), catch_at_age(numbers, fishing, mortality, movement)
    later = next_numbers(numbers, fishing, mortality, movement, recruits)
    # Fishing in Y+2 matters only before spawning, and is taken to go on at Y+1's F.
    ssb = spawning_biomass(
        later, fishing, mortality, movement, biology.spawning_output_kg, biology.spawning_time
    )
    return catch, ssb, killed, later


@compiled
def solve_f(terminal: Floats, peaks: Integers, catch: Floats, highest_f: float, biology: Biology) -> Floats:
    """`f_for_catch` for the numbers and selectivity in `terminal`."""
    numbers, selectivity, _ = _unpacked(terminal, peaks, biology)
    return f_for_catch(numbers, selectivity, catch, highest_f, biology)


@compiled
def f_for_catch(
    numbers: Floats, selectivity: Floats, catch: Floats, highest_f: float, biology: Biology
) -> Floats:
    """The F in each area that takes `catch`, or `highest_f` where that takes less.

    Catch is concave in F, so secants from zero close in from below and cannot overshoot.
    """
    areas = len(catch)
    f, earlier_f, earlier_catch = np.empty(areas), np.empty(areas), np.empty(areas)
    for area in range(areas):
        f[area] = 1e-6 if catch[area] > 0 else 0.0
        earlier_f[area] = earlier_catch[area] = 0.0
    for _ in range(100):
        taken = landings(numbers, fishing_at(selectivity, f), biology)
        moved = False
        for area in range(areas):
            short = catch[area] - taken[area]
            if abs(short) <= 1e-12 * catch[area] or f[area] == highest_f:
                continue
            gain = taken[area] - earlier_catch[area]
            next_f = f[area] + short * (f[area] - earlier_f[area]) / gain if gain != 0 else highest_f
            earlier_f[area], earlier_catch[area] = f[area], taken[area]
            f[area] = next_f if next_f < highest_f else highest_f
            moved = True
        if not moved:
            break
    return f


@compiled
def _quadratic_forms(jacobian: Floats, covariance: Floats) -> Floats:
    rows, size = jacobian.shape
    variances = np.empty(rows)
    for row in range(rows):
        variances[row] = 0.0
        for i in range(size):
            for j in range(size):
                variances[row] += jacobian[row, i] * covariance[i, j] * jacobian[row, j]
    return variances


@compiled
def delta_variances(
    terminal: Floats, covariance: Floats, peaks: Integers, f: Floats, biology: Biology
) -> tuple[Floats, Floats]:
    """Variances (R,) of the catch with F fixed, and of SSB in Y+2 with the catch fixed.

    The Jacobians are differences of `project` itself, so that no equation is written twice.
    """
    areas, size = len(f), len(terminal)
    # One vector of everything that is nudged: `terminal`, then `f`.
    point = np.empty(size + areas)
    for i in range(size + areas):
        point[i] = terminal[i] if i < size else f[i - size]
    d_catch, d_ssb = np.empty((areas, size + areas)), np.empty((areas, size + areas))
    for i in range(size + areas):
        value = point[i]
        step = STEP * (abs(value) + (math.sqrt(covariance[i, i]) if i < size else 1.0)) + 1e-300
        point[i] = value + step
        above = project(point[:size], peaks, point[size:], biology)
        point[i] = value - step
        below = project(point[:size], peaks, point[size:], biology)
        point[i] = value
        for area in range(areas):
            d_catch[area, i] = (above[0][area] - below[0][area]) / (2 * step)
            d_ssb[area, i] = (above[1][area] - below[1][area]) / (2 * step)

    # An area's catch depends on its own F alone, so the F that fixes it moves by -(dC/dx) / (dC/dF).
    at_fixed_f, at_fixed_catch = np.empty((areas, size)), np.empty((areas, size))
    for home in range(areas):
        for i in range(size):
            at_fixed_f[home, i] = d_catch[home, i]
            at_fixed_catch[home, i] = d_ssb[home, i]
            for area in range(areas):
                if d_catch[area, size + area] > 0:
                    d_f = -d_catch[area, i] / d_catch[area, size + area]
                    at_fixed_catch[home, i] += d_ssb[home, size + area] * d_f
    return _quadratic_forms(at_fixed_f, covariance), _quadratic_forms(at_fixed_catch, covariance)


@compiled
def over_draws(
    draws: Floats, peaks: Integers, f: Floats, catch: Floats, highest_f: float, biology: Biology
) -> tuple[Floats, Floats]:
    """For each draw, the catch at `f` and the SSB in Y+2 after taking `catch`; both (draws, R)."""
    count, areas = peaks.shape
    catches, ssbs = np.empty((count, areas)), np.empty((count, areas))
    for draw in range(count):
        taken = project(draws[draw], peaks[draw], f, biology)[0]
        needed_f = solve_f(draws[draw], peaks[draw], catch, highest_f, biology)
        ssb = project(draws[draw], peaks[draw], needed_f, biology)[1]
        for area in range(areas):
            catches[draw, area], ssbs[draw, area] = taken[area], ssb[area]
    return catches, ssbs
