"""All the diagnostics of one catch-at-age fit, as tables."""

from collections.abc import Callable, Mapping
from functools import partial

import polars as pl

from assessment.arrays import Floats
from assessment.catch_at_age.fit import Fit, start_from
from assessment.catch_at_age.residuals import fitted_values
from assessment.catch_at_age.restarts import FEW_STARTS, MANY_STARTS
from assessment.diagnostics import hindcast, residual_tests, retrospective, searches, sensitivity
from assessment.diagnostics.influence import influence_table
from assessment.diagnostics.marginal_range import marginal_rah
from assessment.diagnostics.self_test import self_test
from assessment.diagnostics.trials import Trial, attempt, refits_table
from assessment.estimation.linear_algebra import one_blas_thread


def diagnose(
    fit: Fit, peel: Callable[[int], Fit], is_full: bool, other_starts: Mapping[str, Floats] | None = None
) -> dict[str, pl.DataFrame]:
    """The retrospective, hindcast, residual, influence, marginal RAH and jitter tables, by published name.

    `peel` fits the records up to a year, as a refresh of that year would. `is_full` adds likelihood profiles,
    sensitivities and the self-test, and searches from `other_starts`, which are named parameters.
    """
    settings, year = fit.model.settings, fit.model.data.assessment_year
    with one_blas_thread():
        base, values = attempt("base", lambda: fit), fitted_values(fit.model, fit.estimates.optimum.work)
        peels = {
            last: attempt(f"to {last}", partial(peel, last))
            for last in retrospective.peel_years(settings.first_year, year)
        }
        fits = {year: fit} | {last: trial.fit for last, trial in peels.items() if trial.fit}
        yearly = {last: each.estimates.yearly for last, each in fits.items()}
        tables = retrospective.retrospective_tables(settings.areas, settings.first_year, yearly)
        tables["hindcasts"] = hindcast.hindcasts(fits)
        tables["hindcast_skill"] = hindcast.hindcast_skill(tables["hindcasts"])
        tables["runs_tests"] = residual_tests.runs_tests(values)
        tables["age_residuals"] = residual_tests.age_residuals(values)
        tables["catchability_drift"] = residual_tests.catchability_drift(fit)
        if settings.harvest and base.rah is not None:
            tables["influence"] = influence_table(fit, settings.harvest)
            if settings.fit.method == "penalized":
                tables["marginal_rah"] = marginal_rah(fit, settings.harvest)
        if not is_full:
            trials = {"jitter": searches.jitter(fit, FEW_STARTS)}
        else:
            profiles, tables["likelihood_profiles"] = searches.profiles(fit)
            starts = {
                f"from the {kind} {trial.name}": start_from(trial.fit, fit.model)
                for kind, found in (("peel", list(peels.values())), ("profile at", profiles))
                for trial in found
                if trial.fit
            }
            trials = {
                "jitter": searches.jitter(fit, MANY_STARTS, {**starts, **(other_starts or {})}),
                "profile": profiles,
                "leave_out": sensitivity.leave_out(fit),
                "sensitivity": sensitivity.sensitivities(fit),
                "self_test": self_test(fit),
            }
    refits = [refits_table(kind, base, settings.areas, found) for kind, found in trials.items()]
    # A peel's last year is not the base fit's, so the two are not compared.
    refits.append(refits_table("peel", Trial("", None), settings.areas, peels.values()))
    return tables | {"refits": pl.concat(refits)}
