"""What every command shares: exit codes, messages to standard error, and tables to standard output."""

import argparse
import csv
import errno
import json
import math
import sys
from collections.abc import Iterable, Sequence
from decimal import Decimal
from pathlib import Path

from warehouse.rows import distinct_names
from warehouse.spreadsheets import as_text

SUCCESS = 0
"""Success, perhaps with warnings."""
HELD_BACK = 1
"""Something was held back: a stock, the swap of a published file, a release that does not reproduce, an
approval that needs a note, a variant or index that failed, or a fit that is not at its lowest minimum."""
WRONG_CALL = 2
"""A wrong call or setting."""
INTERRUPTED = 130
"""Stopped by Ctrl-C or SIGTERM. Finished work is kept."""

FORMATS = ("table", "csv", "json")

Rows = Iterable[Sequence[object]]


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def is_closed_pipe(error: OSError) -> bool:
    """Windows reports a write to a closed pipe as an invalid argument, and names no file."""
    as_on_windows = sys.platform == "win32" and error.errno == errno.EINVAL and error.filename is None
    return isinstance(error, BrokenPipeError) or as_on_windows


def add_folder(parser: argparse.ArgumentParser, help: str = "the project folder") -> None:
    parser.add_argument("folder", type=Path, metavar="FOLDER", help=help)


def add_stock_and_year(parser: argparse.ArgumentParser, year_help: str) -> None:
    parser.add_argument("--stock", metavar="NAME", help="only this stock")
    parser.add_argument("--year", type=int, metavar="Y", help=year_help)


def add_format(
    parser: argparse.ArgumentParser, help: str = "a table rounds; the others keep all digits"
) -> None:
    parser.add_argument("--format", choices=FORMATS, default="table", help=help)


def print_rows(names: Sequence[str], rows: Rows, format: str = "table") -> None:
    """CSV and JSON keep every digit; a table is for the eye."""
    if format == "csv":
        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerows(map(as_text, row) for row in (names, *rows))
    elif format == "json":
        keys = distinct_names(names)
        records = [dict(zip(keys, map(_for_json, row), strict=True)) for row in rows]
        print(json.dumps(records, indent=1, ensure_ascii=False, default=str))
    else:
        _print_table(names, list(rows))


def _for_json(value: object) -> object:
    if isinstance(value, float | Decimal):
        return float(value) if math.isfinite(value) else None
    return [_for_json(each) for each in value] if isinstance(value, list) else value


def _for_the_eye(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if 10_000 <= abs(value) < 1e15 else f"{value:.6g}"
    return "" if value is None else " ".join(str(value).splitlines())


def _print_table(names: Sequence[str], rows: list[Sequence[object]]) -> None:
    columns = []
    for index, name in enumerate(names):
        values = [row[index] for row in rows]
        cells = [name, *map(_for_the_eye, values)]
        width = max(map(len, cells))
        is_numeric = any(type(value) in (int, float, Decimal) for value in values)
        padded = [cell.rjust(width) if is_numeric else cell.ljust(width) for cell in cells]
        columns.append([padded[0], "-" * width, *padded[1:]])
    for line in zip(*columns, strict=True):
        print("  ".join(line).rstrip())
