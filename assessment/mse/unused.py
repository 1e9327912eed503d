"""What a study file gives that can change nothing, with this stock and these procedures."""

from collections.abc import Iterator

import numpy as np

from assessment.mse.loop import Simulation


def unused_settings(simulation: Simulation) -> Iterator[str]:
    """A sentence for each key that the study gives and will not apply, with the reason."""
    study, outset, fishery = simulation.study, simulation.outset, simulation.fishery
    errors, operating, procedures = study.errors, study.operating_model, study.procedures.values()
    kinds = {simulation.assessment_of(each) for each in procedures}
    are_records_read = kinds & {"catch_at_age", "survey_index"} or any(
        each.rule.form == "python" for each in procedures
    )
    no_sport = not len(fishery.sport) and "no fleet is under `sport`"
    not_quick = "quick" not in kinds and "it is for --quick, in place of a catch_at_age assessment"
    no_records = not are_records_read and "no procedure reads the simulated records"
    is_forecast = np.isnan(outset.state.terminal[0]) or any(each.every > 1 for each in procedures)
    reasons = {
        "sport_effort": no_sport,
        "most_sport_effort": no_sport,
        "quick_sd": not_quick,
        "quick_correlation": not_quick,
        "observation": no_records,
        "ages_sd": no_records or (not errors.observation and "observation is false"),
        "recruit_forecast_sd": not (is_forecast and kinds & {"catch_at_age", "quick"})
        and "a survey or the truth gives the quota year's recruits",
    }
    for table, given in (("operating_model", operating), ("errors", errors)):
        for key, reason in reasons.items():
            if reason and key in given.model_fields_set:
                yield f"{table}.{key} is not used: {reason}."
    last_year = int(outset.state.years[-1])
    if last_year not in outset.quotas and any(each.max_change is not None for each in procedures):
        yield f"max_change does not limit the first year: the stock has no {last_year} TAC in {study.unit}."
    for name, procedure in study.procedures.items():
        if procedure.every >= study.years:
            yield f"procedures.{name} assesses only in its first year: `every` is not below `years`."
    for name, measure in study.measures.items():
        if (measure.first_years or 0) > study.years:
            yield f"measures.{name}.first_years is cut to the study's {study.years} years."
