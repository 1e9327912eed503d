"""The search for a mixed model's optimum, and what it finds."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, minimize

from assessment.arrays import Flags, Floats
from assessment.indices.mixed.intercepts import Intercepts

Objective = Callable[[Floats], tuple[float, Floats]]

# Parameters are searched in units of about one standard error, so one tolerance serves them all.
_AIMED_GRADIENT = 1e-5
_ACCEPTED_GRADIENT = 5e-3


@dataclass(frozen=True)
class MixedFit:
    """A mixed model's estimates, on the scale of its linear predictor."""

    coefficients: Floats
    covariance: Floats | None  # of the coefficients; None where it was not asked for, or does not exist
    variances: Floats  # of each random term
    dispersion: Floats  # the distribution's own parameters
    predictor: Floats  # of each set, with its random effects
    log_likelihood: float
    converged: bool


class VarianceScale:
    """Variances are searched as log(1 + variance * a group's weight).

    That can reach zero and leave it again, which an SD or a log variance cannot, and its Hessian is
    about half the number of groups whatever the variance.
    """

    def __init__(self, intercepts: Intercepts, total_weight: float) -> None:
        self.group_weight = total_weight / intercepts.levels
        self.unit = np.sqrt(2 / intercepts.levels)
        self.start = 0.5 / self.unit
        self.upper = 20 / self.unit

    def variances(self, point: Floats) -> Floats:
        """Each random term's variance (terms,), from its searched value."""
        return np.expm1(point * self.unit) / self.group_weight

    def stretch(self, point: Floats) -> Floats:
        """The derivative of each variance by its searched value."""
        return self.unit * np.exp(point * self.unit) / self.group_weight


def descend(objective: Objective, start: Floats, lower: Floats, upper: Floats) -> tuple[Floats, bool]:
    """The minimum within the bounds, and whether it was reached."""
    point = start
    if not len(point):
        return point, True
    options = {"gtol": _AIMED_GRADIENT, "ftol": 1e-14, "maxiter": 300, "maxcor": 20}
    for _ in range(3):  # a fresh start clears a Hessian learnt far from the optimum
        found = minimize(
            objective, point, jac=True, method="L-BFGS-B", bounds=Bounds(lower, upper), options=options
        )
        point = found.x
        at_bound: Flags = ((point <= lower) & (found.jac > 0)) | ((point >= upper) & (found.jac < 0))
        if np.isfinite(found.fun) and np.all(np.abs(found.jac[~at_bound]) < _ACCEPTED_GRADIENT):
            return point, True
    return point, False
