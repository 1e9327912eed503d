"""L-BFGS in coordinates where an approximate Hessian is the identity.

A bounded parameter is middle + reach * sin(angle / reach), so the search itself is unconstrained.
"""

from math import asin, cos, inf, isfinite, sin, sqrt
from typing import NamedTuple

import numpy as np

from assessment.arrays import Flags, Floats
from assessment.catch_at_age.kernel.layout import Layout, Work
from assessment.catch_at_age.kernel.objective import evaluate
from assessment.compiling import kernel, kernel_part, kernel_wrapper
from assessment.estimation.banded import (
    add,
    assign,
    dot,
    multiply,
    multiply_transposed,
    solve_backward,
    solve_forward,
)
from assessment.estimation.slots import Indices

MEMORY = 20
LONGEST_STEP = 1.5  # on the log scale; longer leaps can land where the objective is flat
LARGEST_SINE = (
    1 - 1e-8
)  # at a bound itself, the derivative by the angle is 0 whichever way the objective falls


class Metric(NamedTuple):
    """An approximate Hessian by the angles, S L L' S, where S is diagonal and L is lower triangular."""

    scale: Floats  # (n,) S
    factor: Floats  # (n, n) L, or its inverse; with no rows, L is the identity
    first_column: Indices  # (n,) where each row's non-zeros begin
    is_inverse: bool


class Search(NamedTuple):
    """The state and scratch space of one L-BFGS search. Vectors are (n,), one cell for each parameter."""

    metric: Metric
    lower: Floats
    upper: Floats
    fixed: Flags
    parameters: Floats  # in: the start; out: the best point found
    middle: Floats
    reach: Floats  # infinite for an unbounded parameter, 0 for one that is fixed
    stretch: Floats  # a parameter's derivative by its angle
    angles: Floats
    trial: Floats
    direction: Floats
    scaled_gradient: Floats
    steps: Floats  # (MEMORY + 1, n)
    changes: Floats  # (MEMORY + 1, n) of the scaled gradient
    step_dot_change: Floats  # (MEMORY + 1,)
    shares: Floats  # (MEMORY + 1,)


def make_search(metric: Metric, lower: Floats, upper: Floats, fixed: Flags, start: Floats) -> Search:
    """A search from `start` (n,), with no history."""
    vectors = np.empty((7, len(start)))
    history, scalars = np.empty((2, MEMORY + 1, len(start))), np.empty((2, MEMORY + 1))
    return Search(metric, lower, upper, fixed, start.copy(), *vectors, *history, *scalars)


@kernel_part
def _take_angles(search: Search) -> None:
    for cell in range(len(search.angles)):
        start, middle, reach = search.parameters[cell], 0.0, inf
        angle = start
        if search.fixed[cell]:
            middle, reach, angle = start, 0.0, 0.0
        elif isfinite(search.lower[cell]):
            reach = (search.upper[cell] - search.lower[cell]) / 2
            middle = search.lower[cell] + reach
            angle = reach * asin(min(max((start - middle) / reach, -LARGEST_SINE), LARGEST_SINE))
        search.middle[cell], search.reach[cell], search.angles[cell] = middle, reach, angle


@kernel_wrapper
def _evaluate_at(layout: Layout, work: Work, search: Search, angles: Floats, gradient: Floats) -> float:
    """The objective, and its gradient by the angles."""
    for cell in range(len(angles)):
        reach, offset, stretch = search.reach[cell], angles[cell], 1.0
        if reach == 0:
            offset = stretch = 0.0
        elif reach < inf:
            offset, stretch = reach * sin(offset / reach), cos(offset / reach)
        search.parameters[cell], search.stretch[cell] = search.middle[cell] + offset, stretch
    nll = evaluate(layout, work, search.parameters, gradient, np.bool_(True))
    for cell in range(len(angles)):
        gradient[cell] *= search.stretch[cell]
    return nll


