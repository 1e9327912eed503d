"""Approve a stock's advice, so that no later refresh moves it, or undo an approval."""

import argparse
from typing import TYPE_CHECKING

from percid.cli.terminal import SUCCESS, add_folder, print_rows, say
from pipelines.errors import SettingsError
from warehouse.rows import Row, rows_of

if TYPE_CHECKING:
    from warehouse.store import Warehouse

SHOWN = ("stock", "area", "quota_year", "unit", "advised_tac", "adopted_tac", "jurisdiction", "share", "tac")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_folder(parser)
    parser.add_argument("stock", metavar="STOCK", help="the name of its stock file, without .toml")
    parser.add_argument("--by", required=True, metavar="NAME", help="who decided")
    parser.add_argument("--year", type=int, metavar="Y", help="the assessment year (default: the latest)")
    parser.add_argument(
        "--note",
        metavar="TEXT",
        help="the reason, which is needed if the advice is provisional or out of date",
    )
    which = parser.add_mutually_exclusive_group()
    which.add_argument(
        "--release", metavar="ID", help="this release, or the start of its id (default: the newest)"
    )
    which.add_argument(
        "--undo", action="store_true", help="undo that year's approval, and keep a record of both"
    )


def run(arguments: argparse.Namespace) -> int:
    from pipelines.project.folder import load_project
    from pipelines.release.approving import release_to_approve
    from pipelines.release.choosing import require_warehouse
    from pipelines.release.provisional import judge_earlier_releases
    from pipelines.reports.publishing import publish
    from warehouse.store import open_warehouse

    by, note = _text(arguments.by, "--by"), _text(arguments.note or "", "--note") or None
    if not by:
        raise SettingsError("--by needs the name of whoever decided.")
    require_warehouse(arguments.folder)
    with open_warehouse(arguments.folder) as warehouse:
        if rows_of(warehouse.connection, "FROM releases WHERE standing IS NULL"):
            judge_earlier_releases(warehouse, load_project(arguments.folder).settings.waivers)
        release = release_to_approve(warehouse, arguments.stock, arguments.year, arguments.release)
        (_undo if arguments.undo else _approve)(warehouse, release, by, note)
        stock, year = release["stock"], release["assessment_year"]
        sql = "FROM releases WHERE stock = ? AND assessment_year > ?"
        if rows_of(warehouse.connection, sql, stock, year):
            say(f"Later years' advice may rest on this year's. Run: percid refresh {arguments.folder}")
        publish(warehouse)
        sql = "FROM advice_of_record WHERE stock = ? AND assessment_year = ? ORDER BY rowid"
        if quotas := rows_of(warehouse.connection, sql, stock, year):
            names = [name for name in SHOWN if any(row[name] not in (None, "all") for row in quotas)]
            print_rows(names, [[row[name] for name in names] for row in quotas])
    return SUCCESS


def _text(given: str, flag: str) -> str:
    try:
        return given.encode().decode().strip()
    except UnicodeError:
        raise SettingsError(f"{flag} has a character that is not in the terminal's encoding.") from None


def _approve(warehouse: "Warehouse", release: Row, by: str, note: str | None) -> None:
    from pipelines.release.approving import approve
    from warehouse.approvals import approval_in_force

    before = approval_in_force(warehouse, release["stock"], release["assessment_year"])
    if not approve(warehouse, release, by, note):
        say(f"{_named(release).capitalize()} is approved already, so nothing new was recorded.")
        return
    say(f"{by} approved {_named(release)}. Later releases of that year will wait in schema draft.")
    if before:
        say(f"It takes the place of release {before['release_id']}, which {before['decided_by']} approved.")


def _undo(warehouse: "Warehouse", release: Row, by: str, note: str | None) -> None:
    from pipelines.release.approving import undo
    from warehouse.approvals import approval_in_force

    say(f"{by} undid the approval of {_named(undo(warehouse, release, by, note))}.")
    if earlier := approval_in_force(warehouse, release["stock"], release["assessment_year"]):
        say(f"The approval of release {earlier['release_id']} by {earlier['decided_by']} is in force again.")
    else:
        say(f"That year has no approval now, so its newest release, {release['release_id']}, is published.")


def _named(release: Row) -> str:
    return (
        f"release {release['release_id']} of {release['stock']} (data through {release['assessment_year']})"
    )
