"""The Hessian, and the Jacobian of the reported quantities."""

import numpy as np

from assessment.arrays import Floats, Integers
from assessment.catch_at_age.kernel.layout import Layout, NormalTerms, Work
from assessment.catch_at_age.kernel.likelihood import TINY
from assessment.catch_at_age.kernel.objective import evaluate
from assessment.catch_at_age.kernel.report import report
from assessment.compiling import kernel, kernel_part

STEP = 2e-7  # balances truncation against rounding for a forward difference of an exact gradient


@kernel_part
def _add_linear_block(
    terms: NormalTerms, work: Work, position: Integers, linear: int, hessian: Floats
) -> None:
    """Among the linear parameters, the normal terms' Hessian is all there is, and it is known exactly."""
    for term in range(len(terms.offset)):
        precision = work.information[term] * terms.weight[term] / work.exp_value[terms.sd_slot[term]] ** 2
        for left in range(terms.starts[term], terms.starts[term + 1]):
            for right in range(terms.starts[term], terms.starts[term + 1]):
                row, column = position[terms.slot[left]], position[terms.slot[right]]
                if 0 <= row < linear and 0 <= column < linear:
                    hessian[row, column] += precision * terms.coefficient[left] * terms.coefficient[right]


@kernel
def differentiate(
    layout: Layout,
    work: Work,
    position: Integers,
    parameters: Floats,
    gradient: Floats,
    hessian: Floats,
    reported: Floats,
    jacobian: Floats,
) -> float:
    """Return the objective, and fill `hessian` (all zeros on entry) by differences of the gradient.

    `jacobian` (parameters that are not linear, reported) is filled on the way unless it is empty.
    `work` is left at `parameters`, as are `gradient` and `reported`.
    """
    linear, count = layout.slots.linear_count, len(parameters)
    for row in range(linear, count):
        original = parameters[row]
        parameters[row] += STEP
        evaluate(layout, work, parameters, hessian[row], np.bool_(False))
        if len(jacobian):
            report(layout.population, work, jacobian[row - linear])
        parameters[row] = original
    nll = evaluate(layout, work, parameters, gradient, np.bool_(True))
    _add_linear_block(layout.terms, work, position, linear, hessian)
    report(layout.population, work, reported)
    for row in range(len(jacobian)):
        for column in range(len(reported)):
            jacobian[row, column] = (jacobian[row, column] - reported[column]) / STEP
    for row in range(linear, count):
        for column in range(count):
            hessian[row, column] = (hessian[row, column] - gradient[column]) / STEP
    for row in range(linear, count):
        for column in range(linear, row):
            hessian[row, column] = 0.5 * (hessian[row, column] + hessian[column, row])
        for column in range(row):
            hessian[column, row] = hessian[row, column]
    return nll


@kernel
def guess_hessian_diagonal(layout: Layout, work: Work, weights: Floats, by_slot: Floats) -> None:
    """After `evaluate`: roughly the Hessian's diagonal, from the records that each slot bears on.

    `weights` (rows, T) is scratch space; it and `by_slot` are all zeros on entry.
    """
    slots, population, _, gears, observations, terms = layout
    for term in range(len(terms.offset)):
        precision = terms.weight[term] / work.exp_value[terms.sd_slot[term]] ** 2
        by_slot[terms.sd_slot[term]] += 2.0
        for entry in range(terms.starts[term], terms.starts[term + 1]):
            by_slot[terms.slot[entry]] += precision * terms.coefficient[entry] ** 2

    for cell in range(len(observations.logged)):
        row, year = observations.logged[cell, 0], observations.logged[cell, 1]
        weights[row, year] = by_slot[observations.logged[cell, 2]]
    runs, links = gears.selectivity_runs, observations.links
    for run in range(len(runs)):
        gear, age = runs[run, 0], runs[run, 1]
        for link in range(len(links)):
            if links[link, 1] != gear or links[link, 2] != age:
                continue
            row = links[link, 0]
            for year in range(runs[run, 2], runs[run, 3]):
                share = (
                    observations.link_weight[link, year]
                    * work.predicted[gear, age, year]
                    / (work.fitted[row, year] + TINY)
                )
                logged = weights[row, year]
                weight = 0.7 * observations.counts[row, year] * share + logged * share**2
                by_slot[runs[run, 4]] += weight
                by_slot[gears.level_slot[gear, year]] += logged * share
                home = gears.area[gear]
                cohort = (
                    population.recruit_slot[home, year - age]
                    if year >= age
                    else population.initial_slot[home, age - year]
                )
                by_slot[cohort] += weight
    for curve in range(len(slots.curve_form)):
        for age in range(len(slots.ages)):
            for number in range(4):
                by_slot[slots.curve_inputs[curve, number]] += by_slot[slots.curve_output[curve] + age]
