"""Finds a model's minimum: compiled L-BFGS steps, rescaled now and then by the true Hessian."""

import time
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from functools import cache

import numpy as np
from scipy.linalg import lapack
from threadpoolctl import ThreadpoolController

from assessment.arrays import Flags, Floats
from assessment.catch_at_age.design.model import Model
from assessment.catch_at_age.kernel import curvature, descent, layout
from assessment.catch_at_age.kernel.objective import evaluate

LARGEST_GRADIENT = 1e-4  # at a minimum
TOLERANCE = 3e-8  # of the distance to the minimum, in standard errors
ROUGH_STEPS, FINE_STEPS, MAX_ROUNDS = 40, 80, 30
ON_BOUND = 1e-5
NEGLIGIBLE = np.log(100.0)  # a quantity that may vanish counts as gone within this of its bound
IDLE_CURVATURE, IDLE_GRADIENT = 0.01, 1e-3  # a standard error of 10 on the log scale, were all else known


@dataclass(frozen=True)
class Point:
    """A point of any model's objective, with its curvature."""

    parameters: Floats
    objective: float
    gradient: Floats
    hessian: Floats
    free: Flags  # neither held, on a bound nor idle
    on_bound: Flags
    reported: Floats
    reported_jacobian: Floats  # (parameters that are not linear, reported); empty unless asked for
    # Of a selectivity curve that is the same whatever their values.
    idle: Flags = field(default_factory=lambda: np.array(False), kw_only=True)

    @property
    def max_gradient(self) -> float:
        return float(np.abs(self.gradient[self.free]).max(initial=0.0))

    @property
    def stationary(self) -> bool:
        return bool(np.isfinite(self.objective)) and self.max_gradient < LARGEST_GRADIENT


@dataclass(frozen=True)
class Optimum(Point):
    work: layout.Work  # the kernel's values there

    @property
    def misses(self) -> Floats:
        """Each normal term's residual in SDs, without its sign."""
        return np.sqrt(self.work.residual * self.work.d_residual)


@dataclass(frozen=True)
class Metric:
    """A lower Cholesky factor of an approximate Hessian by the search's angles."""

    factor: Floats
    first_column: layout.Indices


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_blas_thread() -> AbstractContextManager[object]:
    """On matrices this small, more threads only wait for each other."""
    return _thread_pools().limit(limits=1, user_api="blas")


def compile_kernels(model: Model) -> float:
    """Compile the kernels or load them from disk, once in a process. Returns the seconds that took."""
    if descent.descend.signatures:  # type: ignore[attr-defined]
        return 0.0
    began, work, held = time.perf_counter(), layout.make_work(model.layout), np.zeros(len(model.start), bool)
    differentiate_at(model, work, model.start.copy(), held)
    descend(
        model, work, model.start, _diagonal_metric(_rough_curvatures(model, work, model.start)), held, 0, 1.0
    )
    return time.perf_counter() - began


def cholesky(matrix: Floats) -> Floats | None:
    """The lower factor of a symmetric matrix, which is overwritten; None unless it is positive definite."""
    upper, failed = lapack.dpotrf(matrix.T, lower=False, overwrite_a=True, clean=True)
    return None if failed or not np.isfinite(upper[-1, -1]) else upper.T


def differentiate_at(
    model: Model, work: layout.Work, parameters: Floats, held: Flags, with_jacobian: bool = False
) -> Optimum:
    """The objective, gradient and Hessian at `parameters`."""
    count, linear = len(parameters), model.layout.slots.linear_count
    gradient, hessian = np.empty(count), np.zeros((count, count))
    reported = np.empty(layout.report_size(model.layout))
    slopes = np.empty((count - linear if with_jacobian else 0, len(reported)))
    objective = curvature.differentiate(
        model.layout, work, model.position, parameters, gradient, hessian, reported, slopes
    )
    margin = np.where(model.may_vanish, NEGLIGIBLE, ON_BOUND)
    low = (parameters - model.lower < margin) & (gradient > -1e-7)
    high = (model.upper - parameters < ON_BOUND) & (gradient < 1e-7)
    on_bound = (low | high) & ~held
    idle = _idle(model, gradient, hessian, ~(held | on_bound))
    free = ~(held | on_bound | idle)
    return Optimum(
        parameters, objective, gradient, hessian, free, on_bound, reported, slopes, work, idle=idle
    )


def _idle(model: Model, gradient: Floats, hessian: Floats, free: Flags) -> Flags:
    """A limb that is steep enough, or outside the ages, is the same at every age for many parameters."""
    idle = np.zeros(len(free), bool)
    for inputs in model.position[model.layout.slots.curve_inputs]:
        own = [place for place in inputs if place >= 0 and free[place]]
        while own and np.isfinite(block := hessian[np.ix_(own, own)]).all():
            values, vectors = np.linalg.eigh(block)
            if abs(values[0]) > IDLE_CURVATURE or np.abs(gradient[own]).max() > IDLE_GRADIENT:
                break
            idle[own.pop(np.abs(vectors[:, 0]).argmax())] = True
    return idle


