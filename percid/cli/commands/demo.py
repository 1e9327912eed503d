"""Write a project of simulated Lake Erie records, and refresh it."""

import argparse

from percid.cli.progress import add_verbose
from percid.cli.terminal import SUCCESS, add_folder, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_folder(parser, "a new or empty folder")
    add_verbose(parser)


def run(arguments: argparse.Namespace) -> int:
    from pipelines.steps.compiling import prepare_expectations, prepare_fits
    from pipelines.steps.workers import Workers

    folder = arguments.folder
    with Workers() as workers:
        workers.start(prepare_expectations)  # which loads while the lake is simulated
        from percid.cli.refreshing import refresh_and_report
        from pipelines.examples.demo import write_demo
        from pipelines.examples.demo.policy_study import run_demo_study

        write_demo(folder)
        say(f"{folder} holds SIMULATED records. Its numbers are not advice for the real lake.")
        code = refresh_and_report(workers, folder, is_verbose=arguments.verbose)
        if code == SUCCESS:  # in a worker, which has the model loaded already
            say(workers.submit(prepare_fits, run_demo_study, folder).result())
    shares = "select stock, jurisdiction, tac from tac_shares"
    say(f'Next, try:\n  percid explain {folder} walleye\n  percid query {folder} "{shares}"')
    say(f"  percid serve {folder} --pages-only    (the dashboard, and its what-if workbench)")
    return code
