"""From a stock's settings and records to estimates with standard errors."""

import time
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np

from assessment.arrays import Floats
from assessment.catch_at_age.restarts import LOWER_BY
from assessment.checks import Check
from assessment.estimation import plausibility
from assessment.estimation.checklist import check_estimates
from assessment.estimation.delta_method import PointEstimates, point_estimates
from assessment.estimation.linear_algebra import one_blas_thread
from assessment.estimation.starts import scattered_starts
from assessment.length_and_sex.data import LengthRecords, length_data
from assessment.length_and_sex.design import build_model
from assessment.length_and_sex.model import LengthModel
from assessment.length_and_sex.objective import Evaluation, evaluate
from assessment.length_and_sex.optimize import minimize
from assessment.settings.stock import StockSettings

STARTING_FS = (0.5, 1.5, 0.15)  # each is tried only if those before it found no plausible minimum


@dataclass(frozen=True)
class LengthFit:
    """Self-contained: every table starts from one of these. `at` is the model at the estimates."""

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
    began, data, fits = time.perf_counter(), length_data(settings, records, year), []
    with one_blas_thread():
        for typical_f in STARTING_FS:
            model = build_model(settings, data, typical_f)
            fits.append(fit := _fit_from(model, model.start))
            if fit.estimates.converged and not any(line.name in plausibility.LINES for line in fit.checklist):
                break
        starts = scattered_starts(model, fit.estimates.optimum.parameters)
        fits += [_fit_from(model, start) for start in islice(starts, settings.fit.starts or 0)]
    return replace(_lowest(fits), seconds=time.perf_counter() - began)


def _fit_from(model: LengthModel, start: Floats) -> LengthFit:
    years = model.data.years
    estimates = point_estimates(minimize(model, start), 1, len(years))
    with np.errstate(all="ignore"):
        at = evaluate(model, estimates.optimum.parameters)
        harvest_kg = at.caught[: model.gears.fleet_count].sum(axis=(0, 2, 3)) @ model.life.weight_kg
    recruits = model.position(model.stock.recruits)[None]
    return LengthFit(
        model, estimates, at, check_estimates(model, estimates, years, recruits, harvest_kg), 0.0
    )


def _lowest(fits: list[LengthFit]) -> LengthFit:
    """The first that reached the lowest minimum; or where none found a minimum, that got lowest."""
    fits = [fit for fit in fits if fit.estimates.converged] or fits
    objectives = np.nan_to_num([fit.estimates.optimum.objective for fit in fits], nan=np.inf)
    return fits[int(np.argmax(objectives <= objectives.min() + LOWER_BY))]
