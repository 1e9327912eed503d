"""Run every diagnostic on the published fits, and give a verdict for each stock."""

import argparse

from percid.cli.terminal import HELD_BACK, SUCCESS, add_folder, add_stock_and_year, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_folder(parser)
    add_stock_and_year(parser, "this assessment year (default: each stock's latest)")


def run(arguments: argparse.Namespace) -> int:
    from assessment.checks import require_passed
    from assessment.errors import AssessmentError
    from pipelines.release.choosing import latest_releases, require_warehouse
    from pipelines.release.fitting import assess
    from pipelines.release.inputs import stored_draws, stored_inputs
    from pipelines.steps.compiling import announcing_compilation
    from pipelines.studies.diagnostics import diagnostic_tables, diagnostics_study, with_lineage
    from pipelines.studies.storing import publish_study
    from warehouse.store import open_warehouse

    require_warehouse(arguments.folder)
    with open_warehouse(arguments.folder) as warehouse:
        releases = latest_releases(warehouse, arguments.stock, arguments.year)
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
        publish_study(arguments.folder, diagnostics_study(release, is_full=True), tables)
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
            code = HELD_BACK
    return code
