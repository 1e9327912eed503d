"""SDs by marginal likelihood: every other parameter is integrated out by Laplace's approximation.

The penalized fit understates an SD, because the deviations under it are fitted as if they were free.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import log, pi
from typing import Generic, TypeVar

import numpy as np
from scipy import linalg, optimize

from assessment.arrays import Flags, Floats, Integers
from assessment.estimation.linear_algebra import cholesky
from assessment.estimation.point import Point, free_hessian

MIN_LOG_SD = log(0.01)  # as good as none, and the Hessian is still well conditioned
STEP = 0.01  # in a log SD; wide, since the determinant carries the Hessian's rounding
TOLERANCE = 0.01  # of the distance to the minimum, in standard errors

AnyPoint = TypeVar("AnyPoint", bound=Point)


@dataclass(frozen=True)
class InnerProblem(Generic[AnyPoint]):
    """What Laplace's approximation needs of a model with n parameters, of which K are log SDs."""

    is_sd: Flags  # (n,)
    lower: Floats  # (n,)
    upper: Floats  # (n,)
    term_counts: Integers  # (K,) how many normal terms have each SD
    minimize: Callable[[Floats, AnyPoint], AnyPoint]  # with the SDs fixed, from a start and a point near it
    differentiate: Callable[[Floats], Point]


class _NoInnerMinimum(Exception):
    pass


@dataclass
class _Laplace(Generic[AnyPoint]):
    """The marginal objective as a function of the log SDs. It remembers the last inner fit, to start from."""

    model: InnerProblem[AnyPoint]
    inner: AnyPoint

    def _half_log_determinant(self, point: Point) -> tuple[float, Floats]:
        factor = cholesky(free_hessian(replace(point, free=self.inner.free)))
        if factor is None:
            raise _NoInnerMinimum
        return float(np.log(factor.diagonal()).sum()), factor

    def move_to(self, log_sds: Floats) -> None:
        model, last = self.model, self.inner
        start = last.parameters.copy()
        start[model.is_sd] = log_sds
        self.inner = model.minimize(start, last)
        if not self.inner.stationary:
            raise _NoInnerMinimum

    def responses(self) -> tuple[float, Floats]:
        """The marginal objective, and how far each parameter moves (n, SDs) for a unit of each log SD."""
        inner, is_sd = self.inner, self.model.is_sd
        half_log_determinant, factor = self._half_log_determinant(inner)
        moves = -linalg.cho_solve((factor, True), inner.hessian[:, is_sd] * inner.free[:, None])
        moves[is_sd] = np.eye(is_sd.sum())
        return inner.objective + half_log_determinant - inner.free.sum() * log(2 * pi) / 2, moves

    def __call__(self, log_sds: Floats) -> tuple[float, Floats]:
        self.move_to(log_sds)
        model, inner = self.model, self.inner
        objective, moves = self.responses()
        gradient = inner.gradient[model.is_sd]
        for number, move in enumerate(moves.T):
            above, below = (
                self._half_log_determinant(model.differentiate(inner.parameters + step * move))[0]
                for step in (STEP, -STEP)
            )
            gradient[number] += (above - below) / (2 * STEP)
        return objective, gradient


def minimize_laplace(model: InnerProblem[AnyPoint], inner: AnyPoint) -> AnyPoint:
    """The point at the SDs that minimize nll + log|H| / 2 - m log(2 pi) / 2, searching from `inner`.

    The nll is at its minimum over the m other free parameters, as it is at `inner`, and H is their Hessian.
    The Hessian returned carries the SDs' own uncertainty too.
    """
    laplace = _Laplace(model, inner)
    try:
        return _search(laplace) if model.is_sd.any() else replace(inner, objective=laplace.responses()[0])
    except _NoInnerMinimum:
        # With the SDs counted as free their gradient is not nil, so the checklist fails the fit.
        return replace(laplace.inner, free=laplace.inner.free | model.is_sd)


def _search(laplace: _Laplace[AnyPoint]) -> AnyPoint:
    model, is_sd = laplace.model, laplace.model.is_sd
    if not laplace.inner.stationary:
        raise _NoInnerMinimum
    scale = np.sqrt(1.0 + model.term_counts) / 2
    lower, upper = np.maximum(model.lower[is_sd], MIN_LOG_SD), model.upper[is_sd]

    def scaled(point: Floats) -> tuple[float, Floats]:
        objective, gradient = laplace(point / scale)
        return objective, gradient / scale

    found = optimize.minimize(
        scaled,
        laplace.inner.parameters[is_sd] * scale,
        jac=True,
        method="L-BFGS-B",
        bounds=optimize.Bounds(lower * scale, upper * scale),
        options={"gtol": 1e-4, "ftol": 0.0, "maxfun": 80, "maxls": 6},
    )
    log_sds, gradient = found.x / scale, found.jac * scale
    on_bound = (log_sds < lower + 1e-6) | (log_sds > upper - 1e-6)
    sd_hessian = np.eye(len(log_sds))
    for number in np.flatnonzero(~on_bound):
        step = 5 * STEP * (np.arange(len(log_sds)) == number)
        sd_hessian[number] = (laplace(log_sds + step)[1] - laplace(log_sds - step)[1]) / (10 * STEP)
    laplace.move_to(log_sds)
    return _joint_optimum(laplace, gradient, (sd_hessian + sd_hessian.T) / 2, on_bound)


def _joint_optimum(
    laplace: _Laplace[AnyPoint], sd_gradient: Floats, sd_hessian: Floats, on_bound: Flags
) -> AnyPoint:
    inner, is_sd = laplace.inner, laplace.model.is_sd
    objective, moves = laplace.responses()
    hessian, gradient, bounded = inner.hessian.copy(), inner.gradient.copy(), inner.on_bound.copy()
    # Set the SDs' block so that, with the others eliminated, what is left is the marginal Hessian.
    hessian[np.ix_(is_sd, is_sd)] += sd_hessian - moves.T @ inner.hessian @ moves
    # A differenced gradient is too noisy for the usual test, so judge it against its own standard error.
    settled = np.abs(sd_gradient) < TOLERANCE * np.sqrt(np.abs(sd_hessian.diagonal()))
    gradient[is_sd], bounded[is_sd] = np.where(settled, 0.0, sd_gradient), on_bound
    free = ~(bounded | inner.redundant)
    return replace(
        inner, objective=objective, gradient=gradient, hessian=hessian, on_bound=bounded, free=free
    )
