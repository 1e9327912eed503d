"""The advice step: reference points, the RAH, the TAC and the forecast, from a stored fit."""

from typing import TYPE_CHECKING

import polars as pl

from pipelines.release.fitting import Assessment, StoredFit, fit_step, restore
from pipelines.release.inputs import ModelInputs, StockInputs
from pipelines.steps.calls import Call, Tables

if TYPE_CHECKING:
    from assessment.harvest.advice import Advice

_WARNINGS = dict.fromkeys(("step", "rule", "message"), pl.String)


def advice_call(inputs: StockInputs, fit: StoredFit) -> Call[Tables]:
    return Call((inputs.file.stock, "advice", inputs.year), advice_step, inputs.for_advice, fit)


def advice_step(inputs: ModelInputs, fit: StoredFit) -> Tables:
    """The advice's tables, the posterior's, and `warnings`."""
    from assessment.harvest.forecast import forecast
    from assessment.harvest.tables import advice_tables

    fit.require_passed()
    assessment = restore(inputs, fit)
    advice = advice_of(assessment)
    tables, warnings = {}, warnings_of(assessment, advice)
    if advice:
        ahead = forecast(advice)
        tables = advice_tables(advice) | {"forecast": ahead.table}
        remarks = pl.DataFrame([("advice", *each) for each in ahead.warnings], _WARNINGS, orient="row")
        warnings = pl.concat([warnings, remarks])
    if assessment.posterior:
        from assessment.posterior.tables import posterior_tables

        tables |= posterior_tables(assessment.posterior, advice)
    return tables | {"warnings": warnings}


def warnings_of(assessment: Assessment, advice: "Advice | None") -> pl.DataFrame:
    doubts = [check for check in assessment.fit.checklist if check.status == "warning"]
    if assessment.posterior:
        doubts += [check for check in assessment.posterior.checklist if check.status != "pass"]
    warnings = [("fit", check.name, check.message) for check in doubts]
    warnings += [("advice", *warning) for warning in (advice.warnings if advice else ())]
    return pl.DataFrame(warnings, _WARNINGS, orient="row")


def advice_of(assessment: Assessment) -> "Advice | None":
    from assessment.harvest.advice import advise

    harvest = assessment.inputs.settings.harvest
    return advise(assessment.state(), harvest, assessment.inputs.records["quotas"]) if harvest else None


def compute_results(inputs: StockInputs, draws: pl.DataFrame | None = None) -> Tables:
    """Both steps at once, with nothing stored or reused."""
    fit = fit_step(inputs.for_fit, draws)
    return fit.tables | advice_step(inputs.for_advice, fit)
