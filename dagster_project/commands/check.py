"""Check the settings and records, without fitting or publishing."""

import argparse

from dagster_project.terminal import (
    HELD,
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


def run(arguments: argparse.Namespace) -> int:
    from pipelines.checking import check_project
    from quality.findings import blocking, describe

    stocks, findings = check_project(arguments.folder, arguments.stock, arguments.year, say)
    described = describe(findings, limit=100)
    for line in described:
        print(line)
    for stock in stocks:
        if stock.ending and stock.ending.reason:
            for line in stock.ending.reason.splitlines():
                if line not in described:
                    say(f"{stock.stock}: {line}")
    if stocks:
        states = [(stock.stock, stock.ending.outcome if stock.ending else "ready") for stock in stocks]
        print_rows(("stock", "status"), states)
    else:
        say("There is no stock file in stocks/, so only the records were checked.")
    endings = [stock.ending for stock in stocks if stock.ending]
    if any(ending.is_wrong_setting for ending in endings):
        return WRONG_CALL
    return HELD if endings or blocking(findings).height else SUCCESS
