"""Write a commented project to fill in.

It includes an Excel template for the records.
"""

import argparse

from percid.cli.terminal import SUCCESS, add_folder, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_folder(parser, "a new or empty folder")


def run(arguments: argparse.Namespace) -> int:
    from pipelines.examples.starter import write_starter

    for path in write_starter(arguments.folder):
        print(path)
    say(f"Edit the stock file, fill in the workbook or add files, and run: percid check {arguments.folder}")
    return SUCCESS
