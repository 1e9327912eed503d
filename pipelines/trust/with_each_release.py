"""The studies that a refresh makes of each release. They inform, and never hold the advice back."""

from collections.abc import Callable, Mapping
from typing import Any

import polars as pl

from assessment.errors import AssessmentError
from pipelines.computing import Computation
from pipelines.errors import SettingsError
from pipelines.studies import Study, reuse_study, store_study
from pipelines.trust.diagnosing import diagnostic_tables, diagnostics_study
from pipelines.trust.past_advice import past_advice
from warehouse.store import Warehouse
from warehouse.tables.changes import SINCE_LAST_YEAR


def _history_study(warehouse: Warehouse, release: Mapping[str, Any]) -> Study:
    earlier = warehouse.select("releases", current=True, stock=release["stock"])
    earlier = earlier.filter(pl.col("assessment_year") < release["assessment_year"])
    return Study("past advice", release=release, inputs=sorted(earlier["release_id"]))


def is_studied(warehouse: Warehouse, release: Mapping[str, Any]) -> bool:
    """The past advice is stored last, so it stands for all three."""
    return bool(
        warehouse.select("studies", current=True, study_id=_history_study(warehouse, release).id).height
    )


def study_release(
    warehouse: Warehouse, release: Mapping[str, Any], computation: Computation, say: Callable[[str], None]
) -> None:
    if not any(reuse_study(warehouse, diagnostics_study(release, is_full)) for is_full in (True, False)):
        say(f"{release['stock']}: running the quick diagnostics")
        try:
            tables = diagnostic_tables(computation, is_full=False)
        except AssessmentError as error:
            verdict = {
                "verdict": "untested",
                "summary": f"The diagnostics could not be run: {error}",
                "is_full": False,
            }
            tables = {"verdict": pl.DataFrame([verdict])}
        store_study(warehouse, diagnostics_study(release, is_full=False), tables)
    if computation.settings.harvest:
        _explain_change(warehouse, release, computation, say)
    store_study(
        warehouse, _history_study(warehouse, release), {"past_advice": past_advice(warehouse, release)}
    )


def _explain_change(
    warehouse: Warehouse, release: Mapping[str, Any], computation: Computation, say: Callable[[str], None]
) -> None:
    from pipelines.trust.choosing import change_study, end_in_year, released_end
    from pipelines.trust.rah_change import change_tables

    later = released_end(warehouse, release, computation)
    try:
        earlier = end_in_year(warehouse, later, later.year - 1, lambda _: None)
        study = change_study(SINCE_LAST_YEAR, earlier, later)
        if not reuse_study(warehouse, study):
            store_study(warehouse, study, change_tables(earlier, later, SINCE_LAST_YEAR))
    except (AssessmentError, SettingsError) as error:
        say(f"{release['stock']}: the change since last year cannot be explained: {error}")
        # An empty study, so that an explanation of some earlier release does not stay on show.
        store_study(warehouse, Study("diff", SINCE_LAST_YEAR, str(error), release), {})
