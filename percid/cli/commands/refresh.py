"""Load and validate the records, assess each stock, and publish the advice.

The table `status` gives each stock's outcome, with the reason: `published` (readers see another release),
`unchanged` (its inputs are those of the published release), `held` (its records have an error, its fit failed
the checklist, or the rule could not be applied), `failed` (its stock file is wrong, or something broke) or
`unfinished` (the refresh is still running, or was stopped).

A stock that is held back or fails keeps its earlier release, and the other stocks go on. A failed checklist
is printed, and published in `held_checklists`. A wrong percid.toml stops every stock, and so do records in a
folder such as `records/quota/` that is nearly a table's name.

`--year 2020` uses today's files and settings, with the records through 2020, and publishes that assessment
year beside the others. The quota of 2021 gives only `adopted_tac`, and errors in later years do not hold it
back.
"""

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
