"""Everything that a refresh would object to before it fits."""

from collections.abc import Callable
from pathlib import Path

import polars as pl

from pipelines.project import load_project
from pipelines.records import Records
from pipelines.stock_refresh import StockRefresh
from quality.findings import combine
from quality.waivers import unmatched_waivers
from warehouse.store import open_warehouse


def check_project(
    folder: Path, only: str | None, year: int | None, say: Callable[[str], None]
) -> tuple[list[StockRefresh], pl.DataFrame]:
    """The stocks, of which those that would be stopped have an ending, and the findings."""
    project = load_project(folder)
    names = project.choose(only)
    with open_warehouse(folder) as warehouse:
        records = Records(project, warehouse, say)
        found = [records.findings if only is None else records.findings_of(only, year)]
        if only is None and year is not None:
            found = [records.findings.filter((pl.col("year") <= year).fill_null(True))]
        stocks = [StockRefresh(records, name, year) for name in names]
        for stock in stocks:
            if stock.attempt(stock.validate):
                found.append(stock.checked.findings)
            stock.attempt(stock.require_sound_model)
    if only is None and all(stock.saw_all_findings for stock in stocks):
        found.append(unmatched_waivers(combine(found), project.settings.waivers))
    return stocks, combine(found)
