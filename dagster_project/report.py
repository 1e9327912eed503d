"""How a refresh ends: warnings and holds on standard error, and a short table of the advice."""

from collections.abc import Iterator

import polars as pl

from dagster_project.terminal import HELD, SUCCESS, WRONG_CALL, print_rows, say
from pipelines.explain import warning_line
from pipelines.refresh import Refresh
from pipelines.stock_refresh import StockRefresh
from quality.findings import blocking, combine, describe
from warehouse.files import published_database

_HEADINGS = (
    "stock",
    "status",
    "area",
    "quota_year",
    "unit",
    "rah_min",
    "rah_mean",
    "rah_max",
    "tac",
    "basis",
    "name",
)


def exit_code(refresh: Refresh) -> int:
    endings = [stock.ending for stock in refresh.stocks.values() if stock.ending]
    if any(ending.is_wrong_setting for ending in endings):
        return WRONG_CALL
    if refresh.indices.held_for or any(stock.study_fault for stock in refresh.stocks.values()):
        return HELD
    if not refresh.project.stocks:
        return HELD if blocking(refresh.records.findings).height else SUCCESS
    return HELD if any(ending.reason for ending in endings) else SUCCESS


def messages(refresh: Refresh) -> Iterator[str]:
    if refresh.records.is_validated:
        yield from describe(refresh.records.findings_of_no_stock())
    if refresh.indices.held_for:
        yield f"survey_indices: held, since {refresh.indices.held_for}; any earlier ones stay published."
    shared = _shared_warnings(refresh)
    yield from describe(shared)
    for stock in refresh.stocks.values():
        if stock.ending and stock.ending.reason:
            yield f"{stock.stock}: {stock.ending.outcome}; any earlier release stays published."
            yield from (f"  {line}" for line in stock.ending.reason.splitlines())
            continue
        unwaived = stock.findings.filter(pl.col("waiver").is_null())
        own = unwaived.join(shared, on=shared.columns, how="anti", nulls_equal=True, maintain_order="left")
        yield from (f"{stock.stock}: {line}" for line in describe(own, limit=10))
        if waived := stock.findings.height - unwaived.height:
            yield f"{stock.stock}: findings waived in percid.toml: {waived:,}; see published.findings."
        for warning in stock.stored("warnings").filter(pl.col("step") != "records").iter_rows(named=True):
            yield f"{stock.stock}: warning {warning_line(warning)}"
        yield from _withdrawn_years(stock)
        if stock.study_fault:
            yield f"{stock.stock}: its advice is published, but its diagnostics failed. {stock.study_fault}"
        verdicts = refresh.warehouse.select("verdict", current=True, release_id=stock.release["release_id"])
        for row in verdicts.filter(pl.col("verdict").is_in(["doubtful", "use with care"])).to_dicts():
            yield f"{stock.stock}: diagnostics: {row['verdict']}. {row['summary']} Next: {row['next_step']}"


def _withdrawn_years(stock: StockRefresh) -> Iterator[str]:
    if stock.requested_year is not None:
        return
    years = stock.warehouse.select("releases", current=True, stock=stock.stock)["assessment_year"]
    if (last := max(years, default=0)) > stock.year:
        yield (
            f"{stock.stock}: warning: its fleets' records end in {stock.year}, but the published tables "
            f"still have a release for {last}. In SQL, take the release_id that the table status gives."
        )


def _shared_warnings(refresh: Refresh) -> pl.DataFrame:
    """Those that touch several of the stocks that went on, such as an unused column in a file of theirs."""
    sound = [stock for stock in refresh.stocks.values() if not (stock.ending and stock.ending.reason)]
    found = combine(stock.findings.unique(maintain_order=True) for stock in sound)
    return found.filter(found.is_duplicated(), pl.col("waiver").is_null()).unique(maintain_order=True)


def report(refresh: Refresh, lines: list[str]) -> None:
    for line in lines:
        say(line)
    say(f"Wrote {published_database(refresh.project.folder)}")
    if not refresh.stocks:
        say("There is no stock file in stocks/, so nothing was assessed.")
        if refresh.records.readings("survey_sets") and not refresh.indices.held_for:
            say("The surveys' indices are in the table survey_indices.")
        return
    rows = [row for stock in refresh.stocks.values() for row in _advice(stock)]
    # An empty column is left out, and so is `area` while every stock has just one.
    shown = [name for name in _HEADINGS if any(row.get(name) not in (None, "") for row in rows)]
    print_rows(shown, [[row.get(name) for name in shown] for row in rows])


def _advice(stock: StockRefresh) -> list[dict[str, object]]:
    assert stock.ending
    row: dict[str, object] = {"stock": stock.stock, "status": stock.ending.outcome}
    if stock.ending.reason:
        return [row]
    row["name"] = stock.file.settings.name
    advice = stock.stored("rah").join(stock.stored("tac"), on="area", maintain_order="left")
    advice = advice.with_columns(pl.col("area").replace("all", None))
    return [each | row for each in advice.iter_rows(named=True)] or [row]
