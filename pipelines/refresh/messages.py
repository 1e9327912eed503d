"""What a refresh says when it ends: its warnings, why anything was held back, and the advice."""

from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from pipelines.records.checked import Records
from pipelines.refresh.outcome import RefreshOutcome, StepReport
from pipelines.refresh.stock import StockOutcome
from pipelines.release.provisional import DOUBTS_OF_THE_ADVICE
from pipelines.reports.explain import warning_line
from pipelines.reports.standing import advice_changes, standing_of
from pipelines.studies.survey_indices import IndicesOutcome
from quality.findings import blocking, combine, describe
from quality.rules.series import AWAITED_RECORDS, MISSING_TOTAL, SKIPPED_YEAR
from warehouse.files import published_database
from warehouse.rows import rows_of
from warehouse.store import Warehouse

MAX_MOVED = 8
ADVICE_COLUMNS = ("area", "quota_year", "unit", "rah_min", "rah_mean", "rah_max", "tac", "basis")


def outcome_of(
    warehouse: Warehouse,
    records: Records | None,
    stocks: Sequence[StockOutcome],
    indices: IndicesOutcome,
    unused_waivers: pl.DataFrame,
    steps: list[StepReport],
) -> RefreshOutcome:
    messages = describe(unused_waivers) + (describe(records.findings_of_no_stock()) if records else [])
    if indices.held_back_for:
        messages.append(
            f"survey_indices: held, since {indices.held_back_for}; any earlier ones stay published."
        )
    if indices.warning:
        messages.append(f"survey_indices: warning: {indices.warning}")
    shared = _shared_warnings(stocks)
    messages += describe(shared) + [line for stock in stocks for line in _of_stock(warehouse, stock, shared)]
    remarks = [f"Wrote {published_database(warehouse.project)}"]
    is_held_back = any(
        [indices.held_back_for, *(stock.reason or stock.diagnostics_fault for stock in stocks)]
    )
    if records and not stocks:
        is_held_back = is_held_back or blocking(records.findings).height > 0
        remarks.append("There is no stock file in stocks/, so nothing was assessed.")
        remarks += ["The surveys' indices are in the table survey_indices."] if indices.study_id else []
    advice = [row for stock in stocks for row in _advice(warehouse, stock)]
    has_wrong_setting = any(stock.has_wrong_setting for stock in stocks)
    return RefreshOutcome(messages, remarks, advice, is_held_back, has_wrong_setting, steps)


def _of_stock(warehouse: Warehouse, stock: StockOutcome, shared: pl.DataFrame) -> Iterator[str]:
    name = stock.name
    if not (stock.release and stock.checked):
        yield f"{name}: {stock.outcome}; any earlier release stays published."
        yield from (f"  {line}" for line in (stock.reason or "").splitlines())
        return
    findings, own = stock.checked.findings, {"release_id": stock.release["release_id"]}
    unwaived = findings.filter(pl.col("waiver").is_null())
    alone = unwaived.join(shared, on=shared.columns, how="anti", nulls_equal=True, maintain_order="left")
    yield from (f"{name}: {line}" for line in describe(_less_awaited(alone), limit=10))
    if waived := findings.height - unwaived.height:
        yield f"{name}: findings waived in percid.toml: {waived:,}; see published.findings."
    for warning in warehouse.select("warnings", **own).filter(pl.col("step") != "records").to_dicts():
        if warning["rule"] not in DOUBTS_OF_THE_ADVICE:  # those come with the standing
            yield f"{name}: warning {warning_line(warning)}"
    years = warehouse.select("releases", current=True, stock=name)["assessment_year"]
    if stock.requested_year is None and (last := max(years, default=0)) > stock.checked.year:
        yield (
            f"{name}: warning: its fleets' records end in {stock.year}, but the published tables "
            f"still have a release for {last}. In SQL, take the release_id that the table status gives."
        )
    if stock.diagnostics_fault:
        yield f"{name}: its advice is published, but its diagnostics failed. {stock.diagnostics_fault}"
    sql = "FROM verdict JOIN studies USING (study_id) WHERE is_newest AND verdict.release_id = ?"
    for row in rows_of(warehouse.connection, sql, own["release_id"]):  # as the tests alone gave it
        if row["verdict"] in ("doubtful", "use with care"):
            yield f"{name}: diagnostics: {row['verdict']}. {row['summary']} Next: {row['next_step']}"
    yield from _of_standing(warehouse, stock)


