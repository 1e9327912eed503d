"""Opens the sheets of an Excel workbook."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from functools import cache, partial
from typing import Any
from xml.etree.ElementTree import ParseError

import polars as pl

from pipelines.reading import limits
from pipelines.reading.sheet import BLOCK_CELLS, UNCALCULATED, Sheet, block_of
from pipelines.reading.sheet_layout import Contents, Layout, column_number, unmerged

_DAMAGED = "is a damaged, incomplete or password-protected workbook; save it again as .xlsx"
_CELL = rb"<(?:\w+:)?c\b"
# A formula's cell: its tag, its attributes, and its saved result if it has one.
_FORMULA = re.compile(
    rb"<((?:\w+:)?)c\b([^<>]*)>\s*<(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</(?:\w+:)?f>)\s*"
    rb"(<(?:\w+:)?v ?/>|<(?:\w+:)?v>([^<]*)</(?:\w+:)?v>)?\s*</(?:\w+:)?c>"
)
_TYPE = re.compile(rb"\st=[\"'](\w+)[\"']")


def open_workbook(data: bytes) -> list[Sheet]:
    import fastexcel

    data, layouts = _prepared(data) if data.startswith(b"PK") else (data, {})
    try:
        book = fastexcel.read_excel(data)
    except Exception:  # the library raises many kinds on a damaged file
        raise limits.UnreadableError(_DAMAGED) from None
    if not book.sheet_names:
        raise limits.UnreadableError(_DAMAGED)
    limits.enforce(len(book.sheet_names), limits.MAX_SHEETS, "sheets")
    return [_open_sheet(book, name, layouts.get(name, Layout())) for name in book.sheet_names]


def _open_sheet(book: Any, name: str, layout: Layout) -> Sheet:
    @cache
    def load() -> tuple[pl.DataFrame, bool, Layout]:
        read = partial(book.load_sheet, name, header_row=None, skip_rows=0)
        try:
            sheet = read(dtypes="string")
            text, numbers = sheet.to_polars(), read(dtypes="float").to_polars()
        except Exception:
            raise limits.UnreadableError(_DAMAGED) from None
        cells = pl.DataFrame([_exact(*pair) for pair in zip(text, numbers, strict=True)])
        own = layout.from_column(sheet.selected_columns[0].absolute_index if cells.width else 0)
        return unmerged(cells, own.merged), sheet.visible != "visible", own

    def blocks() -> Iterator[pl.DataFrame]:
        cells = load()[0]
        step = BLOCK_CELLS // max(cells.width, 1)
        for start in range(0, cells.height, step):
            yield block_of(cells.slice(start, step), start + 1)

    return Sheet(blocks, name, is_hidden=lambda: load()[1], layout=lambda: load()[2])


def _exact(text: pl.Series, number: pl.Series) -> pl.Series:
    """The library rounds numbers to nine places when it writes them as text; restore the other digits."""
    rounded = (text.cast(pl.Float64, strict=False) != number).fill_null(False)
    return number.cast(pl.String).zip_with(rounded, text)


def _prepared(data: bytes) -> tuple[bytes, dict[str, Layout]]:
    """Check the limits, and make errors and uncalculated formulas text: they would be read as blank."""
    copy = io.BytesIO()
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(copy, "w") as target:
            if "xl/workbook.xml" not in source.namelist():
                raise limits.UnreadableError(
                    "is an archive, not an .xlsx workbook; unpack it, or save it as .xlsx"
                )
            parts = {
                part.filename: part for part in source.infolist() if part.filename.endswith((".xml", ".rels"))
            }
            unpacked = sum(part.file_size for part in parts.values())
            limits.enforce(unpacked, limits.MAX_WORKBOOK_BYTES, "bytes, unpacked")
            contents = {name: source.open(part).read(part.file_size) for name, part in parts.items()}
            limits.enforce(_shared_text_bytes(contents), limits.MAX_WORKBOOK_BYTES, "bytes of text")
            book = Contents(contents)
            layouts, mark = book.layouts(), partial(_marked_if_uncalculated, book.awaits_calculation)
            for name, content in contents.items():
                if b"sheetData" in content:
                    limits.enforce(_extent(content), limits.MAX_SHEET_CELLS, "cells in a sheet")
                    content = re.sub(rb"(" + _CELL + rb"[^>]*\bt=.)e(?=[\"'])", rb"\1str", content)
                    content = _FORMULA.sub(mark, content)
                target.writestr(name, content)
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        OSError,
        RuntimeError,
        ValueError,
        LookupError,
        ParseError,
    ):
        raise limits.UnreadableError(_DAMAGED) from None
    return copy.getvalue(), layouts


def _marked_if_uncalculated(awaits_calculation: bool, cell: re.Match[bytes]) -> bytes:
    """Libraries save no result, or 0. Only a formula that gives text can truly have an empty one."""
    prefix, attributes, element, result = cell.groups()
    is_empty_text = element is not None and _TYPE.findall(attributes) == [b"str"]
    if (result == b"0" and awaits_calculation) or not (result or is_empty_text):
        text = b"<%bv>%b</%bv>" % (prefix, UNCALCULATED.encode(), prefix)
        return b'<%bc%b t="str">%b</%bc>' % (prefix, _TYPE.sub(b"", attributes), text, prefix)
    return cell[0]


def _shared_text_bytes(contents: dict[str, bytes]) -> int:
    """A workbook stores each text once, but reading it copies the text into every cell that shows it."""
    texts = re.split(rb"</(?:\w+:)?si>", contents.get("xl/sharedStrings.xml", b""))
    use = re.compile(rb"\bt=.s.[^<]{0,200}<(?:\w+:)?v>(\d{1,9})<")
    used = (int(found[1]) for content in contents.values() for found in use.finditer(content))
    return sum(len(texts[index]) for index in used if index < len(texts))


def _extent(sheet_xml: bytes) -> int:
    """Cells from A1 to the farthest filled row and column, all of which the library would allocate."""
    address = _CELL + rb"[^>]*?\br=[\"']([A-Za-z]{1,7})(\d{1,12})[\"'][^>/]*>"
    last_row, letters = 0, set()
    for found in re.finditer(address, sheet_xml):
        letters.add(found[1].upper())
        last_row = max(last_row, int(found[2]))
    return last_row * max((column_number(each.decode()) for each in letters), default=0)
