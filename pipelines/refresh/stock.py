"""One stock's way from validated records to a release, step by step."""

from concurrent.futures import BrokenExecutor
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import duckdb

from assessment.errors import AssessmentError, ModelError
from pipelines.errors import PROCESS_ENDED, HeldBackError, SettingsError
from pipelines.project.files import Snapshot
from pipelines.project.folder import stock_file_label
from pipelines.records.checked import Records
from pipelines.refresh import reports
from pipelines.refresh.outcome import StepReport
from pipelines.release.advising import advice_call
from pipelines.release.checking import CheckedInputs, check_inputs
from pipelines.release.fitting import StoredFit, fit_call
from pipelines.release.releasing import make_release, name_release
from pipelines.series.assembling import stock_series
from pipelines.steps.runner import Steps
from pipelines.studies.with_each_release import run_diagnostics, study_release
from warehouse.errors import WarehouseError, explain_fault
from warehouse.releases import find_release
from warehouse.status import Outcome
from warehouse.store import Warehouse


@dataclass
class StockOutcome:
    """How far a stock got, and how it ended."""

    name: str
    requested_year: int | None
    year: int | None = None
    checked: CheckedInputs | None = None
    fit: StoredFit | None = None
    release: dict[str, Any] | None = None
    moved_by_software: list[str] = field(default_factory=list)
    steps: list[StepReport] = field(default_factory=list)
    outcome: Outcome | None = None  # None until it ends
    reason: str | None = None  # why it was held back or failed
    has_wrong_setting: bool = False
    diagnostics_fault: str | None = None  # which leaves the advice standing
    is_marked_unfinished: bool = False

    def stop(self, error: Exception, warehouse: Warehouse) -> None:
        """End for this cause, unless the stock has ended already."""
        if self.outcome is None:
            self.has_wrong_setting = isinstance(error, ModelError | SettingsError)
            is_held_back = isinstance(error, HeldBackError | AssessmentError) and not self.has_wrong_setting
            self.outcome = "held" if is_held_back else "failed"
            self.reason = reason_for(error, self.name, warehouse)


async def refresh_stock(stock: StockOutcome, records: Records, steps: Steps, files: Snapshot) -> None:
    """A fault ends this stock alone, and the others go on."""
    try:
        await _run_steps(stock, records, steps, files)
    except Exception as error:
        if stock.outcome is None:
            stock.stop(error, records.warehouse)
        else:
            stock.diagnostics_fault = reason_for(error, stock.name, records.warehouse)
    steps.progress.advance()


async def _run_steps(stock: StockOutcome, records: Records, steps: Steps, files: Snapshot) -> None:
    file, warehouse = records.project.stock_files[stock.name], records.warehouse

    series = await stock_series(records, steps, file, stock.requested_year)
    year = stock.year = series.year
    if records.recipes[stock.name]:
        version = steps.keep((stock.name, "series", year), series)
        stock.steps.append(reports.of_series(stock.name, series, version))

    checked = stock.checked = check_inputs(records, steps, file, series, stock.requested_year)
    version = steps.keep((stock.name, "inputs", year), checked)
    stock.steps.append(reports.of_inputs(stock.name, records, checked, version))
    inputs = checked.sound_inputs(file)

    fitting = fit_call(inputs)
    fit = stock.fit = await steps.run_apart(
        fitting, f"{stock.name}: fitting {file.settings.first_year}-{year}"
    )
    stock.steps.append(reports.of_fit(inputs, fit, fitting.key))
    fit.require_passed()

    advising = advice_call(inputs, fit)
    advice = await steps.run_apart(advising, f"{stock.name}: applying the harvest rule")
    stock.steps.append(reports.of_advice(inputs, advice, advising.key))

    if steps.are_suites_running and not find_release(
        warehouse, name_release(inputs, checked.findings)["release_id"]
    ):
        # Great Expectations is still at work. A fault here is met again, and reported, after the release.
        with suppress(Exception):
            await run_diagnostics(steps, inputs, fit)
    await steps.confirmed()
    files.require_unchanged()
    release, stock.outcome, stock.moved_by_software = make_release(
        warehouse, inputs, checked.findings, fit.tables | advice, stock.requested_year
    )
    stock.release = release
    steps.keep((stock.name, "release", year), release, release["release_id"])
    stock.steps.append(reports.of_release(release))

    verdict = await study_release(warehouse, steps, release, inputs, fit)
    stock.steps.append(reports.of_diagnostics(release, verdict))


def reason_for(error: Exception, stock: str, warehouse: Warehouse) -> str:
    if isinstance(error, ModelError):
        return f"{stock_file_label(stock)}: {error}"
    if isinstance(error, SettingsError | HeldBackError | AssessmentError | WarehouseError):
        return str(error)
    if isinstance(error, OSError | duckdb.Error):
        return explain_fault(error, warehouse.folder)
    if isinstance(error, MemoryError):
        return "The computer ran out of memory."
    if isinstance(error, BrokenExecutor):
        return PROCESS_ENDED
    return f"A fault in percid itself, not in your files: {type(error).__name__}: {error}"
