"""Rewrites a dBase or FoxPro table as CSV, so that one reader types every agency's cells."""

import csv
import io
import struct
from pathlib import Path
from typing import Any

from dbfread import DBF, FieldParser

from pipelines.errors import SettingsError
from pipelines.reading import limits

DOS_ENCODING = "cp437"  # FishNet-2 ran under DOS, and its tables name no code page
_LONGEST_HEADER = 2**16


class _AsWritten(FieldParser):
    """Leaves cells as text, so that a bad one is reported with its record."""

    def parseC(self, _: object, data: bytes) -> str:
        return " ".join(data.replace(b"\0", b" ").decode(self.encoding, errors="replace").split())

    parseD = parseN = parseF = parseL = parseC

    def parseM(self, *_: object) -> str:
        return ""


def dbf_as_csv(path: Path, encoding: str | None) -> bytes:
    """Record n is on line n + 1. A deleted record leaves an empty line."""
    data = path.read_bytes()
    try:
        if b"\r" not in data[32:_LONGEST_HEADER:32]:  # the library would take the whole file for its header
            raise ValueError
        table = DBF(
            str(path),
            encoding=encoding,  # without one, the library reads the header's code page
            char_decode_errors="replace",
            ignorecase=False,
            parserclass=_AsWritten,
            recfactory=lambda cells: [value for _, value in cells],
            ignore_missing_memofile=True,
        )
        if encoding is None and table.encoding == "ascii":  # the header names none
            table.encoding = DOS_ENCODING
        table.memofilename = None  # comments are not imported
        marks = _deletion_marks(data, table)
        records = iter(table)
        rows: list[list[str]] = [next(records) if mark == ord(" ") else [] for mark in marks]
    except limits.UnreadableError as error:
        raise SettingsError(f"{path} {error}.") from None
    except (ValueError, struct.error, StopIteration, OverflowError, LookupError):
        raise SettingsError(f"{path} is damaged, or is not a DBF table.") from None
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([table.field_names, *rows])
    return text.getvalue().encode("utf-8")


def _deletion_marks(data: bytes, table: Any) -> bytes:
    """The first byte of each record. The library would read a table that is cut short as if it were whole."""
    header = table.header
    if not table.fields or header.recordlen != 1 + sum(field.length for field in table.fields):
        raise ValueError
    whole = max(len(data) - header.headerlen, 0) // header.recordlen
    if whole < header.numrecords:
        raise limits.UnreadableError(f"is cut short: it holds {whole:,} of its {header.numrecords:,} records")
    marks = data[header.headerlen :: header.recordlen][:whole]
    if marks[header.numrecords : header.numrecords + 1] == b" ":
        raise limits.UnreadableError(
            f"is damaged: it has more than the {header.numrecords:,} records it lists"
        )
    if set(marks[: header.numrecords]) - set(b" *"):
        raise ValueError
    return marks[: header.numrecords]
