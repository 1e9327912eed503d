"""Recomputing a release from what the warehouse stores, and comparing."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from assessment.errors import AssessmentError
from pipelines.errors import HeldBackError, SettingsError
from pipelines.release.advising import compute_results
from pipelines.release.inputs import stored_draws, stored_inputs
from warehouse import sources
from warehouse.catalog import all_tables
from warehouse.schema import Column
from warehouse.store import Warehouse

# Another machine's arithmetic stops the optimizer at a slightly different point.
RELATIVE_TOLERANCE = 1e-5
# These describe one run of the optimizer, or are sentences whose last digits may round either way.
NOT_REPRODUCIBLE = {"seconds", "max_gradient", "iterations", "evaluations", "message", "reason"}


def differences(warehouse: Warehouse, release: Mapping[str, Any]) -> list[str]:
    """Each way in which a release fails to reproduce, in words."""
    links = warehouse.select("lineage", release_id=release["release_id"], source_kind="file")
    problems = [
        f"the kept copy of {file} (warehouse/sources/{file_hash}) is missing or altered"
        for file, file_hash in links.select("source", "source_hash").unique(maintain_order=True).rows()
        if not sources.is_intact(warehouse, file_hash)
    ]
    try:
        inputs = stored_inputs(warehouse, release)
        if inputs.records_hash != release["records_hash"]:
            problems.append("its stored records no longer have the hash that names it")
        if inputs.file.settings_hash != release["settings_hash"]:
            problems.append("its stored settings no longer have the hash that names it")
        tables = compute_results(inputs, stored_draws(warehouse, release))
    except HeldBackError:
        return [*problems, "its fit now fails the checklist"]
    except (AssessmentError, SettingsError) as error:
        return [*problems, f"it cannot be recomputed: {error}"]
    del tables["warnings"]  # sentences, some of them from the records
    for name, fresh in tables.items():
        problems += _compare(name, warehouse.select(name, release_id=release["release_id"]), fresh)
    return problems


def _compare(name: str, stored: pl.DataFrame, fresh: pl.DataFrame) -> Iterator[str]:
    if stored.height != fresh.height:
        yield f"{name} has {stored.height} rows, and recomputing gives {fresh.height}"
        return
    for column in all_tables()[name].columns:
        if column.name in NOT_REPRODUCIBLE or column.name not in fresh:
            continue
        old, new = stored[column.name], fresh[column.name].cast(stored[column.name].dtype)
        rows = (~_agrees(column, old, new)).arg_true()
        if len(rows):
            yield (
                f"{name}.{column.name} differs in {len(rows)} of {len(old)} rows; "
                f"the first is stored as {old[rows[0]]} and recomputed as {new[rows[0]]}"
            )


def _agrees(column: Column, old: pl.Series, new: pl.Series) -> pl.Series:
    same = old.eq_missing(new)
    if column.type != "number":
        return same
    # Values that straddle zero, such as residuals, are judged against the size of their column.
    finite = old.filter(old.is_finite())
    floor = max(finite.abs()) if (finite < 0).any() else 0.0
    allowed = RELATIVE_TOLERANCE * (new.abs() + floor) + 1e-15
    return same | (((old - new).abs() <= allowed) & old.is_finite() & new.is_finite()).fill_null(False)
