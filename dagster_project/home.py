"""Dagster's home inside a project's warehouse/ folder, where it keeps its runs and events."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import dagster as dg
from sqlalchemy.exc import DBAPIError

from warehouse.errors import WarehouseError, explaining_faults
from warehouse.files import warehouse_folder, write_whole

PROJECT_VARIABLE = "PERCID_PROJECT"

# It names no path, so that the project can be moved.
_SETTINGS = """\
# Written once by percid. Your changes are kept.
telemetry:
  enabled: false
nux:
  enabled: false
compute_logs:
  module: dagster._core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager
concurrency:
  runs:
    max_concurrent_runs: 3
retention:
  sensor:
    purge_after_days:
      skipped: 7
"""


def prepare_home(project: Path) -> Path:
    os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
    home = warehouse_folder(project).resolve() / "dagster"
    if not (home / "dagster.yaml").exists():
        write_whole(home / "dagster.yaml", _SETTINGS.encode())
    return home


@contextmanager
def open_instance(project: Path) -> Iterator[dg.DagsterInstance]:
    with explaining_faults(warehouse_folder(project)):
        home = prepare_home(project)
    try:
        with dg.DagsterInstance.from_config(str(home)) as instance:
            yield instance
    except DBAPIError as error:
        raise WarehouseError(
            f"Dagster cannot keep its log in {home}: {error.orig}. If the disk is neither full nor "
            "read-only, delete that folder; it holds no records or releases."
        ) from error


def close_abandoned_runs(instance: dg.DagsterInstance, job_name: str | None = None) -> None:
    """Fail the runs that a killed process left open, which would otherwise fill Dagster's queue."""
    unfinished = [dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED, dg.DagsterRunStatus.CANCELING]
    for run in instance.get_runs(dg.RunsFilter(job_name=job_name, statuses=unfinished)):
        instance.report_run_failed(run, "The process ended before this run did.")
