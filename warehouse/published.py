"""Reading the published file, as an analyst does: read-only, and with no lock on the warehouse."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import duckdb

from warehouse.errors import WarehouseError, tells_of_damage
from warehouse.files import published_database
from warehouse.rows import distinct_names
from warehouse.sql import literal

if TYPE_CHECKING:  # `percid query` does without it
    from polars import DataFrame


@contextmanager
def open_published(project: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection that finds the tables of schema `published` by bare name, and reaches no other file."""
    path = published_database(project)
    if not path.is_file():
        raise WarehouseError(f"Nothing is published in {project} yet. Run: percid refresh {project}")
    # Attached, since connections to one path share an instance that would outlive a swap.
    with duckdb.connect(config={"autoinstall_known_extensions": False}) as connection:
        try:
            connection.execute(f"ATTACH {literal(path)} AS percid (READ_ONLY); USE percid.published")
        except duckdb.Error as error:
            raise _unreadable(project, error) from error
        connection.execute("SET enable_external_access = false; SET lock_configuration = true")
        try:
            yield connection
        except duckdb.Error as error:
            if tells_of_damage(error):  # DuckDB finds a bad block only when it reads it
                raise _unreadable(project, error) from error
            raise


def _unreadable(project: Path, error: Exception) -> WarehouseError:
    return WarehouseError(
        f"Cannot read {published_database(project)}: {error}\n"
        f"If it is damaged, this rebuilds it: percid refresh {project}"
    )


def read_rows(connection: duckdb.DuckDBPyConnection, sql: str, *parameters: object) -> "DataFrame":
    from polars import DataFrame

    rows = connection.sql(sql, params=parameters).to_arrow_table()
    return DataFrame(rows.rename_columns(distinct_names(rows.column_names)))


def is_one_select(connection: duckdb.DuckDBPyConnection, sql: str) -> bool:
    statements = connection.extract_statements(sql)
    if [each.type for each in statements] == [duckdb.StatementType.MULTI]:
        # Any statement with a PIVOT in it has this type. It is a query if it can stand as a subquery.
        try:
            connection.extract_statements(f"FROM ({statements[0].query.rstrip().rstrip(';')}\n)")
        except duckdb.ParserException:
            return False
        return True
    reading = (duckdb.StatementType.SELECT, duckdb.StatementType.EXPLAIN)
    return len(statements) == 1 and statements[0].type in reading


def table_comments(connection: duckdb.DuckDBPyConnection, schema: str) -> dict[str, str]:
    """A schema's tables as the file has them, which another version of percid may have written."""
    sql = "SELECT table_name, comment FROM duckdb_tables() WHERE schema_name = ? ORDER BY table_name"
    return dict(connection.execute(sql, [schema]).fetchall())
