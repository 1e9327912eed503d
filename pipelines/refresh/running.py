"""A whole refresh: what `percid refresh`, the schedule and the sensor all run.

It imports no slow library until it knows that something has changed.
"""

from collections.abc import Callable
from pathlib import Path

from pipelines.project.files import Snapshot, require_project, stock_paths, take_snapshot
from pipelines.refresh.outcome import RefreshOutcome
from pipelines.refresh.unchanged import LastRefresh
from pipelines.steps.compiling import prepare_expectations, prepare_fits
from pipelines.steps.progress import Progress
from pipelines.steps.workers import Workers
from warehouse.files import warehouse_folder
from warehouse.store import open_warehouse


def refresh(
    folder: Path,
    only: str | None,
    year: int | None,
    workers: Workers,
    progress: Progress,
    *,
    wait_seconds: float = 0,
    expect_results: Callable[[], None] = lambda: None,
) -> RefreshOutcome:
    """Assess every stock, or `only` one, for `year` or its latest, and publish the results.

    `expect_results` is called, perhaps twice, when there is time to get ready for recording new results.
    """
    require_project(folder)
    if not warehouse_folder(folder).is_dir():
        from pipelines.project.folder import load_project

        load_project(folder).choose(only)  # a wrong call leaves no warehouse behind
    with open_warehouse(folder, wait_seconds=wait_seconds) as warehouse:
        files, last = take_snapshot(folder), LastRefresh.read(folder)
        if outcome := last.repeat(warehouse, files, only, year):
            return outcome
        start_workers(workers, files, last, only)

        from pipelines.refresh.assessing import assess_and_publish

        return assess_and_publish(warehouse, files, only, year, workers, progress, expect_results)


def start_workers(workers: Workers, files: Snapshot, last: LastRefresh, only: str | None) -> None:
    """For the work that looks likely. Any other is started when it comes."""
    if files.records_key != last.records_key:
        workers.start(prepare_expectations)
    if files.key != last.key and (stocks := stock_paths(files.folder)):
        workers.start(prepare_fits, 1 if only else len(stocks))
