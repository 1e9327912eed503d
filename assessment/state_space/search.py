"""The minimum of the Laplace objective, and its Hessian there."""

from dataclasses import dataclass
from math import inf

import numpy as np
from scipy.linalg import lapack

from assessment.arrays import Flags, Floats
from assessment.state_space.laplace import EXACT, Evaluation, Laplace

MAX_STEPS, MAX_CUTS = 300, 12
LONGEST_STEP = 1.0  # in any one log SD, or other parameter of a covariance
# Squared distances to the minimum, in standard errors.
FAR, ARRIVED = 1.0, 1e-7
ROUNDING = 1e-10  # of the objective, relative to its size
NUDGE = 1e-5


@dataclass(frozen=True)
class Bounds:
    """The least and greatest values (P,) of the parameters."""

    lower: Floats
    upper: Floats

    def stop(self, parameters: Floats, direction: Floats) -> Flags:
        """The parameters that a bound keeps from moving in `direction`."""
        return np.where(direction < 0, parameters < self.lower + 1e-9, parameters > self.upper - 1e-9)


def minimize(
    laplace: Laplace, bounds: Bounds, parameters: Floats, states: Floats, within: float = ARRIVED
) -> Evaluation:
    """Where the search ends. The caller judges whether that is a minimum.

    Far from the minimum the average information stands in for the Hessian; nearer, BFGS updates improve it.
    Each search for the states' mode starts where its derivatives predict it.
    """
    here = laplace.at(np.clip(parameters, bounds.lower, bounds.upper), states, 1e-3)
    if here.objective == inf:
        return here
    variances, distance, tolerance = laplace.model.covariances.log_sds.shape[1], inf, 1e-3
    for number in range(MAX_STEPS):
        if distance > FAR or number % 25 == 0:
            moves, hessian = laplace.responses()
        direction = newton_step(bounds, here, hessian)
        # A parameter that the records say little of must not hold the others back.
        longest = LONGEST_STEP * np.where(np.arange(len(direction)) < variances, 1.0, 3.0)
        damping = 1.0
        while (np.abs(direction) > longest).any():
            direction = newton_step(
                bounds, here, hessian + np.diag(damping * (np.abs(here.gradient) + 1e-9) / longest)
            )
            damping *= 2
        distance = -float(here.gradient @ direction)
        if not distance > within:
            break
        slack = ROUNDING * (1 + abs(here.objective)) + 10 * tolerance
        tolerance = min(max(1e-3 * distance, EXACT), 1e-2)
        for _ in range(MAX_CUTS):
            step = np.clip(here.parameters + direction, bounds.lower, bounds.upper) - here.parameters
            there = laplace.at(here.parameters + step, here.states + moves @ step, tolerance)
            if there.objective - here.objective <= 1e-4 * (here.gradient @ step) + slack:
                break
            direction = direction / 3
        else:
            break
        change, expected = there.gradient - here.gradient, hessian @ step
        if (curvature := expected @ step) > 0:
            if change @ step < 0.2 * curvature:  # Powell's damping keeps the matrix positive definite
                change = expected + (change - expected) * 0.8 * curvature / (curvature - change @ step)
            hessian = (
                hessian
                + np.outer(change, change / (change @ step))
                - np.outer(expected, expected / curvature)
            )
        here = there
    return here


def newton_step(bounds: Bounds, here: Evaluation, hessian: Floats) -> Floats:
    """Newton's step (P,) for the parameters that no bound stops."""
    stopped, ridge = bounds.stop(here.parameters, -here.gradient), 1e-9
    while ridge < 1e12:
        matrix = hessian * np.outer(~stopped, ~stopped) + np.diag(stopped + ridge)
        _, direction, failed = lapack.dposv(matrix, -here.gradient * ~stopped)
        if failed:
            ridge *= 100
        elif (blocked := bounds.stop(here.parameters, direction) & ~stopped).any():
            stopped |= blocked
        else:
            return direction
    return np.zeros(len(stopped))


def hessian_at(laplace: Laplace, here: Evaluation, moves: Floats) -> Floats:
    """L's Hessian (P, P), by differences of its exact gradient. `moves` (n, P) are the mode's derivatives.

    With the states moved as those predict, no further Newton step is needed.
    """
    changes = np.array(
        [
            laplace.at(here.parameters + nudge, here.states + NUDGE * move, 1e-8).gradient - here.gradient
            for nudge, move in zip(NUDGE * np.eye(len(here.parameters)), moves.T, strict=True)
        ]
    )
    return (changes + changes.T) / (2 * NUDGE)
