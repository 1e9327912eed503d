"""Test models of catchability, and ways to choose among them, on simulated stocks whose truth is known.

It needs no records. A file in `FOLDER/simulations/` hides the shipped study of its name. A stopped study goes
on where it was, and an unchanged one is not run again.
"""

import argparse

from percid.cli.study_options import add_study_arguments, copy_list_or_run
from percid.cli.terminal import print_rows, say
from pipelines.studies.replicates.cluster import Cluster

LABELS = ("catchability", "effort", "survey", "estimator", "failed")
FIGURES = ("median_error", "median_error_se", "median_absolute_error", "median_absolute_error_se")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_study_arguments(parser, "simulations")
    parser.add_argument(
        "--data-sets", type=int, metavar="N", help="data sets for each scenario, in place of the study's own"
    )


def run(arguments: argparse.Namespace) -> int:
    from pipelines.studies.simulation import SHELF

    return copy_list_or_run("simulate", SHELF, arguments, _run_study)


def _run_study(arguments: argparse.Namespace) -> None:
    import polars as pl

    from pipelines.studies.simulation import run_study

    cluster = Cluster(arguments.workers, arguments.scheduler)
    outcome = run_study(arguments.folder, arguments.study, arguments.data_sets, cluster, say)
    shown = outcome.errors.select(*LABELS, *FIGURES)
    if arguments.format == "table":
        shown = shown.with_columns(pl.col(FIGURES).round(3))
    print_rows(shown.columns, shown.rows(), arguments.format)
    for note in outcome.notes():
        say(note)
