"""What the assets share in one run: the locked project, and the IO manager over its stored steps."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import dagster as dg

from dagster_project.keys import stock_group
from pipelines.errors import HeldBackError, SettingsError
from pipelines.project.files import Snapshot, take_snapshot
from pipelines.project.folder import Project, load_project
from pipelines.records.checked import Records, records_stamp
from pipelines.records.loading import LoadedRecords
from pipelines.refresh.ledger import record_stock
from pipelines.refresh.stock import StockOutcome
from pipelines.release.checking import CheckedInputs
from pipelines.release.fitting import StoredFit
from pipelines.release.provisional import judge_earlier_releases
from pipelines.reports.publishing import publish
from pipelines.series.assembling import StockSeries
from pipelines.steps.progress import Progress
from pipelines.steps.runner import Steps
from pipelines.steps.workers import Workers
from quality.findings import Checked
from warehouse.errors import WarehouseError
from warehouse.steps import Slot, open_steps
from warehouse.store import Warehouse, open_warehouse

# A run that Dagster starts waits its turn, where a command says at once that another is at work.
WAIT_FOR_LOCK_SECONDS = 6 * 3600

_RESULTS: dict[str, Callable[..., Any]] = {"series": StockSeries, "inputs": CheckedInputs, "fit": StoredFit}


class Keyed(NamedTuple):
    """What an asset returns: its step's result, and the key to store it under."""

    key: str
    result: Any


@dataclass
class OpenProject:
    project: Project
    warehouse: Warehouse
    files: Snapshot
    steps: Steps
    has_stopped_a_stock: bool = field(default=False, init=False)

    def records(self, tables: Mapping[str, Checked]) -> Records:
        return Records(LoadedRecords(self.project, self.warehouse), tables)

    def stop(self, stock: StockOutcome, error: Exception) -> None:
        stock.stop(error, self.warehouse)
        record_stock(self.warehouse, stock)
        self.has_stopped_a_stock = True


class StepsIOManager(dg.IOManager):
    """Hands an asset the last result of each asset above it, unless the records have changed since."""

    def __init__(self, opened: OpenProject) -> None:
        self.steps = opened.steps
        self.stocks = {stock_group(stock): stock for stock in opened.project.stocks}

    def handle_output(self, context: dg.OutputContext, obj: Keyed | None) -> None:
        if obj:  # an asset whose check failed may have made nothing
            self.steps.keep(self._slot(context), obj.result, obj.key)

    def load_input(self, context: dg.InputContext) -> Any:
        slot, (group, step) = self._slot(context), context.asset_key.path
        key = self.steps.store.latest(slot)
        if (fields := self.steps.store.get(slot, key) if key else None) is None:
            raise out_of_date(context.asset_key, slot[2:])
        return (Checked if group == "records" else _RESULTS.get(step, dict))(**fields)

    def _slot(self, context: dg.InputContext | dg.OutputContext) -> Slot:
        group, step = context.asset_key.path
        return (
            (self.stocks[group], step, int(context.asset_partition_key))
            if group in self.stocks
            else (group, step)
        )


def out_of_date(asset: dg.AssetKey, years: Slot) -> dg.Failure:
    name = asset.to_user_string() + "".join(f" for {year}" for year in years)
    return dg.Failure(
        f"{name} has not been made from the project's files as they stand. Materialize it first."
    )


def resources_for(folder: Path) -> dict[str, Any]:
    @dg.resource
    def project(context: dg.InitResourceContext) -> Iterator[OpenProject]:
        assert context.log
        with as_failure(), open_warehouse(folder, wait_seconds=WAIT_FOR_LOCK_SECONDS) as warehouse:
            files, loaded = take_snapshot(folder), load_project(folder)
            judge_earlier_releases(warehouse, loaded.settings.waivers)
            with (
                open_steps(folder, records_stamp(loaded, files)) as store,
                Workers(are_apart=False) as workers,
            ):
                opened = OpenProject(
                    loaded, warehouse, files, Steps(store, workers, Progress(context.log.info))
                )
                try:
                    yield opened
                finally:  # a blocking check skips the published assets, and readers must still see the hold
                    if opened.has_stopped_a_stock:
                        publish(warehouse)

    @dg.io_manager(required_resource_keys={"project"})
    def steps(context: dg.InitResourceContext) -> StepsIOManager:
        return StepsIOManager(context.resources.project)

    return {"project": project, "steps": steps}


@contextmanager
def as_failure() -> Iterator[None]:
    """Dagster shows the message of a `Failure` without a traceback."""
    try:
        yield
    except (SettingsError, HeldBackError, WarehouseError) as error:
        raise dg.Failure(str(error)) from None
