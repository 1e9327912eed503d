"""Fit variants of a stock's model, weigh them, and average their advice.

It refreshes the stock first. The results are published as a study, and never replace the advice.
"""

import argparse
import sys
from contextlib import redirect_stdout
from typing import TYPE_CHECKING

from percid.cli.terminal import FORMATS, HELD_BACK, SUCCESS, add_folder, add_stock_and_year, print_rows, say
from pipelines.errors import SettingsError
from pipelines.examples.comparisons import EXAMPLES, write_example

if TYPE_CHECKING:
    import polars as pl

_CRITERIA = (
    *("variant", "status", "n_parameters", "p_d", "delta_dic", "dic_weight", "log_bayes_factor"),
    *("bayes_factor_weight", "delta_elpd", "delta_elpd_se", "loo_weight"),
)
_AVERAGES = ("criterion", "area", "quota_year", "unit", "rah_mean", "rah_min", "rah_max", "tac")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_folder(parser)
    parser.add_argument(
        "name", nargs="?", metavar="NAME", help="a file in FOLDER/comparisons/, if there are several"
    )
    add_stock_and_year(parser, "use only the data up to this year")
    parser.add_argument("--no-draws", action="store_true", help="only fit: quick, but with no DIC or LOO")
    parser.add_argument("--example", choices=EXAMPLES, help="first write this simulated project in FOLDER")
    parser.add_argument("--format", choices=FORMATS, default="table", help="how to print the variants")


def run(arguments: argparse.Namespace) -> int:
    from percid.cli.refreshing import refresh_and_report
    from pipelines.project.folder import load_project
    from pipelines.steps.workers import Workers
    from pipelines.studies.comparing import compare, find_comparison

    folder = arguments.folder
    if arguments.example:
        write_example(folder, arguments.example)
        say(f"{folder} holds SIMULATED records. Its numbers are not advice for the real lake.")
    project = load_project(folder)
    file = find_comparison(folder, arguments.name or arguments.example)
    if arguments.stock and file.settings.stock not in (None, arguments.stock):
        raise SettingsError(f"{file.label} is for the stock {file.settings.stock}, not {arguments.stock}.")
    stocks = project.choose(arguments.stock or file.settings.stock)
    if len(stocks) != 1:
        raise SettingsError(f'{file.label}: name the stock, with stock = "NAME" or --stock NAME.')
    with redirect_stdout(sys.stderr):  # so that the variants are never fitted to stale records
        with Workers() as workers:
            code = refresh_and_report(workers, folder, stocks[0], arguments.year)
        if code != SUCCESS:
            say("The variants start from the stock's own release, so none was fitted.")
            return code
    tables = compare(folder, file, stocks[0], arguments.year, not arguments.no_draws, say)
    _show(tables, arguments.format)
    _warn(tables)
    return HELD_BACK if tables["comparisons"]["failed"].item() else SUCCESS


def _show(tables: dict[str, "pl.DataFrame"], format: str) -> None:
    import polars as pl

    from warehouse.tables.comparison import COMPARISON_VARIANTS

    variants, averages = tables["comparison_variants"], tables["comparison_averages"]
    if format != "table":
        names = [column.name for column in COMPARISON_VARIANTS.columns]
        return print_rows(names, [[row.get(name) for name in names] for row in variants.to_dicts()], format)
    shown = variants.select(name for name in _CRITERIA if name in variants and variants[name].count())
    print_rows(shown.columns, shown.with_columns(pl.col(pl.Float64).round(2)).rows())
    if averages.height:
        print("\nAdvice averaged over the variants. It does not replace the stock's own.")
        print_rows(_AVERAGES, averages.select(_AVERAGES).rows())


def _warn(tables: dict[str, "pl.DataFrame"]) -> None:
    overview, variants = tables["comparisons"].row(0, named=True), tables["comparison_variants"].to_dicts()
    for row in variants:
        if row["status"] != "fitted":
            say(f"{row['variant']}: {row['status']}: {row['note']}")
    if warned := sum(row["status"] == "fitted" and row["note"] is not None for row in variants):
        say(f"Variants with warnings: {warned}. See the note in comparison_variants.")
    if unreliable := [row["unreliable_terms"] for row in variants if row.get("unreliable_terms")]:
        say(
            f"LOO is optimistic for {len(unreliable)} of the variants: Pareto k is too high in up to "
            f"{max(unreliable)} of their terms. See comparison_terms."
        )
    if overview["failed"]:
        say(f"{overview['failed']} of {overview['variants']} variants failed, and have no weight.")
    if overview["note"]:
        say(overview["note"])
