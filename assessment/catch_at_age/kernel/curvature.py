"""A sketch of the Hessian that costs a few gradients, to scale the first search by.

It is the Gauss-Newton matrix of a simpler model, in which a log prediction is the sum of its log level, its
log selectivity and its year class's log numbers. No estimate or standard error depends on it.
"""

import numpy as np

from assessment.arrays import Floats, Integers
from assessment.catch_at_age.kernel.layout import Layout, Work
from assessment.catch_at_age.kernel.likelihood import TINY
from assessment.compiling import compiled


def sketch_hessian(layout: Layout, work: Work, position: Integers) -> Floats:
    """After `evaluate`: the sketch (n, n). A parameter that acts only through a curve or a step has zeros."""
    observations, terms, gears, population = (
        layout.observations,
        layout.terms,
        layout.gears,
        layout.population,
    )
    row, gear, age = observations.links.astype(np.int64).T
    selectivity = np.zeros(work.rate.shape, np.int64)
    for owner, at_age, first, stop, slot in gears.selectivity_runs.tolist():
        selectivity[owner, at_age, first:stop] = slot
    # Year classes from the oldest in the first year to the last year's recruits.
    classes = np.hstack([population.initial_slot[:, :0:-1], population.recruit_slot])
    born = np.arange(work.rate.shape[2]) - age[:, None] + work.rate.shape[1] - 1
    slots = [classes[gears.area[gear, None], born], gears.level_slot[gear], selectivity[gear, age]]
    logged_cell = np.full(len(position), -1)
    logged_cell[observations.logged[:, 2]] = np.arange(len(observations.logged))
    # Not np.zeros, whose pages the system would hand over twice: once to be read, and once to be written.
    matrix = np.full((len(layout.slots.parameters),) * 2, 0.0)
    _fill(
        matrix,
        position[np.stack(slots, axis=2)],
        observations.link_weight * work.predicted[gear, age] / (work.fitted[row] + TINY),
        np.searchsorted(row, np.arange(len(work.fitted) + 1)),
        position,
        logged_cell,
        terms.weight / work.exp_value[terms.sd_slot] ** 2,
        work.fitted,
        layout,
    )
    return matrix


@compiled
def _fill(
    matrix: Floats,
    places: Integers,  # (links, T, 3) of the three parameters behind a link's prediction, or -1
    shares: Floats,  # (links, T) of its fitted value
    first_link: Integers,  # (rows + 1,)
    position: Integers,  # each slot's place among the parameters, or -1
    logged_cell: Integers,  # each slot's row in `Observations.logged`, or -1
    precision: Floats,  # (terms,)
    fitted: Floats,  # (rows, T)
    layout: Layout,
) -> None:
    observations, terms = layout.observations, layout.terms
    # One sparse gradient at a time. The last cell of `listed` counts the places before it.
    slopes, is_listed = np.zeros(len(matrix)), np.zeros(len(matrix), np.bool_)
    listed = np.zeros(len(matrix) + 1, np.uint64)

    def add_slope(place: int, slope: float) -> None:
        if place >= 0:
            if not is_listed[place]:
                is_listed[place], listed[listed[-1]] = True, place
                listed[-1] += 1
            slopes[place] += slope

    def add_log_fitted(row: int | np.int64, year: int, factor: float) -> None:
        for link in range(first_link[row], first_link[row + 1]):
            for part in range(3):
                add_slope(places[link, year, part], factor * shares[link, year])

    def add_outer_product_and_clear(weight: float) -> None:
        for left in range(listed[-1]):
            one, weighted = listed[left], weight * slopes[listed[left]]
            for right in range(listed[-1]):
                matrix[one, listed[right]] += weighted * slopes[listed[right]]
        for left in range(listed[-1]):
            slopes[listed[left]], is_listed[listed[left]] = 0.0, False
        listed[-1] = 0

    starts, slot, coefficient, sd_slot = terms.starts, terms.slot, terms.coefficient, terms.sd_slot
    logged, rows, sample_size = observations.logged, observations.composition_rows, observations.sample_size
    for term in range(len(precision)):
        for entry in range(starts[term], starts[term + 1]):
            cell = logged_cell[slot[entry]]
            if cell < 0:
                add_slope(position[slot[entry]], coefficient[entry])
            else:
                add_log_fitted(logged[cell, 0], logged[cell, 1], coefficient[entry])
        add_outer_product_and_clear(precision[term])
        add_slope(position[sd_slot[term]], 1.0)
        add_outer_product_and_clear(2.0)
    # A composition's part is n times the covariance, over its ages, of the log fitted values' gradients.
    for number in range(len(rows)):
        for year in range(fitted.shape[1]):
            total = TINY
            for row in range(rows[number, 0], rows[number, 1]):
                total += fitted[row, year]
            for row in range(rows[number, 0], rows[number, 1]):
                add_log_fitted(np.int64(row), year, 1.0)
                add_outer_product_and_clear(sample_size[number, year] * fitted[row, year] / total)
            for row in range(rows[number, 0], rows[number, 1]):
                add_log_fitted(np.int64(row), year, fitted[row, year] / total)
            add_outer_product_and_clear(-sample_size[number, year])
