"""The published folder."""

import dagster as dg

from dagster_project.assets import indices
from dagster_project.assets.records import records_key
from dagster_project.assets.stocks import stock_key
from pipelines.fingerprints import fingerprint
from pipelines.refresh import Refresh
from warehouse.catalog import tables_of

GROUP = "published"


def published_asset(stocks: list[str]) -> dg.AssetsDefinition:
    @dg.asset(
        key=[GROUP, "tables"],
        group_name=GROUP,
        kinds={"duckdb", "parquet"},
        deps=[
            indices.KEY,
            *(stock_key(stock, step) for stock in stocks for step in ("release", "diagnostics")),
            *map(records_key, tables_of("record")),
        ],
    )
    def tables(refresh: dg.ResourceParam[Refresh]) -> dg.MaterializeResult:
        """published/percid.duckdb, with Parquet and CSV copies."""
        refresh.publish_tables()
        release_ids = sorted(refresh.warehouse.select("releases", current=True)["release_id"])
        return dg.MaterializeResult(
            data_version=dg.DataVersion(fingerprint(release_ids)), metadata={"releases": len(release_ids)}
        )

    return tables
