"""A point of a model's objective, which is its negative log-likelihood with any penalties and priors."""

from dataclasses import dataclass, field

import numpy as np

from assessment.arrays import Flags, Floats

MAX_GRADIENT = 1e-4  # at a minimum
ON_BOUND = 1e-5
NEGLIGIBLE = np.log(100.0)  # a quantity that may vanish counts as gone within this of its bound


@dataclass(frozen=True)
class Point:
    """A point of any model's objective, with its gradient (n,) and Hessian (n, n)."""

    parameters: Floats
    objective: float
    gradient: Floats
    hessian: Floats
    free: Flags  # neither fixed, on a bound nor redundant
    on_bound: Flags
    reported: Floats
    reported_jacobian: Floats  # (parameters that are not linear, reported); empty unless asked for
    # Of a selectivity curve that is the same whatever their values.
    redundant: Flags = field(default_factory=lambda: np.array(False), kw_only=True)

    @property
    def max_gradient(self) -> float:
        return float(np.abs(self.gradient[self.free]).max(initial=0.0))

    @property
    def stationary(self) -> bool:
        return bool(np.isfinite(self.objective)) and self.max_gradient < MAX_GRADIENT


def free_hessian(optimum: Point) -> Floats:
    """A copy of the Hessian in which parameters that are not free have the identity's rows."""
    matrix, fixed = optimum.hessian.copy(), np.flatnonzero(~optimum.free)
    matrix[fixed], matrix[:, fixed] = 0.0, 0.0
    matrix[fixed, fixed] = 1.0
    return matrix


def stopped_by_bounds(
    parameters: Floats, gradient: Floats, lower: Floats, upper: Floats, may_vanish: Flags
) -> Flags:
    """The parameters that lie at a bound, with a gradient that does not lead away from it. All are (n,)."""
    low = (parameters - lower < np.where(may_vanish, NEGLIGIBLE, ON_BOUND)) & (gradient > -1e-7)
    return low | ((upper - parameters < ON_BOUND) & (gradient < 1e-7))
