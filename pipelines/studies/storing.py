"""Storing and publishing a study."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from pipelines.fingerprints import fingerprint, software_version
from pipelines.release.provisional import note_lower_minima
from pipelines.reports.publishing import publish
from warehouse.catalog import tables_of
from warehouse.standing import settle
from warehouse.store import Warehouse, now, open_warehouse
from warehouse.studies import make_latest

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
    make_latest(warehouse, study.id)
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
        make_latest(warehouse, study.id)
        if "diagnostic_checks" in tables and study.settings == "full":
            note_lower_minima(warehouse, study.labels["stock"])
            settle(warehouse, study.labels["stock"])


def publish_study(folder: Path, study: Study, tables: Mapping[str, pl.DataFrame]) -> None:
    with open_warehouse(folder, wait_seconds=WAIT_TO_STORE_SECONDS) as warehouse:
        store_study(warehouse, study, tables)
        publish(warehouse)
