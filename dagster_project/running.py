"""A whole refresh: what `percid refresh`, the schedule and the sensor all run.

A stock's assessment year is known only once the records are loaded, so a refresh is several Dagster runs:
the records, the stocks of each year, the survey indices, and publishing. A part with nothing to do is not
run, and if no part has, Dagster is not even imported.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import ExitStack, suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import duckdb

from dagster_project.report import exit_code, messages, report
from dagster_project.stopping import noticing_stops
from dagster_project.terminal import say
from pipelines.errors import HeldError, SettingsError
from pipelines.refresh import Refresh, open_refresh
from pipelines.stock_refresh import StockRefresh
from warehouse.errors import WarehouseError
from warehouse.files import warehouse_folder

if TYPE_CHECKING:
    import dagster as dg

    from dagster_project.materializing import Materializer


def refresh_and_report(folder: Path, only: str | None = None, year: int | None = None) -> int:
    try:
        code, text = _refresh(folder, only, year)
    except (SettingsError, HeldError) as error:
        _fail_in_dagster(folder, str(error))
        raise
    if code:
        _fail_in_dagster(folder, text)
    return code


def _fail_in_dagster(folder: Path, text: str) -> None:
    """A refresh can stop between Dagster's runs, or before the first, and must show there all the same."""
    if warehouse_folder(folder).is_dir():
        from dagster_project.home import open_instance, record_failed_run

        with suppress(WarehouseError, OSError), open_instance(folder) as instance:
            record_failed_run(instance, "refresh", text)


def _refresh(folder: Path, only: str | None, year: int | None) -> tuple[int, str]:
    with noticing_stops() as stop_if_asked:

        def say_progress(message: str) -> None:
            stop_if_asked()
            with suppress(OSError):  # a log on a full disk, or a closed pipe, must not stop the work
                say(message)

        with open_refresh(folder, say_progress) as refresh:
            run_refresh(refresh, only, year, stop_if_asked=stop_if_asked)
            lines = list(messages(refresh))
            with suppress(BrokenPipeError):
                report(refresh, lines)
            return exit_code(refresh), "\n".join(lines)


def run_refresh(
    refresh: Refresh,
    only: str | None = None,
    year: int | None = None,
    instance: "dg.DagsterInstance | None" = None,
    stop_if_asked: Callable[[], None] = lambda: None,
) -> None:
    stocks = [refresh.stock(name, year) for name in refresh.project.choose(only)]
    stack = ExitStack()

    @cache
    def start_dagster() -> "Materializer":
        refresh.announce()

        from dagster_project.home import open_instance
        from dagster_project.materializing import Materializer

        return Materializer(refresh, instance or stack.enter_context(open_instance(refresh.project.folder)))

    def dagster() -> "Materializer":
        materializer = start_dagster()
        stop_if_asked()
        return materializer

    try:
        with stack:
            _assess(refresh, stocks, dagster)
            if only is None and refresh.records.is_validated and not refresh.indices.end_if_unchanged():
                dagster().indices()
            stop_if_asked()
            if start_dagster.cache_info().currsize:
                dagster().published()
            else:
                refresh.publish()
    except Exception as error:
        stop_if_asked()
        for stock in stocks:
            stock.stop(error)
        if not refresh.has_begun_publishing:
            with suppress(WarehouseError, duckdb.Error):  # the first fault is the one to report
                refresh.publish()
        raise


def _assess(refresh: Refresh, stocks: Sequence[StockRefresh], dagster: Callable[[], "Materializer"]) -> None:
    usable = [stock for stock in stocks if stock.attempt(stock.require_sound_settings)]
    if stocks and not usable:
        return
    if not refresh.records.is_up_to_date():
        dagster().records()
    refresh.records.validate()
    by_year = defaultdict(list)
    for stock in usable:
        stock.attempt(stock.end_if_unchanged)
        if stock.ending is None:
            by_year[stock.year].append(stock.stock)
    for year, names in sorted(by_year.items()):
        dagster().stocks(names, year)
    for stock in usable:
        stock.stop(WarehouseError("Dagster did not finish this stock; `percid serve` shows the run's log."))
