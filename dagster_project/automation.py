"""The refresh job, its yearly schedule, and the sensor that watches a project's files."""

import json
from collections.abc import Iterator
from pathlib import Path

import dagster as dg

from dagster_project.assets import all_assets
from dagster_project.mse_job import mse_job
from dagster_project.report import exit_code, messages
from dagster_project.running import run_refresh
from pipelines.errors import HeldError, SettingsError
from pipelines.fingerprints import fingerprint
from pipelines.project import Project
from pipelines.refresh import Refresh, file_states, open_refresh
from warehouse.errors import WarehouseError

# A run that Dagster starts waits its turn, where a command says at once that another is at work.
WAIT_FOR_LOCK_SECONDS = 6 * 3600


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
        resources={"refresh": _refresh_resource(project.folder)},
        executor=dg.in_process_executor,  # one process holds the warehouse for the whole run
    )


def _refresh_resource(folder: Path) -> dg.ResourceDefinition:
    """For assets that someone materializes from the web interface."""

    @dg.resource
    def refresh(context: dg.InitResourceContext) -> Iterator[Refresh]:
        assert context.log
        with open_refresh(folder, context.log.info, WAIT_FOR_LOCK_SECONDS) as opened:
            try:
                yield opened
            finally:  # a blocking check skips the published asset, and readers must still see the hold
                if opened.has_published_tables or any(stock.ending for stock in opened.stocks.values()):
                    opened.publish()

    return refresh


def _refresh_job(folder: Path) -> dg.JobDefinition:
    # The project is read afresh in each run, so a new stock file needs no reload.
    @dg.op
    def refresh_project(context: dg.OpExecutionContext, config: RefreshConfig) -> None:
        try:
            with open_refresh(folder, context.log.info, WAIT_FOR_LOCK_SECONDS) as refresh:
                run_refresh(refresh, config.stock, config.year, context.instance)
                text, code = "\n".join(messages(refresh)), exit_code(refresh)
        except (SettingsError, HeldError, WarehouseError) as error:
            raise dg.Failure(str(error)) from None
        if code:
            raise dg.Failure(text)
        if text:
            context.log.warning(text)

    @dg.job(name="refresh", description="What `percid refresh` does. It fails if anything was held back.")
    def job() -> None:
        refresh_project()

    return job


def _file_sensor(folder: Path, job: dg.JobDefinition, seconds: int) -> dg.SensorDefinition:
    @dg.sensor(job=job, minimum_interval_seconds=seconds, default_status=dg.DefaultSensorStatus.RUNNING)
    def changed_files(context: dg.SensorEvaluationContext) -> dg.RunRequest | dg.SkipReason:
        """Refreshes once the project's files have changed and then stayed still for one look."""
        seen, refreshed = json.loads(context.cursor or "[null, null]")
        now = fingerprint(file_states(folder))
        is_settled = now == seen
        context.update_cursor(json.dumps([now, now if is_settled else refreshed]))
        if not is_settled:
            return dg.SkipReason("Files changed; waiting in case they are still being written.")
        return dg.SkipReason("No file has changed.") if now == refreshed else dg.RunRequest()

    return changed_files
