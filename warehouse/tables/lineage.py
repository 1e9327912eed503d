"""What each release was made from. These tables are frozen with the release."""

from dataclasses import replace

from warehouse.schema import Column, Table
from warehouse.tables import annual, annual_lengths, fish, fisheries, surveys, wind
from warehouse.tables.ledger import FILE, FILE_HASH, LINE, MESSAGE, PLACE_IN_LINE, RULE, SHEET

SOURCE_COLUMNS = (FILE, FILE_HASH, SHEET, LINE, *PLACE_IN_LINE)

FILLED_FROM = Column("filled_from", "text", "The earlier release whose advice filled this row's blanks.")

AMOUNTS = ("total", "value", "effort", "count", "kept", "released", "sampled", "landed_kg", "tac")

_RECORD_TABLES = [
    table
    for module in (annual, annual_lengths, fish, fisheries, surveys, wind)
    for table in module.TABLES
    if table.kind == "record"
]


# Records that name their stock and year go to it as they are. Raw ones reach it through a derived series.
ANNUAL_TABLES = tuple(
    table for table in _RECORD_TABLES if {"stock", "year"} <= {column.name for column in table.columns}
)
RAW_TABLES = tuple(table for table in _RECORD_TABLES if table not in ANNUAL_TABLES)


def joins_parts(table: Table) -> bool:
    """Whether rows with one key that fill different columns are one record.

    Other raw rows are chosen by columns outside their key, such as `unit`, which a part might lack.
    """
    return table in (*ANNUAL_TABLES, surveys.SURVEY_CATCHES, fisheries.CREEL_CATCHES)


def amounts_of(table: Table) -> list[str]:
    """The columns that can be added up over rows. A mean cannot, nor an effort that a trip's rows repeat."""
    names = {*AMOUNTS, "sample_size"}
    if table == surveys.SURVEY_CATCHES:
        names.add("weight_kg")
    if table == fisheries.COMMERCIAL_LANDINGS:
        names.remove("effort")
    return [column.name for column in table.columns if column.name in names]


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
