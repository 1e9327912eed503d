"""A refresh as the command line runs it: with its progress, its summary, and a record in Dagster."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from dagster_project.history import prepare_dagster, record_run
from percid.cli.progress import showing_progress
from percid.cli.terminal import HELD_BACK, SUCCESS, WRONG_CALL, is_closed_pipe, print_rows, say
from pipelines.errors import HeldBackError, SettingsError
from pipelines.refresh.outcome import RefreshOutcome
from pipelines.refresh.running import refresh
from pipelines.steps.workers import Workers
from warehouse.errors import WarehouseError
from warehouse.files import warehouse_folder


def refresh_and_report(
    workers: Workers, folder: Path, only: str | None = None, year: int | None = None, is_verbose: bool = False
) -> int:
    try:
        with showing_progress(is_verbose) as progress:
            start_dagster = partial(workers.start, prepare_dagster)
            outcome = refresh(folder, only, year, workers, progress, expect_results=start_dagster)
    except (SettingsError, HeldBackError) as error:
        if warehouse_folder(folder).is_dir():
            with suppress(WarehouseError, OSError):  # the first fault is the one to report
                workers.submit(prepare_dagster, record_run, folder, [], str(error)).result()
        raise
    _print_outcome(outcome)
    if outcome.steps or outcome.failure is not None:
        workers.submit(prepare_dagster, record_run, folder, outcome.steps, outcome.failure).result()
    return WRONG_CALL if outcome.has_wrong_setting else HELD_BACK if outcome.is_held_back else SUCCESS


def _print_outcome(outcome: RefreshOutcome) -> None:
    try:
        for line in (*outcome.messages, *outcome.remarks):
            say(line)
        print_advice(outcome.advice)
    except OSError as error:
        if not is_closed_pipe(error):
            raise


def print_advice(rows: Sequence[Mapping[str, Any]]) -> None:
    """An empty column is left out, and so is `area` while every stock has just one."""
    names = dict.fromkeys(name for row in sorted(rows, key=len, reverse=True) for name in row)
    if shown := [name for name in names if any(row.get(name) not in (None, "") for row in rows)]:
        print_rows(shown, [[row.get(name) for name in shown] for row in rows])
