"""Load and validate the records, assess each stock, and publish the advice."""

import argparse

from percid.cli.progress import add_verbose
from percid.cli.terminal import add_folder, add_stock_and_year


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_folder(parser)
    add_stock_and_year(parser, "use only the data up to this year (default: each stock's last fished year)")
    add_verbose(parser)


def run(arguments: argparse.Namespace) -> int:
    from percid.cli.refreshing import refresh_and_report
    from pipelines.steps.workers import Workers

    with Workers() as workers:
        return refresh_and_report(
            workers, arguments.folder, arguments.stock, arguments.year, arguments.verbose
        )
