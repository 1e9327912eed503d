"""The record of approvals, and the advice that counts as each year's."""

from collections.abc import Mapping
from typing import Any

from warehouse.rows import Row, rows_of
from warehouse.standing import settle
from warehouse.store import Warehouse, now


def approval_in_force(warehouse: Warehouse, stock: str, year: int) -> Row | None:
    sql = "FROM approvals WHERE is_in_force AND stock = ? AND assessment_year = ?"
    return next(iter(rows_of(warehouse.connection, sql, stock, year)), None)


def record_approval(warehouse: Warehouse, release: Mapping[str, Any], by: str, note: str | None) -> None:
    _record(warehouse, release, "approved", by, note, undoes=None)


def record_undoing(warehouse: Warehouse, approval: Row, by: str, note: str | None) -> None:
    """Any approval that it replaced is in force again."""
    _record(warehouse, approval, "undone", by, note, undoes=approval["number"])


def _record(
    warehouse: Warehouse, of: Mapping[str, Any], action: str, by: str, note: str | None, undoes: int | None
) -> None:
    with warehouse.transaction():
        warehouse.execute(
            "INSERT INTO approvals "
            "(number, stock, assessment_year, release_id, action, decided_by, decided_at, note, undoes) "
            "SELECT count(*) + 1, ?, ?, ?, ?, ?, ?, ?, ? FROM approvals",
            *(of["stock"], of["assessment_year"], of["release_id"], action, by, now(), note, undoes),
        )
        settle(warehouse, of["stock"])
        warehouse.execute(
            "UPDATE status SET release_id = shown.release_id FROM releases shown "
            "WHERE status.is_current AND shown.is_current "
            "AND shown.stock = $1 AND shown.assessment_year = $2 "
            "AND status.release_id IN "
            "(SELECT release_id FROM releases WHERE stock = $1 AND assessment_year = $2)",
            of["stock"],
            of["assessment_year"],
        )


def releases_of_record(warehouse: Warehouse, stock: str) -> dict[int, str]:
    """By assessment year: the approved release, or else the one that stood before the TAC was adopted.

    A year that was assessed only in hindsight has none.
    """
    sql = (
        "SELECT assessment_year, arg_max(release_id, standing IS NOT DISTINCT FROM 'approved') FROM releases "
        "WHERE stock = ? AND (standing = 'approved' OR stood_before_adoption) GROUP BY 1 ORDER BY 1"
    )
    return dict(warehouse.connection.execute(sql, [stock]).fetchall())
