"""From a stock's settings and records to estimates with standard errors."""

import time
from dataclasses import dataclass, replace

import numpy as np

from assessment.catch_at_age.checklist import check_fit
from assessment.catch_at_age.data import StockData, stock_data
from assessment.catch_at_age.design.model import TYPICAL_F, Model, build_model
from assessment.catch_at_age.estimates import Estimates, estimates_at
from assessment.catch_at_age.marginal import minimize_marginal
from assessment.catch_at_age.optimize import compile_kernels, minimize, one_blas_thread
from assessment.catch_at_age.tuning import sample_size_corrections, with_sample_sizes
from assessment.checks import Check, listed
from assessment.records import AnnualRecords
from assessment.stock import StockSettings

STARTING_FS = (TYPICAL_F, 0.7, 0.08)  # each is tried only if those before it found no minimum
MOST_TUNINGS, TUNED_WITHIN = 30, 0.01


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


def fit_stock(settings: StockSettings, records: AnnualRecords, year: int | None = None) -> Fit:
    """Fit the records up to `year`. A fit that fails is returned with its checklist, not raised."""
    return fit_data(settings, stock_data(settings, records, year))


def fit_data(settings: StockSettings, data: StockData) -> Fit:
    """Fit from cold starting values. With tuning, `model.settings` holds the tuned sample sizes."""
    fit = _fit_once(settings, data)
    if settings.fit.tune_sample_sizes is None:
        return fit
    factors: dict[str, float] = {}
    for _ in range(MOST_TUNINGS):
        if not fit.estimates.converged:
            return fit
        corrections = sample_size_corrections(fit.model, fit.estimates.optimum.work)
        unsettled = [name for name, correction in corrections.items() if abs(correction - 1) > TUNED_WITHIN]
        if not unsettled:
            break
        factors = {name: factors.get(name, 1.0) * correction for name, correction in corrections.items()}
        tuned = _fit_once(with_sample_sizes(settings, factors), data)
        fit = replace(tuned, seconds=fit.seconds + tuned.seconds)
    return replace(fit, checklist=(*fit.checklist, _tuning_check(factors, unsettled)))


def _tuning_check(factors: dict[str, float], unsettled: list[str]) -> Check:
    if unsettled:
        message = f"Tuning did not settle for {listed(unsettled)}. Fix their sample sizes, and turn it off."
        return Check("sample_sizes", "fail", message)
    tuned = listed((f"{factor:.3g} for {name}" for name, factor in factors.items()), most=len(factors))
    return Check("sample_sizes", "pass", f"Sample sizes were multiplied by {tuned or 1}.")


def _fit_once(settings: StockSettings, data: StockData) -> Fit:
    began = time.perf_counter()
    attempts = []
    with one_blas_thread():
        for typical_f in STARTING_FS:
            model = build_model(settings, data, typical_f)
            began += compile_kernels(model)
            marginal = settings.fit.method == "marginal"
            optimum = minimize_marginal(model) if marginal else minimize(model, with_slopes=True)
            attempts.append((model, estimates_at(model, optimum)))
            if attempts[-1][1].converged:
                break
        else:
            attempts.sort(key=lambda attempt: -np.nan_to_num(attempt[1].optimum.objective, nan=np.inf))
        model, estimates = attempts[-1]
        checklist = check_fit(model, estimates)
    return Fit(model, estimates, checklist, time.perf_counter() - began)
