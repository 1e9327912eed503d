"""One asset for each record table."""

from collections.abc import Iterator

import dagster as dg

from dagster_project.assets.checks import check_result
from pipelines.fingerprints import fingerprint
from pipelines.refresh import Refresh
from warehouse.catalog import tables_of
from warehouse.sources import current_files

GROUP = "records"


def records_key(table_name: str) -> dg.AssetKey:
    return dg.AssetKey([GROUP, table_name])


def records_assets() -> dg.AssetsDefinition:
    tables = tables_of("record")

    # These checks do not block: one stock's bad row must not stop the others. Each stock's own checks do.
    @dg.multi_asset(
        specs=[
            dg.AssetSpec(records_key(name), description=table.meaning, group_name=GROUP, kinds={"duckdb"})
            for name, table in tables.items()
        ],
        check_specs=[dg.AssetCheckSpec("expectations", asset=records_key(name)) for name in tables],
        can_subset=True,
    )
    def load_records(
        context: dg.AssetExecutionContext, refresh: dg.ResourceParam[Refresh]
    ) -> Iterator[dg.MaterializeResult]:
        for name in (name for name in tables if records_key(name) in context.selected_asset_keys):
            readings = refresh.records.readings(name)
            files = current_files(refresh.warehouse, name)
            yield dg.MaterializeResult(
                asset_key=records_key(name),
                data_version=dg.DataVersion(fingerprint(readings)),
                metadata={"dagster/row_count": sum(files["rows"]), "files": files["file"].to_list()},
                check_results=[
                    check_result(records_key(name), "expectations", *refresh.records.checked(name))
                ],
            )

    return load_records
