"""Add another program's or agency's files to a project."""

import argparse
from pathlib import Path
from types import ModuleType

from percid.cli.terminal import SUCCESS, add_folder, say
from pipelines.errors import SettingsError
from pipelines.importing import FORMATS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s FORMAT SOURCE FOLDER [--stock NAME]"
    kinds = "; ".join(f"{name}: {meaning}" for name, meaning in FORMATS.items())
    parser.add_argument("format", choices=FORMATS, metavar="FORMAT", help=kinds)
    # The rest is parsed once the format is known, so that other commands load no importer.
    parser.add_argument("rest", nargs=argparse.REMAINDER, metavar="...", help="see percid import FORMAT -h")


def importer_and_parser(name: str) -> tuple[ModuleType, argparse.ArgumentParser]:
    from pipelines.importing import asap3, fishnet, lowestoft, sam, usgs_trawl

    importer = {
        "asap3": asap3,
        "fishnet": fishnet,
        "lowestoft": lowestoft,
        "sam": sam,
        "usgs-trawl": usgs_trawl,
    }[name]
    parser = argparse.ArgumentParser(prog=f"percid import {name}", description=f"Import {FORMATS[name]}.")
    parser.add_argument("source", type=Path, metavar="SOURCE", help="what to import; it is only read")
    add_folder(parser, "the project to add it to, or a new folder")
    parser.add_argument("--stock", metavar="NAME", help="the stock's name in the project")
    if hasattr(importer, "add_options"):
        importer.add_options(parser)
    return importer, parser


def run(arguments: argparse.Namespace) -> int:
    from pipelines.importing.saving import require_file_name, save

    importer, parser = importer_and_parser(arguments.format)
    options = vars(parser.parse_args(arguments.rest))
    folder = options.pop("folder")

    if not options["source"].exists():
        raise SettingsError(f"There is no {options['source']}.")
    if options["stock"] is not None:
        require_file_name(options["stock"])
    imported = importer.convert(**options)
    written = save(folder, imported.files)
    for path in written:
        print(path)
    for note in imported.notes:
        say(note)
    if not written:
        say(f"{folder} holds this import already, so nothing was written.")
    say(f"Next, run: percid refresh {folder}")
    return SUCCESS
