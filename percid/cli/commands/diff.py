"""Explain the change in the RAH between two releases or years, as steps that sum to it."""

import argparse
from typing import TYPE_CHECKING

from percid.cli.terminal import SUCCESS, add_folder, add_format, print_rows, say
from pipelines.errors import HeldBackError
from warehouse.rows import place

if TYPE_CHECKING:
    import polars as pl

MAX_DETAILS = 3
ORDER_MATTERS = (
    "Each step starts from the one before, so another order would share the change out differently."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_folder(parser)
    parser.add_argument("--stock", metavar="NAME", help="the stock, which is needed if there are several")
    parser.add_argument(
        "--from",
        dest="earlier",
        metavar="YEAR|RELEASE",
        help="the earlier advice (default: the approved release, the release before, or the year before)",
    )
    parser.add_argument(
        "--to",
        dest="later",
        metavar="YEAR|RELEASE",
        help="the later advice (default: the newest release, approved or not)",
    )
    add_format(parser)


def run(arguments: argparse.Namespace) -> int:
    from assessment.errors import AssessmentError
    from pipelines.release.choosing import require_warehouse
    from pipelines.steps.compiling import announcing_compilation
    from pipelines.studies.bridging.choosing import change_study, choose_ends, label_of
    from pipelines.studies.bridging.rah_change import change_tables
    from pipelines.studies.storing import publish_study
    from warehouse.store import open_warehouse

    require_warehouse(arguments.folder)
    with open_warehouse(arguments.folder) as warehouse:
        earlier, later = choose_ends(warehouse, arguments.stock, arguments.earlier, arguments.later)
    comparison = f"{label_of(earlier)} to {label_of(later)}"
    try:
        with announcing_compilation(say):
            tables = change_tables(earlier, later, comparison)
    except AssessmentError as error:
        raise HeldBackError(f"One of the two gives no RAH: {error}") from None
    publish_study(arguments.folder, change_study(comparison, earlier, later), tables)
    if arguments.format != "table":
        print_rows(tables["rah_changes"].columns, tables["rah_changes"].iter_rows(), arguments.format)
        say(ORDER_MATTERS)
        return SUCCESS
    print(f"{later.inputs.file.settings.name or later.inputs.file.stock}: {comparison}")
    for _, steps in tables["rah_changes"].group_by("area", maintain_order=True):
        _print_steps(steps, tables["rah_change_details"])
    print(f"\n{ORDER_MATTERS}")
    return SUCCESS


def _print_steps(steps: "pl.DataFrame", details: "pl.DataFrame") -> None:
    first, last = steps.row(0, named=True), steps.row(-1, named=True)
    where = "" if first["area"] == "all" else f" in {first['area']}"
    was, now, unit = first["rah_before"], last["rah_after"], first["unit"]
    print(f"\nThe RAH{where} went from {was:,.0f} to {now:,.0f} {unit} ({now - was:+,.0f}).")
    print("Changed records and settings lead, largest first:\n")
    # A step with rows or settings behind it is one that someone can check, so those lead.
    checkable = set(details["step"])
    for step in sorted(
        steps.to_dicts(), key=lambda step: (step["step"] not in checkable, -abs(step["change"]))
    ):
        print(f"{step['change']:+14,.0f}  step {step['step']}: {step['cause']}")
        own = details.filter(step=step["step"])
        lines = [f"counted in the next step: {step['note']}"] if step["note"] else []
        for edit in own.head(MAX_DETAILS).to_dicts():
            source = f" ({place(edit)})" if edit["line"] else ""
            lines.append(f"{edit['item']}: {edit['was'] or 'blank'} -> {edit['now'] or 'blank'}{source}")
        if own.height > MAX_DETAILS:
            lines.append(f"and {own.height - MAX_DETAILS} more in rah_change_details")
        for line in lines:
            print(f"{'':18}{line}")
    first_run = steps.filter(cause="new reference points")["rah_before"].item()
    print(f"\nWith the earlier reference points (the plan's first run), it would be {first_run:,.0f}.")
