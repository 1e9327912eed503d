"""Write a project of simulated Lake Erie records, and refresh it."""

import argparse

from dagster_project.terminal import add_folder, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_folder(parser, "a new or empty folder")


def run(arguments: argparse.Namespace) -> int:
    from dagster_project.running import refresh_and_report
    from pipelines.compiling_ahead import compiling_ahead
    from pipelines.demo import write_demo

    folder = arguments.folder
    write_demo(folder)
    say(f"{folder} holds SIMULATED records. Its numbers are not advice for the real lake.")
    with compiling_ahead(say):
        code = refresh_and_report(folder)
    shares = "select stock, jurisdiction, tac from tac_shares"
    say(f'Next, try:\n  percid explain {folder} walleye\n  percid query {folder} "{shares}"')
    return code
