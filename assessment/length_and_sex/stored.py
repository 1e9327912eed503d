"""A fit as plain arrays, from which it can be had again with no search."""

import numpy as np

from assessment.estimation.delta_method import point_estimates
from assessment.estimation.linear_algebra import one_blas_thread
from assessment.estimation.point import Point
from assessment.estimation.stored import Arrays, common_arrays, point_fields, stored_checklist
from assessment.length_and_sex.data import LengthRecords, length_data
from assessment.length_and_sex.design import build_model
from assessment.length_and_sex.fit import LengthFit
from assessment.length_and_sex.objective import evaluate
from assessment.settings.stock import StockSettings


def fit_as_arrays(fit: LengthFit) -> dict[str, np.ndarray]:
    """All of a fit that its settings and records do not give."""
    return common_arrays(
        fit.estimates.optimum, fit.checklist, seconds=fit.seconds, typical_f=fit.model.typical_f
    )


def fit_from_arrays(settings: StockSettings, records: LengthRecords, year: int, arrays: Arrays) -> LengthFit:
    """The fit that gave `arrays`. The settings may differ from its own only in what no fit reads."""
    data = length_data(settings, records, year)
    with one_blas_thread():
        model = build_model(settings, data, float(arrays["typical_f"]))
        estimates = point_estimates(Point(**point_fields(arrays)), 1, len(data.years))
    at = evaluate(model, arrays["parameters"])
    return LengthFit(model, estimates, at, stored_checklist(arrays), float(arrays["seconds"]))
