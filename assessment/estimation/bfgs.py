"""BFGS within bounds, restarted now and then from the true Hessian, for a model written in numpy."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve

from assessment.arrays import Flags, Floats
from assessment.estimation.linear_algebra import cholesky

STEPS_PER_HESSIAN, MAX_HESSIANS = 250, 6
LONGEST_STEP = 1.0  # in any one logarithm
TOLERANCE = 1e-7  # of the distance to the minimum, in standard errors
ROUNDING = 1e-13  # of the objective, relative to its size
NUDGE = 1e-5


@dataclass(frozen=True)
class Problem:
    """An objective of n parameters."""

    # The nll, and a function that gives the gradient (n,) there, which a rejected step never needs.
    evaluate: Callable[[Floats], tuple[float, Callable[[], Floats]]]
    lower: Floats  # (n,)
    upper: Floats  # (n,)


def minimize_bfgs(problem: Problem, start: Floats, fixed_at_first: Flags) -> Floats:
    """The parameters (n,) where the search ends. The caller judges whether that is a minimum.

    After a step s that changes the gradient by y, the Hessian H becomes H + y y' / y's - H s s' H / s'H s.
    """
    parameters, fixed = start, fixed_at_first
    for _ in range(MAX_HESSIANS):
        hessian = _rough_hessian(problem, parameters)
        if not np.isfinite(hessian).all():
            break
        parameters, arrived = _descend(problem, parameters, _positive_definite(hessian), fixed)
        if arrived and not fixed.any():
            break
        fixed = np.zeros_like(fixed)
    return parameters


def _rough_hessian(problem: Problem, parameters: Floats) -> Floats:
    points = parameters + NUDGE * np.eye(len(parameters) + 1, len(parameters))  # the last is not nudged
    gradients = np.array([problem.evaluate(point)[1]() for point in points])
    changes = (gradients[:-1] - gradients[-1]) / NUDGE
    return (changes + changes.T) / 2


def _positive_definite(hessian: Floats) -> Floats:
    """Far from a minimum some directions curve downward; take the size of their eigenvalues."""
    scale = np.sqrt(np.abs(hessian.diagonal()) + 1e-8)
    values, vectors = np.linalg.eigh(hessian / np.outer(scale, scale))
    vectors = vectors * scale[:, None]
    return vectors * np.maximum(np.abs(values), 1e-6) @ vectors.T


def _descend(problem: Problem, parameters: Floats, hessian: Floats, fixed: Flags) -> tuple[Floats, bool]:
    """Where the steps end, and whether that is the minimum."""
    nll, gradient_there = problem.evaluate(parameters)
    gradient = gradient_there()
    for _ in range(STEPS_PER_HESSIAN):
        direction = _direction(problem, parameters, gradient, hessian, fixed)
        if direction is None:
            break
        if -gradient @ direction < TOLERANCE**2:
            return parameters, True
        size = min(1.0, LONGEST_STEP / np.abs(direction).max())
        for _ in range(20):
            step = np.clip(parameters + size * direction, problem.lower, problem.upper) - parameters
            new_nll, gradient_there = problem.evaluate(parameters + step)
            if new_nll - nll <= 1e-4 * (gradient @ step) + ROUNDING * abs(nll):
                break
            size /= 3
        else:
            break
        new_gradient = gradient_there()
        change, expected = new_gradient - gradient, hessian @ step
        if change @ step > 1e-3 * (expected @ step) > 0:
            hessian += np.outer(change, change / (change @ step))
            hessian -= np.outer(expected, expected / (expected @ step))
        parameters, nll, gradient = parameters + step, new_nll, new_gradient
    return parameters, False


def _direction(
    problem: Problem, parameters: Floats, gradient: Floats, hessian: Floats, fixed: Flags
) -> Floats | None:
    """Newton's step for the parameters that no bound stops."""
    at_lower, at_upper = parameters < problem.lower + 1e-9, parameters > problem.upper - 1e-9
    free = ~(fixed | (at_lower & (gradient > 0)) | (at_upper & (gradient < 0)))
    while (factor := cholesky(hessian[np.ix_(free, free)])) is not None:
        direction = np.zeros(len(parameters))
        direction[free] = -cho_solve((factor, True), gradient[free], check_finite=False)
        stopped = (at_lower & (direction < 0)) | (at_upper & (direction > 0))
        if not stopped.any():
            return direction
        free &= ~stopped
    return None
