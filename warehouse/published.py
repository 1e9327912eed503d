"""Reading the published file, as an analyst does: read-only, and with no lock on the warehouse."""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import duckdb

from warehouse.catalog import tables_of
from warehouse.errors import PublishedFileLockedError, WarehouseError, tells_of_a_lock, tells_of_damage
from warehouse.files import published_database
from warehouse.record_views import RecordFiles, all_record_files, create_record_views, record_copies_folder
from warehouse.rows import distinct_names
from warehouse.sql import literal

if TYPE_CHECKING:  # `percid query` does without it
    from polars import DataFrame


@contextmanager
def open_published(project: Path, records: RecordFiles | None = None) -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection that finds the tables of schema `published` by bare name, and reaches no other file.

    With `records`, it also has schema `records`, made of those files.
    """
    path = published_database(project)
    if not path.is_file() and not records:
        raise WarehouseError(_nothing_published(project))
    # Attached, since connections to one path share an instance that would outlive a swap.
    # A query may write any file in DuckDB's temporary folder, so there is none.
    with duckdb.connect(config={"autoinstall_known_extensions": False, "temp_directory": ""}) as connection:
        try:
            if path.is_file() or not records:
                connection.execute(f"ATTACH {literal(path)} AS percid (READ_ONLY); USE percid.published")
        except duckdb.Error as error:
            raise _unreadable(project, error) from error
        if records:
            _add_records(connection, project, records)
        connection.execute("SET enable_external_access = false; SET lock_configuration = true")
        try:
            yield connection
        except duckdb.Error as error:
            if tells_of_damage(error):  # DuckDB finds a bad block only when it reads it
                raise _unreadable(project, error) from error
            if isinstance(error, duckdb.CatalogException) and not path.is_file():
                raise WarehouseError(f"{error}\n{_nothing_published(project)}") from error
            raise


def open_for_query(project: Path, sql: str) -> AbstractContextManager[duckdb.DuckDBPyConnection]:
    """For an analyst's own SQL, which may read every record table.

    Making their views takes a moment, so it is spared a query that neither names nor lists them.
    """
    words = rf"records|{'|'.join(tables_of('record'))}|show|describe|(duckdb|information|pg|sqlite)_\w+"
    wants_records = re.search(rf"(?i)\b({words})\b", sql)
    return open_published(project, all_record_files(project) if wants_records else None)


def _nothing_published(project: Path) -> str:
    return f"Nothing is published in {project} yet. Run: percid refresh {project}"


def _add_records(connection: duckdb.DuckDBPyConnection, project: Path, records: RecordFiles) -> None:
    try:
        create_record_views(connection, records)
    except duckdb.Error as error:
        raise WarehouseError(
            f"Cannot read the copy of the records: {error}\nTo rebuild it, delete "
            f"{record_copies_folder(project)} and run: percid refresh {project}"
        ) from error
    paths = ", ".join(literal(path) for own in records.values() for path in own)
    connection.execute(f"SET allowed_paths = [{paths}]")
    [(database, schema)] = connection.execute("SELECT current_database(), current_schema()").fetchall()
    connection.execute(f"SET search_path = '{database}.{schema},memory.records'")


def _unreadable(project: Path, error: Exception) -> WarehouseError:
    if tells_of_a_lock(error):
        holder = re.search(r"(?:held|open) in\s+(.+?\(PID \d+\)(?: by user [\w-]+)?)", str(error))
        return PublishedFileLockedError(
            f"{holder[1] if holder else 'Another program'} has {published_database(project)} open for "
            "writing, which keeps all others out. Close it there, and open it read-only: read_only = TRUE "
            "in R, or read_only=True in Python."
        )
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
    if [each.type for each in statements] == [duckdb.StatementType.EXPLAIN]:
        # EXPLAIN ANALYZE runs the statement that it explains.
        return is_one_select(connection, _explained(statements[0].query))
    return [each.type for each in statements] == [duckdb.StatementType.SELECT]


def _explained(sql: str) -> str:
    """What follows EXPLAIN and its options."""
    text = sql.encode()  # DuckDB counts in bytes
    starts = [start for start, kind in duckdb.tokenize(sql) if kind != duckdb.token_type.comment]
    words = [re.split(rb"(?<=.)\b|\s", text[start : start + 10].lower())[0] for start in starts]
    first = 1
    if words[1] == b"(" and words[2] in (b"analyze", b"analyse", b"format"):
        first = next(at for at, word in enumerate(words) if word.startswith(b")")) + 1
    elif words[1] in (b"analyze", b"analyse"):
        first = 2
    return text[starts[first] :].decode() if first < len(starts) else ""


def table_comments(connection: duckdb.DuckDBPyConnection, schema: str) -> dict[str, str]:
    """A schema's tables as the file has them, which another version of percid may have written."""
    listed = (
        "view_name, comment FROM duckdb_views()"
        if schema == "records"
        else "table_name, comment FROM duckdb_tables()"
    )
    return dict(connection.execute(f"SELECT {listed} WHERE schema_name = ? ORDER BY 1", [schema]).fetchall())
