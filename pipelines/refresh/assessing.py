"""A refresh that has work to do: the records, then every stock at once, then publishing."""

import asyncio
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import duckdb

from pipelines.errors import SettingsError
from pipelines.project.files import Snapshot, stock_paths
from pipelines.project.folder import Project, load_project
from pipelines.records.checked import Records, records_stamp
from pipelines.records.loading import load_records
from pipelines.records.validating import validate_records
from pipelines.refresh import ledger, reports
from pipelines.refresh.messages import outcome_of, said_once
from pipelines.refresh.outcome import RefreshOutcome, StepReport
from pipelines.refresh.stock import StockOutcome, refresh_stock
from pipelines.refresh.unchanged import remember
from pipelines.release.provisional import judge_earlier_releases
from pipelines.reports.publishing import publish
from pipelines.steps.progress import Progress
from pipelines.steps.runner import Steps
from pipelines.steps.workers import Workers
from pipelines.studies.survey_indices import IndicesOutcome, make_survey_indices
from warehouse.errors import WarehouseError
from warehouse.record_copies import copy_records
from warehouse.record_publishing import publish_records, withdraw_records
from warehouse.status import record_status
from warehouse.steps import open_steps
from warehouse.store import Warehouse


def assess_and_publish(
    warehouse: Warehouse,
    files: Snapshot,
    only: str | None,
    year: int | None,
    workers: Workers,
    progress: Progress,
    expect_results: Callable[[], None],
) -> RefreshOutcome:
    project = _load_or_mark_failed(warehouse)
    stocks = [StockOutcome(name, year) for name in project.choose(only)]
    for stock in stocks:
        if stock.name in project.broken:
            stock.stop(project.broken[stock.name], warehouse)
    judge_earlier_releases(warehouse, project.settings.waivers)
    withdraw_records(project.folder, keeping=project.settings.publish.records)
    ledger.mark_unfinished(warehouse, stocks)
    records, indices, made = None, IndicesOutcome(), list[StepReport]()
    try:
        if not stocks or any(stock.outcome is None for stock in stocks):
            with open_steps(project.folder, records_stamp(project, files)) as store:
                steps = Steps(store, workers, progress)
                records = checked_records(project, warehouse, files, steps)
                if not steps.are_suites_running:  # or else no core is free
                    expect_results()
                for name, checked in records.checked.items():
                    steps.keep(("records", name), checked)
                made += [reports.of_table(records, name) for name in records.tables if records.readings(name)]
                indices = asyncio.run(_assess(records, steps, files, stocks, with_indices=only is None))
    except Exception as error:
        progress.detail(f"Stopped by {error!r}")  # which raises in its place if the cause was Ctrl-C
        for stock in stocks:
            stock.stop(error, warehouse)
        with suppress(WarehouseError, duckdb.Error):  # the first fault is the one to report
            ledger.record_outcomes(warehouse, project, stocks, records=None)
            publish(warehouse)
        raise
    progress.stage("Publishing")
    is_new = any(stock.outcome != "unchanged" for stock in stocks) or not stocks
    if is_new:
        expect_results()
    unused_waivers = ledger.record_outcomes(warehouse, project, stocks, records)
    publish(warehouse)
    publish_records(warehouse, project.settings.publish.records)
    made += [reports.of_indices(indices)] if indices != IndicesOutcome() else []
    made += [*(step for stock in stocks for step in stock.steps), *reports.of_publishing(warehouse)]
    outcome = outcome_of(warehouse, records, stocks, indices, unused_waivers, made if is_new else [])
    remember(warehouse, files, only, year, {stock.name: stock.year or 0 for stock in stocks}, outcome)
    return replace(outcome, messages=[*said_once(stocks), *outcome.messages])


def checked_records(project: Project, warehouse: Warehouse, files: Snapshot, steps: Steps) -> Records:
    loaded = load_records(project, warehouse, files, steps.progress)
    copy_records(warehouse)
    return Records(loaded, validate_records(loaded, steps))


async def _assess(
    records: Records, steps: Steps, files: Snapshot, stocks: list[StockOutcome], with_indices: bool
) -> IndicesOutcome:
    """One task for each stock. They take turns in this process, and wait on the workers together."""
    waiting = [stock for stock in stocks if stock.outcome is None]
    if waiting:
        steps.progress.stage(f"Assessing {', '.join(stock.name for stock in waiting)}", len(waiting))
    tasks = [asyncio.create_task(refresh_stock(stock, records, steps, files)) for stock in waiting]
    await asyncio.sleep(0)  # the stocks ask for the workers first
    indices = await make_survey_indices(records, steps) if with_indices else IndicesOutcome()
    await asyncio.gather(*tasks)
    await steps.confirmed()
    return indices


def _load_or_mark_failed(warehouse: Warehouse) -> Project:
    """Readers must learn that the advice is out of date even when no stock could start."""
    try:
        return load_project(warehouse.project)
    except SettingsError as error:
        for path in stock_paths(warehouse.project):
            record_status(warehouse, path.stem, "failed", reason=str(error))
        publish(warehouse)
        raise
