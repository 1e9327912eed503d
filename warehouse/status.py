"""How each stock's last refresh ended."""

from typing import Literal

from warehouse.store import Warehouse, now

Outcome = Literal["published", "unchanged", "held", "failed", "removed", "unfinished"]

_DRAFT = "FROM releases WHERE stock = ? AND assessment_year = ? AND is_newest AND NOT is_current"


def record_status(
    warehouse: Warehouse,
    stock: str,
    outcome: Outcome,
    *,
    reason: str | None = None,
    assessment_year: int | None = None,
    requested_year: int | None = None,
    replacing: bool = False,
) -> None:
    """Note how a stock's refresh ended, beside the release that readers now see for it.

    With `replacing`, the stock's last row came from this same refresh, and is not kept.
    """
    is_of_one_year = outcome in ("published", "unchanged") or requested_year is not None
    with warehouse.transaction():
        if (
            outcome == "published"
            and warehouse.connection.execute(_DRAFT, [stock, assessment_year]).fetchall()
        ):
            outcome = "unchanged"
        if replacing:
            warehouse.execute("DELETE FROM status WHERE stock = ? AND is_current", stock)
        warehouse.execute("UPDATE status SET is_current = false WHERE stock = ? AND is_current", stock)
        warehouse.execute(
            "INSERT INTO status "
            "(stock, assessment_year, release_id, outcome, reason, requested_year, refreshed_at, is_current) "
            "SELECT $1, $2, arg_max(release_id, assessment_year), $3, $4, $5, $6, true FROM releases "
            "WHERE is_current AND stock = $1 AND assessment_year = coalesce($7, assessment_year)",
            stock,
            assessment_year,
            outcome,
            reason,
            requested_year,
            now(),
            (assessment_year or requested_year) if is_of_one_year else None,
        )
