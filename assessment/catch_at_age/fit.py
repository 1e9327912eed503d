"""From a stock's settings and records to estimates with standard errors."""

import time
from dataclasses import dataclass, replace

import numpy as np

from assessment.arrays import Flags, Floats
from assessment.catch_at_age.data import StockData, stock_data
from assessment.catch_at_age.design.model import TYPICAL_F, Model, build_model
from assessment.catch_at_age.estimates import Estimates, estimates_at
from assessment.catch_at_age.marginal import minimize_marginal
from assessment.catch_at_age.optimize import compile_kernels, minimize
from assessment.catch_at_age.refit import carry_over
from assessment.catch_at_age.restarts import Judged, judge, search_around
from assessment.catch_at_age.tuning import sample_size_corrections, with_sample_sizes
from assessment.checks import Check, listed
from assessment.estimation.linear_algebra import one_blas_thread
from assessment.records import AnnualRecords
from assessment.settings.stock import StockSettings

STARTING_FS = (TYPICAL_F, 0.7, 0.08)  # each is tried only if those before it found no minimum
MAX_MOVES = 6  # from one minimum to a lower
MAX_TUNINGS, TUNED_WITHIN = 30, 0.01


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
    build_model(settings, stock_data(settings, records, year))


def fit_stock(
    settings: StockSettings, records: AnnualRecords, year: int | None = None, like: Fit | None = None
) -> Fit:
    """Fit the SCAA model to the records up to the terminal `year`, by default the last with a catch.

    A fit that fails is returned with its checklist, not raised. `like` is as in `fit_data`.
    """
    return fit_data(settings, stock_data(settings, records, year), like)


def fit_data(settings: StockSettings, data: StockData, like: Fit | None = None) -> Fit:
    """The lowest minimum found from cold. With tuning, `model.settings` holds the tuned sizes.

    `like` is a fit of nearly the same records, as for a peel. It saves searches where there are many minima.
    """
    fit = _fit_once(settings, data, like)
    if settings.fit.tune_sample_sizes is None:
        return fit
    factors: dict[str, float] = {}
    for _ in range(MAX_TUNINGS):
        if not fit.estimates.converged:
            return fit
        corrections = sample_size_corrections(fit.model, fit.estimates.optimum.work)
        unsettled = [name for name, correction in corrections.items() if abs(correction - 1) > TUNED_WITHIN]
        if not unsettled:
            break
        factors = {name: factors.get(name, 1.0) * correction for name, correction in corrections.items()}
        tuned = _fit_once(with_sample_sizes(settings, factors), data, like)
        fit = replace(tuned, seconds=fit.seconds + tuned.seconds)
    return replace(fit, checklist=(*fit.checklist, _tuning_check(factors, unsettled)))


def _tuning_check(factors: dict[str, float], unsettled: list[str]) -> Check:
    if unsettled:
        message = f"Tuning did not settle for {listed(unsettled)}. Fix their sample sizes, and turn it off."
        return Check("sample_sizes", "fail", message)
    tuned = listed((f"{factor:.3g} for {name}" for name, factor in factors.items()), most=len(factors))
    return Check("sample_sizes", "pass", f"Sample sizes were multiplied by {tuned or 1}.")


def start_from(other: Fit, model: Model) -> Floats:
    """Another fit's estimates as parameters (n,) of `model`. Years that it lacks take its latest year's."""
    places = carry_over(other.model, model)
    start = np.where(places < 0, model.start, other.estimates.optimum.parameters[places])
    return np.clip(start, model.lower, model.upper)


def _fit_once(settings: StockSettings, data: StockData, like: Fit | None) -> Fit:
    attempts = []
    with one_blas_thread():  # whose first use loads libraries, which like compiling is no part of a fit
        began = time.perf_counter()
        for typical_f in STARTING_FS:
            model = build_model(settings, data, typical_f)
            began += compile_kernels(model)
            attempts.append((model, _estimate(model)))
            if attempts[-1][1].converged:
                break
        else:
            attempts.sort(key=lambda attempt: -np.nan_to_num(attempt[1].optimum.objective, nan=np.inf))
        model, estimates = attempts.pop()
        others = [np.clip(other.optimum.parameters, model.lower, model.upper) for _, other in attempts]
        found = _lowest(
            model, judge(model, estimates), others, start_from(like, model) if like and like.passed else None
        )
    return Fit(model, found.estimates, found.checklist, time.perf_counter() - began)


def _estimate(model: Model, start: Floats | None = None) -> Estimates:
    if model.settings.fit.method == "marginal":
        return estimates_at(model, minimize_marginal(model, start))
    return estimates_at(model, minimize(model, start, with_jacobian=True))


def fixed_in_searches(model: Model) -> Flags:
    """A marginal fit's SDs, which stay where it put them while the rest are searched again."""
    return model.is_sd & (model.settings.fit.method == "marginal")


def _lowest(model: Model, found: Judged, others: list[Floats], like: Floats | None) -> Judged:
    """Move to any lower minimum, until the searches around one find none."""
    fixed, starts = fixed_in_searches(model), model.settings.fit.starts
    for _ in range(MAX_MOVES):
        lower, rivals = search_around(model, found, fixed, starts, others, like)
        if lower is None:
            return replace(found, checklist=(*found.checklist, *rivals))
        found, others = lower, []
        if model.settings.fit.method == "marginal":
            found = judge(model, _estimate(model, lower.estimates.optimum.parameters))
        if not found.estimates.converged:
            return found
    message = (
        f"Each of {MAX_MOVES} rounds of searches found a lower minimum, so the lowest is unknown. "
        "Check any records that the fit misses by far, add priors, or simplify the model."
    )
    return replace(found, checklist=(*found.checklist, Check("minima", "fail", message)))
