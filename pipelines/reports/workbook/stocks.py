"""The stocks in the workbook, and the release shown for each."""

import tomllib
from dataclasses import dataclass

from duckdb import DuckDBPyConnection

from pipelines.reports.dashboard.published import Published, Stock, says_simulated


@dataclass(frozen=True)
class ReportedStock:
    stock: str
    name: str
    release_id: str | None
    assessment_year: int | None
    in_pounds: bool
    alarm: str  # why its advice is out of date; empty if it is not
    standing: str | None
    remarks: tuple[str, ...]  # what is awaited, who approved it, and what waits as a draft
    adopted: tuple[
        tuple[float | None, str | None], ...
    ]  # each area's adopted TAC, and the committee's reason

    @property
    def caution(self) -> str:
        """The line that goes above each of its tables."""
        provisional = "PROVISIONAL: the summary says why." if self.standing == "provisional" else ""
        return self.alarm.partition("\n")[0] or provisional


def reported_stocks(connection: DuckDBPyConnection) -> list[ReportedStock]:
    """The dashboard's own choice, so that the two cannot disagree."""
    return [
        ReportedStock(
            stock.key,
            _name(stock),
            stock.release.get("release_id"),
            stock.release.get("assessment_year"),
            bool(tomllib.loads(stock.release.get("stock_file") or "").get("pounds")),
            _alarm(stock.outcome, stock.status.get("reason"), bool(stock.release))
            if stock.is_out_of_date
            else "",
            stock.release.get("standing"),
            tuple(line.strip() for line in (stock.standing.lines() if stock.standing else ())),
            tuple((row["adopted_tac"], row["adopted_reason"]) for row in stock.rows("tac")),
        )
        for stock in Published(connection).stocks
    ]


def _name(stock: Stock) -> str:
    needs_label = stock.is_simulated and not says_simulated([stock.name])
    return f"{stock.name} (simulated)" if needs_label else stock.name


def _alarm(outcome: str, reason: str | None, has_release: bool) -> str:
    cause = {"held": "the last refresh held this stock back", "removed": "its stock file was removed"}
    state = "OUT OF DATE" if has_release else "NO ADVICE"
    return f"{state}: {cause.get(outcome, 'the last refresh failed')}.\n{reason or ''}".strip()
