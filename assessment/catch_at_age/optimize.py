"""Finds a model's minimum: compiled L-BFGS steps, rescaled now and then by the true Hessian."""

import time
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from assessment.arrays import Flags, Floats
from assessment.catch_at_age.design.model import Model
from assessment.catch_at_age.kernel import curvature, derivatives, descent, layout
from assessment.catch_at_age.kernel.descent import LARGEST_SINE, Metric
from assessment.catch_at_age.kernel.objective import evaluate
from assessment.estimation.linear_algebra import cholesky, one_blas_thread
from assessment.estimation.point import Point, stopped_by_bounds
from assessment.estimation.slots import indices

TOLERANCE = 3e-8  # of the distance to the minimum, in standard errors
ROUGH_STEPS, FINE_STEPS, MAX_ROUNDS = 40, 80, 30
SKETCHED_STEPS, SKETCH_RIDGE = 70, 5.0  # the ridge stands in for what the sketch leaves out
FLAT_EIGENVALUE, FLAT_GRADIENT = 0.01, 1e-3  # a standard error of 10 on the log scale, were all else known


@dataclass(frozen=True)
class Optimum(Point):
    """A point of the catch-at-age model's objective."""

    work: layout.Work  # the kernel's values there

    @property
    def misses(self) -> Floats:
        """Each normal term's residual in SDs, without its sign."""
        return np.sqrt(self.work.residual * self.work.d_residual)


class Descent(NamedTuple):
    """Where L-BFGS ended."""

    parameters: Floats
    remaining: float  # how far that seems from the minimum, in standard errors
    objective: float


def compile_kernels(model: Model) -> float:
    """Compile the kernels or load them from disk, once in a process. Returns the seconds that took."""
    if descent.descend.overloads:  # type: ignore[attr-defined]
        return 0.0
    began, work, fixed = time.perf_counter(), layout.make_work(model.layout), np.zeros(len(model.start), bool)
    differentiate_at(model, work, model.start.copy(), fixed)
    curvature.sketch_hessian(model.layout, work, model.position)
    rough_stage(model, work, model.start, fixed)
    return time.perf_counter() - began


def differentiate_at(
    model: Model, work: layout.Work, parameters: Floats, fixed: Flags, with_jacobian: bool = False
) -> Optimum:
    """The objective, gradient and Hessian at `parameters`."""
    count, linear = len(parameters), model.layout.slots.linear_count
    gradient, hessian = np.empty(count), np.zeros((count, count))
    reported = np.empty(layout.report_size(model.layout))
    jacobian = np.empty((count - linear if with_jacobian else 0, len(reported)))
    objective = derivatives.differentiate(
        model.layout, work, model.position, parameters, gradient, hessian, reported, jacobian
    )
    on_bound = stopped_by_bounds(parameters, gradient, model.lower, model.upper, model.may_vanish) & ~fixed
    redundant = _redundant(model, gradient, hessian, ~(fixed | on_bound))
    free = ~(fixed | on_bound | redundant)
    return Optimum(
        parameters,
        objective,
        gradient,
        hessian,
        free,
        on_bound,
        reported,
        jacobian,
        work,
        redundant=redundant,
    )


def _redundant(model: Model, gradient: Floats, hessian: Floats, free: Flags) -> Flags:
    """A limb that is steep enough, or outside the ages, is the same at every age for many parameters."""
    redundant = np.zeros(len(free), bool)
    for inputs in model.position[model.layout.slots.curve_inputs]:
        own = [place for place in inputs if place >= 0 and free[place]]
        while own and np.isfinite(block := hessian[np.ix_(own, own)]).all():
            values, vectors = np.linalg.eigh(block)
            if abs(values[0]) > FLAT_EIGENVALUE or np.abs(gradient[own]).max() > FLAT_GRADIENT:
                break
            redundant[own.pop(np.abs(vectors[:, 0]).argmax())] = True
    return redundant


def _sines(model: Model, parameters: Floats) -> tuple[Floats, Floats]:
    """Each parameter's reach, and the sine of its angle / reach, which is 0 if it has no bounds."""
    reach = (model.upper - model.lower) / 2
    sine = (parameters - np.where(np.isfinite(reach), model.lower, parameters)) / reach - np.isfinite(reach)
    return reach, np.clip(sine, -LARGEST_SINE, LARGEST_SINE)


def _metric(scale: Floats, factor: Floats, is_inverse: bool = False) -> Metric:
    return Metric(scale, factor, indices((factor != 0).argmax(axis=1)), is_inverse)


