"""A first look at a file: each sheet's title, headings and first rows, before any table is chosen."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise
from pathlib import PurePath

from pipelines.mapping.headings import is_known, is_year
from pipelines.reading import limits
from pipelines.reading.cells import MISSING_MARKS, MISSING_NUMBER_MARKS
from pipelines.reading.delimited import SEPARATORS, open_delimited
from pipelines.reading.encoding import decoded_pieces, detect_encoding
from pipelines.reading.parquet import open_parquet
from pipelines.reading.sheet import Sheet
from pipelines.reading.titles import states_unit
from pipelines.reading.wide import age_of, has_run, with_group_names
from pipelines.reading.workbook import open_workbook

ROWS_LOOKED_AT = 20_000
_DATE_OR_MONTH = r"\d+[-/]\w+[-/]\d|\d{4}-(0[1-9]|1[0-2])$"

Rows = list[tuple[int, list[str]]]  # each with its line


class NoTableError(Exception):
    """A sheet gives no extract. The message says why."""


@dataclass(frozen=True)
class Grid:
    sheet: str | None
    separator: str | None
    title: str  # the text above the header, and any other that states a unit
    header_line: int
    headings: list[str]
    rows: list[list[str]]  # as wide as the headings; a missing value is ""
    second_table_line: int | None = None  # where the header comes again, under another title

    @cached_property
    def values(self) -> dict[str, list[str]]:
        """Each heading's distinct values, in the order in which they come."""
        columns = zip(self.headings, zip(*self.rows, strict=True), strict=True)
        return {heading: [cell for cell in dict.fromkeys(cells) if cell] for heading, cells in columns}

    def holds_numbers(self, heading: str) -> bool:
        return _mostly([number(cell) is not None for cell in self.values[heading]])

    def holds_dates(self, heading: str) -> bool:
        return _mostly([bool(re.match(_DATE_OR_MONTH, cell)) for cell in self.values[heading]])

    def holds_years(self, heading: str) -> bool:
        return _mostly([is_year(cell) for cell in self.values[heading]])

    def distinct(self, headings: list[str]) -> int:
        """How many rows these headings tell apart."""
        places = [self.headings.index(heading) for heading in headings]
        return len({tuple(row[at] for at in places) for row in self.rows})

    def amounts(self, heading: str) -> list[float]:
        """Each row's number, or else 0."""
        at = self.headings.index(heading)
        return [number(row[at]) or 0 for row in self.rows]

    def numbers(self, headings: list[str]) -> list[list[float]]:
        """The rows that have a number under each of these headings."""
        places = [self.headings.index(heading) for heading in headings]
        rows = ([each for at in places if (each := number(row[at])) is not None] for row in self.rows)
        return [row for row in rows if len(row) == len(places)]


def _mostly(truths: list[bool]) -> bool:
    return sum(truths) > len(truths) / 2


def number(cell: str) -> float | None:
    """Good enough for a guess. Only the reader settles a file's decimal mark."""
    plain = re.sub(r"[\s%]|,(?=\d{3}\b)", "", cell).replace(",", ".")
    return float(plain) if re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", plain) else None


def sheets_of(data: bytes, file_name: str) -> list[Sheet]:
    if data.startswith(b"PAR1"):
        return [open_parquet(data)]
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return open_workbook(data)
    if PurePath(file_name).suffix.lower() in (".xlsx", ".parquet", ".pdf", ".gz", ".dbf", ".rds") or (
        b"\0\0\0\0\0" in data[:200]
    ):
        raise limits.UnreadableError("is damaged, or is not CSV, TSV, Excel or Parquet")
    encoding = detect_encoding(data, None).name
    start = next(decoded_pieces(data, encoding), "")[:100_000].encode()
    evenness = {mark: _evenness(open_delimited(start, "utf-8", mark, len)) for mark in SEPARATORS}
    marked = [
        mark for mark in SEPARATORS if mark != " " and evenness[mark] >= evenness[" "] / 2 and evenness[mark]
    ]
    return [open_delimited(data, encoding, max(marked, key=lambda mark: evenness[mark], default=" "), len)]


