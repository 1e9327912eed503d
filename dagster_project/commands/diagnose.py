"""Run every diagnostic on the published fits, and give a verdict for each stock."""

import argparse

from dagster_project.terminal import HELD, SUCCESS, add_folder, add_stock_and_year, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_folder(parser)
    add_stock_and_year(parser, "this assessment year (default: each stock's latest)")


def run(arguments: argparse.Namespace) -> int:
    from assessment.errors import AssessmentError
    from pipelines import studies
    from pipelines.trust.diagnosing import diagnostic_tables, diagnostics_study
    from warehouse.store import open_warehouse

    studies.require_warehouse(arguments.folder)
    with open_warehouse(arguments.folder) as warehouse:
        releases = studies.latest_releases(warehouse, arguments.stock, arguments.year)
        computations = [studies.recompute(warehouse, release, say) for release in releases]
    code = SUCCESS
    for release, computation in zip(releases, computations, strict=True):
        say(f"{release['stock']}: running every diagnostic")
        try:
            computation.require_passed()
            tables = diagnostic_tables(computation, is_full=True)
        except AssessmentError as error:
            say(f"{release['stock']} could not be diagnosed: {error}")
            code = HELD
            continue
        studies.publish_study(arguments.folder, diagnostics_study(release, is_full=True), tables)
        name, verdict = release["name"] or release["stock"], tables["verdict"].row(0, named=True)
        print(f"{name}, {release['assessment_year']}: {verdict['verdict']}")
        for check in tables["diagnostic_checks"].iter_rows(named=True):
            print(f"  {check['status']:8}{check['check_name']:20}{check['message']}")
        print(f"  Next step: {verdict['next_step']}\n")
        if any(
            (check["check_name"], check["status"]) == ("jitter", "fail")
            for check in tables["diagnostic_checks"].iter_rows(named=True)
        ):
            say(f"{release['stock']}: its published advice rests on a fit that is not the best one.")
            code = HELD
    return code
