"""Print the [[extracts]] that would read an agency's file or workbook.

It writes nothing, and all that it prints is a guess for you to check.
"""

import argparse
from pathlib import Path

from percid.cli.terminal import SUCCESS, say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="a CSV, Excel or Parquet file; it is only read"
    )
    parser.add_argument("--table", metavar="NAME", help="its record table; by default the likeliest")


def run(arguments: argparse.Namespace) -> int:
    from pipelines.mapping.proposal import FILL_IN
    from pipelines.mapping.report import map_file

    entries, notes = map_file(arguments.file, arguments.table)
    text = "\n\n".join(entries)
    print(text)
    for note in notes:
        say(note)
    blanks = f", and replace each {FILL_IN}" if FILL_IN in text else ""
    say(f"Check this guess, paste it at the end of percid.toml{blanks}. Then run: percid check FOLDER")
    return SUCCESS
