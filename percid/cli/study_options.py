"""What `percid mse` and `percid simulate` share: their options, and listing or copying study files."""

import argparse
from collections.abc import Callable
from typing import TYPE_CHECKING

from percid.cli.terminal import INTERRUPTED, SUCCESS, add_folder, add_format, print_rows, say
from pipelines.studies.replicates.cluster import MAX_DEFAULT_WORKERS

if TYPE_CHECKING:
    from pipelines.studies.files import Shelf


def add_study_arguments(parser: argparse.ArgumentParser, own_folder: str) -> None:
    add_folder(parser)
    add = parser.add_argument
    add("study", nargs="?", metavar="STUDY", help="a study's name or .toml file; leave out to list the names")
    add(
        "--workers",
        type=int,
        metavar="N",
        help=f"local processes (default: one a core, up to {MAX_DEFAULT_WORKERS}; 0: only this one)",
    )
    add("--scheduler", metavar="ADDRESS", help="your own Dask scheduler, as tcp://HOST:PORT")
    add("--copy", action="store_true", help=f"only copy a shipped study to FOLDER/{own_folder}")
    add_format(parser)


def copy_list_or_run(
    verb: str, shelf: "Shelf", arguments: argparse.Namespace, run: Callable[[argparse.Namespace], None]
) -> int:
    from pipelines.project.files import require_project

    folder = arguments.folder
    require_project(folder)
    if arguments.copy:
        print(shelf.copy(folder, arguments.study))
    elif arguments.study is None:
        print_rows(("study", "file"), shelf.listing(folder), arguments.format)
        say(f"To run one: percid {verb} {folder} STUDY")
    else:
        try:
            run(arguments)
        except KeyboardInterrupt:
            say("Stopped. Finished replicates are kept, and the same command goes on from here.")
            return INTERRUPTED
    return SUCCESS
