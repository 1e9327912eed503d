"""The refresh job, its yearly schedule, and the sensor that watches a project's files."""

import json
from contextlib import suppress
from pathlib import Path

import dagster as dg

from dagster_project.assets import all_assets
from dagster_project.events import log_steps
from dagster_project.mse_job import mse_job
from dagster_project.resources import WAIT_FOR_LOCK_SECONDS, as_failure, resources_for
from pipelines.fingerprints import fingerprint
from pipelines.project.files import file_states
from pipelines.project.folder import Project
from pipelines.refresh.running import refresh
from pipelines.steps.progress import Progress
from pipelines.steps.workers import Workers
from warehouse.files import published_folder


class RefreshConfig(dg.Config):
    stock: str | None = None
    year: int | None = None


def definitions_for(project: Project) -> dg.Definitions:
    job, schedule = _refresh_job(project.folder), project.settings.schedule
    yearly = dg.ScheduleDefinition(
        name="yearly_refresh",
        job=job,
        cron_schedule=f"0 {schedule.hour} {schedule.day} {schedule.month} *",
        execution_timezone=schedule.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )
    return dg.Definitions(
        assets=all_assets(project),
        jobs=[job, mse_job(project.folder)],
        schedules=[yearly],
        sensors=[_file_sensor(project.folder, job, schedule.watch_seconds)],
        resources=resources_for(project.folder),
        executor=dg.in_process_executor,  # one process holds the warehouse for the whole run
    )


def _refresh_job(folder: Path) -> dg.JobDefinition:
    # The project is read afresh in each run, so a new stock file needs no reload.
    @dg.op
    def refresh_project(context: dg.OpExecutionContext, config: RefreshConfig) -> None:
        with as_failure(), Workers() as workers:
            progress = Progress(context.log.info)
            outcome = refresh(
                folder, config.stock, config.year, workers, progress, wait_seconds=WAIT_FOR_LOCK_SECONDS
            )
        log_steps(context, outcome.steps)
        if outcome.failure is not None:
            raise dg.Failure(outcome.failure)
        if outcome.messages:
            context.log.warning("\n".join(outcome.messages))

    @dg.job(name="refresh", description="What `percid refresh` does. It fails if anything was held back.")
    def job() -> None:
        refresh_project()

    return job


def _file_sensor(folder: Path, job: dg.JobDefinition, seconds: int) -> dg.SensorDefinition:
    @dg.sensor(job=job, minimum_interval_seconds=seconds, default_status=dg.DefaultSensorStatus.RUNNING)
    def changed_files(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Refreshes once the project's files or approvals have changed and then stayed still for one look."""
        seen, refreshed = json.loads(context.cursor or "[null, null]")
        now = fingerprint(file_states(folder), _approvals(folder))
        is_settled = now == seen
        context.update_cursor(json.dumps([now, now if is_settled else refreshed]))
        if not is_settled:
            return dg.SkipReason("Files changed; waiting in case they are still being written.")
        return dg.SkipReason("No file has changed.") if now == refreshed else dg.RunRequest()

    return changed_files


def _approvals(folder: Path) -> list[bytes]:
    """An approval of an earlier year can change the history of P*. The copy can be read with no lock."""
    with suppress(OSError):
        return (published_folder(folder) / "csv" / "approvals.csv").read_bytes().splitlines()[1:]
    return []
