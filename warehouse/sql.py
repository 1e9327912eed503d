"""Connections, and the DDL made from a table's declaration."""

from pathlib import Path

import duckdb

from warehouse.catalog import stored_columns
from warehouse.schema import Column, ColumnType, Table

SQL_TYPES: dict[ColumnType, str] = {
    "text": "VARCHAR",
    "integer": "BIGINT",
    "number": "DOUBLE",
    "boolean": "BOOLEAN",
    "date": "DATE",
    "time": "TIME",
    "timestamp": "TIMESTAMP",
}

_REASONS = (
    "(SELECT string_agg(p.message, ' ' ORDER BY p.rowid) FROM provisional_reasons p "
    "WHERE p.release_id = verdict.release_id AND NOT contains(verdict.summary, p.message))"
)
# A release never changes and its standing does, so what tells of that is worked out as it is read.
FROM_LEDGERS = {
    ("tac", "standing"): "(SELECT r.standing FROM releases r WHERE r.release_id = tac.release_id)",
    (
        "verdict",
        "verdict",
    ): f"if(verdict.verdict = 'sound' AND {_REASONS} IS NOT NULL, 'use with care', verdict.verdict)",
    ("verdict", "summary"): f"concat_ws(' ', {_REASONS}, verdict.summary)",
    ("verdict", "next_step"): f"if(verdict.verdict = 'sound' AND {_REASONS} IS NOT NULL, "
    "'Settle what makes the advice provisional, or approve it with a note.', verdict.next_step)",
}


def connect(path: Path, *, read_only: bool = False) -> duckdb.DuckDBPyConnection:
    """A connection that never downloads an extension."""
    return duckdb.connect(str(path.absolute()), read_only, config={"autoinstall_known_extensions": False})


def quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(text: str | Path) -> str:
    """For the few statements that take no parameters, such as ATTACH and COMMENT."""
    if isinstance(text, Path):  # DuckDB would read a leading ~ as the home folder, and NAME: as an extension
        text = text.absolute()
    return "'" + str(text).replace("'", "''") + "'"


def column_list(table: Table) -> str:
    """The SQL for each of a table's columns, as readers see it."""
    return ", ".join(
        f"{FROM_LEDGERS[table.name, column.name]} AS {quoted(column.name)}"
        if (table.name, column.name) in FROM_LEDGERS
        else quoted(column.name)
        for column in stored_columns(table)
    )


def column_definition(column: Column) -> str:
    # No NOT NULL and no key: a bad row is stored too, beside the finding that names it.
    return f"{quoted(column.name)} {SQL_TYPES[column.type]}"


def create_statement(table: Table, target: str | None = None) -> str:
    """`target` is the qualified name of a copy."""
    columns = ", ".join(column_definition(column) for column in stored_columns(table))
    return f"CREATE TABLE {target or quoted(table.name)} ({columns})"


def comment_statements(table: Table, target: str) -> list[str]:
    """Comments for `target`, the qualified name of a copy of `table`."""
    statements = [f"COMMENT ON TABLE {target} IS {literal(table.meaning)}"]
    for column in stored_columns(table):
        text = f"{column.meaning} Unit: {column.unit}." if column.unit else column.meaning
        statements.append(f"COMMENT ON COLUMN {target}.{quoted(column.name)} IS {literal(text)}")
    return statements