def _evenness(sheet: Sheet) -> int:
    """How many of the first rows a separator cuts into the same number of cells."""
    opening = sheet.opening if sheet.opening is not None else next(sheet.blocks())
    widths = opening["cells"].head(limits.HEADER_SEARCH_ROWS).list.len()
    return max(Counter(width for width in widths if width > 1).values(), default=0)


def _filled_rows(sheet: Sheet) -> Rows:
    rows = (row for block in sheet.blocks() for row in block.select("line", "cells").iter_rows())
    trimmed = ((line, [(cell or "").strip() for cell in cells]) for line, cells in rows)
    return list(islice(((line, cells) for line, cells in trimmed if any(cells)), ROWS_LOOKED_AT))


def grid_of(sheet: Sheet) -> Grid:
    if not (rows := _filled_rows(sheet)):
        raise NoTableError("is empty")
    at = _header_index(rows[: limits.HEADER_SEARCH_ROWS])
    line, headings = rows[at]
    limits.enforce(len(headings), limits.MAX_COLUMNS, "columns")
    marks = {*MISSING_MARKS, *MISSING_NUMBER_MARKS}
    body = [
        ["" if cell.lower() in marks else cell for cell in (cells + [""] * len(headings))[: len(headings)]]
        for _, cells in rows[at + 1 :]
        if cells != headings and _filled(cells) > 1 and not re.match(r"(?i)(grand )?totals?:?$|#", cells[0])
    ]
    if not body:
        raise NoTableError("has a header, but no rows")
    # Of the columns with no heading, only the first that has values can be read, and only if they are years.
    first = next(at for at, heading in enumerate(headings) if heading or any(row[at] for row in body))
    places = [at for at, heading in enumerate(headings) if heading or at == first]
    named = with_group_names(headings, rows[at - 1][1]) if at else headings
    titles = [cell for _, cells in rows[: at - (named != headings)] for cell in cells if cell]
    notes = {line: max(cells) for line, cells in rows[at + 1 :] if _filled(cells) == 1}
    title = " ".join([*titles, *filter(states_unit, [sheet.name or "", *notes.values()])])
    others = (
        line
        for (before, _), (line, cells) in pairwise(rows[at:])
        if cells == headings and before in notes and notes[before] not in titles
    )
    kept = [[row[at] for at in places] for row in body]
    return Grid(
        sheet.name, sheet.separator, title, line, [named[at] for at in places], kept, next(others, None)
    )


def _filled(cells: list[str]) -> int:
    return sum(map(bool, cells))


def _header_index(rows: Rows) -> int:
    """Of the wide rows above the first record, the one with the most headings that are known."""
    widest = max(_filled(cells) for _, cells in rows)
    scores: dict[int, tuple[int, int]] = {}
    for at, (_, cells) in enumerate(rows):
        if _filled(cells) < 2:
            continue
        if _is_record(cells) and (scores or _filled(cells) > widest / 2):
            break
        if _filled(cells) >= widest / 2:
            known = sum(is_known(cell) or is_year(cell) or age_of(cell) is not None for cell in cells)
            scores[at] = (known, _filled(cells))
    if not scores:
        raise NoTableError("has no row of headings above its values" if widest > 1 else "has only one column")
    return max(scores, key=lambda at: scores[at])


def _is_record(cells: list[str]) -> bool:
    """It has numbers or dates, and they do not simply count up, as ages, lengths or years across do."""
    numbers = [each for cell in cells if (each := number(cell)) is not None]
    if not numbers:
        return any(re.match(_DATE_OR_MONTH, cell) for cell in cells)
    if len(numbers) == 1 and has_run(cells, "age"):  # such as 2 and 3+
        return False
    steps = {after - before for before, after in pairwise(numbers)}
    are_years = len(numbers) > 1 and sum(map(is_year, cells)) == len(numbers) and min(steps) * max(steps) > 0
    counts_up = len(steps) == 1 and min(steps) > 0 and not any(map(is_year, cells))
    run = numbers[: len(set(numbers))]
    if len(run) > 2 and run * (len(numbers) // len(run)) == numbers != run:  # ages under each of some groups
        return any(after != before + 1 for before, after in pairwise(run))
    return not (are_years or (counts_up and (len(numbers) > 2 or steps == {1})))
