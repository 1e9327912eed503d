"""The assets. Each takes the results above it as arguments, and calls one step of `pipelines`."""

import dagster as dg

from dagster_project.assets.publishing import publishing_assets
from dagster_project.assets.records import records_assets, survey_indices
from dagster_project.assets.stocks import stock_assets
from pipelines.project.folder import Project


def all_assets(project: Project) -> list[dg.AssetsDefinition]:
    per_stock = [asset for file in project.stock_files.values() for asset in stock_assets(file)]
    return [records_assets(), survey_indices, *per_stock, *publishing_assets(list(project.stock_files))]
