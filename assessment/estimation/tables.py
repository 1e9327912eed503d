"""The tables that have one layout for every model."""

import numpy as np
import polars as pl

from assessment.checks import Check
from assessment.estimation.builder import ParameterGroup
from assessment.estimation.delta_method import PointEstimates
from assessment.settings.stock import ONLY_AREA, StockSettings


def checklist_table(checks: tuple[Check, ...]) -> pl.DataFrame:
    """One row for each line of a checklist, in its order."""
    return pl.DataFrame(
        [{"area": ONLY_AREA, "check_name": c.name, "status": c.status, "message": c.message} for c in checks]
    )


def fits_table(
    settings: StockSettings, estimates: PointEstimates, passed: bool, shared_sd: float, seconds: float
) -> pl.DataFrame:
    """The one row that sums up a fit. `shared_sd` is NaN for a model that estimates none."""
    row = {
        "stock_name": settings.name,
        "species": settings.species,
        "method": settings.fit.method,
        "converged": estimates.converged,
        "passed": passed,
        "objective": estimates.optimum.objective,
        "n_parameters": len(estimates.optimum.parameters),
        "max_gradient": estimates.optimum.max_gradient,
        "shared_sd": shared_sd,
        "seconds": seconds,
    }
    return pl.DataFrame([row])


def parameters_table(members: list[tuple[ParameterGroup, int]], estimates: PointEstimates) -> pl.DataFrame:
    """One row for each parameter, on its natural scale, where SE = estimate * the SE of its logarithm."""
    optimum = estimates.optimum
    logged = np.array([group.on_log_scale for group, _ in members])
    estimate = np.where(logged, np.exp(optimum.parameters), optimum.parameters)
    schema = {"quantity": pl.String, "owner": pl.String, "year": pl.Int64, "age": pl.Int64}
    frame = pl.DataFrame([group.label.key(member) for group, member in members], schema, orient="row")
    return frame.with_columns(
        area=pl.lit(ONLY_AREA),
        estimate=estimate,
        se=np.where(optimum.on_bound, np.nan, estimates.parameter_se * np.where(logged, estimate, 1.0)),
        on_bound=optimum.on_bound,
    ).sort(*schema)
