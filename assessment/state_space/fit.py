"""From a stock's settings and records to the state-space model's estimates, with standard errors."""

import time
from dataclasses import dataclass, replace
from math import inf, log

import numpy as np

from assessment.arrays import Floats
from assessment.checks import Check
from assessment.estimation import plausibility
from assessment.estimation.checklist import check_estimates
from assessment.estimation.linear_algebra import one_blas_thread
from assessment.estimation.point import MAX_GRADIENT, Point
from assessment.records import AnnualRecords
from assessment.settings.stock import StockSettings
from assessment.state_space.data import Data, state_space_data
from assessment.state_space.estimates import Estimates, estimates_at
from assessment.state_space.kernel.marginal import cross_derivatives
from assessment.state_space.laplace import Evaluation, Laplace
from assessment.state_space.model import CATCHABILITY, DISTANCE, F_CORRELATION, SLOPE, Model, build_model
from assessment.state_space.search import Bounds, hessian_at, minimize, newton_step

STARTING_FS = (0.3, 0.08, 0.9)  # in turn, until one leads to a minimum
MAX_POLISHES = 4


@dataclass(frozen=True)
class Fit:
    """Self-contained: every table and diagnostic starts from one of these."""

    model: Model
    estimates: Estimates
    checklist: tuple[Check, ...]
    seconds: float

    @property
    def objective(self) -> float:
        return self.estimates.optimum.objective

    @property
    def passed(self) -> bool:
        return all(check.status != "fail" for check in self.checklist)


def check_model(settings: StockSettings, records: AnnualRecords, year: int) -> None:
    """Raise what building the model would, without fitting it."""
    build_model(settings, state_space_data(settings, records, year))


def fit_stock(settings: StockSettings, records: AnnualRecords, year: int | None = None) -> Fit:
    """Fit the state-space model to the records up to the terminal `year`, by default the last with a catch.

    A fit that fails is returned with its checklist, not raised.
    """
    return fit_data(settings, state_space_data(settings, records, year))


def fit_data(settings: StockSettings, data: Data, near: Fit | None = None) -> Fit:
    """Search from the optimum of `near`, a fit of the same ages and first year, and otherwise from cold."""
    with one_blas_thread():
        if not cross_derivatives.signatures:  # type: ignore[attr-defined]
            _compile(build_model(settings, data))
        began = time.perf_counter()
        laplace, attempts = Laplace(build_model(settings, data)), []
        for typical_f in (None, *STARTING_FS) if near else STARTING_FS:
            if near and typical_f is None:
                start = warm_start(
                    laplace, near.model, near.estimates.optimum.parameters, near.estimates.states
                )
            else:
                start = _cold_start(laplace, typical_f or STARTING_FS[0])
            attempts.append(_estimate(laplace, minimize(laplace, _bounds(laplace.model), *start)))
            if attempts[-1].converged:
                break
        if near is None and attempts[-1].converged:
            attempts += _from_a_high_f(laplace, attempts[-1])
        estimates = min(attempts, key=lambda each: (not each.converged, each.optimum.objective))
        checklist = *_checklist(laplace.model, estimates), *_rival_minima(estimates, attempts)
        return Fit(laplace.model, estimates, checklist, time.perf_counter() - began)


def _from_a_high_f(laplace: Laplace, found: Estimates) -> list[Estimates]:
    """The states may have several modes, as where a low catch means either few fish or little fishing."""
    bounds = _bounds(laplace.model)
    there = minimize(laplace, bounds, *_cold_start(laplace, STARTING_FS[-1]), within=0.01)
    if not 0.05 < abs(there.objective - found.optimum.objective) < inf:
        return []
    return [_estimate(laplace, minimize(laplace, bounds, there.parameters, there.states))]


def _rival_minima(best: Estimates, attempts: list[Estimates]) -> list[Check]:
    """A search that ends higher without converging says nothing; one that ends lower does."""
    rises = [(each.optimum.objective - best.optimum.objective, each.converged) for each in attempts]
    rivals = [rise for rise, converged in rises if rise < -0.01 or (converged and rise > 0.01)]
    if not rivals:
        return []
    rise = min(rivals)
    ending = f"at a minimum {rise:.2f} higher" if rise > 0 else f"{-rise:.2f} lower, though at no minimum"
    message = (
        f"A search from another start ended {ending}, so the records may allow another history of the "
        "stock. Look for years in which the catch changes sharply and no survey shows why, or simplify."
    )
    return [Check("minima", "warning", message)]


def _compile(model: Model) -> None:
    """Compiling, or loading what was compiled, is no part of a fit's time."""
    laplace = Laplace(model)
    laplace.at(*rough_start(laplace), inf)
    laplace.responses()


def _bounds(model: Model) -> Bounds:
    return Bounds(model.lower, model.upper)


def _with_levels(laplace: Laplace, parameters: Floats, states: Floats, *quantities: str) -> Floats:
    """Set the parameters of these quantities so that the residuals that they shift have a mean of 0."""
    rows, count = laplace.terms.residuals, len(parameters)
    misses = np.bincount(rows["parameter"], laplace.residuals(parameters, states), count + 1)
    sizes = np.bincount(rows["parameter"], minlength=count + 1)
    return parameters + laplace.model.are(*quantities) * (misses / np.maximum(sizes, 1))[:count]


