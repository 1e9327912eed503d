"""Run read-only SQL on the published tables and the records.

Tables of schema `published` need no prefix, `history.TABLE` has superseded releases too, and `records.TABLE`
has the records. A query cannot write or read other files, and it works during a refresh.
"""

import argparse

from percid.cli.terminal import SUCCESS, add_folder, add_format, print_rows
from pipelines.errors import SettingsError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_folder(parser)
    parser.add_argument(
        "sql", metavar="SQL", help='a query such as "select * from tac"; "show tables" lists the tables'
    )
    add_format(parser)


def run(arguments: argparse.Namespace) -> int:
    import duckdb

    from warehouse.files import published_database
    from warehouse.published import is_one_select, open_for_query

    if not published_database(arguments.folder).is_file():
        from pipelines.project.files import require_project

        require_project(arguments.folder)
    try:
        with open_for_query(arguments.folder, arguments.sql) as connection:
            if not is_one_select(connection, arguments.sql):
                raise SettingsError("percid query is read-only: give it one SELECT statement.")
            result = connection.execute(arguments.sql)
            names, rows = [column[0] for column in result.description], result.fetchall()
    except duckdb.Error as error:
        raise SettingsError(str(error)) from error
    print_rows(names, rows, arguments.format)
    return SUCCESS
