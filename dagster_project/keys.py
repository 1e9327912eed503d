"""The assets' keys, and their partitions."""

import re

import dagster as dg

from pipelines.fingerprints import fingerprint
from pipelines.refresh.outcome import StepReport

# A refresh adds each year that it assesses.
YEARS = dg.DynamicPartitionsDefinition(name="assessment_year")
INDICES = dg.AssetKey(["indices", "survey_indices"])
TABLES, DASHBOARD = (dg.AssetKey(["published", name]) for name in ("tables", "dashboard"))


def records_key(table_name: str) -> dg.AssetKey:
    return dg.AssetKey(["records", table_name])


def stock_group(stock: str) -> str:
    """The stock's name as Dagster allows it, and never that of another stock or group."""
    plain = re.sub(r"[^A-Za-z0-9_]", "_", stock)
    return f"stock_{plain}" if plain == stock else f"stock_{plain}_{fingerprint(stock)[:6]}"


def stock_key(stock: str, step: str) -> dg.AssetKey:
    return dg.AssetKey([stock_group(stock), step])


def key_of(step: StepReport) -> dg.AssetKey:
    return dg.AssetKey(step.path) if step.owner is None else stock_key(step.owner, *step.path)
