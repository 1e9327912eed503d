"""Immutable releases, which of them is current, and how each stock's last refresh ended."""

from collections.abc import Mapping
from typing import Any, Literal

import polars as pl

from warehouse.catalog import tables_of
from warehouse.store import Warehouse, now

Outcome = Literal["published", "unchanged", "held", "failed", "removed", "unfinished"]


def find_release(warehouse: Warehouse, release_id: str) -> dict[str, Any] | None:
    found = warehouse.select("releases", release_id=release_id)
    return found.row(0, named=True) if found.height else None


def store_release(
    warehouse: Warehouse, release: Mapping[str, Any], results: Mapping[str, pl.DataFrame]
) -> None:
    """Store a release whole or not at all, and make it current. `release` is its row of `releases`."""
    if find_release(warehouse, release["release_id"]):
        raise ValueError(f"release {release['release_id']} exists, and a release never changes")
    if unknown := set(results) - set(tables_of("result")):
        raise ValueError(f"{sorted(unknown)} are not declared as result tables")
    labels = {name: release[name] for name in ("stock", "assessment_year", "release_id")}
    with warehouse.transaction():
        warehouse.insert("releases", [release], created_at=now())
        for name, rows in results.items():
            warehouse.insert(name, rows, **labels)
        make_current(warehouse, release)


def make_current(warehouse: Warehouse, release: Mapping[str, Any]) -> None:
    """Publish this release in place of any other for its stock and assessment year."""
    warehouse.execute(
        "UPDATE releases SET is_current = (release_id = ?) WHERE stock = ? AND assessment_year = ?",
        release["release_id"],
        release["stock"],
        release["assessment_year"],
    )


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
    releases = warehouse.select("releases", current=True, stock=stock).sort("assessment_year")
    if outcome in ("published", "unchanged") or requested_year is not None:
        releases = releases.filter(pl.col("assessment_year") == (assessment_year or requested_year))
    status = {
        "stock": stock,
        "assessment_year": assessment_year,
        "release_id": releases["release_id"][-1] if releases.height else None,
        "outcome": outcome,
        "reason": reason,
        "requested_year": requested_year,
    }
    with warehouse.transaction():
        if replacing:
            warehouse.execute("DELETE FROM status WHERE stock = ? AND is_current", stock)
        warehouse.execute("UPDATE status SET is_current = false WHERE stock = ? AND is_current", stock)
        warehouse.insert("status", [status], refreshed_at=now(), is_current=True)
