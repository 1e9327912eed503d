"""Walk from a stock's TAC back to its settings, files and rows."""

import argparse

from percid.cli.terminal import SUCCESS, add_folder


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_folder(parser)
    parser.add_argument("stock", metavar="STOCK", help="the name of its stock file, without .toml")
    parser.add_argument("--year", type=int, metavar="Y", help="the assessment year (default: the latest)")


def run(arguments: argparse.Namespace) -> int:
    from pipelines.project.files import require_project
    from pipelines.reports.explain import explain
    from warehouse.published import open_published

    require_project(arguments.folder)
    with open_published(arguments.folder) as connection:
        print("\n".join(explain(connection, arguments.stock, arguments.year)))
    return SUCCESS