def _less_awaited(findings: pl.DataFrame) -> pl.DataFrame:
    """The standing tells of awaited records, and so of the gaps that they leave."""
    is_awaited = pl.col("rule") == AWAITED_RECORDS.name
    is_gap = pl.col("rule").is_in([SKIPPED_YEAR.name, MISSING_TOTAL.name])
    return findings.filter(~(is_awaited | (is_gap & is_awaited.any().over("series", "year"))))


def _of_standing(warehouse: Warehouse, stock: StockOutcome) -> Iterator[str]:
    standing = standing_of(warehouse.connection, _published_id(warehouse, stock))
    lines = standing.lines()
    if standing.draft:
        lines += [
            f"  {doubt}" for doubt in standing_of(warehouse.connection, standing.draft["release_id"]).doubts
        ]
    if standing.changes:
        ends = f"--from {standing.approval['release_id']} --to {standing.draft['release_id']}"
        lines.append(f"  To see why: percid diff {warehouse.project} {ends}")
    yield from (line if line.startswith(" ") else f"{stock.name}: {line}" for line in lines)


def said_once(stocks: Sequence[StockOutcome]) -> Iterator[str]:
    """What an upgrade moved, which the next refresh does not repeat."""
    for stock in stocks:
        if moved := stock.moved_by_software:
            yield f"{stock.name}: from the same inputs, this version of percid gives other numbers."
            yield from (f"  {line}" for line in moved[:MAX_MOVED])
            if len(moved) > MAX_MOVED:
                yield f"  And {len(moved) - MAX_MOVED} more, which percid verify --all lists."


def _published_id(warehouse: Warehouse, stock: StockOutcome) -> str:
    sql = "FROM releases WHERE is_current AND stock = ? AND assessment_year = ?"
    return str(rows_of(warehouse.connection, sql, stock.name, stock.year)[0]["release_id"])


def _shared_warnings(stocks: Sequence[StockOutcome]) -> pl.DataFrame:
    """Those that touch several of the stocks that went on, such as an unused column in a file of theirs."""
    found = combine(
        stock.checked.findings.unique(maintain_order=True)
        for stock in stocks
        if stock.release and stock.checked
    )
    return found.filter(found.is_duplicated(), pl.col("waiver").is_null()).unique(maintain_order=True)


def _advice(warehouse: Warehouse, stock: StockOutcome) -> list[dict[str, Any]]:
    status = {"stock": stock.name, "status": stock.outcome}
    if not stock.release:
        return [status]
    published, newest = _published_id(warehouse, stock), stock.release["release_id"]
    shown: dict[str, str | None] = {published: stock.outcome if newest == published else "unchanged"}
    if newest != published and advice_changes(warehouse.connection, published, newest):
        shown[newest] = "draft"
    rows = []
    for release_id, outcome in shown.items():
        [release] = rows_of(warehouse.connection, "FROM releases WHERE release_id = ?", release_id)
        rah, tac = (warehouse.select(name, release_id=release_id) for name in ("rah", "tac"))
        labels = {name: release[name] for name in ("standing", "name")}
        rows += [status | {"status": outcome} | row | labels for row in advice_rows(rah, tac) or [{}]]
    return rows


def advice_rows(rah: pl.DataFrame, tac: pl.DataFrame) -> list[dict[str, Any]]:
    """The headline figures of each area. The only area of a stock goes unnamed."""
    rows = rah.join(tac, on="area", maintain_order="left").select(ADVICE_COLUMNS)
    return rows.with_columns(pl.col("area").replace("all", None)).to_dicts()
