"""A release's lineage as an indented walk from its TAC to its files, read from the published tables."""

import json
import textwrap
from collections.abc import Callable, Iterator

from duckdb import DuckDBPyConnection

from pipelines.errors import SettingsError
from pipelines.reports.standing import standing_of
from quality.spelling import suggestion
from warehouse.latest import latest_year
from warehouse.rows import Row, grouped, place, rows_of
from warehouse.sql import quoted

FILES_SHOWN = 2
LINES_SHOWN = 60  # characters
FIRST_STEPS = ("tac_shares", "tac", "fits")  # the walk starts at the first that the release has


def amount(value: float | None) -> str:
    return "" if value is None else f"{value:,.0f}"


def explain(connection: DuckDBPyConnection, stock: str, year: int | None) -> list[str]:
    release = _choose_release(connection, stock, year)
    walk = _Walk(connection, release["release_id"])
    lines = [
        release["name"] or stock,
        f"Release {release['release_id']} of {stock}, with data through {release['assessment_year']}, "
        f"made {release['created_at']:%Y-%m-%d %H:%M} UTC",
    ]
    lines += standing_of(connection, release["release_id"], "history.").lines()
    for status in rows_of(connection, "FROM status WHERE stock = ? AND reason IS NOT NULL", stock):
        lines += [
            f"The last refresh of this stock was not published ({status['outcome']}):",
            status["reason"],
        ]
    steps = {link["step"] for link in walk.links}
    lines += ["", *walk.lines(next(step for step in FIRST_STEPS if step in steps and walk.table(step)))]
    if warnings := walk.table("warnings"):
        lines += ["", "Warnings", *(f"  {warning_line(warning)}" for warning in warnings)]
    return [
        *lines,
        "",
        "The links are in the table lineage, each row's file and line in the input_ tables and series_rows,",
        "and the stock file's text in releases. warehouse/sources/ keeps each file under its hash.",
    ]


def warning_line(warning: Row) -> str:
    return ": ".join(filter(None, (place(warning), f"[{warning['rule']}] {warning['message']}")))


def _choose_release(connection: DuckDBPyConnection, stock: str, year: int | None) -> Row:
    releases = rows_of(connection, "FROM releases WHERE stock = ? ORDER BY assessment_year", stock)
    if not releases:
        known = {row["stock"]: row["reason"] for row in rows_of(connection, "FROM status")}
        why = f"its last refresh said:\n{known[stock]}" if stock in known else suggestion(stock, known)
        raise SettingsError(f"No release of {stock} is published; {why}")
    by_year = {release["assessment_year"]: release for release in releases}
    if year is None:
        refreshes = rows_of(connection, "FROM history.status WHERE stock = ? ORDER BY rowid", stock)
        year = latest_year(releases, refreshes)
    if year not in by_year:
        years = ", ".join(str(each) for each in by_year)
        raise SettingsError(f"{stock} has no release for assessment year {year}. It has: {years}.")
    return by_year[year]


