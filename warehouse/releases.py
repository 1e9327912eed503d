"""Immutable releases, and which of them is the newest."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from warehouse.catalog import tables_of
from warehouse.standing import settle
from warehouse.store import Warehouse, now


def find_release(warehouse: Warehouse, release_id: str) -> dict[str, Any] | None:
    found = warehouse.select("releases", release_id=release_id)
    return found.row(0, named=True) if found.height else None


def store_release(
    warehouse: Warehouse, release: Mapping[str, Any], results: Mapping[str, pl.DataFrame]
) -> None:
    """Store a release whole or not at all, and make it the newest. `release` is its row of `releases`."""
    with warehouse.transaction():
        insert_release(warehouse, release, results)
        make_newest(warehouse, release)


def insert_release(
    warehouse: Warehouse, release: Mapping[str, Any], results: Mapping[str, pl.DataFrame]
) -> None:
    """Call inside a transaction, and then `make_newest`."""
    if find_release(warehouse, release["release_id"]):
        raise ValueError(f"release {release['release_id']} exists, and a release never changes")
    if unknown := set(results) - set(tables_of("result")):
        raise ValueError(f"{sorted(unknown)} are not declared as result tables")
    labels = {name: release[name] for name in ("stock", "assessment_year", "release_id")}
    warehouse.insert(
        "releases", [release], created_at=now(), standing="complete", stood_before_adoption=False
    )
    for name, rows in results.items():
        warehouse.insert(name, rows, **labels)


def make_newest(
    warehouse: Warehouse, release: Mapping[str, Any], *, is_before_adoption: bool = False
) -> None:
    """It replaces any other of its stock and year in `draft`, and in `published` unless one is approved."""
    warehouse.execute(
        "UPDATE releases SET is_newest = (release_id = $1), "
        "stood_before_adoption = if($4, release_id = $1, stood_before_adoption) "
        "WHERE stock = $2 AND assessment_year = $3",
        release["release_id"],
        release["stock"],
        release["assessment_year"],
        is_before_adoption,
    )
    settle(warehouse, release["stock"])
