"""The surveys' nominal indices, which need no stock file."""

import dagster as dg

from dagster_project.assets.records import records_key
from pipelines.refresh import Refresh
from pipelines.series.survey_indices import TABLES

GROUP = "indices"
KEY = dg.AssetKey([GROUP, "survey_indices"])


def indices_asset() -> dg.AssetsDefinition:
    @dg.asset(
        key=KEY,
        group_name=GROUP,
        deps=[records_key(name) for name in TABLES],
        check_specs=[dg.AssetCheckSpec("sound_records", asset=KEY)],
    )
    def survey_indices(refresh: dg.ResourceParam[Refresh]) -> dg.MaterializeResult:
        """Mean catch per effort of every survey, species and life stage, with standard errors."""
        indices = refresh.indices
        indices.make()
        why = {"reason": indices.held_for} if indices.held_for else {}
        return dg.MaterializeResult(
            data_version=None if why else dg.DataVersion(indices.study.id),
            check_results=[dg.AssetCheckResult(passed=not why, metadata=why)],
        )

    return survey_indices
