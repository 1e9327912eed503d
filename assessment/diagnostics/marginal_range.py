"""The RAH and range that a penalized fit's records would give under the marginal fit."""

from dataclasses import replace

import polars as pl

from assessment.catch_at_age.checklist import check_fit
from assessment.catch_at_age.estimates import estimates_at
from assessment.catch_at_age.fit import Fit
from assessment.catch_at_age.marginal import minimize_marginal
from assessment.catch_at_age.terminal import stock_state
from assessment.checks import require_passed
from assessment.errors import AssessmentError
from assessment.harvest.advice import advise
from assessment.settings.harvest import HarvestSettings

_SCHEMA = dict.fromkeys(("area", "unit", "failure"), pl.String) | dict.fromkeys(
    ("rah_mean", "rah_min", "rah_max"), pl.Float64
)
_NO_QUOTAS = pl.DataFrame(schema={"year": pl.Int64, "tac": pl.Float64})  # they bound the TAC, not the RAH


def marginal_rah(fit: Fit, harvest: HarvestSettings) -> pl.DataFrame:
    """One row for each area, with the marginal fit's RAH and range, or the reason that it has none."""
    try:
        advice = advise(stock_state(_as_marginal(fit)), harvest, _NO_QUOTAS)
        rows = [
            (area.name, harvest.unit, None, area.rah_mean, *(area.rah_range or (None, None)))
            for area in advice.areas
        ]
    except AssessmentError as error:
        rows = [(area, harvest.unit, str(error), None, None, None) for area in fit.model.settings.areas]
    return pl.DataFrame(rows, _SCHEMA, orient="row")


def _as_marginal(fit: Fit) -> Fit:
    """It starts from the penalized fit, which has already searched for other minima, and keeps any tuning."""
    if not fit.model.is_sd.any():  # the two fits then have the same estimates and errors
        return fit
    settings = fit.model.settings
    method = settings.fit.model_copy(update={"method": "marginal"})
    model = replace(fit.model, settings=settings.model_copy(update={"fit": method}))
    estimates = estimates_at(model, minimize_marginal(model, fit.estimates.optimum.parameters))
    checklist = check_fit(model, estimates)
    require_passed(checklist)
    return Fit(model, estimates, checklist, 0.0)
