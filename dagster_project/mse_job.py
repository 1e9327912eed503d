"""The job that runs a policy study: from Dagster's launchpad, or from `percid mse`."""

import os
from collections.abc import Callable
from pathlib import Path

import dagster as dg
import psutil

from dagster_project.home import QUIET_LOGGERS, open_instance
from pipelines.errors import HeldBackError, SettingsError
from pipelines.studies.mse import Outcome, Request, run_study
from pipelines.studies.policy_files import read_study
from pipelines.studies.replicates.cluster import Cluster
from pipelines.studies.storing import WAIT_TO_STORE_SECONDS
from warehouse.errors import WarehouseError

JOB_NAME, PROCESS_TAG = "mse", "percid/process"


class MseConfig(dg.Config):
    study: str
    stock: str | None = None
    year: int | None = None
    quick: bool = False
    runs: int | None = None
    years: int | None = None
    workers: int | None = None
    scheduler: str | None = None


def mse_job(folder: Path, terminal: Callable[[str], None] | None = None) -> dg.JobDefinition:
    """With `terminal`, progress goes there too, and a busy warehouse is not waited for."""

    @dg.op
    def evaluate_policies(context: dg.OpExecutionContext, config: MseConfig) -> Outcome:
        def say(message: str) -> None:
            context.log.info(message)
            if terminal:
                terminal(message)

        try:
            file = read_study(folder, config.study, config.runs, config.years)
            request = Request(
                file, config.stock, config.year, config.quick, Cluster(config.workers, config.scheduler)
            )
            outcome = run_study(folder, request, say, 0 if terminal else WAIT_TO_STORE_SECONDS)
        except (SettingsError, HeldBackError, WarehouseError) as error:
            if terminal:
                raise
            raise dg.Failure(str(error)) from None
        for note in outcome.notes():
            say(note)
        context.log_event(dg.AssetMaterialization(["mse", outcome.study.name], metadata=outcome.study.labels))
        return outcome

    @dg.job(
        name=JOB_NAME,
        description="What `percid mse` does: tries harvest policies in closed loop.",
        resource_defs={"io_manager": dg.mem_io_manager},
        executor_def=dg.in_process_executor,
    )
    def job() -> None:
        evaluate_policies()

    return job


def run_mse_job(folder: Path, config: MseConfig, say: Callable[[str], None]) -> Outcome:
    run_config = dg.RunConfig(ops={"evaluate_policies": config}, loggers=QUIET_LOGGERS)
    with open_instance(folder) as instance:
        _close_killed_runs(instance)
        try:
            result = mse_job(folder, say).execute_in_process(
                run_config, instance, tags={PROCESS_TAG: str(os.getpid())}
            )
        except dg.DagsterExecutionInterruptedError:
            raise KeyboardInterrupt from None
        return result.output_for_node("evaluate_policies")


def _close_killed_runs(instance: dg.DagsterInstance) -> None:
    """Left open, they would fill Dagster's queue and keep the yearly refresh from starting."""
    for run in instance.get_runs(dg.RunsFilter(job_name=JOB_NAME, statuses=[dg.DagsterRunStatus.STARTED])):
        if PROCESS_TAG in run.tags and not psutil.pid_exists(int(run.tags[PROCESS_TAG])):
            instance.report_run_failed(run, "The process ended before this run did.")
