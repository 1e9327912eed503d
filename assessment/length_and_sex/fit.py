"""From a stock's settings and records to estimates with standard errors."""

import time
from dataclasses import dataclass

import numpy as np

from assessment.catch_at_age.checklist import check_estimates
from assessment.catch_at_age.estimates import PointEstimates, point_estimates
from assessment.catch_at_age.optimize import one_blas_thread
from assessment.checks import Check
from assessment.length_and_sex.data import LengthRecords, length_data
from assessment.length_and_sex.design import build_model
from assessment.length_and_sex.model import LengthModel
from assessment.length_and_sex.objective import Evaluation, evaluate
from assessment.length_and_sex.optimize import minimize
from assessment.stock import StockSettings

STARTING_FS = (0.5, 1.5, 0.15)  # each is tried only if those before it found no minimum


@dataclass(frozen=True)
class LengthFit:
    model: LengthModel
    estimates: PointEstimates  # its `terminal` is that of StockState, followed by the mean lengths
    at: Evaluation
    checklist: tuple[Check, ...]
    seconds: float

    @property
    def passed(self) -> bool:
        return all(check.status != "fail" for check in self.checklist)


def check_model(settings: StockSettings, records: LengthRecords, year: int) -> None:
    """Raise what building the model would, without fitting it."""
    build_model(settings, length_data(settings, records, year), STARTING_FS[0])


def fit_lengths(settings: StockSettings, records: LengthRecords, year: int) -> LengthFit:
    """Fit the records up to `year` from cold. A fit that fails is returned with its checklist, not raised."""
    began, data, attempts = time.perf_counter(), length_data(settings, records, year), []
    with one_blas_thread():
        for typical_f in STARTING_FS:
            model = build_model(settings, data, typical_f)
            point = minimize(model, model.start)
            attempts.append((model, point_estimates(point, 1, len(data.years))))
            if attempts[-1][1].converged:
                break
        else:
            attempts.sort(key=lambda attempt: -np.nan_to_num(attempt[1].optimum.objective, nan=np.inf))
        model, estimates = attempts[-1]
        checklist = check_estimates(model, estimates, data.years, model.position(model.stock.recruits))
    at = evaluate(model, estimates.optimum.parameters)
    return LengthFit(model, estimates, at, checklist, time.perf_counter() - began)
