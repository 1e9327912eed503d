"""Run every diagnostic on the published fits, and give a verdict for each stock.

It exits with 1 if it finds that a published fit is not at the lowest minimum.
"""

import argparse

from percid.cli.terminal import HELD_BACK, SUCCESS, add_folder, add_stock_and_year, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_folder(parser)
    add_stock_and_year(parser, "this assessment year (default: each stock's latest)")
    parser.add_argument(
        "--draft", action="store_true", help="diagnose the newest release, where an earlier one is approved"
    )


def run(arguments: argparse.Namespace) -> int:
    from assessment.checks import require_passed
    from assessment.errors import AssessmentError
    from pipelines.release.choosing import latest_releases, require_warehouse
    from pipelines.release.fitting import assess
    from pipelines.release.inputs import stored_draws, stored_inputs
    from pipelines.reports.standing import standing_of
    from pipelines.steps.compiling import announcing_compilation
    from pipelines.studies.diagnostics import diagnostic_tables, diagnostics_study, with_lineage
    from pipelines.studies.storing import WAIT_TO_STORE_SECONDS, publish_study
    from warehouse.store import open_warehouse

    require_warehouse(arguments.folder)
    with open_warehouse(arguments.folder) as warehouse:
        releases = latest_releases(warehouse, arguments.stock, arguments.year, draft=arguments.draft)
        stored = [(stored_inputs(warehouse, each), stored_draws(warehouse, each)) for each in releases]
    code = SUCCESS
    for release, (inputs, draws) in zip(releases, stored, strict=True):
        say(f"{release['stock']}: running every diagnostic")
        try:
            with announcing_compilation(say):
                assessment = assess(inputs.for_advice, draws)
                require_passed(assessment.fit.checklist)
                tables = with_lineage(diagnostic_tables(assessment, is_full=True), inputs)
        except AssessmentError as error:
            say(f"{release['stock']} could not be diagnosed: {error}")
            code = HELD_BACK
            continue
        publish_study(arguments.folder, study := diagnostics_study(release, is_full=True), tables)
        with open_warehouse(arguments.folder, wait_seconds=WAIT_TO_STORE_SECONDS) as warehouse:
            verdict = warehouse.select("verdict", study_id=study.id).row(0, named=True)
            standing = standing_of(warehouse.connection, release["release_id"])
        name = release["name"] or release["stock"]
        print(f"{name}, {release['assessment_year']}: {verdict['verdict']}")
        for check in tables["diagnostic_checks"].iter_rows(named=True):
            print(f"  {check['status']:8}{check['check_name']:20}{check['message']}")
        for line in standing.lines():
            print(f"  {line}")
        print(f"  Next step: {verdict['next_step']}\n")
        if any(
            (check["check_name"], check["status"]) == ("jitter", "fail")
            for check in tables["diagnostic_checks"].iter_rows(named=True)
        ):
            say(f"{release['stock']}: its published advice rests on a fit that is not the best one.")
            code = HELD_BACK
    return code
