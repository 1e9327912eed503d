"""A refresh of one stock on frames in memory: the product's own steps, without its warehouse."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import polars as pl

from assessment.series.settings import tidy
from pipelines import inputs
from pipelines.computing import Computation
from pipelines.outlines import outline_of
from pipelines.project import StockFile, load_project
from pipelines.records import Records
from pipelines.series import deriving
from pipelines.series.joining import join_series
from pipelines.series.recipes import Recipe, recipes_of
from pipelines.series.selecting import Selector, has_names, in_years
from pipelines.series.usage import Usage
from quality import checks
from quality.crossing import cross_checks
from quality.findings import ROW_SUBJECT, blocking, combine, combine_checked
from quality.length_rules import validate_stock_and_lengths
from quality.names import validate_stock_names
from quality.raw_rules import validate_derived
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
        records = Records(project, warehouse, lambda _: None)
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
    computation: Computation | None = None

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
            for check in cross_checks():
                if name in check.tables and self.tables[check.tables[0]].height:
                    columns = check.columns and (*check.columns, *ROW_SUBJECT)
                    given = {each: _rows(self.tables, each, columns=columns) for each in check.tables}
                    yield check.validate(given).findings

    def stock_findings(self) -> pl.DataFrame:
        """Make the series and validate them. With no error, `computation` is then ready to fit."""
        stock, settings = self.file.stock, self.file.settings
        with _in_memory():
            records = SimpleNamespace(
                warehouse=self.tables,
                selector=Selector(self.tables),
                tables=tables_of("record"),
                checked=lambda _: combine_checked([]),
            )
            for at, recipe in enumerate(self.recipes):
                self.derived[at] = self.derived.get(at) or deriving._derive(records, recipe, None)
            annual = {table.name: self.tables[table.name].filter(stock=stock) for table in ANNUAL_TABLES}
            made = [(recipe, self.derived[at]) for at, recipe in enumerate(self.recipes)]
            series = join_series(stock, settings, annual, made)
            year = inputs.last_fished_year(series.rows, list(settings.fleets))
            found = [validate_stock_and_lengths(outline_of(self.file, year), series.rows).findings]
            if made:
                balances = series.tables["reconciliation"].drop_nulls("year")
                found.append(validate_derived(stock, series.faults, balances).findings)
        if blocking(findings := combine(found)).is_empty():
            given = inputs.StockInputs(self.file, year, inputs.through_year(series.rows, year))
            self.computation = Computation(given, lambda _: None)
        return findings


@contextmanager
def _in_memory() -> Iterator[None]:
    """Frames stand for the warehouse, and each check's own row finder for Great Expectations.

    Every real validation asserts that those two agree, and the second takes most of the time.
    """
    with (
        patch.object(checks, "_expect", lambda table, flags, given: [""] * len(given)),
        patch.object(sources, "current_records", _rows),
        patch.object(sources, "count_by", _counts),
        patch.object(deriving, "count_by", _counts),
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
