"""A refresh's steps, as the events that their assets would have logged."""

from collections.abc import Sequence

import dagster as dg

from dagster_project.keys import YEARS, key_of
from pipelines.refresh.outcome import StepReport

DATA_VERSION = "dagster/data_version"


def log_steps(context: dg.OpExecutionContext, steps: Sequence[StepReport]) -> None:
    if years := sorted({str(step.year) for step in steps if step.year}):
        context.instance.add_dynamic_partitions(str(YEARS.name), years)
    for step in steps:
        key, tags = key_of(step), {DATA_VERSION: step.version} if step.version else None
        partition = str(step.year) if step.year else None
        context.log_event(dg.AssetMaterialization(key, metadata=step.facts, partition=partition, tags=tags))
        for check in step.checks:
            evaluation = dg.AssetCheckEvaluation(key, check.name, check.passed, metadata=check.facts)
            context.instance.report_runless_asset_event(evaluation)