def rough_start(laplace: Laplace, typical_f: float = STARTING_FS[0]) -> tuple[Floats, Floats]:
    """Parameters (P,) and states (n,) with one F everywhere, and numbers that give the usual catch."""
    model, data = laplace.model, laplace.model.data
    log_catch = np.log(data.observed[next(iter(model.settings.fleets))])
    caught = np.flatnonzero(~np.isnan(log_catch).all(axis=0))
    usual = np.interp(np.arange(len(data.ages)), caught, np.nanmean(log_catch[:, caught], axis=0))
    states = np.full(model.shape, log(typical_f))
    # The youngest fish are many, though few are caught.
    states[:, : len(usual)] = np.maximum.accumulate(usual[::-1])[::-1] - log(typical_f / (1 + typical_f))
    parameters = np.array([each.start for each in model.parameters])
    return _with_levels(laplace, parameters, states.ravel(), CATCHABILITY, SLOPE), states.ravel()


def _cold_start(laplace: Laplace, typical_f: float) -> tuple[Floats, Floats]:
    """A stock-recruit curve is reached by way of the random walk's fit, since from cold it stalls."""
    model = laplace.model
    if model.process.recruitment == "random_walk":
        return rough_start(laplace, typical_f)
    process = model.process.model_copy(update={"recruitment": "random_walk"})
    walk = Laplace(build_model(model.settings.model_copy(update={"state_space": process}), model.data))
    found = minimize(walk, _bounds(walk.model), *rough_start(walk, typical_f), within=1.0)
    parameters, states = warm_start(laplace, walk.model, found.parameters, found.states)
    return _with_levels(laplace, parameters, states, SLOPE), states


def warm_start(laplace: Laplace, other: Model, parameters: Floats, states: Floats) -> tuple[Floats, Floats]:
    """Parameters (P,) and states (n,) from those of `other`, a model of the same ages and first year."""
    model, known = laplace.model, dict(zip(other.keys, parameters, strict=True))
    start = np.array(
        [known.get(key, each.start) for key, each in zip(model.keys, model.parameters, strict=True)]
    )
    return start, states.reshape(other.shape)[
        np.minimum(np.arange(model.shape[0]), other.shape[0] - 1)
    ].ravel()


def _estimate(laplace: Laplace, here: Evaluation) -> Estimates:
    """Take the Hessian, and with it the last Newton steps."""
    bounds, count = _bounds(laplace.model), len(here.parameters)
    hessian, moves = np.full((count, count), np.nan), None
    here = laplace.at(here.parameters, here.states)
    if here.objective < inf:
        moves = laplace.responses()[0]
        hessian, best = hessian_at(laplace, here, moves), here
        for _ in range(MAX_POLISHES):
            parameters = np.clip(
                here.parameters + newton_step(bounds, here, hessian), bounds.lower, bounds.upper
            )
            here = laplace.at(parameters, here.states + moves @ (parameters - here.parameters))
            if not here.objective < best.objective + 1e-6:
                here = laplace.at(best.parameters, best.states)
                break
            best = here
            if _point(bounds, here, hessian).max_gradient < MAX_GRADIENT / 100:
                break
        moves = laplace.responses()[0]
    return estimates_at(laplace, _point(bounds, here, hessian), here.states, moves)


def _point(bounds: Bounds, here: Evaluation, hessian: Floats) -> Point:
    is_low, is_high = here.parameters < bounds.lower + 1e-9, here.parameters > bounds.upper - 1e-9
    on_bound = (is_low & (here.gradient > -MAX_GRADIENT)) | (is_high & (here.gradient < MAX_GRADIENT))
    nothing = np.empty(0)
    return Point(
        here.parameters, here.objective, here.gradient, hessian, ~on_bound, on_bound, nothing, nothing
    )


def catch_of(model: Model, states: Floats) -> Floats:
    """The fish (T, A) that F takes, by Baranov's equation."""
    numbers, f = model.numbers_and_f(states)
    z = f + model.data.natural_mortality
    return -numbers * f / z * np.expm1(-z)


def _checklist(model: Model, estimates: Estimates) -> tuple[Check, ...]:
    data, years = model.data, model.data.years[: model.data.assessed]
    harvest_kg = (catch_of(model, estimates.states) * data.catch_weight_kg).sum(axis=1)
    # A correlation near its limit is known well, though the parameter behind it is not.
    saturating = model.are(F_CORRELATION, DISTANCE) | model.is_sd
    checks = check_estimates(model, estimates, years, np.full((1, 1), -1), harvest_kg, saturating)
    if not np.isfinite(estimates.optimum.objective):
        message = (
            "The records do not determine the numbers and F at age. Check that every year class of the first "
            "year is seen before it joins the plus group, and look for a record in the wrong unit."
        )
        return Check("gradient", "fail", message), *model.notes
    # Here the recruits are states, which the shared lines look for among the parameters.
    by_states = replace(estimates, optimum=replace(estimates.optimum, parameters=estimates.states))
    recruits = np.arange(data.assessed)[None] * model.shape[1]
    others = (check for check in checks if check.name not in (*plausibility.LINES, "year_classes"))
    return *plausibility.check_plausible(by_states, years, recruits, harvest_kg), *others
