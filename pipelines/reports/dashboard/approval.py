"""What is awaited, what is approved, what waits as a draft, and the quotas that follow from an approval."""

from collections.abc import Iterator

from assessment.units import KG_PER_POUND
from pipelines.reports.dashboard.blocks import Block, Notice, Tag, tabulate
from pipelines.reports.dashboard.published import Stock
from pipelines.reports.dashboard.wording import Figure, amount, moment, percent, proper
from pipelines.reports.standing import standing_of
from warehouse.rows import Row, rows_of
from warehouse.tables.changes import SINCE_APPROVAL

MAX_CAUSES = 3
_TAGS = {"provisional": Tag("Provisional", "warning"), "approved": Tag("Approved", "good")}
_PAST = {"approved": "Approved, and no longer in force", "undone": "Approval undone"}


def standing_tags(stock: Stock) -> list[Tag]:
    return [tag] if (tag := _TAGS.get(stock.release.get("standing") or "")) else []


def approval_notices(stock: Stock) -> Iterator[Block]:
    if not (standing := stock.standing):
        return
    if standing.approval:
        yield Notice("good", "Approved", standing.approved_by)
    if standing.reasons and standing.approval:
        yield Notice("warning", "The approved release has these gaps or doubts", items=standing.doubts)
    elif standing.reasons:
        yield Notice("warning", "Provisional: these numbers may change", standing.remedy, standing.doubts)
    if standing.changes:
        doubts = standing_of(stock.published.connection, standing.draft["release_id"], "history.").doubts
        items = [*standing.changes, *_causes(stock, standing.draft), *doubts]
        yield Notice("warning", "A draft differs from the approved advice", standing.draft_remark, items)
    yield from _quotas_of_record(stock)


def _causes(stock: Stock, draft: Row) -> Iterator[str]:
    steps = rows_of(
        stock.published.connection,
        "FROM draft.rah_changes WHERE release_id = ? AND from_release_id = ? AND comparison = ? "
        "AND abs(change) >= 1 ORDER BY abs(change) DESC",
        *(draft["release_id"], stock.release["release_id"], SINCE_APPROVAL),
    )
    causes = [
        f"{step['cause']} ({'+' if step['change'] > 0 else ''}{amount(step['change'], step['unit'])}"
        + (")" if step["area"] == "all" else f" in {step['area']})")
        for step in steps[:MAX_CAUSES]
    ]
    if causes:
        yield f"What moved the RAH most: {'; '.join(causes)}."


def _quotas_of_record(stock: Stock) -> Iterator[Block]:
    """The latest approved ones, which may be of the year before the advice on show."""
    years = [row["quota_year"] for row in stock.advice_of_record]
    rows = [row for row in stock.advice_of_record if row["quota_year"] == max(years)]
    if not rows or rows[0]["assessment_year"] < stock.release["assessment_year"] - 1:
        return
    unit, is_adopted = rows[0]["unit"], any(row["adopted_tac"] is not None for row in rows)
    has_pounds = unit == "kg" and stock.settings.get("pounds", False)
    yield from tabulate(
        f"Quotas of record for {max(years)}",
        rows,
        {
            "Area": lambda row: None if row["area"] == "all" else row["area"],
            "Jurisdiction": lambda row: proper(row["jurisdiction"] or "all"),
            "Share": lambda row: percent(row["share"], 2),
            f"Quota ({unit})": lambda row: Figure(f"{row['tac']:,.0f}"),
            "Quota (pounds)": lambda row: Figure(f"{row['tac'] / KG_PER_POUND:,.0f}") if has_pounds else None,
            "A share of": lambda row: "the approved TAC" if row["adopted_tac"] is None else "the adopted TAC",
        },
        "" if is_adopted else "The committee's TAC takes its place here once it is in the quotas records.",
        "prose",
    )


def approval_history(stock: Stock) -> Iterator[Block]:
    sql = "FROM approvals WHERE stock = ? ORDER BY number DESC"
    columns = {
        "Data through": "assessment_year",
        "Decision": lambda row: Tag("Approved", "good") if row["is_in_force"] else _PAST[row["action"]],
        "By": "decided_by",
        "When": lambda row: moment(row["decided_at"]),
        "Note": "note",
        "Release": "release_id",
    }
    yield from tabulate(
        "Approvals", rows_of(stock.published.connection, sql, stock.key), columns, shape="prose"
    )
