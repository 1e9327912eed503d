"""Finds the minimum: BFGS steps within bounds, restarted now and then from the true Hessian."""

import numpy as np
from scipy.linalg import cho_solve

from assessment.arrays import Flags, Floats
from assessment.catch_at_age.optimize import NEGLIGIBLE, ON_BOUND, Point, cholesky
from assessment.length_and_sex.model import LengthModel
from assessment.length_and_sex.objective import evaluate, gradient
from assessment.length_and_sex.report import reported

STEPS_PER_HESSIAN, MAX_HESSIANS = 250, 6
LONGEST_STEP = 1.0  # in any one logarithm
TOLERANCE = 1e-7  # of the distance to the minimum, in standard errors
ROUNDING = 1e-13  # of the objective, relative to its size
NUDGE = 1e-5


def minimize(model: LengthModel, start: Floats) -> Point:
    parameters, held = start, model.is_sd  # an SD freed too soon would grow to excuse the others' misfit
    with np.errstate(all="ignore"):
        for _ in range(MAX_HESSIANS):
            curvature = _rough_hessian(model, parameters)
            if not np.isfinite(curvature).all():
                break
            parameters, arrived = _descend(model, parameters, _positive_definite(curvature), held)
            if arrived and not held.any():
                break
            held = np.zeros_like(held)
        return differentiate_at(model, parameters)


def differentiate_at(model: LengthModel, parameters: Floats) -> Point:
    """The Hessian and the reported quantities' slopes, by central differences."""

    def nudged(step: Floats) -> Floats:
        there = evaluate(model, parameters + step)
        return np.append(gradient(model, there), reported(model, there))

    count, here = len(parameters), evaluate(model, parameters)
    slopes = gradient(model, here)
    changes = np.array([nudged(step) - nudged(-step) for step in NUDGE * np.eye(count)]) / (2 * NUDGE)
    hessian = (changes[:, :count] + changes[:, :count].T) / 2
    low = (parameters - model.lower < np.where(model.may_vanish, NEGLIGIBLE, ON_BOUND)) & (slopes > -1e-7)
    on_bound = low | ((model.upper - parameters < ON_BOUND) & (slopes < 1e-7))
    return Point(
        parameters,
        here.objective,
        slopes,
        hessian,
        ~on_bound,
        on_bound,
        reported(model, here),
        changes[:, count:],
    )


def _rough_hessian(model: LengthModel, parameters: Floats) -> Floats:
    points = parameters + NUDGE * np.eye(len(parameters) + 1, len(parameters))  # the last is not nudged
    slopes = np.array([gradient(model, evaluate(model, point)) for point in points])
    changes = (slopes[:-1] - slopes[-1]) / NUDGE
    return (changes + changes.T) / 2


def _positive_definite(hessian: Floats) -> Floats:
    """Far from a minimum some directions curve downward; take the size of their curvature."""
    scale = np.sqrt(np.abs(hessian.diagonal()) + 1e-8)
    values, vectors = np.linalg.eigh(hessian / np.outer(scale, scale))
    vectors = vectors * scale[:, None]
    return vectors * np.maximum(np.abs(values), 1e-6) @ vectors.T


def _descend(model: LengthModel, parameters: Floats, curvature: Floats, held: Flags) -> tuple[Floats, bool]:
    """Where the steps end, and whether that is the minimum."""
    here = evaluate(model, parameters)
    slopes = gradient(model, here)
    for _ in range(STEPS_PER_HESSIAN):
        direction = _direction(model, parameters, slopes, curvature, held)
        if direction is None:
            break
        if -slopes @ direction < TOLERANCE**2:
            return parameters, True
        size = min(1.0, LONGEST_STEP / np.abs(direction).max())
        for _ in range(20):
            step = np.clip(parameters + size * direction, model.lower, model.upper) - parameters
            there = evaluate(model, parameters + step)
            if there.objective - here.objective <= 1e-4 * (slopes @ step) + ROUNDING * abs(here.objective):
                break
            size /= 3
        else:
            break
        new_slopes = gradient(model, there)
        change, expected = new_slopes - slopes, curvature @ step
        if change @ step > 1e-3 * (expected @ step) > 0:
            curvature += np.outer(change, change / (change @ step))
            curvature -= np.outer(expected, expected / (expected @ step))
        parameters, here, slopes = parameters + step, there, new_slopes
    return parameters, False


def _direction(
    model: LengthModel, parameters: Floats, slopes: Floats, curvature: Floats, held: Flags
) -> Floats | None:
    """Newton's step for the parameters that no bound stops."""
    at_lower, at_upper = parameters < model.lower + 1e-9, parameters > model.upper - 1e-9
    free = ~(held | (at_lower & (slopes > 0)) | (at_upper & (slopes < 0)))
    while (factor := cholesky(curvature[np.ix_(free, free)])) is not None:
        direction = np.zeros(len(parameters))
        direction[free] = -cho_solve((factor, True), slopes[free], check_finite=False)
        stopped = (at_lower & (direction < 0)) | (at_upper & (direction > 0))
        if not stopped.any():
            return direction
        free &= ~stopped
    return None
