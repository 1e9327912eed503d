"""Finds a model's minimum: compiled L-BFGS steps, rescaled now and then by the true Hessian."""

import time
from dataclasses import dataclass

import numpy as np

from assessment.arrays import Flags, Floats
from assessment.catch_at_age.design.model import Model
from assessment.catch_at_age.kernel import curvature, derivatives, descent, layout
from assessment.catch_at_age.kernel.objective import evaluate
from assessment.estimation.linear_algebra import cholesky, one_blas_thread
from assessment.estimation.point import Point, stopped_by_bounds
from assessment.estimation.slots import Indices, indices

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


@dataclass(frozen=True)
class Metric:
    """A lower Cholesky factor of an approximate Hessian by the search's angles; one row if it is diagonal."""

    factor: Floats
    first_column: Indices


def compile_kernels(model: Model) -> float:
    """Compile the kernels or load them from disk, once in a process. Returns the seconds that took."""
    if descent.descend.overloads:  # type: ignore[attr-defined]
        return 0.0
    began, work, fixed = time.perf_counter(), layout.make_work(model.layout), np.zeros(len(model.start), bool)
    differentiate_at(model, work, model.start.copy(), fixed)
    curvature.sketch_hessian(model.layout, work, model.position)
    descend(
        model, work, model.start, diagonal_metric(_rough_diagonal(model, work, model.start)), fixed, 0, 1.0
    )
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


def _angles(model: Model, parameters: Floats, fixed: Flags) -> tuple[Floats, Floats, Floats, Floats]:
    """Middle, reach and angle for each parameter, and the sine of angle / reach."""
    bounded = np.isfinite(model.lower) & ~fixed
    middle, reach, sine = np.where(fixed, parameters, 0.0), np.where(fixed, 0.0, np.inf), np.zeros(len(fixed))
    angles = parameters - middle
    reach[bounded] = (model.upper[bounded] - model.lower[bounded]) / 2
    middle[bounded] = model.lower[bounded] + reach[bounded]
    # Just short of a bound, where the derivative by the angle would be 0 whichever way the objective falls.
    sine[bounded] = np.clip((parameters - middle)[bounded] / reach[bounded], -1 + 1e-8, 1 - 1e-8)
    angles[bounded] = reach[bounded] * np.arcsin(sine[bounded])
    return middle, reach, angles, sine


def metric_at(model: Model, parameters: Floats, gradient: Floats, hessian: Floats, fixed: Flags) -> Metric:
    """From a Hessian by the parameters, damped as much as it takes to be positive definite."""
    _, reach, _, sine = _angles(model, parameters, fixed)
    stretch = np.where(fixed, 0.0, np.sqrt(1 - sine**2))
    bend = np.abs(gradient * sine) / np.where(fixed, 1.0, reach) + fixed + 1e-9
    damping = 0.0
    while damping < 1e6:
        matrix = hessian * stretch
        matrix *= stretch[:, None]
        diagonal = np.abs(matrix.diagonal()) + bend
        np.fill_diagonal(matrix, diagonal + damping * np.sqrt(diagonal * (1 + diagonal)))
        if (factor := cholesky(matrix)) is not None:
            return Metric(factor, indices((factor != 0).argmax(axis=1)))
        damping = max(1e-4, damping * 8)
    return diagonal_metric(np.ones(len(fixed)))


def diagonal_metric(diagonal: Floats) -> Metric:
    """From a Hessian's diagonal (n,) alone."""
    return Metric(np.sqrt(diagonal)[None], indices(np.arange(len(diagonal))))


def descend(
    model: Model,
    work: layout.Work,
    start: Floats,
    metric: Metric,
    fixed: Flags,
    max_steps: int,
    tolerance: float,
) -> tuple[Floats, float]:
    """Where L-BFGS ends, and how far that seems from the minimum in standard errors. `work` is left there."""
    search = descent.make_search(metric.factor, metric.first_column, *_angles(model, start, fixed)[:3])
    remaining = descent.descend(model.layout, work, search, max_steps, tolerance)
    return search.parameters, remaining


def _rough_diagonal(model: Model, work: layout.Work, start: Floats) -> Floats:
    diagonal = np.zeros(len(model.position))
    evaluate(model.layout, work, start, np.empty(len(start)), False)
    derivatives.guess_hessian_diagonal(model.layout, work, np.zeros_like(work.fitted), diagonal)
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
            parameters, remaining = _approach(model, work, parameters, fixed)
        else:
            parameters, remaining = descend(model, work, parameters, metric, fixed, FINE_STEPS, TOLERANCE)
        return _settle(model, work, parameters, remaining, fixed, with_jacobian)


def rough_stage(model: Model, work: layout.Work, parameters: Floats, fixed: Flags) -> Floats:
    """The first steps from a far start. An SD freed before the rest are near would excuse their misfit."""
    rough = diagonal_metric(_rough_diagonal(model, work, parameters))
    return descend(model, work, parameters, rough, fixed | model.is_sd, ROUGH_STEPS, 0.5)[0]


def _approach(model: Model, work: layout.Work, parameters: Floats, fixed: Flags) -> tuple[Floats, float]:
    parameters = rough_stage(model, work, parameters, fixed)
    diagonal = _rough_diagonal(model, work, parameters)
    if not model.layout.gears.density_dependent.any():  # which the sketch knows nothing of
        sketch = curvature.sketch_hessian(model.layout, work, model.position)
        np.fill_diagonal(sketch, np.where(sketch.diagonal() > 0, sketch.diagonal() + SKETCH_RIDGE, diagonal))
        metric = metric_at(model, parameters, np.zeros(len(fixed)), sketch, fixed)
        found, remaining = descend(model, work, parameters, metric, fixed, SKETCHED_STEPS, TOLERANCE)
        if remaining < 1e-3:  # otherwise the model is too unlike the sketch to be steered by it
            return found, remaining
    # A Hessian costs a gradient for each parameter, so spend as many before asking for one.
    steps = max(len(fixed), FINE_STEPS)
    return descend(model, work, parameters, diagonal_metric(diagonal), fixed, steps, TOLERANCE)


def _settle(
    model: Model, work: layout.Work, parameters: Floats, remaining: float, fixed: Flags, with_jacobian: bool
) -> Optimum:
    for _ in range(MAX_ROUNDS):
        point = differentiate_at(model, work, parameters, fixed, with_jacobian and remaining < 1e-3)
        if not np.isfinite(point.objective) or (remaining < 1e-5 and point.stationary):
            return point
        still = fixed | point.redundant
        metric = metric_at(model, parameters, point.gradient, point.hessian, still)
        parameters, remaining = descend(model, work, parameters, metric, still, FINE_STEPS, TOLERANCE)
    return differentiate_at(model, work, parameters, fixed, with_jacobian)
