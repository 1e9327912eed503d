"""The assets, one module for each subject. Each is a thin door to a step of `pipelines.refresh.Refresh`."""

import dagster as dg

from dagster_project.assets.dashboard import dashboard_asset
from dagster_project.assets.indices import indices_asset
from dagster_project.assets.publishing import published_asset
from dagster_project.assets.records import records_assets
from dagster_project.assets.stocks import stock_assets
from pipelines.project import Project


def all_assets(project: Project) -> list[dg.AssetsDefinition]:
    per_stock = [asset for file in project.stock_files.values() for asset in stock_assets(file)]
    published = [published_asset(list(project.stock_files)), dashboard_asset()]
    return [records_assets(), indices_asset(), *per_stock, *published]
