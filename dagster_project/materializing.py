"""Running some of a project's assets in this process, on a refresh that is already open."""

from collections.abc import Sequence

import dagster as dg

from dagster_project.assets import all_assets, indices, publishing, records
from dagster_project.assets.stocks import YEARS, stock_group
from dagster_project.home import QUIET_LOGGERS, close_abandoned_runs
from pipelines.refresh import Refresh

JOB_NAME = "refresh_step"


class Materializer:
    def __init__(self, refresh: Refresh, instance: dg.DagsterInstance) -> None:
        self.refresh = refresh
        self.instance = instance
        self.assets = all_assets(refresh.project)
        close_abandoned_runs(instance, JOB_NAME)  # we hold the lock, so none of them is alive

    def records(self) -> None:
        """Only the tables that have files, or had; most projects use few."""
        stored = set(self.refresh.warehouse.select("source_files", current=True)["table_name"])
        used = [
            name
            for name in self.refresh.records.tables
            if name in stored or self.refresh.project.record_files(name)
        ]
        self._run(dg.AssetSelection.assets(*map(records.records_key, used)), raise_on_error=True)

    def indices(self) -> None:
        self._run(dg.AssetSelection.groups(indices.GROUP), raise_on_error=True)

    def stocks(self, stocks: Sequence[str], year: int) -> None:
        """A stock that fails notes why, and the others go on."""
        self.instance.add_dynamic_partitions(str(YEARS.name), [str(year)])
        self._run(dg.AssetSelection.groups(*map(stock_group, stocks)), str(year), raise_on_error=False)

    def published(self) -> None:
        self._run(dg.AssetSelection.groups(publishing.GROUP), raise_on_error=True)

    def _run(self, assets: dg.AssetSelection, year: str | None = None, *, raise_on_error: bool) -> None:
        definitions = dg.Definitions(
            assets=self.assets,
            jobs=[dg.define_asset_job(JOB_NAME, assets)],
            resources={"refresh": dg.ResourceDefinition.hardcoded_resource(self.refresh)},
        )
        result = definitions.resolve_job_def(JOB_NAME).execute_in_process(
            {"loggers": QUIET_LOGGERS}, self.instance, partition_key=year, raise_on_error=raise_on_error
        )
        # Dagster turns Ctrl-C into a failed run, after which the refresh would go on to its next part.
        errors = [event.step_failure_data.error for event in result.get_step_failure_events()]
        if any(error and error.cls_name == dg.DagsterExecutionInterruptedError.__name__ for error in errors):
            raise KeyboardInterrupt
