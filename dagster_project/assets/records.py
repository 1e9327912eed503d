"""One asset for each record table, and the surveys' nominal indices, which need no stock file."""

import asyncio
from collections.abc import Iterator
from typing import Any

import dagster as dg

from dagster_project.assets.results import materialized
from dagster_project.keys import INDICES, records_key
from dagster_project.resources import Keyed, OpenProject, as_failure
from pipelines.refresh import reports
from pipelines.refresh.assessing import checked_records
from pipelines.steps.calls import content_key
from pipelines.studies.survey_indices import make_survey_indices
from quality.findings import Checked
from warehouse.catalog import tables_of

# An asset that reads records takes them all, since a finding in one table can be about another's rows.
RECORD_TABLES = {name: dg.AssetIn(records_key(name)) for name in tables_of("record")}


def records_assets() -> dg.AssetsDefinition:
    tables = tables_of("record")

    # These checks do not block: one stock's bad row must not stop the others. Each stock's own checks do.
    @dg.multi_asset(
        specs=[
            dg.AssetSpec(
                records_key(name), description=table.meaning, group_name="records", kinds={"duckdb"}
            ).with_io_manager_key("steps")
            for name, table in tables.items()
        ],
        check_specs=[dg.AssetCheckSpec("expectations", asset=records_key(name)) for name in tables],
        can_subset=True,
    )
    def load_records(
        context: dg.AssetExecutionContext, project: dg.ResourceParam[OpenProject]
    ) -> Iterator[dg.MaterializeResult[Any]]:
        with as_failure():
            records = checked_records(project.project, project.warehouse, project.files, project.steps)
            asyncio.run(project.steps.confirmed())
            records.show()
        for name, checked in records.checked.items():
            if records_key(name) in context.selected_asset_keys:
                yield materialized(reports.of_table(records, name), Keyed(content_key(checked), checked))

    return load_records


@dg.asset(
    key=INDICES,
    group_name="indices",
    ins=RECORD_TABLES,
    check_specs=[dg.AssetCheckSpec("sound_records", asset=INDICES)],
)
def survey_indices(project: dg.ResourceParam[OpenProject], **tables: Checked) -> dg.MaterializeResult:
    """Mean catch per unit effort (CPUE) of every survey, species and life stage, with standard errors."""
    return materialized(
        reports.of_indices(asyncio.run(make_survey_indices(project.records(tables), project.steps)))
    )
