"""A new release beside the one before it: whether its numbers are the same, and whether it is needed."""

from collections.abc import Mapping
from typing import Any

from pipelines.release.agreement import absent_columns, moved_numbers
from pipelines.steps.calls import Tables
from warehouse.rows import Row, rows_of
from warehouse.store import Warehouse

# The adopted TAC is shown beside the advice, and never moves it.
_OF_THE_COMMITTEE = ("adopted_tac", "adopted_reason")
_INPUTS = ("stock", "assessment_year", "settings_hash", "records_hash", "waivers_hash")


def have_same_inputs(one: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    return all(one[name] == other[name] for name in _INPUTS)


def predecessors(warehouse: Warehouse, release: Mapping[str, Any]) -> list[Row]:
    """The published release of its year and then the newest, if they have its settings."""
    return rows_of(
        warehouse.connection,
        "FROM releases WHERE (is_current OR is_newest) AND stock = ? AND assessment_year = ? "
        "AND settings_hash = ? ORDER BY is_newest",
        *(release[name] for name in ("stock", "assessment_year", "settings_hash")),
    )


def agrees(warehouse: Warehouse, earlier: Row, results: Tables) -> bool:
    return not any(moved_numbers(warehouse, earlier["release_id"], results, _OF_THE_COMMITTEE))


def has_nothing_to_add(warehouse: Warehouse, earlier: Row, tables: Tables) -> bool:
    """False if today's software fills a column that the release lacks, or warns of other things."""
    is_fuller = any(
        column in tables.get(name, ()) and tables[name][column].count()
        for name, column in absent_columns(warehouse, earlier["release_id"])
    )
    warned = warehouse.select("warnings", release_id=earlier["release_id"])
    return not is_fuller and sorted(warned["rule"]) == sorted(tables["warnings"]["rule"])


def moved_by_software(
    warehouse: Warehouse, before: Row, release: Mapping[str, Any], results: Tables
) -> list[str]:
    """What an upgrade alone has changed since the release `before`, with both values."""
    if before["release_id"] == release["release_id"] or not have_same_inputs(before, release):
        return []
    return list(moved_numbers(warehouse, before["release_id"], results))
