"""Try harvest policies in closed loop on a simulated stock, starting from a published fit."""

import argparse

from dagster_project.terminal import FORMATS, SUCCESS, add_folder, add_stock_and_year, print_rows, say
from pipelines.replicates.cluster import Cluster, add_cluster_arguments

INTERRUPTED = 130


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_folder(parser)
    parser.add_argument(
        "study", nargs="?", metavar="STUDY", help="a study's name or .toml file; leave out to list the names"
    )
    add_stock_and_year(parser, "start from this assessment year's release (default: the latest)")
    parser.add_argument("--quick", action="store_true", help="replace each refit by an error of assessment")
    parser.add_argument("--runs", type=int, metavar="N", help="in place of the study's own number of runs")
    parser.add_argument("--years", type=int, metavar="N", help="in place of its number of years")
    add_cluster_arguments(parser)
    parser.add_argument("--copy", action="store_true", help="only copy a shipped study to FOLDER/studies")
    parser.add_argument("--format", choices=FORMATS, default="table")


def run(arguments: argparse.Namespace) -> int:
    from pipelines.policy_studies import SHELF, read_study
    from pipelines.project import require_project
    from pipelines.studies import require_warehouse

    folder = arguments.folder
    require_project(folder)
    if arguments.copy:
        print(SHELF.copy(folder, arguments.study))
        return SUCCESS
    if arguments.study is None:
        print_rows(("study", "file"), SHELF.listing(folder), arguments.format)
        say(f"To run one: percid mse {folder} STUDY")
        return SUCCESS
    # What can be refused at once is, before Dagster is loaded.
    settings = read_study(folder, arguments.study, arguments.runs, arguments.years).settings
    Cluster(arguments.workers, arguments.scheduler)
    require_warehouse(folder)

    from dagster_project.mse_job import MseConfig, run_mse_job

    config = MseConfig(**{name: getattr(arguments, name) for name in MseConfig.model_fields})
    try:
        outcome = run_mse_job(folder, config, say)
    except KeyboardInterrupt:
        say("Stopped. Finished replicates are kept, and the same command goes on from here.")
        return INTERRUPTED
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
    return SUCCESS
