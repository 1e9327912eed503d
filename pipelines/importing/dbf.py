"""Rewrites a dBase or FoxPro table as CSV, so that one reader types every agency's cells.

The library opens only files on disk, and a table may be in an archive. So the records are cut out here,
and the library gives the code pages and reads the binary kinds of field.
"""

import csv
import io
import struct
from itertools import accumulate, pairwise
from pathlib import Path
from types import SimpleNamespace
from typing import NamedTuple

from dbfread import FieldParser
from dbfread.codepages import codepages

from pipelines.errors import SettingsError
from pipelines.reading import limits

DOS_ENCODING = "cp437"  # FishNet-2 ran under DOS, and its tables name no code page
_HEADER = struct.Struct("<B3xIHH17xB2x")  # version, records, bytes of header and of a record, code page
_FIELD = struct.Struct("<11sc4xBB14x")  # name, kind, length, decimals


class _Field(NamedTuple):
    name: str
    type: str
    length: int


class _AsWritten(FieldParser):
    """Leaves cells as text, so that a bad one is reported with its record."""

    def parseC(self, _: object, data: bytes) -> str:
        return " ".join(data.replace(b"\0", b" ").decode(self.encoding, errors="replace").split())

    parseD = parseN = parseF = parseL = parseC

    def parseM(self, *_: object) -> str:
        return ""  # comments are not imported


def dbf_as_csv(data: bytes, path: Path, encoding: str | None) -> bytes:
    """Record n is on line n + 1. A deleted record leaves an empty line."""
    text = io.StringIO()
    try:
        version, count, start, size, code_page = _HEADER.unpack_from(data)
        named = codepages.get(code_page, ("ascii",))[0]
        encoding = encoding or (DOS_ENCODING if named == "ascii" else named)
        fields = _fields(data[:start], encoding)
        if not fields or size != 1 + sum(field.length for field in fields):
            raise ValueError
        header = SimpleNamespace(dbversion=version)
        parser = _AsWritten(SimpleNamespace(header=header, encoding=encoding, char_decode_errors="replace"))
        cuts = list(
            zip(fields, pairwise(accumulate((each.length for each in fields), initial=1)), strict=True)
        )
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(field.name for field in fields)
        for number, mark in enumerate(_deletion_marks(data, count, start, size)):
            record = data[start + number * size : start + (number + 1) * size]
            kept = cuts if mark == ord(" ") else ()
            writer.writerow(parser.parse(field, record[first:end]) for field, (first, end) in kept)
    except limits.UnreadableError as error:
        raise SettingsError(f"{path} {error}.") from None
    except (ValueError, struct.error, OverflowError, LookupError):
        raise SettingsError(f"{path} is damaged, or is not a DBF table.") from None
    return text.getvalue().encode("utf-8")


def _fields(header: bytes, encoding: str) -> list[_Field]:
    count = header[_HEADER.size :: _FIELD.size].index(b"\r")
    fields = []
    for name, kind, length, decimals in _FIELD.iter_unpack(header[_HEADER.size :][: count * _FIELD.size]):
        length += 256 * decimals if kind == b"C" else 0  # how a text field of over 255 bytes is written
        fields.append(
            _Field(name.split(b"\0")[0].decode(encoding, "replace"), kind.decode("latin-1"), length)
        )
    return fields


def _deletion_marks(data: bytes, count: int, start: int, size: int) -> bytes:
    """The first byte of each record. A table that is cut short must not pass for a whole one."""
    whole = max(len(data) - start, 0) // size
    if whole < count:
        raise limits.UnreadableError(f"is cut short: it holds {whole:,} of its {count:,} records")
    marks = data[start::size][:whole]
    if marks[count : count + 1] == b" ":
        raise limits.UnreadableError(f"is damaged: it has more than the {count:,} records it lists")
    if set(marks[:count]) - set(b" *"):
        raise ValueError
    return marks[:count]
