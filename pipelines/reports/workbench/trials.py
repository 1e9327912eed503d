"""Trials of one stock's published release. They read the published file once, and write nothing."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from assessment.settings.base import members_of
from pipelines.errors import HeldBackError, SettingsError
from pipelines.release.advising import advice_step
from pipelines.release.changing import changed_inputs
from pipelines.release.fitting import StoredFit, fit_step
from pipelines.release.inputs import StockInputs, stored_inputs
from pipelines.reports.dashboard.published import Published, Stock
from pipelines.reports.dashboard.series_names import SeriesNames
from pipelines.steps.calls import Tables, content_key
from warehouse.published import open_published, read_rows, table_comments
from warehouse.rows import Row, having
from warehouse.store import Warehouse

MAX_KEPT_FITS = 16
MAX_NUMBER = 1e12
MAX_DEPTH = 10
MAX_NATURAL_MORTALITY = 3.0  # per year; it leaves one fish in twenty
COMPARED = ("stock_summary", "reference_points", "rah", "tac", "tac_shares", "projection", "forecast")
OWN_TAC = "your_tac"  # the forecast's scenario for a TAC that is typed in
WHERE = "The changes"


@dataclass(frozen=True)
class Results:
    """The rows of a release or of a trial, by table."""

    tables: Mapping[str, list[Row]]

    @classmethod
    def of(cls, tables: Tables) -> "Results":
        kept = {name: tables[name].fill_nan(None) for name in COMPARED if name in tables}
        if "stock_summary" in kept:  # a state-space fit may outlast the catch
            kept["stock_summary"] = kept["stock_summary"].drop_nulls("harvest")
        return cls({name: rows.to_dicts() for name, rows in kept.items()})

    def rows(self, table: str, **values: object) -> list[Row]:
        return having(self.tables.get(table, []), **values)

    def row(self, table: str, **values: object) -> Row:
        return next(iter(self.rows(table, **values)), {})

    def own_tac(self, area: str) -> list[Row]:
        return self.rows("forecast", area=area, scenario=OWN_TAC)


@dataclass(frozen=True)
class Trial:
    inputs: StockInputs
    tables: Tables

    @cached_property
    def results(self) -> Results:
        return Results.of(self.tables)


class StockTrials:
    def __init__(self, stock: Stock, history: Warehouse) -> None:
        self.stock, self.inputs = stock, stored_inputs(history, stock.release)
        tables = set(COMPARED) & set(table_comments(history.connection, "history"))  # an older file has fewer
        sql, release = "FROM {} WHERE release_id = ?", stock.release["release_id"]
        self.published = Results.of(
            {name: read_rows(history.connection, sql.format(name), release) for name in tables}
        )
        self.is_simulated = stock.is_simulated
        self.names = SeriesNames(stock.settings)
        self._fits: dict[str, StoredFit] = {}  # the latest used is last

    def run(self, changes: Mapping[str, Any]) -> Trial:
        """Raises SettingsError for changes that cannot be used, and HeldBackError for a fit that fails."""
        for fault in _absurd_numbers(changes, ()):
            raise SettingsError(f"{WHERE}: {fault}")
        inputs = changed_inputs(self.inputs, WHERE, changes)
        if "natural_mortality" in changes:
            _require_possible_mortality(inputs)
        fit = self._fit(inputs)
        if not fit.passed:
            failures = fit.tables["checklist"].filter(status="fail")["message"]
            raise HeldBackError(
                "\n".join(["This fit failed its checklist, so it gives no advice.", *failures])
            )
        tables = fit.tables | advice_step(inputs.for_advice, fit)
        if inputs.year < self.inputs.year and _has_raw_records(inputs):
            message = (
                f"Series made from raw records are the published ones, cut at {inputs.year}. A refresh would "
                "make them again without the later years, which can move a standardized index."
            )
            warning = pl.DataFrame([{"step": "records", "rule": "series_not_remade", "message": message}])
            tables["warnings"] = pl.concat([tables["warnings"], warning])
        return Trial(inputs, tables)

    def _fit(self, inputs: StockInputs) -> StoredFit:
        """A change of harvest rule or TAC finds its fit here."""
        key = content_key(for_fit := inputs.for_fit)
        fit = self._fits.pop(key, None) or fit_step(for_fit)
        self._fits[key] = fit
        if len(self._fits) > MAX_KEPT_FITS:
            del self._fits[next(iter(self._fits))]
        return fit


def load_trials(folder: Path) -> dict[str, StockTrials]:
    """For each stock, from the release that the dashboard shows."""
    with open_published(folder) as connection:
        stocks = [stock for stock in Published(connection).stocks if stock.release]
        connection.execute("USE percid.history")  # whose tables have the warehouse's names and rows
        history = Warehouse(folder, connection)
        return {stock.key: StockTrials(stock, history) for stock in stocks}


def _absurd_numbers(given: Any, path: tuple[str, ...]) -> Iterator[str]:
    if len(path) > MAX_DEPTH:
        yield f"{path[0]} is nested more deeply than any setting."
    elif isinstance(given, int | float) and not abs(given) <= MAX_NUMBER:
        yield f"{'.'.join(path)}: a number may be at most {MAX_NUMBER:,.0f}."
    else:
        for key, each in members_of(given).items():
            yield from _absurd_numbers(each, (*path, str(key)))


def _require_possible_mortality(inputs: StockInputs) -> None:
    mortality = inputs.file.settings.natural_mortality
    highest = mortality.factor * max(mortality.by_age or [mortality.value or 0.0])
    if highest > MAX_NATURAL_MORTALITY:
        raise SettingsError(
            f"{WHERE}: natural_mortality is {highest:g}, and may be at most {MAX_NATURAL_MORTALITY:g}. "
            "It is a rate per year, such as 0.32, and not a percentage."
        )


def _has_raw_records(inputs: StockInputs) -> bool:
    settings = inputs.file.settings
    return bool(settings.biology_records) or any(series.records for series in settings.series.values())
