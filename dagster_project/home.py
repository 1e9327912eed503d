"""Dagster's home inside a project's warehouse/ folder, where it keeps its runs and events."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

import dagster as dg
from sqlalchemy import Connection, Engine, create_engine, event
from sqlalchemy.exc import DBAPIError

from warehouse.errors import WarehouseError, explaining_faults
from warehouse.files import warehouse_folder, write_whole

PROJECT_VARIABLE = "PERCID_PROJECT"

# Progress goes to the terminal by our own means, and Dagster's log to its home.
QUIET_LOGGERS = {"console": {"config": {"log_level": "CRITICAL"}}}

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
        instance = dg.DagsterInstance.from_config(str(home))
    except Exception as error:  # damaged settings and databases raise many kinds
        raise _unusable(home, error) from error
    try:
        with instance, _log_kept_open(instance):
            yield instance
    except (DBAPIError, sqlite3.Error) as error:
        raise _unusable(home, error) from error


def _unusable(home: Path, error: Exception) -> WarehouseError:
    return WarehouseError(
        f"Dagster cannot keep its log in {home}: {getattr(error, 'orig', error)}. If the disk is neither "
        "full nor read-only, delete that folder; it holds no records or releases."
    )


@contextmanager
def _log_kept_open(instance: dg.DagsterInstance) -> Iterator[None]:
    """Dagster would open, flush and close a SQLite file for every event, a fifth of a refresh's time."""
    log: Any = instance.event_log_storage
    if not hasattr(log, "conn_string_for_shard"):  # dagster.yaml names another kind of storage
        yield
        return
    connect_anew = log.run_connection
    engines: dict[str, Engine] = {}

    def connect(shard: str = "index") -> AbstractContextManager[Connection]:
        if shard not in engines:
            with connect_anew(shard):  # which makes the file
                engines[shard] = create_engine(log.conn_string_for_shard(shard), connect_args={"timeout": 60})
            # A power cut may then lose the log's last events, but cannot damage it.
            event.listen(engines[shard], "connect", lambda new, _: new.execute("PRAGMA synchronous = NORMAL"))
        return engines[shard].begin()

    log.run_connection, log.index_connection = lambda run_id=None: connect(run_id), connect
    try:
        yield
    finally:
        del log.run_connection, log.index_connection
        for engine in engines.values():
            engine.dispose()


def record_failed_run(instance: dg.DagsterInstance, job_name: str, reason: str) -> None:
    @dg.op
    def outcome() -> None:
        raise dg.Failure(reason)

    job = dg.GraphDefinition(job_name, node_defs=[outcome]).to_job(executor_def=dg.in_process_executor)
    job.execute_in_process({"loggers": QUIET_LOGGERS}, instance, raise_on_error=False)


def close_abandoned_runs(instance: dg.DagsterInstance, job_name: str | None = None) -> None:
    """Fail the runs that a killed process left open, which would otherwise fill Dagster's queue."""
    unfinished = [dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED, dg.DagsterRunStatus.CANCELING]
    for run in instance.get_runs(dg.RunsFilter(job_name=job_name, statuses=unfinished)):
        instance.report_run_failed(run, "The process ended before this run did.")
