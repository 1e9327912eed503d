"""The page of commands, from their argument parsers."""

import argparse

from manual.docstrings import attribute_docstrings, required
from manual.markdown import joined, link, table
from percid.cli import terminal
from percid.cli.commands.import_ import importer_and_parser
from percid.cli.main import build_parser
from pipelines.importing import FORMATS

_INTRODUCTION = """# Commands

Results go to standard output, and progress and messages to standard error. `percid COMMAND --help` prints a
command's entry, and `percid --version` the version. An assessment year is the terminal year of the data."""


def page() -> str:
    parsers = _parsers()
    summaries = [
        (link(f"`{name}`", name), required(parser.description, f"percid {name}"))
        for name, parser in parsers.items()
    ]
    codes = [(str(getattr(terminal, name)), text) for name, text in attribute_docstrings(terminal).items()]
    return joined(
        _INTRODUCTION,
        table(("Command", "What it does"), summaries),
        "## Exit codes",
        table(("Code", "Meaning"), codes),
        *(section(name, parser) for name, parser in parsers.items()),
    )


def _arguments(parser: argparse.ArgumentParser) -> list[argparse.Action]:
    """argparse has no public way to list them."""
    return [action for action in parser._actions if action.dest != "help"]


def _parsers() -> dict[str, argparse.ArgumentParser]:
    [verbs] = [action.choices for action in _arguments(build_parser()) if isinstance(action.choices, dict)]
    parsers = {name: parser for name, parser in verbs.items() if name != "import"}
    parsers |= {f"import {name}": importer_and_parser(name)[1] for name in FORMATS}
    return dict(sorted(parsers.items()))


def section(name: str, parser: argparse.ArgumentParser) -> str:
    arguments = sorted(_arguments(parser), key=lambda action: bool(action.option_strings))
    usage = [_written(each) if each.required else f"[{_written(each)}]" for each in arguments]
    rows = [(f"`{_written(action)}`", _meaning(name, action)) for action in arguments]
    return joined(
        f"## {name}",
        required(parser.description, f"percid {name}"),
        f"```text\npercid {name} {' '.join(usage)}\n```",
        table(("Argument", "Meaning"), rows),
        parser.epilog or "",
    )


def _written(action: argparse.Action) -> str:
    value = action.metavar or "|".join(action.choices or ()) or action.dest.upper()
    return " ".join([*action.option_strings, *([] if action.nargs == 0 else [str(value)])])


def _meaning(command: str, action: argparse.Action) -> str:
    text = required(action.help, f"percid {command} {_written(action)}")
    if action.default not in (None, []) and action.default is not False and "default" not in text:
        text += f" (default: {action.default})"
    if action.default == []:
        text += ". It may be repeated"
    return text[0].upper() + text[1:]
