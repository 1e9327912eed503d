"""Finds the length-and-sex model's minimum, and its Hessian there."""

from collections.abc import Callable
from functools import partial

import numpy as np

from assessment.arrays import Floats
from assessment.estimation.bfgs import NUDGE, Problem, minimize_bfgs
from assessment.estimation.point import Point, stopped_by_bounds
from assessment.length_and_sex.model import LengthModel
from assessment.length_and_sex.objective import evaluate, gradient
from assessment.length_and_sex.report import reported


def minimize(model: LengthModel, start: Floats) -> Point:
    """Where BFGS ends from `start` (n,). An SD freed at once would grow to excuse the others' misfit."""

    def nll_and_gradient(parameters: Floats) -> tuple[float, Callable[[], Floats]]:
        at = evaluate(model, parameters)
        return at.objective, partial(gradient, model, at)

    with np.errstate(all="ignore"):
        problem = Problem(nll_and_gradient, model.lower, model.upper)
        return differentiate_at(model, minimize_bfgs(problem, start, fixed_at_first=model.is_sd))


def differentiate_at(model: LengthModel, parameters: Floats) -> Point:
    """The Hessian and the reported quantities' Jacobian, by central differences."""

    def nudged(step: Floats) -> Floats:
        there = evaluate(model, parameters + step)
        return np.append(gradient(model, there), reported(model, there))

    count, here = len(parameters), evaluate(model, parameters)
    gradient_here = gradient(model, here)
    changes = np.array([nudged(step) - nudged(-step) for step in NUDGE * np.eye(count)]) / (2 * NUDGE)
    hessian = (changes[:, :count] + changes[:, :count].T) / 2
    on_bound = stopped_by_bounds(parameters, gradient_here, model.lower, model.upper, model.may_vanish)
    return Point(
        parameters,
        here.objective,
        gradient_here,
        hessian,
        ~on_bound,
        on_bound,
        reported(model, here),
        changes[:, count:],
    )