def _angles(model: Model, parameters: Floats, held: Flags) -> tuple[Floats, Floats, Floats, Floats]:
    """Middle, reach and angle for each parameter, and the sine of angle / reach."""
    bounded = np.isfinite(model.lower) & ~held
    middle, reach, sine = np.where(held, parameters, 0.0), np.where(held, 0.0, np.inf), np.zeros(len(held))
    angles = parameters - middle
    reach[bounded] = (model.upper[bounded] - model.lower[bounded]) / 2
    middle[bounded] = model.lower[bounded] + reach[bounded]
    # Just short of a bound, where the slope by the angle would be 0 whichever way the objective falls.
    sine[bounded] = np.clip((parameters - middle)[bounded] / reach[bounded], -1 + 1e-8, 1 - 1e-8)
    angles[bounded] = reach[bounded] * np.arcsin(sine[bounded])
    return middle, reach, angles, sine


def metric_at(model: Model, parameters: Floats, gradient: Floats, hessian: Floats, held: Flags) -> Metric:
    """From a Hessian by the parameters, damped as much as it takes to be positive definite."""
    _, reach, _, sine = _angles(model, parameters, held)
    stretch = np.where(held, 0.0, np.sqrt(1 - sine**2))
    bend = np.abs(gradient * sine) / np.where(held, 1.0, reach) + held + 1e-9
    damping = 0.0
    while damping < 1e6:
        matrix = hessian * stretch
        matrix *= stretch[:, None]
        diagonal = np.abs(matrix.diagonal()) + bend
        np.fill_diagonal(matrix, diagonal + damping * np.sqrt(diagonal * (1 + diagonal)))
        if (factor := cholesky(matrix)) is not None:
            return Metric(factor, layout.indices((factor != 0).argmax(axis=1)))
        damping = max(1e-4, damping * 8)
    return _diagonal_metric(np.ones(len(held)))


def _diagonal_metric(curvatures: Floats) -> Metric:
    return Metric(np.diag(np.sqrt(curvatures)), layout.indices(np.arange(len(curvatures))))


def descend(
    model: Model,
    work: layout.Work,
    start: Floats,
    metric: Metric,
    held: Flags,
    most_steps: int,
    tolerance: float,
) -> tuple[Floats, float]:
    """Where L-BFGS ends, and how far that seems from the minimum in standard errors. `work` is left there."""
    search = descent.make_search(metric.factor, metric.first_column, *_angles(model, start, held)[:3])
    remaining = descent.descend(model.layout, work, search, most_steps, tolerance)
    return search.parameters, remaining


def _rough_curvatures(model: Model, work: layout.Work, start: Floats) -> Floats:
    curvatures = np.zeros(len(model.position))
    evaluate(model.layout, work, start, np.empty(len(start)), False)
    curvature.guess_curvatures(model.layout, work, np.zeros_like(work.fitted), curvatures)
    return curvatures[model.layout.slots.parameters] + 1.0


def minimize(
    model: Model,
    start: Floats | None = None,
    *,
    held: Flags | None = None,
    metric: Metric | None = None,
    with_jacobian: bool = False,
) -> Optimum:
    """A minimum over all but the `held` parameters. A like fit's `metric` saves the rough stage."""
    parameters = model.start.copy() if start is None else start.copy()
    held = np.zeros(len(parameters), bool) if held is None else held
    work = layout.make_work(model.layout)
    with one_blas_thread(), np.errstate(all="ignore"):
        if metric is None:
            parameters, remaining = _approach(model, work, parameters, held)
        else:
            parameters, remaining = descend(model, work, parameters, metric, held, FINE_STEPS, TOLERANCE)
        return _settle(model, work, parameters, remaining, held, with_jacobian)


def rough_stage(model: Model, work: layout.Work, parameters: Floats, held: Flags) -> Floats:
    """The first steps from a far start. An SD freed before the rest are near would excuse their misfit."""
    rough = _diagonal_metric(_rough_curvatures(model, work, parameters))
    return descend(model, work, parameters, rough, held | model.is_sd, ROUGH_STEPS, 0.5)[0]


def _approach(model: Model, work: layout.Work, parameters: Floats, held: Flags) -> tuple[Floats, float]:
    parameters = rough_stage(model, work, parameters, held)
    # A Hessian costs a gradient for each parameter, so spend as many before asking for one.
    rough = _diagonal_metric(_rough_curvatures(model, work, parameters))
    return descend(model, work, parameters, rough, held, max(len(held), FINE_STEPS), TOLERANCE)


def _settle(
    model: Model, work: layout.Work, parameters: Floats, remaining: float, held: Flags, with_jacobian: bool
) -> Optimum:
    for _ in range(MAX_ROUNDS):
        point = differentiate_at(model, work, parameters, held, with_jacobian and remaining < 1e-3)
        if not np.isfinite(point.objective) or (remaining < 1e-5 and point.stationary):
            return point
        still = held | point.idle
        metric = metric_at(model, parameters, point.gradient, point.hessian, still)
        parameters, remaining = descend(model, work, parameters, metric, still, FINE_STEPS, TOLERANCE)
    return differentiate_at(model, work, parameters, held, with_jacobian)
