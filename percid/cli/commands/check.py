"""Check the settings and records, without fitting or publishing.

It also builds each stock's model, and reports any that cannot be built.
"""

import argparse

from percid.cli.progress import add_verbose, showing_progress
from percid.cli.terminal import (
    HELD_BACK,
    SUCCESS,
    WRONG_CALL,
    add_folder,
    add_stock_and_year,
    print_rows,
    say,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_folder(parser)
    add_stock_and_year(parser, "check only the data up to this year")
    add_verbose(parser)


def run(arguments: argparse.Namespace) -> int:
    from pipelines.project.files import require_project, take_snapshot
    from pipelines.refresh.running import start_workers
    from pipelines.refresh.unchanged import LastRefresh
    from pipelines.steps.workers import Workers

    require_project(folder := arguments.folder)
    with Workers() as workers, showing_progress(arguments.verbose) as progress:
        start_workers(workers, files := take_snapshot(folder), LastRefresh.read(folder), arguments.stock)

        from pipelines.project.folder import load_project
        from pipelines.refresh.checking import check_project
        from quality.findings import blocking, describe

        stocks, findings = check_project(
            load_project(folder), files, arguments.stock, arguments.year, workers, progress
        )
    described = describe(findings, limit=100)
    for line in described:
        print(line)
    for stock in stocks:
        for line in (stock.reason or "").splitlines():
            if line not in described:
                say(f"{stock.name}: {line}")
    if stocks:
        states = [(stock.name, stock.outcome or "ready") for stock in stocks]
        print_rows(("stock", "status"), states)
    else:
        say("There is no stock file in stocks/, so only the records were checked.")
    if any(stock.has_wrong_setting for stock in stocks):
        return WRONG_CALL
    return HELD_BACK if any(stock.outcome for stock in stocks) or blocking(findings).height else SUCCESS
