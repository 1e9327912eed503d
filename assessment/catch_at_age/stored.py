"""A fit as plain arrays, from which it can be had again with no search."""

import numpy as np

from assessment.catch_at_age.data import stock_data
from assessment.catch_at_age.design.model import build_model
from assessment.catch_at_age.estimates import estimates_at
from assessment.catch_at_age.fit import Fit
from assessment.catch_at_age.kernel.layout import make_work
from assessment.catch_at_age.kernel.objective import evaluate
from assessment.catch_at_age.optimize import Optimum
from assessment.catch_at_age.tuning import with_sample_sizes
from assessment.estimation.linear_algebra import one_blas_thread
from assessment.estimation.stored import Arrays, common_arrays, point_fields, stored_checklist
from assessment.records import AnnualRecords
from assessment.settings.series import Composition
from assessment.settings.stock import StockSettings


def fit_as_arrays(fit: Fit) -> dict[str, np.ndarray]:
    """All of a fit that its settings and records do not give."""
    arrays = common_arrays(
        fit.estimates.optimum, fit.checklist, seconds=fit.seconds, typical_f=fit.model.typical_f
    )
    return arrays | {"sample_size_factors": np.array(list(_sample_size_factors(fit.model.settings).values()))}


def fit_from_arrays(settings: StockSettings, records: AnnualRecords, year: int, arrays: Arrays) -> Fit:
    """The fit that gave `arrays`. The settings may differ from its own only in what no fit reads."""
    data = stock_data(settings, records, year)
    if settings.fit.tune_sample_sizes:
        given = _sample_size_factors(settings)
        tuned = arrays["sample_size_factors"] / list(given.values())
        settings = with_sample_sizes(settings, dict(zip(given, tuned.tolist(), strict=True)))
    model = build_model(settings, data, float(arrays["typical_f"]))
    work = make_work(model.layout)
    evaluate(model.layout, work, arrays["parameters"], np.empty(len(model.start)), True)
    with one_blas_thread():
        estimates = estimates_at(model, Optimum(**point_fields(arrays), work=work))
    return Fit(model, estimates, stored_checklist(arrays), float(arrays["seconds"]))


def _sample_size_factors(settings: StockSettings) -> dict[str, float]:
    forms = {name: series.at_age for name, series in settings.aged_series.items()}
    return {name: form.sample_size_factor for name, form in forms.items() if isinstance(form, Composition)}
