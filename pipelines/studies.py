"""Storing and publishing a study, and opening the release that it starts from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from pipelines.computing import Computation
from pipelines.errors import HeldError, SettingsError
from pipelines.fingerprints import fingerprint, software_version
from pipelines.inputs import stored_inputs
from pipelines.project import require_project
from pipelines.publishing import publish
from quality.spelling import suggestion
from warehouse.catalog import tables_of
from warehouse.files import warehouse_folder
from warehouse.latest import latest_year
from warehouse.rows import grouped, having
from warehouse.store import Warehouse, now, open_warehouse

# A long study works with the warehouse closed, and must not lose its results to a refresh at the end.
WAIT_TO_STORE_SECONDS = 3600


@dataclass(frozen=True)
class Study:
    kind: str
    name: str = ""
    settings: str = ""
    release: Mapping[str, Any] | None = None  # a row of `releases`
    inputs: object = None  # whatever else the results depend on, as JSON could hold it

    @cached_property
    def labels(self) -> dict[str, Any]:
        """The columns that each of its rows carries."""
        origin = {name: (self.release or {}).get(name) for name in ("stock", "assessment_year", "release_id")}
        parts = (self.kind, self.name, self.settings, origin, self.inputs, software_version())
        return {**origin, "study_id": fingerprint(*parts)}

    @property
    def id(self) -> str:
        return str(self.labels["study_id"])


def reuse_study(warehouse: Warehouse, study: Study) -> bool:
    """If this very study is stored already, make it current and return true."""
    if warehouse.select("studies", study_id=study.id).is_empty():
        return False
    _make_current(warehouse, study)
    return True


def store_study(warehouse: Warehouse, study: Study, tables: Mapping[str, pl.DataFrame]) -> None:
    """Store a study whole or not at all, and make it current. A stored study never changes."""
    if unknown := set(tables) - set(tables_of("study")):
        raise ValueError(f"{sorted(unknown)} are not declared as study tables")
    if reuse_study(warehouse, study):
        return
    row = {"kind": study.kind, "name": study.name, "settings": study.settings, **study.labels}
    with warehouse.transaction():
        warehouse.insert("studies", [row], software_version=software_version(), created_at=now())
        for name, rows in tables.items():
            warehouse.insert(name, rows, **{key: value for key, value in study.labels.items() if value})
        _make_current(warehouse, study)


def publish_study(folder: Path, study: Study, tables: Mapping[str, pl.DataFrame]) -> None:
    with open_warehouse(folder, wait_seconds=WAIT_TO_STORE_SECONDS) as warehouse:
        store_study(warehouse, study, tables)
        publish(warehouse)


def _make_current(warehouse: Warehouse, study: Study) -> None:
    warehouse.execute(
        "UPDATE studies SET is_current = (study_id = ?) WHERE kind = ? AND name = ? "
        "AND stock IS NOT DISTINCT FROM ? AND assessment_year IS NOT DISTINCT FROM ?",
        study.id,
        study.kind,
        study.name,
        study.labels["stock"],
        study.labels["assessment_year"],
    )


def require_warehouse(folder: Path) -> None:
    if not warehouse_folder(folder).is_dir():
        require_project(folder)
        raise HeldError(f"{folder} has no release yet. Run: percid refresh {folder}")


def latest_releases(
    warehouse: Warehouse, stock: str | None = None, year: int | None = None
) -> list[dict[str, Any]]:
    """Each stock's published release for `year`, or for its latest year."""
    by_stock = grouped(warehouse.select("releases", current=True).sort("stock").to_dicts(), "stock")
    if not by_stock:
        raise HeldError(f"{warehouse.project} has no release yet. Run: percid refresh {warehouse.project}")
    if stock is not None and stock not in by_stock:
        raise SettingsError(f"No stock named {stock!r} has a release; {suggestion(stock, list(by_stock))}")
    found = []
    for name in by_stock if stock is None else [stock]:
        latest = latest_year(by_stock[name], warehouse.select("status", stock=name).to_dicts())
        found += having(by_stock[name], assessment_year=latest if year is None else year)
    if not found:
        raise SettingsError(
            f"There is no release for {year}. Run: percid refresh {warehouse.project} --year {year}"
        )
    return found


def one_release(warehouse: Warehouse, stock: str | None = None, year: int | None = None) -> dict[str, Any]:
    """The same for a command that takes one stock, which need not be named if it is the only one."""
    releases = latest_releases(warehouse, stock, year)
    if len(releases) > 1:
        raise SettingsError(f"Name a stock with --stock: {', '.join(each['stock'] for each in releases)}.")
    return releases[0]


def recompute(warehouse: Warehouse, release: Mapping[str, Any], say: Callable[[str], None]) -> Computation:
    """A release's settings, records, fit and advice, worked out on use. The warehouse may be shut by then."""
    draws = warehouse.select("posterior_vectors", release_id=release["release_id"])
    return Computation(stored_inputs(warehouse, release), say, draws if draws.height else None)
