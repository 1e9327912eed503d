"""Writing down how a refresh went: each stock's status and findings, and the waivers."""

from collections.abc import Sequence
from contextlib import suppress

import polars as pl

from pipelines.project.folder import Project
from pipelines.records.checked import Records
from pipelines.records.stored_findings import as_stored, from_stored, show_findings
from pipelines.refresh.stock import StockOutcome
from pipelines.reports.publishing import publish
from quality.findings import Checked, combine_checked, no_findings
from quality.waivers import unmatched_waivers
from warehouse.errors import WarehouseError
from warehouse.status import record_status
from warehouse.store import Warehouse

UNFINISHED = "The refresh is still running, or was stopped. If it was, run it again."


def mark_unfinished(warehouse: Warehouse, stocks: Sequence[StockOutcome]) -> None:
    """Mark the advice on show before the work begins, since a killed refresh can say nothing after."""
    released = set(warehouse.select("releases", current=True)["stock"])
    waiting = [stock for stock in stocks if stock.name in released]
    if all(stock.outcome for stock in waiting) and len(waiting) in (0, len(stocks)):
        return  # nothing is on show, or there is no work
    for stock in waiting:
        reason = stock.reason or UNFINISHED
        record_status(
            warehouse,
            stock.name,
            stock.outcome or "unfinished",
            reason=reason,
            requested_year=stock.requested_year,
        )
        stock.is_marked_unfinished = True
    with suppress(WarehouseError):  # a lasting fault is reported when the results are published
        publish(warehouse)


def record_outcomes(
    warehouse: Warehouse, project: Project, stocks: Sequence[StockOutcome], records: Records | None
) -> pl.DataFrame:
    """`records` is None if they were not validated. Returns a finding for each waiver that is of no use."""
    for stock in stocks:
        record_stock(warehouse, stock)
    for name, outcome in warehouse.select("status", current=True).select("stock", "outcome").rows():
        if name not in project.stocks and outcome != "removed":
            record_stock(warehouse, StockOutcome(name, None, outcome="removed"))
    if records is None:
        return no_findings()
    records.show()
    return _record_waivers(warehouse, project, saw_all_findings(project, stocks))


def saw_all_findings(project: Project, stocks: Sequence[StockOutcome]) -> bool:
    """If not, a waiver may be meant for a stock or year that was not looked at."""
    seen = {stock.name for stock in stocks if stock.checked and stock.requested_year is None}
    return seen == set(project.stocks)


def record_stock(warehouse: Warehouse, stock: StockOutcome) -> None:
    assert stock.outcome
    checked, fit = stock.checked, stock.fit
    own = Checked(checked.stock_results, checked.stock_findings) if checked else combine_checked([])
    show_findings(warehouse, own, raised_for=stock.name)
    failed = fit.tables["checklist"].drop("area") if fit and not fit.passed else pl.DataFrame()
    with warehouse.transaction():
        warehouse.replace("held_checklists", [], stock=stock.name)
        warehouse.insert("held_checklists", failed, stock=stock.name, assessment_year=stock.year)
    record_status(
        warehouse,
        stock.name,
        stock.outcome,
        reason=stock.reason,
        assessment_year=stock.year,
        requested_year=stock.requested_year,
        replacing=stock.is_marked_unfinished,
    )


def _record_waivers(warehouse: Warehouse, project: Project, saw_all: bool) -> pl.DataFrame:
    waivers = project.settings.waivers
    unused = unmatched_waivers(from_stored(warehouse.select("findings")), waivers if saw_all else ())
    rows = [
        {
            "rule": waiver.rule,
            "reason": waiver.reason,
            "applies_to": waiver.model_dump_json(exclude={"rule", "reason"}, exclude_defaults=True),
        }
        for waiver in waivers
    ]
    with warehouse.transaction():
        warehouse.replace("waivers", rows)
        warehouse.replace("findings", as_stored(unused), rule="unused_waiver")
    return unused
