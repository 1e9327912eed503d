"""Finds a folder's Lowestoft files and reads them together, so that one run lists every fault."""

import argparse
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from assessment.checks import listed
from pipelines.errors import SettingsError
from pipelines.importing.lowestoft_files import AgeTable, SurveyTable, read_surveys, read_table
from pipelines.importing.number_stream import HIGHEST_M, Faults

# The endings that SAM's and FLR's users give each file's name. The first is SAM's whole name for it.
ENDINGS = {
    "catch numbers": ("cn", "canum"),
    "catch weights": ("cw", "weca"),
    "stock weights": ("sw", "west"),
    "natural mortality": ("nm", "natmor"),
    "maturity": ("mo", "matprop"),
    "F before spawning": ("pf", "fprop"),
    "M before spawning": ("pm", "mprop"),
    "landed share": ("lf",),
    "surveys": ("survey", "surveys", "fleet", "tun", "tuning"),
}
NEEDED = ("catch numbers", "catch weights", "natural mortality", "maturity")
_HIGHEST = {"natural mortality": HIGHEST_M, "maturity": 1, "F before spawning": 1, "M before spawning": 1}
_KINDS = {endings[0]: kind for kind, endings in ENDINGS.items()}


@dataclass(frozen=True)
class LowestoftFolder:
    """As the files have it: in their units, with their own years and ages, and with their zeros."""

    tables: dict[str, AgeTable]  # by the kinds of ENDINGS; each covers the catch's years and ages
    surveys: list[SurveyTable]
    notes: list[str]


def add_file_option(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--file",
        action="append",
        default=[],
        metavar="KIND=NAME",
        help=f"a file under another name, such as mo=mo_raw.dat; KIND is one of {', '.join(_KINDS)}",
    )


def read_folder(folder: Path, named: Sequence[str] = (), also_read: Sequence[str] = ()) -> LowestoftFolder:
    """`named` holds the values of --file, and `also_read` the files that the caller reads itself."""
    if not folder.is_dir():
        raise SettingsError(f"{folder} is a file. Name the folder that holds the Lowestoft files.")
    present = sorted(path for path in folder.iterdir() if path.is_file() and not path.name.startswith("."))
    faults, notes, chosen = Faults(), list[str](), _named_files(folder, named)
    tables: dict[str, AgeTable] = {}
    surveys, read = [], [folder / name for name in also_read]
    for kind in ENDINGS:
        own = Faults() if kind == "landed share" else faults  # the fit has no use for it
        with own.apart():
            if not (path := chosen.get(kind) or _find(folder, present, kind)):
                continue
            if kind == "surveys":
                surveys = read_surveys(path, own, notes)
            else:
                table = read_table(path, kind, own, notes)
                catch = tables.get("catch numbers", table)
                table.over(catch.years, catch.ages).within(0, _HIGHEST.get(kind, np.inf))
                if own is not faults:
                    own.stop_if_any()
                tables[kind] = table
            read.append(path)
    faults.stop_if_any()
    others = [path.name for path in present if path not in read]
    unread = f" Not read: {listed(others, most=20)}." if others else ""
    notes.insert(0, f"Read {listed((path.name for path in read), most=len(read))}.{unread}")
    return LowestoftFolder(tables, surveys, notes)


def _named_files(folder: Path, named: Sequence[str]) -> dict[str, Path]:
    chosen = {}
    for option in named:
        short, _, name = option.partition("=")
        if short.lower() not in _KINDS or not name:
            raise SettingsError(
                f"--file {option} must be KIND=NAME, where KIND is {listed(_KINDS, most=20)}."
            )
        path = next((each for each in (folder / name, Path(name)) if each.is_file()), None)
        if path is None:
            raise SettingsError(f"--file {option}: there is no {folder / name}.")
        chosen[_KINDS[short.lower()]] = path
    return chosen


def _find(folder: Path, present: list[Path], kind: str) -> Path | None:
    short, endings = ENDINGS[kind][0], "|".join(ENDINGS[kind])
    matches = [path for path in present if path.name.lower() == f"{short}.dat"] or [
        path for path in present if re.fullmatch(rf".*({endings})(\.dat|\.txt)?", path.name.lower())
    ]
    if len(matches) > 1:
        raise SettingsError(
            f"{folder} has several files that could be the {kind}: {listed(path.name for path in matches)}. "
            f"Choose one, as in --file {short}={matches[0].name}."
        )
    # A default would stand in for a file such as sw_raw.dat, and change the result.
    similar = [path.name for path in present if re.fullmatch(rf"({endings})[^a-z].*\.dat", path.name.lower())]
    if not matches and (kind in NEEDED or similar):
        raise SettingsError(
            f"{folder} has no file of {kind} ({short}.dat). If it has another name, "
            f"give --file {short}={similar[0] if similar else 'NAME'}."
        )
    return matches[0] if matches else None
