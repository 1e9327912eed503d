"""What a model gives at any parameters, such as a posterior's draws."""

from collections.abc import Iterator

import numpy as np

from assessment.arrays import Floats
from assessment.catch_at_age.design.model import Model
from assessment.catch_at_age.kernel.layout import Work, make_work, report_size
from assessment.catch_at_age.kernel.objective import evaluate
from assessment.catch_at_age.kernel.report import report
from assessment.estimation.reported import split_report


def evaluated(model: Model, parameters: Floats) -> Iterator[tuple[float, Work]]:
    """The objective and the kernel's values for each row of `parameters`. The next row overwrites them."""
    if parameters.ndim != 2 or parameters.shape[1] != len(model.start):
        raise ValueError(f"draws of this model have the shape (draws, {len(model.start)})")
    work, gradient = make_work(model.layout), np.empty(len(model.start))
    for row in np.array(parameters, dtype=np.float64, order="C"):
        yield evaluate(model.layout, work, row, gradient, True), work


def reported(model: Model, work: Work) -> tuple[dict[str, Floats], Floats]:
    """An array (R, T) for each name in REPORTED, and the terminal vector of a `StockState`."""
    values = np.empty(report_size(model.layout))
    report(model.layout.population, work, values)
    return split_report(values, len(model.settings.areas), len(model.data.years))
