"""A step's report, as Dagster takes it from an asset."""

from typing import Any

import dagster as dg

from dagster_project.keys import key_of
from dagster_project.resources import Keyed
from pipelines.refresh.outcome import CheckReport, StepReport


def materialized(step: StepReport, stored: Keyed | None = None) -> dg.MaterializeResult[Any]:
    """`stored` goes to the IO manager, for the assets below."""
    key = key_of(step)
    value: dict[str, Any] = {"value": stored} if stored else {}
    return dg.MaterializeResult(
        asset_key=key,
        metadata=step.facts,
        data_version=dg.DataVersion(step.version) if step.version else None,
        check_results=[check_result(key, check) for check in step.checks],
        **value,
    )


def check_result(asset: dg.AssetKey, check: CheckReport) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        asset_key=asset, check_name=check.name, passed=check.passed, metadata=check.facts
    )
