"""Today's files taken part of the way, with nothing published: `percid check` and `percid fit`."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

import polars as pl

from pipelines.project.files import Snapshot
from pipelines.project.folder import Project, StockFile
from pipelines.records.checked import Records, records_stamp
from pipelines.refresh.assessing import checked_records
from pipelines.refresh.ledger import saw_all_findings
from pipelines.refresh.stock import StockOutcome
from pipelines.release.advising import advice_call
from pipelines.release.checking import CheckedInputs, check_inputs
from pipelines.release.fitting import fit_call
from pipelines.release.models import check_model
from pipelines.release.releasing import release_tables
from pipelines.series.assembling import stock_series
from pipelines.steps.calls import Tables
from pipelines.steps.progress import Progress
from pipelines.steps.runner import Steps
from pipelines.steps.workers import Workers
from quality.findings import combine
from quality.waivers import unmatched_waivers
from warehouse.steps import open_steps
from warehouse.store import open_warehouse


@contextmanager
def open_records(
    project: Project, files: Snapshot, workers: Workers, progress: Progress
) -> Iterator[tuple[Records, Steps]]:
    with (
        open_warehouse(project.folder) as warehouse,
        open_steps(project.folder, records_stamp(project, files)) as store,
    ):
        steps = Steps(store, workers, progress)
        yield checked_records(project, warehouse, files, steps), steps


async def checked_inputs(records: Records, steps: Steps, file: StockFile, year: int | None) -> CheckedInputs:
    return check_inputs(records, steps, file, await stock_series(records, steps, file, year), year)


def check_project(
    project: Project,
    files: Snapshot,
    only: str | None,
    year: int | None,
    workers: Workers,
    progress: Progress,
) -> tuple[list[StockOutcome], pl.DataFrame]:
    """Everything that a refresh would object to before it fits. A stock that is ready has no outcome."""
    stocks = [StockOutcome(name, year) for name in project.choose(only)]

    async def check_all(records: Records, steps: Steps) -> None:
        await asyncio.gather(*(_check(stock, records, steps) for stock in stocks))
        await steps.confirmed()

    with open_records(project, files, workers, progress) as (records, steps):
        asyncio.run(check_all(records, steps))
        found = [records.findings if only is None else records.findings_of(only, year)]
    if only is None and year is not None:
        found = [records.findings.filter((pl.col("year") <= year).fill_null(True))]
    found += [stock.checked.stock_findings for stock in stocks if stock.checked]
    if saw_all_findings(project, stocks):
        found.append(unmatched_waivers(combine(found), project.settings.waivers))
    return stocks, combine(found)


async def _check(stock: StockOutcome, records: Records, steps: Steps) -> None:
    try:
        file = records.project.stock_file(stock.name)
        stock.checked = await checked_inputs(records, steps, file, stock.requested_year)
        await steps.compute_apart(check_model, stock.checked.sound_inputs(file).for_fit)
    except Exception as error:
        stock.stop(error, records.warehouse)


def fit_draft(
    project: Project, files: Snapshot, file: StockFile, year: int | None, workers: Workers, progress: Progress
) -> Tables:
    """The tables that a refresh would publish if `file` were the stock's file."""
    project = replace(project, stock_files=project.stock_files | {file.stock: file})

    async def run_steps(records: Records, steps: Steps) -> Tables:
        checked = await checked_inputs(records, steps, file, year)
        try:
            inputs = checked.sound_inputs(file)
            progress.stage(f"Fitting {file.stock}")
            fitting = fit_call(inputs).as_draft()
            fit = await steps.run_apart(fitting)
            fit.require_passed()
            advice = await steps.run_apart(advice_call(inputs, fit).as_draft())
        finally:
            await steps.confirmed()
        files.require_unchanged()
        return release_tables(inputs, checked.findings, fit.tables | advice)

    with open_records(project, files, workers, progress) as (records, steps):
        return asyncio.run(run_steps(records, steps))
