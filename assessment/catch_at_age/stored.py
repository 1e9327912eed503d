"""A fit as plain arrays, from which it can be had again with no search."""

from collections.abc import Mapping
from dataclasses import astuple, fields
from typing import Any

import numpy as np

from assessment.catch_at_age.data import stock_data
from assessment.catch_at_age.design.model import build_model
from assessment.catch_at_age.estimates import estimates_at
from assessment.catch_at_age.fit import Fit
from assessment.catch_at_age.kernel.layout import make_work
from assessment.catch_at_age.kernel.objective import evaluate
from assessment.catch_at_age.optimize import Optimum, Point, one_blas_thread
from assessment.catch_at_age.tuning import with_sample_sizes
from assessment.checks import Check
from assessment.records import AnnualRecords
from assessment.settings.series import Composition
from assessment.settings.stock import StockSettings

Arrays = Mapping[str, np.ndarray]


def common_arrays(point: Point, checklist: tuple[Check, ...], **numbers: float) -> dict[str, np.ndarray]:
    """What every model keeps: its optimum with the Hessian, its checklist, and some single numbers."""
    values = {field.name: getattr(point, field.name) for field in fields(Point)}
    values |= {"checklist": list(map(astuple, checklist)), **numbers}
    return {name: np.asarray(value) for name, value in values.items()}


def point_fields(arrays: Arrays) -> dict[str, Any]:
    """The arguments of the `Point` that `common_arrays` was given."""
    return {field.name: arrays[field.name] for field in fields(Point)} | {
        "objective": float(arrays["objective"])
    }


def stored_checklist(arrays: Arrays) -> tuple[Check, ...]:
    """The checklist that `common_arrays` was given."""
    return tuple(Check(*line) for line in arrays["checklist"].tolist())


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
