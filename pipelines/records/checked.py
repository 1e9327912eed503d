"""A project's records once they are validated: the rows that may be used, and whose each finding is."""

from collections.abc import Mapping

import polars as pl

from pipelines.errors import HeldBackError
from pipelines.project.files import Snapshot
from pipelines.project.folder import Project
from pipelines.project.recipes import recipes_of
from pipelines.project.requirements import requirements_of
from pipelines.records.loading import LoadedRecords
from pipelines.records.stored_findings import show_findings
from pipelines.records.unread_files import unread_file_findings
from pipelines.records.usage import Usage
from pipelines.steps.calls import content_key
from quality.findings import Checked, blocking, combine, combine_checked, describe, touching
from quality.waivers import apply_waivers, usable_rows
from warehouse.sources import ALL_YEARS, Years
from warehouse.tables.annual import YEAR
from warehouse.tables.lineage import RAW_TABLES

_IS_RAW = pl.col("table").is_in([table.name for table in RAW_TABLES]).fill_null(False)


class Records(LoadedRecords):
    def __init__(self, loaded: LoadedRecords, checked: Mapping[str, Checked]) -> None:
        super().__init__(loaded.project, loaded.warehouse)
        self.checked = checked
        self.results, findings = combine_checked(checked.values())
        of_settings = combine(unread_file_findings(self.project, self.warehouse))
        self.findings = combine([findings, apply_waivers(of_settings, self.project.settings.waivers)])

    def usable(self, table_name: str, years: Years = ALL_YEARS) -> pl.DataFrame:
        return usable_rows(self.rows(table_name, years), table_name, self.checked[table_name].findings)

    def findings_of(self, stock: str, last_year: int | None = None) -> pl.DataFrame:
        """The findings that touch one stock. Raw rows name none, so they go by what it reads."""
        found = self.findings
        by_name = found.filter(~_IS_RAW | pl.col("stock").is_not_null())
        by_reading = self.selector.findings(self.recipes.get(stock, ()), found.filter(_IS_RAW))
        return touching(combine([by_name, by_reading]), stock, last_year)

    def findings_of_no_stock(self) -> pl.DataFrame:
        found, stocks = self.findings, self.project.stocks
        known = pl.Series(stocks, dtype=pl.String).implode()
        found = found.filter(~pl.col("stock").is_in(known).fill_null(~_IS_RAW & bool(stocks)))
        recipes = [recipe for own in self.recipes.values() for recipe in own]
        read = self.selector.findings(recipes, self.findings.filter(_IS_RAW))
        return found.join(read, on=found.columns, how="anti", nulls_equal=True, maintain_order="left")

    def show(self) -> None:
        """Put the findings, and which stocks read which raw rows, in the tables that are published."""
        show_findings(self.warehouse, Checked(self.results, self.findings), raised_for=None)
        use = [
            Usage(self.warehouse, table, self.recipes).ledger().with_columns(table_name=pl.lit(table.name))
            for table in RAW_TABLES
            if self.readings(table.name)
        ]
        with self.warehouse.transaction():
            self.warehouse.replace("record_use", pl.concat(use) if use else [])


def require_no_errors(findings: pl.DataFrame) -> None:
    if (errors := blocking(findings)).height:
        raise HeldBackError("\n".join(describe(errors)))


def records_stamp(project: Project, files: Snapshot) -> str:
    """A hash of all that the stocks' checked inputs depend on: the records, and what is asked of them."""
    last_year = int(YEAR.maximum or 0)
    asked = [
        (requirements_of(file, last_year), recipes_of(file.settings)) for file in project.stock_files.values()
    ]
    return content_key(files.records_key, project.stocks, asked)
