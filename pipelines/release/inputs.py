"""All that one stock's assessment is computed from: its settings, and its annual rows through one year."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import polars as pl

from assessment.errors import ModelError
from assessment.settings.series import SERIES_GROUPS
from assessment.settings.stock import StockSettings
from pipelines.fingerprints import fingerprint
from pipelines.project.folder import StockFile
from pipelines.steps.calls import Tables
from warehouse.schema import Table
from warehouse.store import Warehouse
from warehouse.tables import annual
from warehouse.tables.lineage import ANNUAL_TABLES, FILLED_FROM, SOURCE_COLUMNS, input_table_name


def through_year(rows: Tables, year: int, settings: StockSettings) -> Tables:
    """The rows that an assessment of `year` may see, in an order that does not depend on their files."""

    def later(table: Table) -> pl.Expr | int:
        if settings.years_after_catch and "series" in table.key:
            return pl.col("series").replace_strict(settings.years_after_catch, default=0)
        if table is annual.BIOLOGY:
            return settings.biology_years_after_catch
        # The quota year's own TAC is shown beside the advice, and never moves it.
        return int(table is annual.QUOTAS)

    return {
        table.name: rows[table.name].filter(pl.col("year") <= year + later(table)).sort(table.key)
        for table in ANNUAL_TABLES
        if table.name in rows
    }


def _without_left_out(values: Tables, settings: StockSettings, year: int) -> Tables:
    """A fleet keeps its effort and its fish's weights, so that it still fishes in a year that is left out."""
    left_out = {name: series.leave_out for name, series in settings.series.items() if series.leave_out}
    if not left_out:
        return values
    by_series = {name: rows for name, rows in values.items() if "series" in rows.columns}
    is_out = pl.lit(False)
    for name, years in left_out.items():
        is_own = pl.col("series") == name
        if years != "all":
            recorded = {each for rows in by_series.values() for each in rows.filter(is_own)["year"]}
            if unknown := [each for each in years if each <= year and each not in recorded]:
                raise ModelError(f"{name}.leave_out: the series has no record for {unknown[0]}.")
            is_own &= pl.col("year").is_in(years)
        is_out |= is_own
    blanked = {annual.ANNUAL_TOTALS.name: "total", annual.ANNUAL_AT_AGE.name: "value"}
    return values | {
        name: rows.with_columns(pl.when(~is_out).then(blanked[name]))
        if name in blanked
        else rows.filter(~is_out)
        for name, rows in by_series.items()
    }


def _unlabelled(settings: StockSettings) -> StockSettings:
    groups = {
        group: {name: series.model_copy(update={"label": ""}) for name, series in members.items()}
        for group in SERIES_GROUPS
        if (members := getattr(settings, group))
    }
    return settings.model_copy(update=groups)


@dataclass(frozen=True)
class ModelInputs:
    """Settings and values, with no trace of the files that they came from."""

    settings: StockSettings
    year: int  # the terminal year
    records: Tables  # by the name of an annual table

    def through(self, year: int) -> Self:
        return replace(self, year=year, records=through_year(self.records, year, self.settings))


@dataclass(frozen=True)
class StockInputs:
    file: StockFile
    year: int
    rows: Tables  # by the name of an annual table: its columns, and each row's source
    derivation: Mapping[str, pl.DataFrame] = field(default_factory=dict)  # how raw records gave those rows

    @cached_property
    def values(self) -> Tables:
        sources = [column.name for column in (*SOURCE_COLUMNS, FILLED_FROM)]
        return {name: rows.drop(sources, strict=False) for name, rows in self.rows.items()}

    @property
    def for_fit(self) -> ModelInputs:
        """Without the harvest rule, the quotas and the labels, so that a change to them needs no new fit."""
        records = {name: rows for name, rows in self._records.items() if name != annual.QUOTAS.name}
        return ModelInputs(_unlabelled(self.file.model_settings), self.year, records)

    @property
    def for_advice(self) -> ModelInputs:
        return ModelInputs(self.file.settings, self.year, self._records)

    @cached_property
    def _records(self) -> Tables:
        return _without_left_out(self.values, self.file.settings, self.year)

    def through(self, year: int) -> "StockInputs":
        return StockInputs(self.file, year, through_year(self.rows, year, self.file.settings))

    @cached_property
    def records_hash(self) -> str:
        # Values, not files: another stock's rows or a later year's in the same file make no new release.
        # Blanks are skipped, so that a column declared later leaves the hashes of earlier releases true.
        return fingerprint(
            [
                (name, sorted((column, value) for column, value in row.items() if value is not None))
                for name, rows in sorted(self.values.items())
                for row in rows.iter_rows(named=True)
            ]
        )

    def as_tables(self) -> Tables:
        given = {input_table_name(name): rows.drop("stock") for name, rows in self.rows.items()}
        return {**self.derivation, **given}


def stored_inputs(warehouse: Warehouse, release: Mapping[str, Any]) -> StockInputs:
    """What a release was computed from, taken from the warehouse alone."""
    rows = {
        table.name: warehouse.select(input_table_name(table.name), release_id=release["release_id"]).drop(
            "assessment_year", "release_id"
        )
        for table in ANNUAL_TABLES
    }
    file = StockFile.parse(release["stock"], release["stock_file"])
    return StockInputs(file, release["assessment_year"], rows)


def stored_draws(warehouse: Warehouse, release: Mapping[str, Any]) -> pl.DataFrame | None:
    """A release's own posterior draws, since another machine's rounding would lead the chains elsewhere."""
    draws = warehouse.select("posterior_vectors", release_id=release["release_id"])
    return draws if draws.height else None
