"""Immutable releases, and which of them is current."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from warehouse.catalog import tables_of
from warehouse.store import Warehouse, now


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
