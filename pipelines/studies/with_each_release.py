"""The studies that a refresh makes of each release. They inform, and never hold the advice back."""

import asyncio
from collections.abc import Mapping
from typing import Any

import polars as pl

from assessment.errors import AssessmentError
from pipelines.errors import SettingsError
from pipelines.release.fitting import StoredFit
from pipelines.release.inputs import StockInputs
from pipelines.reports.standing import advice_changes
from pipelines.steps.calls import Tables
from pipelines.steps.runner import Steps
from pipelines.studies.bridging.choosing import change_study, end_in_year, released_end
from pipelines.studies.bridging.rah_change import change_tables
from pipelines.studies.diagnostics import diagnostics_call, diagnostics_study, with_lineage
from pipelines.studies.past_advice import past_advice
from pipelines.studies.storing import Study, reuse_study, store_study
from warehouse.approvals import approval_in_force, releases_of_record
from warehouse.store import Warehouse
from warehouse.tables.changes import SINCE_APPROVAL, SINCE_LAST_YEAR


async def study_release(
    warehouse: Warehouse, steps: Steps, release: Mapping[str, Any], inputs: StockInputs, fit: StoredFit
) -> pl.DataFrame:
    """Make whichever are not stored yet, and return the verdict."""
    of_record = releases_of_record(warehouse, release["stock"])
    advised = [release_id for year, release_id in of_record.items() if year <= release["assessment_year"]]
    approval = approval_in_force(warehouse, release["stock"], release["assessment_year"])
    history = Study("past advice", release=release, inputs=[advised, approval and approval["release_id"]])
    # The past advice is stored last, so it stands for them all.
    if warehouse.select("studies", current=True, draft=True, study_id=history.id).is_empty():
        await asyncio.gather(
            _diagnose(warehouse, steps, release, inputs, fit),
            _bridge(warehouse, steps, release, inputs, SINCE_LAST_YEAR),
        )
        if approval and advice_changes(warehouse.connection, approval["release_id"], release["release_id"]):
            await _bridge(warehouse, steps, release, inputs, SINCE_APPROVAL)
        store_study(warehouse, history, {"past_advice": past_advice(warehouse, release, advised)})
    return warehouse.select("verdict", current=True, draft=True, release_id=release["release_id"])


async def run_diagnostics(steps: Steps, inputs: StockInputs, fit: StoredFit) -> Tables:
    doing = f"{inputs.file.stock}: running the quick diagnostics"
    return await steps.run_apart(diagnostics_call(inputs, fit), doing)


async def _diagnose(
    warehouse: Warehouse, steps: Steps, release: Mapping[str, Any], inputs: StockInputs, fit: StoredFit
) -> None:
    # Full diagnostics stay, whichever version of percid ran them.
    full = warehouse.select("studies", kind="diagnostics", settings="full", release_id=release["release_id"])
    if full.is_empty() and not reuse_study(warehouse, diagnostics_study(release, is_full=False)):
        tables = await run_diagnostics(steps, inputs, fit)
        store_study(warehouse, diagnostics_study(release, is_full=False), with_lineage(tables, inputs))


async def _bridge(
    warehouse: Warehouse, steps: Steps, release: Mapping[str, Any], inputs: StockInputs, since: str
) -> None:
    if not inputs.file.settings.harvest:
        return
    later = released_end(warehouse, release, inputs)
    try:
        earlier = end_in_year(warehouse, later, later.year - (since == SINCE_LAST_YEAR), of_record=True)
        study = change_study(since, earlier, later)
        if not reuse_study(warehouse, study):
            store_study(warehouse, study, await steps.compute_apart(change_tables, earlier, later, since))
    except (AssessmentError, SettingsError) as error:
        steps.progress.say(f"{release['stock']}: the change {since} cannot be explained: {error}")
        # An empty study, so that an explanation of some earlier release does not stay on show.
        store_study(warehouse, Study("diff", since, str(error), release), {})