class _Walk:
    def __init__(self, connection: DuckDBPyConnection, release_id: str) -> None:
        self.connection = connection
        self.release_id = release_id
        self.links = self.table("lineage")
        self.current_hashes = {row["file_hash"] for row in rows_of(connection, "FROM source_files")}
        self.seen: set[str] = set()

    def table(self, name: str) -> list[Row]:
        return rows_of(self.connection, f"FROM {quoted(name)} WHERE release_id = ?", self.release_id)

    def lines(self, step: str, depth: int = 0) -> Iterator[str]:
        indent = "  " * depth
        self.seen.add(step)
        rows = self.table(step)
        if step == "series_rows":
            yield from (f"{indent}{line}" for line in self._raw_rows(rows))
            return
        if step not in _SUMMARIES:
            yield f"{indent}{step}: {len(rows):,} {'row' if len(rows) == 1 else 'rows'}"
        for row in rows if step in _SUMMARIES else ():
            area = f" ({row['area']})" if row.get("area", "all") != "all" else ""
            yield f"{indent}{step}{area}: {_SUMMARIES[step](row)}"
        if step == "input_annual_totals":
            yield from (f"{indent}  {line}" for line in _latest_totals(rows))
        links = [link for link in self.links if link["step"] == step]
        for link in links:
            if link["source_kind"] != "table":
                yield f"{indent}  {self._source(link)}"
        for link in links:
            if link["source_kind"] == "table" and link["source"] not in self.seen:
                yield from self.lines(link["source"], depth + 1)

    def _raw_rows(self, rows: list[Row]) -> Iterator[str]:
        """For each series and table, its last few files. The table itself has every file and line."""
        yield "series_rows: the raw rows behind each series"
        notes = self.table("series_notes")
        for series, own in grouped(rows, "series").items():
            yield f"  {series}"
            for table_name, parts in grouped(own, "table_name").items():
                files = list(grouped(parts, "file").values())
                yield f"    {table_name}: {sum(part['rows'] for part in parts):,} rows"
                if len(files) > FILES_SHOWN:
                    yield f"      {len(files) - FILES_SHOWN} earlier files, and"
                for file in files[-FILES_SHOWN:]:
                    yield f"      {self._source(_file_link(file))}"
            for rule, uses in grouped([note for note in notes if note["series"] == series], "rule").items():
                yield f"    series_notes: {rule}, {len(uses):,} {'time' if len(uses) == 1 else 'times'}"
        for link in self.links:
            if link["step"] == "series_rows" and link["source_kind"] == "waiver":
                yield f"  {self._source(link)}"

    def _source(self, link: Row) -> str:
        text = ": ".join(part for part in (f"{link['source_kind']} {link['source']}", link["detail"]) if part)
        if link["source_kind"] != "file":
            return text
        since = "" if link["source_hash"] in self.current_hashes else "; the file has changed since"
        return f"{text} (SHA-256 {link['source_hash']}{since})"


def _latest_totals(rows: list[Row]) -> Iterator[str]:
    """The cell of each series' last total, where its line alone would not tell it."""
    given = [row for row in rows if row.get("heading") and row["total"] is not None]
    for series, own in grouped(given, "series").items():
        last = max(own, key=lambda row: row["year"])
        added = sum(
            len(each["lines"]) for each in json.loads(last["also_from"] or "[]") if "columns" not in each
        )
        more = f", and {added:,} more rows" if added else ""
        yield f"{series} in {last['year']}: {last['total']:,.10g} from {place(last)}{more}"


def _file_link(parts: list[Row]) -> Row:
    lines = ", ".join(
        f"{part['lines']}" + (f" of sheet {part['sheet']}" if part["sheet"] else "") for part in parts
    )
    return {
        "source_kind": "file",
        "source": parts[0]["file"],
        "source_hash": parts[0]["file_hash"],
        "detail": "lines " + textwrap.shorten(lines, LINES_SHOWN, placeholder=" ..."),
    }


def _rah(row: Row) -> str:
    text = f"{amount(row['rah_mean'])} {row['unit']}"
    if row["rah_min"] is not None:
        text += f" (range {amount(row['rah_min'])} to {amount(row['rah_max'])})"
    text += f" at F = {row['f_applied']:.3f}; the {row['rule']} rule's target is F = {row['f_target']:.3f}"
    if row["risk"] is not None:
        text += f", with risk {row['risk']:.2g} against P* = {row['p_star']:g}"
    return text


def _reference_points(row: Row) -> str:
    if row["f_msy"] is None:
        return str(row["note"])
    return f"Fmsy = {row['f_msy']:.3f}, SSB0 = {amount(row['ssb0_kg'])} kg, MSY = {amount(row['msy_kg'])} kg"


_SUMMARIES: dict[str, Callable[[Row], str]] = {
    "tac_shares": lambda row: (
        f"{row['jurisdiction']} {row['share']:.2%} = {amount(row['tac'])} {row['unit']}"
    ),
    "tac": lambda row: (
        f"the TAC for {row['quota_year']} is {amount(row['tac'])} {row['unit']}. {row['reason']}"
    ),
    "rah": _rah,
    "reference_points": _reference_points,
    "fits": lambda row: f"{row['n_parameters']} parameters, objective {row['objective']:.4f}",
}
