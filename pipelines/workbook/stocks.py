"""The stocks in the workbook, and the release shown for each."""

import tomllib
from dataclasses import dataclass

from duckdb import DuckDBPyConnection


@dataclass(frozen=True)
class ReportedStock:
    stock: str
    name: str
    release_id: str | None
    assessment_year: int | None
    in_pounds: bool
    alarm: str  # why its advice is out of date; empty if it is not


def reported_stocks(connection: DuckDBPyConnection) -> list[ReportedStock]:
    rows = connection.execute(
        "SELECT status.stock, name, release_id, releases.assessment_year, stock_file, outcome, reason "
        "FROM status LEFT JOIN releases USING (release_id) ORDER BY status.stock"
    ).fetchall()
    return [
        ReportedStock(
            stock,
            name or stock,
            release_id,
            year,
            bool(tomllib.loads(text or "").get("pounds")),
            _alarm(outcome, reason, release_id is not None),
        )
        for stock, name, release_id, year, text, outcome, reason in rows
    ]


def _alarm(outcome: str, reason: str | None, has_release: bool) -> str:
    if outcome in ("published", "unchanged"):
        return ""
    cause = {"held": "the last refresh held this stock back", "removed": "its stock file was removed"}
    state = "OUT OF DATE" if has_release else "NO ADVICE"
    return f"{state}: {cause.get(outcome, 'the last refresh failed')}.\n{reason or ''}".strip()
