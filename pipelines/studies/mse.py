"""A policy study, from a published release to its tables in the warehouse."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from assessment.errors import AssessmentError, ModelError
from pipelines.errors import HeldBackError, SettingsError
from pipelines.release.choosing import one_release, require_warehouse
from pipelines.release.fitting import posterior_for
from pipelines.release.inputs import ModelInputs, stored_draws, stored_inputs
from pipelines.release.models import fit_model
from pipelines.reports.publishing import publish
from pipelines.steps.compiling import announcing_compilation
from pipelines.studies.policy_files import StudyFile
from pipelines.studies.replicates.cluster import Cluster
from pipelines.studies.replicates.kept import kept_path
from pipelines.studies.storing import Study, publish_study, reuse_study
from warehouse.store import open_warehouse

MIN_CONVERGED = 0.995


@dataclass(frozen=True)
class Request:
    file: StudyFile
    stock: str | None
    year: int | None
    quick: bool
    cluster: Cluster


@dataclass(frozen=True)
class Outcome:
    study: Study
    procedures: pl.DataFrame
    measures: pl.DataFrame

    def notes(self) -> list[str]:
        total = self.procedures.select(pl.col(pl.Int64, pl.Int32).sum()).row(0, named=True)
        first, labels = self.procedures.row(0, named=True), self.study.labels
        notes = [
            f"{self.study.name}: {first['runs']:,} simulated runs of {first['years']} years from "
            f"{labels['stock']}'s {labels['assessment_year']} fit are published as study {self.study.id}."
        ]
        if "quick" in self.procedures["assessment"]:
            notes.append("Quick mode: an error of assessment stood in for refitting the model.")
        if refits := total["refits"]:
            converged = refits - total["refits_failed"]
            notes.append(
                f"{converged:,} of {refits:,} refits converged, {total['refits_retried']:,} retried."
            )
            if converged < MIN_CONVERGED * refits:
                notes.append("Warning: that many failures can sway the results. See mse_procedures.")
        if stale := total["stale_reference_points"]:
            notes.append(f"{stale:,} assessments had no MSY reference points, and used the latest found.")
        if unadvised := total["rules_failed"]:
            notes.append(f"In {unadvised:,} years the rule gave no advice, and last year's TAC stood.")
        if passed_over := first["draws_passed_over"]:
            notes.append(f"{passed_over:,} draws were passed over: their Ricker curve had no equilibrium.")
        return notes


def run_study(folder: Path, request: Request, say: Callable[[str], None], wait_seconds: float = 0) -> Outcome:
    file, settings = request.file, request.file.settings
    quick = request.quick and any(each.assessment == "catch_at_age" for each in settings.procedures.values())
    if request.quick and not quick:
        say("--quick is not used: no procedure refits the model.")
    name = file.name + ("-quick" if quick else "")
    require_warehouse(folder)
    with open_warehouse(folder, wait_seconds=wait_seconds) as warehouse:
        release = one_release(warehouse, request.stock, request.year)
        study = Study("mse", name, file.whole_text, release, inputs=[settings.runs, settings.years, quick])
        if reuse_study(warehouse, study):
            say("This study is stored already, so nothing was run.")
            publish(warehouse)
            stored = (
                warehouse.select(table, study_id=study.id) for table in ("mse_procedures", "mse_measures")
            )
            return Outcome(study, *stored)
        inputs, draws = stored_inputs(warehouse, release).for_advice, stored_draws(warehouse, release)

    kept = kept_path(folder, study.id)
    try:
        tables = _simulate(inputs, draws, request, kept, say)
    except AssessmentError as error:
        kind = SettingsError if isinstance(error, ModelError) else HeldBackError
        raise kind(f"{file.label}, on {release['stock']}: {error}") from error
    tables = {table: rows.with_columns(study=pl.lit(name)) for table, rows in tables.items()}
    publish_study(folder, study, tables)
    kept.unlink(missing_ok=True)
    return Outcome(study, tables["mse_procedures"], tables["mse_measures"])


def _simulate(
    inputs: ModelInputs, draws: pl.DataFrame | None, request: Request, kept: Path, say: Callable[[str], None]
) -> dict[str, pl.DataFrame]:
    from assessment.estimation.linear_algebra import one_blas_thread
    from assessment.harvest.quotas import quotas_by_area
    from assessment.mse.draws import choose_draws
    from assessment.mse.fishery import unsupported
    from assessment.mse.loop import Simulation
    from assessment.mse.tables import study_tables
    from assessment.mse.unused import unused_settings
    from assessment.posterior.posterior import Posterior, sample_posterior
    from assessment.settings.posterior import PosteriorSettings
    from pipelines.studies.replicates.runner import run_replicates

    stock, settings = inputs.settings, request.file.settings
    for fault in unsupported(stock):
        raise ModelError(fault)
    with announcing_compilation(say):
        fit, quotas = fit_model(inputs), {}
    if not fit.passed:
        raise AssessmentError("The release's fit no longer passes its checklist. Refresh the project.")
    if stock.harvest and stock.harvest.unit == settings.unit:
        quotas = quotas_by_area(inputs.records["quotas"], stock.areas, inputs.year)[0]

    def sample() -> Posterior:
        if posterior := posterior_for(fit, inputs, draws):
            return posterior
        say("Sampling the posterior, since the release has no draws of its own.")
        return sample_posterior(fit, PosteriorSettings())

    with one_blas_thread():
        simulation = Simulation(fit, settings, quotas, request.file.sources, request.quick)
        simulation.check()
        for unused in unused_settings(simulation):
            say(f"{request.file.label}: {unused}")
        simulation.draws, passed_over = choose_draws(simulation, fit, sample)
    results = run_replicates(simulation, range(settings.runs), request.cluster, kept, say)
    return study_tables(simulation, results, passed_over)
