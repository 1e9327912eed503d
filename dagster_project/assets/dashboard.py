"""The dashboard, and the other products of the published tables."""

import dagster as dg

from dagster_project.assets.publishing import GROUP
from pipelines.refresh import Refresh
from warehouse.files import published_folder


def dashboard_asset() -> dg.AssetsDefinition:
    @dg.asset(key=[GROUP, "dashboard"], group_name=GROUP, deps=[dg.AssetKey([GROUP, "tables"])])
    def dashboard(refresh: dg.ResourceParam[Refresh]) -> dg.MaterializeResult:
        """published/index.html, its pages, and all else that is made from the published tables."""
        refresh.publish()
        front_page = published_folder(refresh.project.folder) / "index.html"
        return dg.MaterializeResult(metadata={"front page": dg.MetadataValue.path(front_page)})

    return dashboard
