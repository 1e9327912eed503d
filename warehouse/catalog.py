"""Every declared table, and the columns that the warehouse adds to each kind."""

from collections.abc import Mapping
from functools import cache

from warehouse.schema import Column, Table, TableKind
from warehouse.tables import (
    advice,
    annual,
    annual_lengths,
    approvals,
    changes,
    comparison,
    diagnostics,
    fish,
    fisheries,
    fishery_estimates,
    fit,
    ledger,
    length_fit,
    lineage,
    mse,
    posterior,
    series,
    simulation,
    standardized,
    studies,
    surveys,
    wind,
)
from warehouse.tables.ledger import ASSESSMENT_YEAR, LINE, PLACE_IN_LINE, READING_ID, RELEASE_ID, SHEET, STOCK
from warehouse.tables.studies import STUDY_ID

MODULES = (
    advice,
    annual,
    annual_lengths,
    approvals,
    changes,
    comparison,
    diagnostics,
    fish,
    fisheries,
    fishery_estimates,
    fit,
    ledger,
    length_fit,
    lineage,
    mse,
    posterior,
    series,
    simulation,
    standardized,
    studies,
    surveys,
    wind,
)

_ADDED: dict[TableKind, tuple[Column, ...]] = {
    "record": (READING_ID, SHEET, LINE, *PLACE_IN_LINE),
    "result": (STOCK, ASSESSMENT_YEAR, RELEASE_ID),
    "study": (STOCK, ASSESSMENT_YEAR, RELEASE_ID, STUDY_ID),
    "ledger": (),
}

# The column that says what a row belongs to, and the ledger that says whether that is current.
OWNERS: dict[TableKind, tuple[str, str]] = {
    "record": ("reading_id", "source_files"),
    "result": ("release_id", "releases"),
    "study": ("study_id", "studies"),
}


@cache
def all_tables() -> Mapping[str, Table]:
    """The `TABLES` of every module in warehouse/tables/, by name."""
    tables: dict[str, Table] = {}
    for module in MODULES:
        for table in module.TABLES:
            if table.name in tables:
                raise ValueError(f"the table {table.name} is declared twice")
            tables[table.name] = table
    return tables


def tables_of(kind: TableKind) -> dict[str, Table]:
    return {name: table for name, table in all_tables().items() if table.kind == kind}


def published_tables() -> list[Table]:
    return [table for table in all_tables().values() if table.kind != "record" and not table.private]


def stored_columns(table: Table) -> tuple[Column, ...]:
    return _ADDED[table.kind] + table.columns


def owner_of(table: Table) -> tuple[str, str] | None:
    return OWNERS["result"] if table is approvals.PROVISIONAL_REASONS else OWNERS.get(table.kind)


def current_rows(table: Table, *, draft: bool = False) -> str | None:
    """The SQL condition that picks a table's current rows, or None if it keeps no history.

    With `draft`, the newest releases and their studies count as current, approved or not.
    """
    column, ledger = owner_of(table) or (None, table.name)
    names = [each.name for each in all_tables()[ledger].columns]
    flag = "is_newest" if draft and "is_newest" in names else "is_current"
    if column:
        return f"{column} IN (SELECT {column} FROM {ledger} WHERE {flag})"
    return flag if flag in names else None