def metric_at(model: Model, parameters: Floats, gradient: Floats, hessian: Floats, fixed: Flags) -> Metric:
    """From a Hessian by the parameters, damped as much as it takes to be positive definite."""
    reach, sine = _sines(model, parameters)
    stretch = np.where(fixed, 1.0, np.sqrt(1 - sine**2))
    bend = np.abs(gradient * sine) / reach + 1e-9
    diagonal = np.where(fixed, 1.0, np.abs(hessian.diagonal()) * stretch**2 + bend)  # by the angles
    damping = 0.0
    while damping < 1e6:
        matrix = hessian.copy()
        matrix[fixed] = matrix[:, fixed] = 0.0
        np.fill_diagonal(matrix, (diagonal + damping * np.sqrt(diagonal * (1 + diagonal))) / stretch**2)
        if (factor := cholesky(matrix)) is not None:
            return _metric(stretch, factor)
        damping = max(1e-4, damping * 8)
    return diagonal_metric(np.ones(len(fixed)))


def metric_of_root(model: Model, parameters: Floats, root: Floats) -> Metric:
    """At a minimum where every parameter is free, the standard errors' `root` spares a Cholesky factor."""
    return _metric(np.sqrt(1 - _sines(model, parameters)[1] ** 2), root, is_inverse=True)


def diagonal_metric(diagonal: Floats) -> Metric:
    """From a Hessian's diagonal (n,) alone."""
    return Metric(np.sqrt(diagonal), np.empty((0, 0)), indices([]), False)


def descend(
    model: Model,
    work: layout.Work,
    start: Floats,
    metric: Metric,
    fixed: Flags,
    max_steps: int,
    tolerance: float,
) -> Descent:
    """L-BFGS from `start`. `work` is left where it ends."""
    search = descent.make_search(metric, model.lower, model.upper, fixed, start)
    return Descent(search.parameters, *descent.descend(model.layout, work, search, max_steps, tolerance))


def _rough_diagonal(model: Model, work: layout.Work) -> Floats:
    """At the parameters that `work` was left at."""
    diagonal = np.zeros(len(model.position))
    derivatives.guess_hessian_diagonal(model.layout, work, np.zeros(work.fitted.shape), diagonal)
    return diagonal[model.layout.slots.parameters] + 1.0


def minimize(
    model: Model,
    start: Floats | None = None,
    *,
    fixed: Flags | None = None,
    metric: Metric | None = None,
    with_jacobian: bool = False,
) -> Optimum:
    """A minimum over all but the `fixed` parameters. A like fit's `metric` saves the rough stage."""
    parameters = model.start.copy() if start is None else start.copy()
    fixed = np.zeros(len(parameters), bool) if fixed is None else fixed
    work = layout.make_work(model.layout)
    with one_blas_thread(), np.errstate(all="ignore"):
        if metric is None:
            near = _approach(model, work, parameters, fixed)
        else:
            near = descend(model, work, parameters, metric, fixed, FINE_STEPS, TOLERANCE)
        return _settle(model, work, near, fixed, with_jacobian)


def rough_stage(model: Model, work: layout.Work, parameters: Floats, fixed: Flags) -> Floats:
    """The first steps from a far start. An SD freed before the rest are near would excuse their misfit."""
    evaluate(model.layout, work, parameters, np.empty(len(parameters)), False)
    rough = diagonal_metric(_rough_diagonal(model, work))
    return descend(model, work, parameters, rough, fixed | model.is_sd, ROUGH_STEPS, 0.5).parameters


def _approach(model: Model, work: layout.Work, parameters: Floats, fixed: Flags) -> Descent:
    parameters = rough_stage(model, work, parameters, fixed)
    diagonal = _rough_diagonal(model, work)
    if not model.layout.gears.density_dependent.any():  # which the sketch knows nothing of
        sketch = curvature.sketch_hessian(model.layout, work, model.position)
        np.fill_diagonal(sketch, np.where(sketch.diagonal() > 0, sketch.diagonal() + SKETCH_RIDGE, diagonal))
        metric = metric_at(model, parameters, np.zeros(len(fixed)), sketch, fixed)
        found = descend(model, work, parameters, metric, fixed, SKETCHED_STEPS, TOLERANCE)
        if found.remaining < 1e-3:  # otherwise the model is too unlike the sketch to be steered by it
            return found
    # A Hessian costs a gradient for each parameter, so spend as many before asking for one.
    steps = max(len(fixed), FINE_STEPS)
    return descend(model, work, parameters, diagonal_metric(diagonal), fixed, steps, TOLERANCE)


def _settle(model: Model, work: layout.Work, near: Descent, fixed: Flags, with_jacobian: bool) -> Optimum:
    for _ in range(MAX_ROUNDS):
        point = differentiate_at(model, work, near.parameters, fixed, with_jacobian and near.remaining < 1e-3)
        if not np.isfinite(point.objective) or (near.remaining < 1e-5 and point.stationary):
            return point
        still = fixed | point.redundant
        metric = metric_at(model, near.parameters, point.gradient, point.hessian, still)
        near = descend(model, work, near.parameters, metric, still, FINE_STEPS, TOLERANCE)
    return differentiate_at(model, work, near.parameters, fixed, with_jacobian)
