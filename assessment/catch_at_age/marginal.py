"""SDs by marginal likelihood: every other parameter is integrated out by Laplace's approximation.

The penalized fit understates an SD, because the deviations under it are fitted as if they were free.
"""

from dataclasses import dataclass, replace
from math import log, pi

import numpy as np
from scipy import linalg, optimize

from assessment.arrays import Flags, Floats
from assessment.catch_at_age.design.model import Model
from assessment.catch_at_age.estimates import free_hessian
from assessment.catch_at_age.kernel.layout import make_work
from assessment.catch_at_age.optimize import Optimum, cholesky, differentiate_at, metric_at, minimize

SMALLEST_LOG_SD = log(0.01)  # as good as none, and the Hessian is still well conditioned
STEP = 0.01  # in a log SD; wide, since the determinant carries the Hessian's rounding
TOLERANCE = 0.01  # of the distance to the minimum, in standard errors


class _NoInnerMinimum(Exception):
    pass


@dataclass
class _Laplace:
    """The marginal objective as a function of the log SDs. It remembers the last inner fit, to start from."""

    model: Model
    inner: Optimum

    def _half_log_determinant(self, point: Optimum) -> tuple[float, Floats]:
        factor = cholesky(free_hessian(replace(point, free=self.inner.free)))
        if factor is None:
            raise _NoInnerMinimum
        return float(np.log(factor.diagonal()).sum()), factor

    def move_to(self, log_sds: Floats) -> None:
        model, last = self.model, self.inner
        start = last.parameters.copy()
        start[model.is_sd] = log_sds
        metric = metric_at(model, last.parameters, last.gradient, last.hessian, model.is_sd)
        self.inner = minimize(model, start, held=model.is_sd, metric=metric, with_jacobian=True)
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
        gradient, work = inner.gradient[model.is_sd], make_work(model.layout)
        for number, move in enumerate(moves.T):
            above, below = (
                self._half_log_determinant(
                    differentiate_at(model, work, inner.parameters + step * move, model.is_sd)
                )[0]
                for step in (STEP, -STEP)
            )
            gradient[number] += (above - below) / (2 * STEP)
        return objective, gradient


def minimize_marginal(model: Model, start: Floats | None = None) -> Optimum:
    """The estimates at the marginal SDs, with a Hessian that carries the SDs' own uncertainty too."""
    laplace = _Laplace(model, minimize(model, start, held=model.is_sd, with_jacobian=True))
    try:
        return (
            _search(laplace)
            if model.is_sd.any()
            else replace(laplace.inner, objective=laplace.responses()[0])
        )
    except _NoInnerMinimum:
        # With the SDs counted as free their gradient is not nil, so the checklist fails the fit.
        return replace(laplace.inner, free=laplace.inner.free | model.is_sd)


def _search(laplace: _Laplace) -> Optimum:
    model, is_sd = laplace.model, laplace.model.is_sd
    if not laplace.inner.stationary:
        raise _NoInnerMinimum
    terms_under = np.bincount(model.layout.terms.sd_slot, minlength=len(model.position))
    scale = np.sqrt(1.0 + terms_under[model.layout.slots.parameters[is_sd]]) / 2
    lower, upper = np.maximum(model.lower[is_sd], SMALLEST_LOG_SD), model.upper[is_sd]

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
    curvature = np.eye(len(log_sds))
    for number in np.flatnonzero(~on_bound):
        step = 5 * STEP * (np.arange(len(log_sds)) == number)
        curvature[number] = (laplace(log_sds + step)[1] - laplace(log_sds - step)[1]) / (10 * STEP)
    laplace.move_to(log_sds)
    return _joint_optimum(laplace, gradient, (curvature + curvature.T) / 2, on_bound)


def _joint_optimum(laplace: _Laplace, sd_gradient: Floats, sd_hessian: Floats, on_bound: Flags) -> Optimum:
    inner, is_sd = laplace.inner, laplace.model.is_sd
    objective, moves = laplace.responses()
    hessian, gradient, bounded = inner.hessian.copy(), inner.gradient.copy(), inner.on_bound.copy()
    # Set the SDs' block so that, with the others eliminated, what is left is the marginal curvature.
    hessian[np.ix_(is_sd, is_sd)] += sd_hessian - moves.T @ inner.hessian @ moves
    # A differenced gradient is too noisy for the usual test, so judge it against its own standard error.
    settled = np.abs(sd_gradient) < TOLERANCE * np.sqrt(np.abs(sd_hessian.diagonal()))
    gradient[is_sd], bounded[is_sd] = np.where(settled, 0.0, sd_gradient), on_bound
    free = ~(bounded | inner.idle)
    return replace(
        inner, objective=objective, gradient=gradient, hessian=hessian, on_bound=bounded, free=free
    )
