"""A project's records during one command: loaded, validated table by table, and handed out."""

from collections.abc import Callable, Collection, Iterator
from functools import cache, cached_property, partial
from typing import NamedTuple

import polars as pl

from pipelines import loading, validation
from pipelines.blocks import blocks_of
from pipelines.fingerprints import fingerprint
from pipelines.outlines import outline_of
from pipelines.project import Project
from pipelines.series.recipes import recipes_of
from pipelines.series.selecting import Selector
from pipelines.series.usage import Usage
from pipelines.strays import stray_findings
from quality.crossing import CrossCheck, cross_checks
from quality.findings import ROW_SUBJECT, Checked, combine, combine_checked, summed, touching
from quality.names import respell, validate_stock_names
from quality.raw_rules import bounds_checks
from quality.suites import validate_table
from quality.waivers import apply_waivers, usable_rows
from warehouse import sources
from warehouse.catalog import tables_of
from warehouse.sources import ALL_YEARS, Years
from warehouse.store import Warehouse
from warehouse.tables.lineage import RAW_TABLES

_IS_RAW = pl.col("table").is_in([table.name for table in RAW_TABLES]).fill_null(False)


class _Validation(NamedTuple):
    id: str
    run: Callable[[], Checked]


class Records:
    """Each step runs when it is first needed, and once. Rows leave the warehouse only if a step asks."""

    def __init__(self, project: Project, warehouse: Warehouse, say: Callable[[str], None]) -> None:
        self.project = project
        self.warehouse = warehouse
        self.say = say
        self.tables = tables_of("record")
        self.recipes = {name: recipes_of(file.settings) for name, file in project.stock_files.items()}
        self.selector = Selector(warehouse)
        self._readings: dict[str, list[str]] = {}
        self._rows: dict[str, pl.DataFrame] = {}
        self._findings: pl.DataFrame | None = None
        self._own_checked = cache(self._check_alone)
        self._crossed = cache(self._check_across)
        self.checked = cache(self._check)
        # Names do not depend on the year, so any will do.
        self._outlines = [outline_of(file, file.settings.first_year) for file in project.stock_files.values()]

    def is_up_to_date(self) -> bool:
        """Whether there is nothing to read and nothing to validate."""
        for name, table in self.tables.items():
            if not loading.is_loaded(self.project, self.warehouse, table):
                return False
            self._readings[name] = sources.current_readings(self.warehouse, name)
        needed = [each for name in self.tables for each in self._own_validations(name)]
        needed += [each for check in cross_checks() for each in self._cross_validations(check)]
        return {each.id for each in needed} <= set(self.warehouse.select("validations")["origin_id"])

    def readings(self, table_name: str) -> list[str]:
        """Load a table's files, and return the ids of their readings."""
        if table_name not in self._readings:
            loading.load_table(self.project, self.warehouse, self.tables[table_name], self.say)
            self._readings[table_name] = sources.current_readings(self.warehouse, table_name)
        return self._readings[table_name]

    def rows(
        self, table_name: str, years: Years = ALL_YEARS, columns: Collection[str] | None = None
    ) -> pl.DataFrame:
        """Every current row, sound or not, with its file and line. Raw rows are too many to keep at hand."""
        self.readings(table_name)
        if self.tables[table_name] in RAW_TABLES:
            return sources.current_records(self.warehouse, table_name, years=years, columns=columns)
        if table_name not in self._rows:
            rows = sources.current_records(self.warehouse, table_name)
            self._rows[table_name] = respell(rows, self._outlines)
        return self._rows[table_name]

    def usable(self, table_name: str, years: Years = ALL_YEARS) -> pl.DataFrame:
        return usable_rows(self.rows(table_name, years), table_name, self.checked(table_name).findings)

    @cached_property
    def waivers_hash(self) -> str:
        return fingerprint([each.model_dump(exclude={"reason"}) for each in self.project.settings.waivers])

    @property
    def findings(self) -> pl.DataFrame:
        return self.validate() if self._findings is None else self._findings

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

    @property
    def is_validated(self) -> bool:
        return self._findings is not None

    def validate(self) -> pl.DataFrame:
        """The findings of all tables, which become the ones to publish."""
        results, findings = combine_checked(self.checked(name) for name in self.tables)
        findings = combine([findings, *stray_findings(self.project, self.warehouse)])
        validation.show(self.warehouse, Checked(results, findings), raised_for=None)
        use = [
            Usage(self.warehouse, table, self.recipes).ledger().with_columns(table_name=pl.lit(table.name))
            for table in RAW_TABLES
            if self.readings(table.name)
        ]
        with self.warehouse.transaction():
            self.warehouse.replace("record_use", pl.concat(use) if use else [])
        self._findings = findings
        return findings

    def _check(self, table_name: str) -> Checked:
        """A table's results, and the findings of reading and validating it, with waivers applied."""
        parts = [self._crossed(check) for check in cross_checks() if table_name in check.tables]
        results, findings = combine_checked([self._own_checked(table_name), *parts])
        return Checked(results.filter(table=table_name), self._waived(findings.filter(table=table_name)))

    def _waived(self, findings: pl.DataFrame) -> pl.DataFrame:
        return apply_waivers(findings, self.project.settings.waivers) if findings.height else findings

    def _run(self, validations: Iterator[_Validation]) -> Checked:
        return summed(validation.validate_once(self.warehouse, *each) for each in validations)

    def _read_findings(self, table_name: str) -> pl.DataFrame:
        return validation.stored_findings(self.warehouse, *self.readings(table_name))

    def _check_alone(self, table_name: str) -> Checked:
        results, findings = self._run(self._own_validations(table_name))
        return Checked(results, self._waived(combine([self._read_findings(table_name), findings])))

    def _check_across(self, check: CrossCheck) -> Checked:
        return self._run(self._cross_validations(check))

    def _own_validations(self, table_name: str) -> Iterator[_Validation]:
        table, stocks = self.tables[table_name], self.project.stocks
        if not (readings := self.readings(table_name)):
            return
        if table not in RAW_TABLES:
            names = [(each.name, each.areas, [one.name for one in each.series]) for each in self._outlines]
            id_ = validation.validation_id(table_name, readings, stocks, names)
            yield _Validation(id_, partial(self._validate, table_name, ALL_YEARS))
            return
        # A repeated key is found within a block only if the key holds the year.
        for block in blocks_of(self.warehouse, [table_name], by_year=bool({"year", "date"} & set(table.key))):
            id_ = validation.validation_id(table_name, block.contents, self.project.settings.bounds)
            yield _Validation(id_, partial(self._validate, table_name, block.years))
        if stocks and not self.project.broken:  # what a broken stock file would read is not known
            usage = Usage(self.warehouse, table, self.recipes)
            yield _Validation(validation.validation_id("use", readings, usage.readers), usage.validate)

    def _cross_validations(self, check: CrossCheck) -> Iterator[_Validation]:
        readings = {name: self.readings(name) for name in check.tables}
        if readings[check.tables[0]]:
            for block in blocks_of(self.warehouse, check.tables, check.by_year):
                id_ = validation.validation_id(check.name, block.contents, self.waivers_hash)
                yield _Validation(id_, partial(self._validate_across, check, block.years))

    def _validate(self, table_name: str, years: Years) -> Checked:
        table, rows = self.tables[table_name], self.rows(table_name, years)
        if rows.is_empty():
            return combine_checked([])
        self.say(f"Validating {table_name}: {rows.height:,} rows")
        bounds = list(bounds_checks(table, self.project.settings.bounds))
        return combine_checked(
            [
                validate_table(table, rows, self._read_findings(table_name), bounds),
                validate_stock_names({table_name: rows}, self.project.stocks),
            ]
        )

    def _validate_across(self, check: CrossCheck, years: Years) -> Checked:
        columns = check.columns and (*check.columns, *ROW_SUBJECT)
        rows = {
            name: usable_rows(self.rows(name, years, columns), name, self._own_checked(name).findings)
            for name in check.tables
        }
        return check.validate(rows) if rows[check.tables[0]].height else combine_checked([])
