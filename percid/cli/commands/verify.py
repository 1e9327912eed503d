"""Recompute releases from what the warehouse stores, and compare.

It refits each published release and draft from its stored input rows and stock file, and reads none of your
own files. Numbers must agree to 1 part in 100,000; times, the final gradient and the wording of messages are
not compared. It also checks the kept copies of the source files, and the stored inputs, against their hashes.
Series are not made again from raw records.
"""

import argparse

from percid.cli.terminal import HELD_BACK, SUCCESS, add_folder, add_stock_and_year, print_rows, say
from pipelines.errors import HeldBackError, SettingsError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_folder(parser)
    add_stock_and_year(parser, "only this assessment year")
    parser.add_argument("--all", action="store_true", help="recompute superseded releases too")


def run(arguments: argparse.Namespace) -> int:
    from pipelines.fingerprints import software_version
    from pipelines.release.choosing import require_warehouse
    from pipelines.release.verify import differences
    from pipelines.steps.compiling import announcing_compilation
    from warehouse.store import open_warehouse

    folder = arguments.folder
    require_warehouse(folder)
    wanted = {"stock": arguments.stock, "assessment_year": arguments.year}
    wanted = {name: value for name, value in wanted.items() if value is not None}
    names, rows = ("stock", "assessment_year", "release_id"), []
    with open_warehouse(folder) as warehouse, announcing_compilation(say):
        releases = warehouse.select("releases", **wanted)
        if not arguments.all:
            releases = releases.filter(releases["is_current"] | releases["is_newest"])
        if releases.is_empty():
            raise (SettingsError if wanted else HeldBackError)(f"{folder} has no such release to verify.")
        for release in releases.iter_rows(named=True):
            problems = differences(warehouse, release)
            for problem in problems:
                say(f"Release {release['release_id']}: {problem}")
            if problems and release["software_version"] != software_version():
                say(f"It was made by percid {release['software_version']}; this is {software_version()}.")
            rows.append([*(release[name] for name in names), "differs" if problems else "reproduced"])
    print_rows((*names, "result"), rows)
    return HELD_BACK if any(row[-1] == "differs" for row in rows) else SUCCESS
