"""Try harvest policies in closed loop on a simulated stock, starting from a published fit.

This is a management strategy evaluation (MSE). A file in `FOLDER/studies/` hides the shipped study of its
name. A stopped study goes on where it was, and an unchanged one is not run again.
"""

import argparse

from percid.cli.study_options import add_study_arguments, copy_list_or_run
from percid.cli.terminal import add_stock_and_year, print_rows, say
from pipelines.studies.replicates.cluster import Cluster


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_arguments(parser, "studies")
    add_stock_and_year(parser, "start from this assessment year's release (default: the latest)")
    parser.add_argument(
        "--quick", action="store_true", help="replace each refit by the truth with a random assessment error"
    )
    parser.add_argument(
        "--runs", type=int, metavar="N", help="the number of runs, in place of the study's own"
    )
    parser.add_argument(
        "--years", type=int, metavar="N", help="the number of years, in place of the study's own"
    )


def run(arguments: argparse.Namespace) -> int:
    from pipelines.studies.policy_files import SHELF

    return copy_list_or_run("mse", SHELF, arguments, _run_study)


def _run_study(arguments: argparse.Namespace) -> None:
    from pipelines.release.choosing import require_warehouse
    from pipelines.studies.policy_files import read_study

    folder = arguments.folder
    # What can be refused at once is, before Dagster is loaded.
    settings = read_study(folder, arguments.study, arguments.runs, arguments.years).settings
    Cluster(arguments.workers, arguments.scheduler)
    require_warehouse(folder)

    from dagster_project.mse_job import MseConfig, run_mse_job

    config = MseConfig(**{name: getattr(arguments, name) for name in MseConfig.model_fields})
    outcome = run_mse_job(folder, config, say)
    value = {(row["procedure"], row["measure"]): row["value"] for row in outcome.measures.to_dicts()}
    assessment = dict(outcome.procedures.select("procedure", "assessment").rows())
    print_rows(
        ("procedure", "assessment", *settings.measures),
        [
            (name, assessment[name], *(value[name, each] for each in settings.measures))
            for name in settings.procedures
        ],
        arguments.format,
    )
