"""Standardize an index of abundance from a file of hauls. Needs no project.

The file must list the hauls that caught nothing too. If some combination of the `--index` columns gets no
index, the others are printed, and the exit code is 1.
"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from assessment.settings.sources.index_names import DETAILS, FAMILIES, SELECTIONS
from percid.cli.terminal import HELD_BACK, SUCCESS, add_format, print_rows, say
from pipelines.errors import HeldBackError, SettingsError

if TYPE_CHECKING:
    from assessment.indices.standardize import Standardized
    from assessment.settings.sources.standardization import Standardization


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", type=Path, metavar="FILE", help="CSV, TSV, Excel or Parquet, with a row for each haul")
    add(
        "--formula",
        required=True,
        metavar="F",
        help='the model, such as "cpe ~ year + depth_m + (1 | station)"',
    )
    add("--index", required=True, metavar="COLUMNS", help="what each index is for: year, or year,basin")
    add(
        "--family",
        choices=FAMILIES,
        default=FAMILIES[0],
        metavar="NAME",
        help=f"the distribution of the catches: {', '.join(FAMILIES)}",
    )
    add("--threshold", type=float, default=0.0, metavar="X", help="a catch below this counts as zero")
    add(
        "--reference",
        action="append",
        default=[],
        metavar="COLUMN=LEVEL",
        help="where a covariate stands in the index; by default its first level, or its mean",
    )
    add("--selection", choices=SELECTIONS, default="none", help="choose terms by AICc")
    add(
        "--show",
        choices=("index", *DETAILS),
        default="index",
        metavar="TABLE",
        help=f"print one of these in place of the index: {', '.join(DETAILS)}",
    )
    add_format(parser)
    reading = parser.add_argument_group("where the file does not say how to read it")
    reading.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    reading.add_argument(
        "--missing",
        action="append",
        default=[],
        metavar="MARK",
        help="a mark for a blank, as in --missing=-999",
    )
    reading.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    reading.add_argument("--encoding", metavar="NAME", help="the text encoding, such as windows-1252")


def run(arguments: argparse.Namespace) -> int:
    from pydantic import ValidationError

    from assessment.errors import AssessmentError, ModelError
    from pipelines.reading.options import ReadOptions

    try:
        settings = _settings(arguments)
        options = ReadOptions(
            **{key: getattr(arguments, key) for key in ("sheet", "missing", "decimal", "encoding")}
        )
    except ValidationError as error:
        fault = error.errors()[0]
        flag = "".join(f"--{key}: " for key in fault["loc"][:1])
        raise SettingsError(f"{flag}{fault['msg'].removeprefix('Value error, ')}") from None

    from assessment.indices.standardize import standardize
    from pipelines.series.haul_file import read_hauls
    from pipelines.steps.compiling import announcing_compilation

    index_columns = [name.strip() for name in arguments.index.split(",")]
    hauls, warnings = read_hauls(arguments.file, settings.parsed, index_columns, options)
    for warning in warnings:
        say(f"warning: {warning}")
    try:
        with announcing_compilation(say):
            result = standardize(hauls, settings, index_columns)
    except ModelError as error:
        raise SettingsError(str(error)) from None
    except AssessmentError as error:
        raise HeldBackError(f"{arguments.file}: {error}") from None
    _print(result, arguments.show, arguments.format)
    for check in result.checks:
        say(f"{'note' if check.status == 'pass' else check.status}: {check.message}")
    return HELD_BACK if result.failures else SUCCESS


def _settings(arguments: argparse.Namespace) -> "Standardization":
    from assessment.settings.sources.standardization import Standardization

    pairs = [pair.partition("=") for pair in arguments.reference]
    reference = {name.strip(): level.strip() for name, _, level in pairs}
    if len(reference) < len(pairs) or not all(reference.values()):
        raise SettingsError("--reference takes COLUMN=LEVEL, once for each column.")
    return Standardization(
        formula=arguments.formula,
        family=arguments.family,
        threshold=arguments.threshold,
        reference=reference,
        selection=arguments.selection,
    )


def _print(result: "Standardized", table: str, format: str) -> None:
    if table == "index":
        keys = result.index["key"].struct.unnest()
        keys = keys.select(
            column.cast(int) if column.str.contains(r"^\d{1,15}$").all() else column for column in keys
        )
        names = [*keys.columns, *result.index.columns[1:]]
        rows = [key + row[1:] for key, row in zip(keys.rows(), result.index.rows(), strict=True)]
    else:
        names, rows = result.details[table].columns, result.details[table].rows()
        if not rows:
            say(f"There are no {table}{' without --selection' if table == 'importance' else ''}.")
            return
    print_rows(names, rows, format)
