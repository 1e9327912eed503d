"""Test models of catchability, and ways to choose among them, on simulated stocks whose truth is known."""

import argparse

from dagster_project.terminal import FORMATS, SUCCESS, add_folder, print_rows, say
from pipelines.replicates.cluster import Cluster, add_cluster_arguments

INTERRUPTED = 130
LABELS = ("catchability", "effort", "survey", "estimator", "failed")
FIGURES = ("median_error", "median_error_se", "median_absolute_error", "median_absolute_error_se")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_folder(parser)
    parser.add_argument(
        "study", nargs="?", metavar="STUDY", help="a study's name or .toml file; leave out to list the names"
    )
    parser.add_argument(
        "--data-sets", type=int, metavar="N", help="in place of the study's own number for each scenario"
    )
    add_cluster_arguments(parser)
    parser.add_argument("--copy", action="store_true", help="only copy a shipped study to FOLDER/simulations")
    parser.add_argument("--format", choices=FORMATS, default="table")


def run(arguments: argparse.Namespace) -> int:
    import polars as pl

    from pipelines.project import require_project
    from pipelines.simulation_studies import SHELF, run_study

    folder = arguments.folder
    require_project(folder)
    if arguments.copy:
        print(SHELF.copy(folder, arguments.study))
        return SUCCESS
    if arguments.study is None:
        print_rows(("study", "file"), SHELF.listing(folder), arguments.format)
        say(f"To run one: percid simulate {folder} STUDY")
        return SUCCESS
    cluster = Cluster(arguments.workers, arguments.scheduler)
    try:
        outcome = run_study(folder, arguments.study, arguments.data_sets, cluster, say)
    except KeyboardInterrupt:
        say("Stopped. Finished replicates are kept, and the same command goes on from here.")
        return INTERRUPTED
    shown = outcome.errors.select(*LABELS, *FIGURES)
    if arguments.format == "table":
        shown = shown.with_columns(pl.col(FIGURES).round(3))
    print_rows(shown.columns, shown.rows(), arguments.format)
    for note in outcome.notes():
        say(note)
    return SUCCESS
