"""Fit one stock to today's files as a draft, and print its advice. Nothing is published.

It needs no earlier refresh, and validates the records as a refresh does. Each `--set` is a line of the stock
file, in which a word needs no quotes. To leave a setting out, write `--set
"remove=['surveys.ohio_gillnet']"`.
"""

import argparse
import tomllib
from typing import TYPE_CHECKING, Any

from percid.cli.progress import add_verbose, showing_progress
from percid.cli.terminal import FORMATS, SUCCESS, add_folder, print_rows, say
from pipelines.errors import HeldBackError, SettingsError

if TYPE_CHECKING:
    from pipelines.project.folder import StockFile
    from pipelines.steps.calls import Tables

_STOCK_COLUMNS = ("area", "year", "abundance", "ssb_kg", "recruits", "f_max")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_folder(parser)
    add = parser.add_argument
    add("stock", metavar="STOCK", help="the name of its stock file, without .toml")
    add("--year", type=int, metavar="Y", help="use only the data up to this year")
    add(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a setting for this fit alone, such as natural_mortality=0.28 or harvest.max_change=0.1",
    )
    add("--format", choices=FORMATS, default="table", help="with csv or json, it prints the table rah")
    add_verbose(parser)


def run(arguments: argparse.Namespace) -> int:
    from pipelines.project.files import require_project, take_snapshot
    from pipelines.refresh.running import start_workers
    from pipelines.refresh.unchanged import LastRefresh
    from pipelines.steps.compiling import prepare_fits
    from pipelines.steps.workers import Workers

    folder, changes = arguments.folder, [parse_change(text) for text in arguments.set]
    require_project(folder)
    with Workers() as workers, showing_progress(arguments.verbose) as progress:
        workers.start(prepare_fits)
        start_workers(workers, files := take_snapshot(folder), LastRefresh.read(folder), arguments.stock)

        from assessment.errors import AssessmentError, ModelError
        from pipelines.project.folder import load_project, stock_file_label
        from pipelines.refresh.checking import fit_draft
        from pipelines.release.changing import changed_file

        project = load_project(folder)
        file = project.stock_file(arguments.stock)
        file = changed_file(file, "--set", *changes) if changes else file
        try:
            tables = fit_draft(project, files, file, arguments.year, workers, progress)
        except ModelError as error:
            raise SettingsError(f"{stock_file_label(file.stock)}: {error}") from error
        except AssessmentError as error:
            raise HeldBackError(str(error)) from error
    _print_draft(file, tables, arguments.format)
    return SUCCESS


def parse_change(text: str) -> dict[str, Any]:
    """As a line of the stock file, but that a word needs no quotes, which shells take off."""
    key, equals, value = text.partition("=")
    for written in (value, f"'{value.strip()}'") if equals and value.strip() else ():
        try:
            return tomllib.loads(f"{key} = {written}")
        except tomllib.TOMLDecodeError:
            continue
    raise SettingsError(f"--set takes KEY=VALUE, such as natural_mortality=0.28, and not {text!r}.")


def _print_draft(file: "StockFile", tables: "Tables", format: str) -> None:
    import polars as pl

    from percid.cli.refreshing import print_advice
    from pipelines.refresh.messages import advice_rows
    from pipelines.reports.explain import warning_line
    from warehouse.catalog import all_tables

    for warning in tables["warnings"].iter_rows(named=True):
        say(f"warning {warning_line(warning)}")
    year = tables["stock_summary"].drop_nulls("harvest")["year"].max()  # a survey may outlast the catch
    say(f"A draft of {file.settings.name or file.stock}, with data through {year!s}. Nothing was published.")
    if "rah" not in tables:
        say("The stock has no [harvest], so this is its estimate for that year.")
        rows = tables["stock_summary"].filter(year=year).select(_STOCK_COLUMNS)
        print_rows(rows.columns, rows.iter_rows(), format)
    elif format == "table":
        print_advice(advice_rows(tables["rah"], tables["tac"]))
        print("", *tables["tac"]["reason"], sep="\n")
        _print_forecast(tables)
    else:
        declared = [column.name for column in all_tables()["rah"].columns]
        rows = tables["rah"].select(
            pl.lit(file.stock).alias("stock"), pl.lit(year).alias("assessment_year"), *declared
        )
        print_rows(rows.columns, rows.iter_rows(), format)


def _print_forecast(tables: "Tables") -> None:
    """Under the harvest rule, and for any catches that the stock file lists."""
    import polars as pl

    from assessment.settings.forecast import BUILT_IN_SCENARIOS

    scenario, amounts = pl.col("scenario"), ("catch", "ssb_kg", "ssb_kg_low", "ssb_kg_high")
    rows = tables["forecast"].filter((scenario == "rule") | ~scenario.is_in(BUILT_IN_SCENARIOS))
    if rows.height:
        area = ["area"] if rows["area"].n_unique() > 1 else []
        rates = pl.col("f", "risk", "p_star_probability").round(3)
        rows = rows.select(*area, "scenario", "year", pl.col(amounts).round_sig_figs(6), rates)
        print("\nThe forecast, with 90% intervals. Risk is of SSB below the limit a year after the catch.")
        print_rows(rows.columns, rows.iter_rows(), "table")
