"""The data quality page: each finding with its file and line, the waivers, and the files that were read."""

from collections.abc import Iterator

from pipelines.reports.dashboard.blocks import (
    Block,
    Columns,
    Fold,
    Line,
    Link,
    Notice,
    Page,
    Section,
    Tag,
    tabulate,
)
from pipelines.reports.dashboard.diagnostics import checklist
from pipelines.reports.dashboard.published import Published, says_simulated
from pipelines.reports.dashboard.series_names import SeriesNames
from pipelines.reports.dashboard.standing import QUALITY_PAGE, SIMULATED, stock_tags
from pipelines.reports.dashboard.wording import Figure, count, moment, phrase
from warehouse.rows import Row, grouped, place

MAX_OF_A_RULE = 200
_KINDS = {"error": "Errors, which hold stocks back", "warning": "Warnings", "waived": "Waived findings"}
_OUTCOMES = {"published": "Up to date", "unchanged": "Up to date", "held": "Held back"}
_FINDINGS = """
    SELECT *, count(*) OVER rule_of_kind AS alike
    FROM (SELECT *, rowid AS position, if(waiver IS NULL, severity, 'waived') AS kind FROM findings)
    WINDOW rule_of_kind AS (PARTITION BY kind, rule)
    QUALIFY row_number() OVER (rule_of_kind ORDER BY position) <= {most}
    ORDER BY rule, position
"""


def quality_page(published: Published) -> Page:
    by_kind = grouped(published.query(_FINDINGS.format(most=MAX_OF_A_RULE)), "kind")
    sections = [Section("The last refresh", list(last_refresh(published)), "refresh")]
    for kind, title in _KINDS.items():
        if kind in by_kind:
            sections.append(Section(title, list(_findings(kind, by_kind[kind])), kind))
    sections.append(Section("Records", list(_records(published)), "records"))
    is_simulated = says_simulated(row["file"] for row in published.files)
    is_simulated |= any(stock.is_simulated for stock in published.stocks)
    lead = "What the last refresh found wrong or doubtful in the records, and where to fix it."
    return Page(QUALITY_PAGE, "Data quality", lead, sections, [SIMULATED] if is_simulated else [])


def last_refresh(published: Published) -> Iterator[Block]:
    [found] = published.query(
        "SELECT count(*) FILTER (severity = 'warning' AND waiver IS NULL) AS warnings, "
        "count(waiver) AS waived, (SELECT count(*) FROM expectations) AS checks FROM findings"
    )
    errors = sum(published.open_errors.values())
    rows = sum(file["rows"] or 0 for file in published.files)
    files = count(len(published.files), "file")
    yield Notice(
        "stop" if errors else "warning" if found["warnings"] else "good" if found["checks"] else "note",
        f"{count(errors, 'error')}, {count(found['warnings'], 'warning')} and "
        f"{count(found['waived'], 'waived finding')}",
        f"From {count(found['checks'], 'check')} on {count(rows, 'row')} in {files}.",
    )
    yield from tabulate(
        "",
        (stock.status | {"stock": stock} for stock in published.stocks if stock.status),
        {
            "Stock": lambda row: Line(
                [
                    Link(row["stock"].name, row["stock"].page),
                    *(tag for tag in stock_tags(row["stock"]) if tag != SIMULATED),
                ]
            ),
            "Outcome": lambda row: Tag(
                _OUTCOMES.get(row["outcome"], phrase(row["outcome"])),
                "stop" if row["stock"].is_out_of_date else "good",
            ),
            "When": lambda row: moment(row["refreshed_at"]) if row["stock"].is_out_of_date else None,
            "Why": "reason",
        },
        shape="prose",
    )
    for stock, checks in grouped(published.query("FROM held_checklists"), "stock").items():
        yield from checklist(checks, SeriesNames({}), f"The checklist of the fit that was held back: {stock}")


def _findings(kind: str, findings: list[Row]) -> Iterator[Block]:
    for rule, rows in grouped(findings, "rule").items():
        columns = {"Stock": "stock", "Finding": "message", "Value": "value", "Waived because": "waiver"}
        blocks: list[Block] = [
            *tabulate(
                "",
                rows,
                {"Where": place, **columns, "Row left out": lambda row: row["left_out"] or None},
                shape="prose",
            )
        ]
        if rows[0]["alike"] > len(rows):
            blocks.append(Link(f"These are the first {len(rows)}. All findings, as CSV", "csv/findings.csv"))
        detail = f"{count(rows[0]['alike'], 'finding')} of rule {rule}"
        yield Fold(phrase(rule), blocks, detail, is_open=kind == "error" or len(rows) <= 10)


def _records(published: Published) -> Iterator[Block]:
    tables = [
        {"table": name, "files": len(files), "rows": sum(file["rows"] or 0 for file in files)}
        for name, files in grouped(published.files, "table_name").items()
    ]
    yield from tabulate(
        "", tables, {"Kind of record": lambda row: phrase(row["table"]), "Files": "files", "Rows": _rows}
    )
    columns: Columns = {"File": "file", "Rows": _rows, "First read": lambda row: moment(row["added_at"])}
    yield Fold("Every file that was read", tabulate("", published.files, columns, shape="prose"))
    if unused := published.query("FROM record_use WHERE stocks IS NULL"):
        columns = {"Table": "table_name", "Records": "names", "From": "first_year", "To": "last_year"}
        yield Fold("Records that no stock uses", tabulate("", unused, columns | {"Rows": _rows}))
    if waivers := published.query("FROM waivers"):
        columns = {"Rule": "rule", "Reason": "reason", "Applies to": "applies_to"}
        yield Fold("The waivers in percid.toml", tabulate("", waivers, columns, shape="prose"))


def _rows(row: Row) -> Figure:
    return Figure(f"{row['rows'] or 0:,}")