@kernel_part
def _scale_gradient(metric: Metric, vector: Floats) -> None:
    """Overwrite `vector` with L^-1 S^-1 times it."""
    for cell in range(len(vector)):
        vector[cell] /= metric.scale[cell]
    if metric.is_inverse:
        multiply(metric.factor, metric.first_column, vector)
    elif len(metric.factor):
        solve_forward(metric.factor, metric.first_column, vector)


@kernel_part
def _unscale_step(metric: Metric, vector: Floats) -> None:
    """Overwrite `vector` with S^-1 L'^-1 times it."""
    if metric.is_inverse:
        multiply_transposed(metric.factor, metric.first_column, vector)
    elif len(metric.factor):
        solve_backward(metric.factor, metric.first_column, vector)
    for cell in range(len(vector)):
        vector[cell] /= metric.scale[cell]


@kernel_part
def _propose(search: Search, stored: int) -> None:
    """The two-loop recursion. The step goes into the history's next row."""
    rows, oldest = MEMORY + 1, max(0, stored - MEMORY)
    step = search.steps[stored % rows]
    assign(step, -1.0, search.scaled_gradient)
    for past in range(stored - 1, oldest - 1, -1):
        row = past % rows
        search.shares[row] = dot(search.steps[row], step) / search.step_dot_change[row]
        add(step, -search.shares[row], search.changes[row])
    if stored:
        row = (stored - 1) % rows
        assign(step, search.step_dot_change[row] / dot(search.changes[row], search.changes[row]), step)
    for past in range(oldest, stored):
        row = past % rows
        add(
            step,
            search.shares[row] - dot(search.changes[row], step) / search.step_dot_change[row],
            search.steps[row],
        )


@kernel
def descend(
    layout: Layout, work: Work, search: Search, max_steps: int, tolerance: float
) -> tuple[float, float]:
    """Step until the scaled gradient's length is under `tolerance`. Returns it, and the objective."""
    _take_angles(search)
    nll = _evaluate_at(layout, work, search, search.angles, search.scaled_gradient)
    _scale_gradient(search.metric, search.scaled_gradient)
    remaining, gradients, stored = sqrt(dot(search.scaled_gradient, search.scaled_gradient)), 1, 0
    while gradients < max_steps and remaining > tolerance:
        row = stored % (MEMORY + 1)
        step, change = search.steps[row], search.changes[row]
        _propose(search, stored)
        assign(search.direction, 1.0, step)
        _unscale_step(search.metric, search.direction)
        slope, largest = dot(step, search.scaled_gradient), 0.0
        for move in search.direction:
            largest = max(largest, abs(move))

        length, accepted, trial_nll = min(1.0, LONGEST_STEP / largest), False, nll
        for _ in range(25):
            assign(search.trial, 1.0, search.angles)
            add(search.trial, length, search.direction)
            trial_nll = _evaluate_at(layout, work, search, search.trial, change)
            trial_slope = dot(change, search.direction)
            gradients += 1
            # Near the minimum, rounding hides the fall in the objective, and the slope must tell.
            level = trial_nll <= nll + 1e-11 * (1e3 + abs(nll)) and trial_slope <= -0.8 * slope
            accepted = isfinite(trial_slope) and (trial_nll <= nll + 1e-4 * length * slope or level)
            if accepted:
                break
            overshoot = trial_nll - nll - length * slope
            length *= max(0.1, min(0.5, -0.5 * length * slope / overshoot)) if isfinite(overshoot) else 0.1
        if not accepted:
            _evaluate_at(layout, work, search, search.angles, change)
            break

        nll = trial_nll
        assign(search.angles, 1.0, search.trial)
        _scale_gradient(search.metric, change)
        add(change, -1.0, search.scaled_gradient)
        add(search.scaled_gradient, 1.0, change)
        assign(step, length, step)
        remaining = sqrt(dot(search.scaled_gradient, search.scaled_gradient))
        search.step_dot_change[row] = dot(step, change)
        if search.step_dot_change[row] > 1e-10 * dot(change, change):
            stored += 1
    return remaining, nll
