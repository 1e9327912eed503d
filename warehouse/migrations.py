"""The warehouse's format version, and the way from each older one to today's.

A new table or column needs only its declaration. Any other change (a rename, a new type, a new meaning)
is a function appended to MIGRATIONS: the first takes format 1 to format 2.
"""

from collections.abc import Callable

from duckdb import CatalogException, DuckDBPyConnection

from warehouse.catalog import all_tables, stored_columns
from warehouse.errors import FormatError
from warehouse.sql import SQL_TYPES, column_definition, create_statement, quoted


def _allow_approvals(connection: DuckDBPyConnection) -> None:
    """In format 2 the newest release need not be the published one. An older percid would publish it."""
    connection.execute(
        """
        ALTER TABLE releases ADD is_newest BOOLEAN;
        ALTER TABLE releases ADD standing VARCHAR;
        ALTER TABLE releases ADD stood_before_adoption BOOLEAN;
        ALTER TABLE studies ADD is_newest BOOLEAN;
        ALTER TABLE studies ADD use_order BIGINT;
        ALTER TABLE studies ADD carried_from VARCHAR;
        UPDATE studies SET is_newest = is_current, use_order = ranked.place
        FROM (
            SELECT study_id, row_number() OVER (ORDER BY is_current, created_at) AS place FROM studies
        ) ranked
        WHERE studies.study_id = ranked.study_id;
        -- Each year's last refresh that had no adopted TAC, and was not in hindsight.
        UPDATE releases SET is_newest = is_current, stood_before_adoption = release_id IN (
            SELECT arg_max(s.release_id, s.rowid) FROM status s
            WHERE s.outcome IN ('published', 'unchanged') AND s.release_id IS NOT NULL
            AND s.release_id NOT IN (SELECT release_id FROM tac WHERE adopted_tac IS NOT NULL)
            AND (s.requested_year IS NULL OR NOT EXISTS (
                FROM releases later WHERE later.stock = s.stock
                AND later.assessment_year > s.assessment_year AND later.created_at <= s.refreshed_at
            ))
            GROUP BY s.stock, s.assessment_year
        )
        """
    )


MIGRATIONS: list[Callable[[DuckDBPyConnection], None]] = [_allow_approvals]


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
