"""A fit as plain arrays, from which it can be had again with no search."""

import numpy as np

from assessment.estimation.linear_algebra import one_blas_thread
from assessment.estimation.point import Point
from assessment.estimation.stored import Arrays, common_arrays, point_fields, stored_checklist
from assessment.records import AnnualRecords
from assessment.settings.stock import StockSettings
from assessment.state_space.data import state_space_data
from assessment.state_space.estimates import estimates_at
from assessment.state_space.fit import Fit
from assessment.state_space.laplace import Laplace
from assessment.state_space.model import build_model


def fit_as_arrays(fit: Fit) -> dict[str, np.ndarray]:
    """All of a fit that its settings and records do not give."""
    return common_arrays(fit.estimates.optimum, fit.checklist, seconds=fit.seconds) | {
        "states": fit.estimates.states
    }


def fit_from_arrays(settings: StockSettings, records: AnnualRecords, year: int, arrays: Arrays) -> Fit:
    """The fit that gave `arrays`. The settings may differ from its own only in what no fit reads."""
    laplace = Laplace(build_model(settings, state_space_data(settings, records, year)))
    optimum = Point(**point_fields(arrays))
    with one_blas_thread():
        has_mode = np.isfinite(laplace.at(optimum.parameters, arrays["states"]).objective)
        estimates = estimates_at(
            laplace, optimum, arrays["states"], laplace.responses()[0] if has_mode else None
        )
    return Fit(laplace.model, estimates, stored_checklist(arrays), float(arrays["seconds"]))
