"""A project's records during one command: loaded, validated table by table, and handed out."""

from collections.abc import Callable

import polars as pl

from pipelines import loading, validation
from pipelines.outlines import outline_of
from pipelines.project import Project
from quality.findings import Checked, combine, combine_checked, finding
from quality.names import respell, validate_stock_names
from quality.rules import Rule
from quality.suites import validate_table
from quality.waivers import apply_waivers, usable_rows
from warehouse import sources
from warehouse.catalog import tables_of
from warehouse.store import Warehouse

UNREAD_FILE = Rule("unread_file", "warning", "used as it is", "A file lies where nothing reads it.")


class Records:
    """Each step runs when it is first needed, and once. Rows leave the warehouse only if a step asks."""

    def __init__(self, project: Project, warehouse: Warehouse, say: Callable[[str], None]) -> None:
        self.project = project
        self.warehouse = warehouse
        self.say = say
        self.tables = tables_of("record")
        self._readings: dict[str, list[str]] = {}
        self._rows: dict[str, pl.DataFrame] = {}
        self._checked: dict[str, Checked] = {}
        self._findings: pl.DataFrame | None = None
        # Names do not depend on the year, so any will do.
        self._outlines = [outline_of(file, file.settings.first_year) for file in project.stock_files.values()]

    def is_up_to_date(self) -> bool:
        """Whether there is nothing to read and nothing to validate."""
        for name, table in self.tables.items():
            if not loading.is_loaded(self.project, self.warehouse, table):
                return False
            self._readings[name] = sources.current_readings(self.warehouse, name)
        return all(
            validation.was_validated(self.warehouse, self._validation_id(name)) for name in self.tables
        )

    def readings(self, table_name: str) -> list[str]:
        """Load a table's files, and return the ids of their readings."""
        if table_name not in self._readings:
            loading.load_table(self.project, self.warehouse, self.tables[table_name], self.say)
            self._readings[table_name] = sources.current_readings(self.warehouse, table_name)
        return self._readings[table_name]

    def rows(self, table_name: str) -> pl.DataFrame:
        """Every current row, sound or not, with its file and line."""
        if table_name not in self._rows:
            self.readings(table_name)
            self._rows[table_name] = respell(
                sources.current_records(self.warehouse, table_name), self._outlines
            )
        return self._rows[table_name]

    def usable(self, table_name: str) -> pl.DataFrame:
        return usable_rows(self.rows(table_name), table_name, self.checked(table_name).findings)

    def checked(self, table_name: str) -> Checked:
        """A table's results, and the findings of reading and validating it, with waivers applied."""
        if table_name not in self._checked:
            read = combine(
                validation.stored_findings(self.warehouse, id_) for id_ in self.readings(table_name)
            )
            results, findings = validation.validate_once(
                self.warehouse, self._validation_id(table_name), lambda: self._validate(table_name, read)
            )
            findings = apply_waivers(combine([read, findings]), self.project.settings.waivers)
            self._checked[table_name] = Checked(results, findings)
        return self._checked[table_name]

    @property
    def findings(self) -> pl.DataFrame:
        return self.validate() if self._findings is None else self._findings

    @property
    def is_validated(self) -> bool:
        return self._findings is not None

    def validate(self) -> pl.DataFrame:
        """The findings of all tables, which become the ones to publish."""
        results, findings = combine_checked(self.checked(name) for name in self.tables)
        advice = f"nothing reads this file; records go in records/TABLE/, for {', '.join(self.tables)}"
        strays = [
            finding(
                UNREAD_FILE, f"{advice}, and stock files in stocks/NAME.toml", file=self.project.label(path)
            )
            for path in self.project.stray_files()
        ]
        findings = combine([findings, *strays])
        validation.show(self.warehouse, Checked(results, findings), raised_for=None)
        self._findings = findings
        return findings

    def _validation_id(self, table_name: str) -> str:
        names = [(each.name, each.areas, [series.name for series in each.series]) for each in self._outlines]
        return validation.validation_id(table_name, self.readings(table_name), self.project.stocks, names)

    def _validate(self, table_name: str, read_findings: pl.DataFrame) -> Checked:
        rows = self.rows(table_name)
        if rows.is_empty():
            return combine_checked([])
        self.say(f"Validating {table_name}: {rows.height:,} rows")
        return combine_checked(
            [
                validate_table(self.tables[table_name], rows, read_findings),
                validate_stock_names({table_name: rows}, self.project.stocks),
            ]
        )
