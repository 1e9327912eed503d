"""The warehouse's format version, and the way from each older one to today's.

A new table or column needs only its declaration. Any other change (a rename, a new type, a new meaning)
is a function appended to MIGRATIONS: the first takes format 1 to format 2.
"""

from collections.abc import Callable

from duckdb import CatalogException, DuckDBPyConnection

from warehouse.catalog import all_tables, stored_columns
from warehouse.errors import FormatError
from warehouse.sql import SQL_TYPES, column_definition, create_statement, quoted

MIGRATIONS: list[Callable[[DuckDBPyConnection], None]] = []


def current_format() -> int:
    return 1 + len(MIGRATIONS)


def stored_format(connection: DuckDBPyConnection) -> int:
    """The format of an existing warehouse. A newer one than we know is refused."""
    try:
        [(version,)] = connection.execute("SELECT version FROM warehouse_format").fetchall()
    except (CatalogException, ValueError):
        raise FormatError(
            "warehouse/record.duckdb is damaged, or is not percid's. Restore the project from a backup."
        ) from None
    if version > current_format():
        raise FormatError(
            f"This warehouse has format {version}, and this percid knows formats up to {current_format()}. "
            "It was left untouched. Install a newer percid."
        )
    return int(version)


def create(connection: DuckDBPyConnection) -> None:
    connection.execute(f"CREATE TABLE warehouse_format AS SELECT {current_format()} AS version")
    _add_what_is_declared(connection)


def upgrade(connection: DuckDBPyConnection) -> None:
    """Call inside a transaction, so that a migration that fails leaves the old format whole."""
    for migrate in MIGRATIONS[stored_format(connection) - 1 :]:
        migrate(connection)
        connection.execute("UPDATE warehouse_format SET version = version + 1")
    _add_what_is_declared(connection)


def _add_what_is_declared(connection: DuckDBPyConnection) -> None:
    stored: dict[str, dict[str, str]] = {}
    for table_name, name, sql_type in connection.execute(
        "SELECT table_name, column_name, data_type FROM duckdb_columns() WHERE NOT internal"
    ).fetchall():
        stored.setdefault(table_name, {})[name] = sql_type
    added = [
        (table.name, column.name)
        for table in all_tables().values()
        for column in table.columns
        if table.kind == "result" and column.name not in stored.get(table.name, ())
    ]
    for table in all_tables().values():
        if table.name not in stored:
            connection.execute(create_statement(table))
            continue
        for column in stored_columns(table):
            found = stored[table.name].get(column.name)
            if found is None:
                connection.execute(f"ALTER TABLE {quoted(table.name)} ADD {column_definition(column)}")
            elif found != SQL_TYPES[column.type]:
                raise FormatError(
                    f"{table.name}.{column.name} is stored as {found} and declared as "
                    f"{SQL_TYPES[column.type]}, and no migration converts it."
                )
    if added and stored.get("releases"):
        connection.execute(
            "INSERT INTO absent_columns (release_id, table_name, column_name) "
            "SELECT release_id, unnest(?), unnest(?) FROM releases",
            [list(names) for names in zip(*added, strict=True)],
        )
