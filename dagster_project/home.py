"""Dagster's home inside a project's warehouse/ folder, where it keeps its runs and events."""

import hashlib
import os
import sqlite3
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import dagster as dg
from platformdirs import user_data_path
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


def home_folder(project: Path) -> Path:
    return warehouse_folder(project).resolve() / "dagster"


@contextmanager
def prepared_home(project: Path) -> Iterator[Path]:
    """The home with its settings, by a path that Dagster reads as it is written."""
    os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"
    with ExitStack() as stack:
        with explaining_faults(warehouse_folder(project)):
            home = home_folder(project)
            home.mkdir(parents=True, exist_ok=True)
            if _is_misread(home):
                home = _plain_path_to(home, stack)
            if not (home / "dagster.yaml").exists():
                write_whole(home / "dagster.yaml", _SETTINGS.encode())
        yield home


def _is_misread(home: Path) -> bool:
    """Dagster puts the path, unescaped, into a glob for its settings and a URL for its databases."""
    return bool(set(str(home)) & set("%?*["))


def _plain_path_to(home: Path, stack: ExitStack) -> Path:
    plain = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="percid-"))) / "dagster"
    try:
        plain.symlink_to(home, target_is_directory=True)
    except OSError:  # Windows lets few accounts make links
        plain = user_data_path("percid") / "dagster" / hashlib.sha256(bytes(home)).hexdigest()[:12]
    if _is_misread(plain):
        raise WarehouseError(f"Dagster cannot use a path with % ? * or [. Move or rename {home.parents[1]}.")
    return plain


@contextmanager
def open_instance(project: Path) -> Iterator[dg.DagsterInstance]:
    with prepared_home(project) as home:
        try:
            instance = dg.DagsterInstance.from_config(str(home))
        except Exception as error:  # damaged settings and databases raise many kinds
            raise _unusable(home.resolve(), error) from error
        try:
            with instance:
                yield instance
        except (DBAPIError, sqlite3.Error) as error:
            raise _unusable(home.resolve(), error) from error


def _unusable(home: Path, error: Exception) -> WarehouseError:
    return WarehouseError(
        f"Dagster cannot keep its log in {home}: {getattr(error, 'orig', error)}. If the disk is neither "
        "full nor read-only, delete that folder; it holds no records or releases."
    )


def close_abandoned_runs(instance: dg.DagsterInstance, job_name: str | None = None) -> None:
    """Fail the runs that a killed process left open, which would otherwise fill Dagster's queue."""
    unfinished = [dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED, dg.DagsterRunStatus.CANCELING]
    for run in instance.get_runs(dg.RunsFilter(job_name=job_name, statuses=unfinished)):
        instance.report_run_failed(run, "The process ended before this run did.")
