"""A refresh of one stock on frames in memory: the product's own steps, without its warehouse."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import polars as pl

from assessment.records import last_year_of_catch
from assessment.settings.sources.common import tidy
from pipelines.project.files import take_snapshot
from pipelines.project.folder import StockFile, load_project
from pipelines.project.recipes import Recipe, recipes_of
from pipelines.project.requirements import requirements_of
from pipelines.records.loading import load_records
from pipelines.records.selecting import Selector, has_names, in_years
from pipelines.records.usage import Usage
from pipelines.release import inputs
from pipelines.release.checking import validate_stock_rows
from pipelines.series import deriving
from pipelines.series import sources as series_sources
from pipelines.series.joining import join_series
from pipelines.steps.progress import Progress
from quality.catalog import CROSS_CHECKS
from quality.expectations import collecting_suites
from quality.findings import ROW_SUBJECT, blocking, combine_checked
from quality.rules.names import validate_stock_names
from quality.suites import validate_table
from warehouse import sources
from warehouse.catalog import tables_of
from warehouse.store import open_warehouse
from warehouse.tables.lineage import ANNUAL_TABLES, RAW_TABLES

Frames = Mapping[str, pl.DataFrame]


def read_project(folder: Path, stock: str) -> tuple[StockFile, dict[str, pl.DataFrame]]:
    """A stock's file, and the project's rows by table, less those of other stocks."""
    project = load_project(folder)
    with open_warehouse(folder) as warehouse:
        records = load_records(project, warehouse, take_snapshot(folder), Progress())
        tables = {name: records.rows(name) for name in tables_of("record")}
    file = project.stock_files[stock]
    tables["fish"] = tables["fish"].filter(species=tidy(file.settings.species))
    return file, {
        name: rows.filter(stock=stock) if "stock" in rows else rows for name, rows in tables.items()
    }


@dataclass
class Refresh:
    """Its steps come one at a time, so that a slip that one of them names needs none of the later ones."""

    file: StockFile
    tables: Frames
    derived: dict[int, Any] = field(default_factory=dict)  # by recipe; those given are not made again
    sound: inputs.StockInputs | None = None

    @property
    def recipes(self) -> list[Recipe]:
        return recipes_of(self.file.settings)

    def table_findings(self, name: str) -> Iterator[pl.DataFrame]:
        table, rows, stock = tables_of("record")[name], self.tables[name], self.file.stock
        with _in_memory():
            yield validate_table(table, rows).findings
            if table not in RAW_TABLES:
                yield validate_stock_names({name: rows}, [stock]).findings
                return
            yield Usage(self.tables, table, {stock: self.recipes}).validate().findings
            for check in CROSS_CHECKS:
                if name in check.tables and self.tables[check.tables[0]].height:
                    columns = check.columns and (*check.columns, *ROW_SUBJECT)
                    given = {each: _rows(self.tables, each, columns=columns) for each in check.tables}
                    yield check.run(given).findings

    def stock_findings(self) -> pl.DataFrame:
        """Make the series and validate them. With no error, `sound` is then ready to fit."""
        stock, settings = self.file.stock, self.file.settings
        with _in_memory():
            records = SimpleNamespace(
                warehouse=self.tables,
                selector=Selector(self.tables),
                tables=tables_of("record"),
                checked=dict.fromkeys(self.tables, combine_checked([])),
            )
            for at, recipe in enumerate(self.recipes):
                if not self.derived.get(at):
                    self.derived[at] = deriving.derive(
                        recipe, None, series_sources.chosen_rows(records, recipe, None)
                    )
            annual = {table.name: self.tables[table.name].filter(stock=stock) for table in ANNUAL_TABLES}
            made = [(recipe, self.derived[at]) for at, recipe in enumerate(self.recipes)]
            series = join_series(stock, settings, annual, made)
            year = last_year_of_catch(
                series.rows["annual_totals"], series.rows["annual_at_age"], settings.fleets
            )
            requirements, balances = requirements_of(self.file, year), series.tables.get("reconciliation")
            findings = validate_stock_rows(requirements, series.rows, series.faults, balances).findings
        if blocking(findings).is_empty():
            self.sound = inputs.StockInputs(self.file, year, series.rows).through(year)
        return findings


@contextmanager
def _in_memory() -> Iterator[None]:
    """Frames stand for the warehouse, and each check's own row finder for Great Expectations.

    Every real validation asserts that those two agree, and the second takes most of the time.
    """
    with (
        collecting_suites(),
        patch.object(sources, "current_records", _rows),
        patch.object(sources, "count_by", _counts),
        patch.object(series_sources, "count_by", _counts),
    ):
        yield


def _rows(
    tables: Frames,
    name: str,
    names: Any = None,
    years: sources.Years = sources.ALL_YEARS,
    columns: Any = None,
) -> pl.DataFrame:
    rows = tables[name].filter(has_names(names or {}))
    if columns:
        rows = rows.drop(each.name for each in tables_of("record")[name].columns if each.name not in columns)
    return rows.filter(in_years(years)) if "year" in rows else rows


def _counts(tables: Frames, name: str, columns: Any) -> pl.DataFrame:
    rows = tables[name] if "year" in tables[name] else tables[name].with_columns(year=pl.lit(None, pl.Int64))
    return rows.group_by(*columns, "year").agg(rows=pl.len().cast(pl.Int64)).sort(pl.all())
