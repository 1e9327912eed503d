"""What an .xlsx workbook's XML says of its sheets, beyond the values that the library reads."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from xml.etree import ElementTree

import polars as pl

from pipelines.reading import limits

_TRUE = ("1", "true")
_ATTRIBUTE = re.compile(rb"\s(\w+)=[\"']([^\"']*)")
_RANGE = re.compile(r"([A-Z]{1,3})(\d{1,7}):[A-Z]{1,3}(\d{1,7})")


@dataclass(frozen=True)
class Layout:
    """Rows count from 1 and columns from 0."""

    merged: tuple[tuple[int, int, int], ...] = ()  # the column, first row and last row of each
    hidden_rows: tuple[int, ...] = ()
    hidden_columns: tuple[range, ...] = ()
    counts_from_1904: bool = False
    first_column: int = 0

    def from_column(self, first: int) -> "Layout":
        """The same, for cells that begin at this column."""
        return replace(
            self,
            first_column=first,
            merged=tuple((column - first, top, last) for column, top, last in self.merged),
            hidden_columns=tuple(
                range(each.start - first, each.stop - first) for each in self.hidden_columns
            ),
        )


class Contents:
    """The XML parts of a workbook, by their names in its archive."""

    def __init__(self, parts: Mapping[str, bytes]) -> None:
        self.parts, self.book = parts, ElementTree.fromstring(parts["xl/workbook.xml"])

    def _is_set(self, element: str, attribute: str) -> bool:
        return any(each.get(attribute) in _TRUE for each in self.book.iterfind(f"{{*}}{element}"))

    @property
    def awaits_calculation(self) -> bool:
        """A library that writes formulas asks Excel to work them out. Excel drops that when it saves."""
        return self._is_set("calcPr", "fullCalcOnLoad")

    def layouts(self) -> dict[str, Layout]:
        links = ElementTree.fromstring(self.parts.get("xl/_rels/workbook.xml.rels", b"<none/>"))
        targets = {link.get("Id"): link.get("Target", "").lstrip("/").removeprefix("xl/") for link in links}
        sheets = self.book.findall("{*}sheets/{*}sheet")
        limits.enforce(len(sheets), limits.MAX_SHEETS, "sheets")
        layouts = {}
        for sheet in sheets:
            link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
            layouts[sheet.get("name", "")] = self._layout(self.parts.get(f"xl/{targets.get(link)}", b""))
        return layouts

    def _layout(self, xml: bytes) -> Layout:
        ranges = (_RANGE.fullmatch(each.get("ref", "")) for each in _elements(xml, b"mergeCell"))
        merged = [(column_number(each[1]) - 1, int(each[2]), int(each[3])) for each in ranges if each]
        limits.enforce(
            sum(abs(last - first) for _, first, last in merged), limits.MAX_SHEET_CELLS, "merged cells"
        )
        hidden = rb"(?=[^<>]*\shidden=.(?:1|true))"
        return Layout(
            tuple(each for each in merged if 0 < each[1] < each[2]),
            tuple(int(each.get("r", "0")[:9]) for each in _elements(xml, b"row" + hidden)),
            tuple(
                range(int(each.get("min", 0)) - 1, int(each.get("max", 0)))
                for each in _elements(xml, b"col" + hidden)
            ),
            self._is_set("workbookPr", "date1904"),
        )


def _elements(xml: bytes, name: bytes) -> Iterator[dict[str, str]]:
    """The attributes of each. Parsing a whole sheet again would take longer than reading it."""
    for found in re.finditer(rb"<(?:\w+:)?" + name + rb"\s[^<>]*>", xml):
        yield {key.decode(): value.decode() for key, value in _ATTRIBUTE.findall(found[0])}


def column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def column_letters(number: int) -> str:
    return column_letters((number - 1) // 26) + chr(65 + (number - 1) % 26) if number else ""


def unmerged(cells: pl.DataFrame, merged: tuple[tuple[int, int, int], ...]) -> pl.DataFrame:
    """A value merged over rows belongs to each. A row with nothing of its own only makes another taller."""
    if not merged or cells.is_empty():
        return cells
    has_own = cells.select(pl.any_horizontal(pl.all().str.len_bytes() > 0)).to_series().to_list()
    sources: dict[int, list[int]] = {}
    for column, first, last in merged:
        if 0 <= column < cells.width:
            if column not in sources:
                sources[column] = list(range(cells.height))
            for row in range(first, min(last, cells.height)):
                sources[column][row] = first - 1 if has_own[row] else row
    return cells.with_columns(cells.to_series(column).gather(rows) for column, rows in sources.items())
