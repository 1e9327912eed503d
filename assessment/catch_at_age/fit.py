"""From a stock's settings and records to estimates with standard errors."""

import time
from dataclasses import dataclass

import numpy as np

from assessment.catch_at_age.checklist import check_fit
from assessment.catch_at_age.data import StockData, last_year_of_data, stock_data
from assessment.catch_at_age.design.model import TYPICAL_F, Model, build_model
from assessment.catch_at_age.estimates import Estimates, estimates_at
from assessment.catch_at_age.optimize import compile_kernels, minimize, one_blas_thread
from assessment.checks import Check
from assessment.records import AnnualRecords
from assessment.stock import StockSettings

STARTING_FS = (TYPICAL_F, 0.7, 0.08)  # each is tried only if those before it found no minimum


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
    return fit_data(settings, stock_data(settings, records, year or last_year_of_data(settings, records)))


def fit_data(settings: StockSettings, data: StockData) -> Fit:
    """Fit from cold starting values."""
    began = time.perf_counter()
    attempts = []
    with one_blas_thread():
        for typical_f in STARTING_FS:
            model = build_model(settings, data, typical_f)
            began += compile_kernels(model)
            attempts.append((model, estimates_at(model, minimize(model, with_slopes=True))))
            if attempts[-1][1].converged:
                break
        else:
            attempts.sort(key=lambda attempt: -np.nan_to_num(attempt[1].optimum.objective, nan=np.inf))
        model, estimates = attempts[-1]
        checklist = check_fit(model, estimates)
    return Fit(model, estimates, checklist, time.perf_counter() - began)
