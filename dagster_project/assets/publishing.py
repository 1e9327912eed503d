"""The published folder. Its assets read the warehouse, where the assets above them store what lasts."""

import dagster as dg

from dagster_project.assets.results import materialized
from dagster_project.keys import DASHBOARD, INDICES, TABLES, records_key, stock_key
from dagster_project.resources import OpenProject, as_failure
from pipelines.refresh import reports
from pipelines.reports.publishing import publish_products, publish_tables
from warehouse.catalog import tables_of
from warehouse.record_publishing import publish_records, withdraw_records


def publishing_assets(stocks: list[str]) -> list[dg.AssetsDefinition]:
    of_stocks = [stock_key(stock, step) for stock in stocks for step in ("release", "diagnostics")]
    above = [INDICES, *of_stocks, *map(records_key, tables_of("record"))]

    @dg.asset(key=TABLES, group_name="published", kinds={"duckdb", "parquet"}, deps=above)
    def tables(project: dg.ResourceParam[OpenProject]) -> dg.MaterializeResult:
        """published/percid.duckdb, with Parquet and CSV copies."""
        with as_failure():
            named = project.project.settings.publish.records
            withdraw_records(project.warehouse.project, keeping=named)
            publish_tables(project.warehouse)
            publish_records(project.warehouse, named)
        return materialized(reports.of_publishing(project.warehouse)[0])

    @dg.asset(key=DASHBOARD, group_name="published", deps=[TABLES])
    def dashboard(project: dg.ResourceParam[OpenProject]) -> dg.MaterializeResult:
        """published/index.html, its pages, and all else that is made from the published tables."""
        with as_failure():
            publish_products(project.warehouse)
        return materialized(reports.of_publishing(project.warehouse)[1])

    return [tables, dashboard]
