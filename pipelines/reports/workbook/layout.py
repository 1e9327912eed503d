"""Writing tables down a worksheet, one under another, fit to read and to print."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

from xlsxwriter import Workbook

from pipelines.reports.workbook.sheets import TEXT, WHOLE

NARROWEST, WIDEST = 13, 60  # in characters
FONT_SIZE, LINE_HEIGHT = 10, 13  # in points
LINES_ON_A_PAGE = {"landscape": 38, "portrait": 53}  # of Letter paper, at full size
ALARM = {"bold": True, "font_color": "#9C0006"}


class Field(NamedTuple):
    heading: str
    format: str
    values: Sequence[Any]


@dataclass(frozen=True)
class Block:
    fields: Sequence[Field]
    heading: str = ""
    alarm: str = ""  # a line under the heading
    alarming_rows: Sequence[int] = ()
    notes: Sequence[str] = ()  # sentences under the table


class Layout:
    def __init__(self, workbook: Workbook) -> None:
        self.workbook = workbook
        self._styles: dict[str, Any] = {}

    def style(self, **properties: object) -> Any:
        key = repr(properties)
        if key not in self._styles:
            self._styles[key] = self.workbook.add_format(
                {"valign": "top", "font_size": FONT_SIZE, **properties}
            )
        return self._styles[key]

    def add_sheet(self, name: str, title: str, blocks: Sequence[Block]) -> None:
        sheet = self.workbook.add_worksheet(name)
        sheet.hide_gridlines(2)
        sheet.set_default_row(LINE_HEIGHT)
        sheet.set_row(0, 2 * LINE_HEIGHT)
        sheet.set_margins(0.5, 0.5, 0.4, 0.6)
        sheet.fit_to_pages(1, 0)
        sheet.set_footer("&L&A&RPage &P of &N")
        widths = [NARROWEST] * max(2, *(len(block.fields) for block in blocks))
        for block in blocks:
            for position, field in enumerate(block.fields):
                widths[position] = max(widths[position], _width(field))
        for position, width in enumerate(widths):
            sheet.set_column(position, position, width)
        sheet.write_string(0, 0, title, self.style(bold=True, font_size=14))
        starts = [2]
        for block in blocks:
            starts.append(self._write_block(sheet, starts[-1], block, widths) + 1)
        _keep_tables_whole(sheet, starts)

    def _write_block(self, sheet: Any, row: int, block: Block, widths: list[int]) -> int:
        """Returns the first row below it."""
        for text, look in ((block.heading, {"bold": True, "font_size": 11}), (block.alarm, ALARM)):
            if text:
                sheet.write_string(row, 0, text, self.style(**look))
                row += 1
        top = {"bold": True, "bg_color": "#DDE6EE", "bottom": 1, "text_wrap": True, "valign": "bottom"}
        for position, field in enumerate(block.fields):
            sheet.write_string(row, position, field.heading, self.style(**top, **_alignment(field)))
        _fit_height(sheet, row, [field.heading for field in block.fields], widths)
        looks = [{"num_format": field.format, **_alignment(field)} for field in block.fields]
        usual = [self.style(**look, text_wrap=True) for look in looks]
        alarming = [self.style(**look, text_wrap=True, **ALARM) for look in looks]
        for number, values in enumerate(zip(*(field.values for field in block.fields), strict=True)):
            row += 1
            styles = alarming if number in block.alarming_rows else usual
            for position, value in enumerate(values):
                _write_cell(sheet, row, position, value, styles[position])
            _fit_height(sheet, row, values, widths)
        for note in block.notes:
            row += 1
            style = self.style(text_wrap=True, italic=True)
            sheet.merge_range(row, 0, row, len(widths) - 1, "", style)
            sheet.write_string(row, 0, note, style)
            _fit_height(sheet, row, [note], [sum(widths)])
        return row + 1


def _keep_tables_whole(sheet: Any, starts: list[int]) -> None:
    """`starts` has each table's first row, and then the row after the last."""
    spans = list(pairwise(starts))
    is_tall = any(end - start > LINES_ON_A_PAGE["landscape"] for start, end in spans)
    if not is_tall:
        sheet.set_landscape()
    breaks = [0]
    for start, end in spans[1:]:
        if end - breaks[-1] > LINES_ON_A_PAGE["portrait" if is_tall else "landscape"]:
            breaks.append(start)
    sheet.set_h_pagebreaks(breaks[1:])


def _write_cell(sheet: Any, row: int, column: int, value: Any, style: Any) -> None:
    # Never `write`, which makes a formula or a link of text that looks like one.
    if isinstance(value, bool):
        sheet.write_string(row, column, "yes" if value else "no", style)
    elif isinstance(value, str):
        sheet.write_string(row, column, value, style)
    elif value is not None and math.isfinite(value):
        sheet.write_number(row, column, value, style)


def _alignment(field: Field) -> dict[str, object]:
    return {"align": "left", "indent": 1} if field.format == TEXT else {"align": "right"}


def _width(field: Field) -> int:
    if field.format not in (TEXT, WHOLE):
        return NARROWEST
    shown = (f"{value:,.0f}" if isinstance(value, float) else str(value) for value in field.values)
    return min(WIDEST, 4 + max(map(len, shown), default=0))


def _fit_height(sheet: Any, row: int, values: Sequence[Any], widths: list[int]) -> None:
    """Not every spreadsheet program fits a row to its wrapped text."""
    lines = [
        sum(len(textwrap.wrap(line, width - 2)) for line in value.splitlines())
        for value, width in zip(values, widths, strict=False)
        if isinstance(value, str)
    ]
    if max(lines, default=1) > 1:
        sheet.set_row(row, min(409, LINE_HEIGHT * max(lines)))  # Excel's tallest
