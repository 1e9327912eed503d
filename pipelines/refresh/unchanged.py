"""A refresh whose files, code and warehouse are as the last one left them has nothing to work out."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Self

from pipelines.fingerprints import fingerprint
from pipelines.project.files import Snapshot
from pipelines.refresh.outcome import RefreshOutcome
from pipelines.reports.publishing import publish
from warehouse.files import warehouse_folder, write_whole
from warehouse.record_publishing import record_files_state
from warehouse.status import record_status
from warehouse.store import Warehouse


@dataclass(frozen=True)
class LastRefresh:
    key: str = ""  # of its files
    records_key: str = ""
    # The rest is kept only of a refresh that held nothing back.
    conditions: str = ""
    years: dict[str, int] = field(default_factory=dict)  # each stock's assessment year
    messages: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    advice: list[dict[str, Any]] = field(default_factory=list)

    @classmethod
    def read(cls, folder: Path) -> Self:
        try:
            return cls(**json.loads(_path(folder).read_bytes()))
        except (OSError, ValueError, TypeError):
            return cls()

    def repeat(
        self, warehouse: Warehouse, files: Snapshot, only: str | None, year: int | None
    ) -> RefreshOutcome | None:
        """If nothing has changed, note that each stock was looked at, and say what was said last time."""
        if files.key != self.key or self.conditions != _conditions(warehouse, only, year):
            return None
        for stock, assessment_year in self.years.items():
            record_status(warehouse, stock, "unchanged", assessment_year=assessment_year, requested_year=year)
        publish(warehouse)  # which also rebuilds any published file that is damaged or gone
        advice = [row if row["status"] == "draft" else row | {"status": "unchanged"} for row in self.advice]
        return RefreshOutcome(self.messages, self.remarks, advice)


def remember(
    warehouse: Warehouse,
    files: Snapshot,
    only: str | None,
    year: int | None,
    years: dict[str, int],
    outcome: RefreshOutcome,
) -> None:
    last = LastRefresh(files.key, files.records_key)
    if outcome.failure is None and files.is_unchanged():
        said = outcome.messages, outcome.remarks, outcome.advice
        last = LastRefresh(files.key, files.records_key, _conditions(warehouse, only, year), years, *said)
    write_whole(_path(files.folder), json.dumps(asdict(last)).encode(), durable=False)


def _conditions(warehouse: Warehouse, only: str | None, year: int | None) -> str:
    """All that a refresh depends on, or leaves behind, besides the user's files and percid's code."""
    stored = warehouse.connection.execute(
        "SELECT sum(hash(whole_row))::VARCHAR FROM releases whole_row "
        "UNION ALL SELECT count(*)::VARCHAR FROM approvals "
        # A refresh neither reads nor makes the other kinds of study.
        "UNION ALL SELECT study_id FROM studies WHERE (is_current OR is_newest) "
        "AND kind NOT IN ('mse', 'compare', 'simulate') "
        "UNION ALL SELECT reading_id FROM source_files WHERE is_current "
        "UNION ALL SELECT stock || outcome FROM status WHERE is_current AND reason IS NOT NULL "
        "UNION ALL SELECT sum(hash(whole_row))::VARCHAR FROM findings whole_row ORDER BY 1"
    ).fetchall()
    kept_files = sorted((path.name, path.stat().st_size) for path in warehouse.folder.glob("sources/*"))
    return fingerprint(
        only, year, stored, kept_files, record_files_state(warehouse.project), warehouse.project
    )


def _path(folder: Path) -> Path:
    return warehouse_folder(folder) / "steps" / "last-refresh.json"
