"""Ontario's FishNet-2 and GLIS projects: netting, trawling and creel."""

import argparse
from pathlib import Path
from typing import Any

import polars as pl

from pipelines.errors import SettingsError
from pipelines.importing import Imported
from pipelines.importing.agency_tables import (
    AgencyFolder,
    add_reading_options,
    how_to_use,
    record_files,
)
from pipelines.importing.fishnet import tables
from pipelines.importing.fishnet.creel import creel_records
from pipelines.importing.fishnet.netting import netting_records
from warehouse.schema import Table


def add_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--program", metavar="NAME", help="the program's name; by default PRJ_CD without the year"
    )
    parser.add_argument(
        "--catch-weight", choices=("kg", "g"), help="CATWT's unit; by default told from FN125"
    )
    parser.add_argument(
        "--creel", choices=("access", "roving"), help="a creel's method; by default from FN011"
    )
    parser.add_argument(
        "--tallies",
        choices=("all", "extra"),
        help="import FN124, whose tallies count all fish measured, or only those that FN125 lacks",
    )
    add_reading_options(parser)


def convert(
    source: Path,
    stock: str | None,
    program: str | None = None,
    catch_weight: str | None = None,
    creel: str | None = None,
    tallies: str | None = None,
    **reading: Any,
) -> Imported:
    files = AgencyFolder.open(source, reading)
    archives = [file.path for file in files.files if file.path.name.lower() == "data.zip"]
    if source.is_dir() and archives and files.find(tables.SETS.name) is None:
        files = AgencyFolder.open(archives[0], reading)  # where FishNet-2 keeps a project's tables
    is_creel = files.find(tables.SHIFTS.name) is not None
    if creel and not is_creel:
        raise SettingsError(f"{source} has no FN111 table of shifts, so it cannot be read as a creel.")
    if catch_weight and is_creel:
        files.notes.append("--catch-weight was not used, since a creel has no CATWT.")
    read: dict[Table, pl.DataFrame] = {}
    for table in (tables.INTERVIEWS, tables.HARVESTS) if is_creel else (tables.SETS, tables.CATCHES):
        read[table] = tables.read_tidily(files, table)
    read[tables.FISH] = tables.read_tidily(files, tables.FISH, needed=False)
    codes = sorted({code for rows in read.values() for code in rows["PRJ_CD"]})

    texts: dict[str, str] = {}
    projects = [tables.Project(code, program or tables.program_of(code), files, read) for code in codes]
    for project in projects:
        if is_creel:
            texts |= record_files(project.code, creel_records(project, creel, tallies))
        else:
            texts |= record_files(project.code, netting_records(project, catch_weight, tallies))
    for table, rows in read.items():
        others = rows.filter(~pl.col("PRJ_CD").is_in(codes))
        files.note_rows(others, f"{table.name} rows of projects with no FN121 rows were left out")
    programs = sorted({project.program for project in projects})
    advice = how_to_use(stock, "creel" if is_creel else "survey", programs)
    return Imported(texts, [*files.all_notes(), *advice])
