"""The published tables as the pages read them: each stock's release on show, and its studies."""

import re
import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from duckdb import DuckDBPyConnection

from pipelines.fingerprints import fingerprint
from pipelines.reports.standing import Standing, standing_of
from warehouse.catalog import all_tables, stored_columns
from warehouse.latest import UP_TO_DATE, latest_year
from warehouse.rows import Row, grouped, having, rows_of
from warehouse.sql import literal, quoted


def says_simulated(texts: Iterable[str | None]) -> bool:
    return any("simulated" in (text or "").lower() for text in texts)


class Published:
    def __init__(self, connection: DuckDBPyConnection) -> None:
        self.connection = connection
        self._tables: dict[str, dict[str, list[Row]]] = {}

    def query(self, sql: str) -> list[Row]:
        return rows_of(self.connection, sql)

    def rows(self, table: str, owner: str) -> list[Row]:
        """The rows of one release on show, or of one study. One query serves every stock."""
        if table not in self._tables:
            declared = all_tables()[table]
            key = "study_id" if declared.kind == "study" else "release_id"
            shown = ", ".join(literal(stock.release["release_id"]) for stock in self.stocks if stock.release)
            columns = ", ".join(
                f"CASE WHEN isfinite({name}) THEN {name} END AS {name}" if column.type == "number" else name
                for column in stored_columns(declared)
                for name in [quoted(column.name)]
            )
            condition = "true" if declared.kind == "study" else f"release_id IN ({shown})"
            found = self.query(f"SELECT {columns} FROM {quoted(table)} WHERE {condition}")
            self._tables[table] = grouped(found, key)
        return self._tables[table].get(owner, [])

    @cached_property
    def stocks(self) -> list["Stock"]:
        releases = grouped(self.query("FROM releases ORDER BY assessment_year"), "stock")
        refreshes = grouped(self.query("FROM history.status ORDER BY rowid"), "stock")
        stocks = [
            _stock(self, key, releases.get(key, []), refreshes.get(key, []))
            for key in sorted(releases.keys() | refreshes.keys())
        ]
        kept = [stock for stock in stocks if stock.release or stock.outcome != "removed"]
        return sorted(kept, key=lambda stock: stock.outcome == "removed")

    @cached_property
    def studies(self) -> list["Study"]:
        by_key = {stock.key: stock for stock in self.stocks}
        found = self.query("FROM studies ORDER BY stock, assessment_year DESC, name")
        return [Study(self, row, by_key.get(row["stock"])) for row in found]

    @cached_property
    def advice_of_record(self) -> list[Row]:
        return self.query("FROM advice_of_record")

    @cached_property
    def files(self) -> list[Row]:
        return self.query("FROM source_files ORDER BY table_name, file")

    @cached_property
    def open_errors(self) -> dict[str | None, int]:
        """How many errors are neither fixed nor waived, by record table."""
        sql = (
            "SELECT table_name, count(*) FROM findings WHERE severity = 'error' AND waiver IS NULL GROUP BY 1"
        )
        return dict(self.connection.execute(sql).fetchall())


def _stock(published: Published, key: str, releases: list[Row], refreshes: list[Row]) -> "Stock":
    """Assessing an earlier year again neither replaces the latest advice nor hides that it was held back."""
    year = latest_year(releases, refreshes)
    relevant = [each for each in refreshes if (each["requested_year"] or year) >= year]
    release = next(iter(having(releases, assessment_year=year)), {})
    return Stock(published, key, release, relevant[-1] if relevant else {})


@dataclass
class Stock:
    published: Published
    key: str
    release: Row  # empty if it has none
    status: Row

    def rows(self, table: str, **values: object) -> list[Row]:
        if not self.release:
            return []
        rows = having(self.published.rows(table, self.release["release_id"]), **values)
        if table in ("stock_summary", "stock_at_age"):  # a state-space fit may outlast the catch
            return [row for row in rows if row["year"] <= self.release["assessment_year"]]
        return [self._as_adopted(row) for row in rows] if table == "tac" else rows

    def _as_adopted(self, tac: Row) -> Row:
        """An approved release is older than the TAC that was adopted on its advice."""
        of_record = having(self.advice_of_record, release_id=tac["release_id"], area=tac["area"])
        if not of_record or of_record[0]["adopted_tac"] == tac["adopted_tac"]:
            return tac
        adopted = of_record[0]["adopted_tac"]
        sql = "FROM draft.tac WHERE (stock, area, quota_year, adopted_tac) = (?, ?, ?, ?)"
        drafts = rows_of(self.published.connection, sql, self.key, tac["area"], tac["quota_year"], adopted)
        return tac | {
            "adopted_tac": adopted,
            "adopted_reason": drafts[0]["adopted_reason"] if drafts else None,
        }

    @cached_property
    def advice_of_record(self) -> list[Row]:
        return having(self.published.advice_of_record, stock=self.key)

    @cached_property
    def standing(self) -> Standing | None:
        if not self.release:
            return None
        return standing_of(self.published.connection, self.release["release_id"], "history.")

    def row(self, table: str, **values: object) -> Row:
        """The first such row, or an empty one."""
        return next(iter(self.rows(table, **values)), {})

    def study(self, kind: str, name: str = "") -> "Study | None":
        """The study of the assessment year on show."""
        wanted = (self.key, self.release.get("assessment_year"), kind, name)
        for study in self.published.studies:
            if tuple(study.row[column] for column in ("stock", "assessment_year", "kind", "name")) == wanted:
                return study
        return None

    @property
    def name(self) -> str:
        """Less a closing "(simulated)", which the pages show as a tag."""
        return (self.release.get("name") or self.key).removesuffix(" (simulated)")

    @property
    def outcome(self) -> str:
        return self.status.get("outcome", "published")

    @property
    def is_out_of_date(self) -> bool:
        return self.outcome not in UP_TO_DATE

    @cached_property
    def is_simulated(self) -> bool:
        files = [link["source"] for link in self.rows("lineage", source_kind="file")]
        return says_simulated([self.release.get("name"), self.key, *files])

    @cached_property
    def areas(self) -> list[str]:
        return list(grouped(self.rows("stock_summary"), "area"))

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The release's stock file as written, with no defaults filled in."""
        return tomllib.loads(self.release["stock_file"].removeprefix("\ufeff"))

    @cached_property
    def slug(self) -> str:
        """A name that is safe in a link and on any disk, and is no other stock's."""
        plain = re.sub(r"[^a-z0-9_-]", "_", self.key.lower())[:60]
        return plain if plain == self.key else f"{plain}-{fingerprint(self.key)[:6]}"

    @property
    def page(self) -> str:
        return f"pages/stock-{self.slug}.html"


@dataclass
class Study:
    published: Published
    row: Row  # of the table studies
    stock: Stock | None

    def rows(self, table: str, **values: object) -> list[Row]:
        return having(self.published.rows(table, self.row["study_id"]), **values)

    @property
    def is_superseded(self) -> bool:
        return self.stock is not None and self.row["release_id"] != self.stock.release.get("release_id")
