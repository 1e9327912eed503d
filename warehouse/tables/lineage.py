"""What each release was made from. These tables are frozen with the release."""

import importlib
import pkgutil
from dataclasses import replace

import warehouse.tables
from warehouse.schema import Column, Table
from warehouse.tables import annual
from warehouse.tables.ledger import FILE, FILE_HASH, LINE, MESSAGE, RULE, SHEET

SOURCE_COLUMNS = (FILE, FILE_HASH, SHEET, LINE)

FILLED_FROM = Column("filled_from", "text", "The earlier release whose advice filled this row's blanks.")


def _record_tables() -> list[Table]:
    # The catalog cannot be asked, since it includes the tables that are made here.
    names = [found.name for found in pkgutil.iter_modules(warehouse.tables.__path__, "warehouse.tables.")]
    modules = [importlib.import_module(name) for name in names if name != __name__]
    return [table for module in modules for table in getattr(module, "TABLES", ()) if table.kind == "record"]


# Records that name their stock and year go to it as they are. Raw ones reach it through a derived series.
ANNUAL_TABLES = tuple(
    table for table in _record_tables() if {"stock", "year"} <= {column.name for column in table.columns}
)
RAW_TABLES = tuple(table for table in _record_tables() if table not in ANNUAL_TABLES)


def input_table_name(record_table: str) -> str:
    return f"input_{record_table}"


def _input_table(table: Table) -> Table:
    columns = tuple(column for column in table.columns if column.name != "stock")
    return Table(
        input_table_name(table.name),
        "result",
        f"The rows of {table.name} that the release was given, each with its file and line.",
        columns + SOURCE_COLUMNS + ((FILLED_FROM,) if table is annual.QUOTAS else ()),
    )


LINEAGE = Table(
    "lineage",
    "result",
    "The links from a TAC back to files: each row says that one step was made from one source.",
    (
        Column("step", "text", "The published table that was made."),
        Column(
            "source_kind",
            "text",
            "What it was made from: another table of this release, or something outside it.",
            allowed=("table", "settings", "file", "waiver", "release", "software"),
        ),
        Column("source", "text", "The name of that table, file, waived rule, release or version."),
        replace(FILE_HASH, name="source_hash"),
        Column("detail", "text", "The lines used, the part of the stock file, or the waiver's reason."),
    ),
)

WARNINGS = Table(
    "warnings",
    "result",
    "What a reader of the advice should know: every warning that stood when the release was made.",
    (
        Column("step", "text", "The step that raised it.", allowed=("records", "fit", "advice")),
        replace(RULE, meaning="The name of the rule or check."),
        MESSAGE,
        FILE,
        SHEET,
        LINE,
    ),
)

TABLES = (WARNINGS, LINEAGE, *(_input_table(table) for table in ANNUAL_TABLES))
