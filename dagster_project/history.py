"""Showing a refresh that was run from the command line among Dagster's runs.

A worker does it, so that the command never waits for Dagster to be imported.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import Any

from pipelines.refresh.outcome import StepReport


def prepare_dagster(_: AbstractContextManager[Any]) -> None:
    import dagster as dg

    import dagster_project.home  # noqa: F401

    with suppress(Exception), dg.DagsterInstance.ephemeral():  # which imports Dagster's storage
        pass


def record_run(folder: Path, steps: Sequence[StepReport], failure: str | None) -> None:
    import dagster as dg

    from dagster_project.events import log_steps
    from dagster_project.home import QUIET_LOGGERS, open_instance

    @dg.op
    def refresh_project(context: dg.OpExecutionContext) -> None:
        log_steps(context, steps)
        if failure is not None:
            raise dg.Failure(failure)

    job = dg.GraphDefinition("refresh", node_defs=[refresh_project]).to_job(
        resource_defs={"io_manager": dg.mem_io_manager}, executor_def=dg.in_process_executor
    )
    with open_instance(folder) as instance:
        job.execute_in_process({"loggers": QUIET_LOGGERS}, instance, raise_on_error=False)
