"""Finds the row that is a sheet's header, and supplies the headings that it leaves out."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice, pairwise
from typing import NamedTuple

import polars as pl

from pipelines.reading import limits, wide
from pipelines.reading.cells import code_key
from pipelines.reading.options import AS_DECLARED, Across, ReadOptions, Shape
from pipelines.reading.sheet import Sheet
from quality.spelling import fold
from warehouse.schema import Table

Rows = list[tuple[int, list[str]]]  # each with its line


class NoHeaderError(limits.UnreadableError):
    """Nothing here looks like this table, which is ordinary for a workbook's other sheets."""


class HeaderRow(NamedTuple):
    line: int
    written: list[str]  # up to the last that has a name
    headings: list[str]  # the same, with those that it leaves out
    across: Across | None
    above: Rows
    below: Rows  # the first few


def known_headings(table: Table, options: ReadOptions) -> dict[str, str]:
    own = {fold(column.name): column.name for column in table.columns if column.name != table.extra_columns}
    ignored = {fold(heading) for heading in options.ignore_columns}
    known = own | {fold(heading): name for name, heading in options.columns.items()}
    return {heading: name for heading, name in known.items() if heading not in ignored}


def header_scorer(
    table: Table, options: ReadOptions, shape: Shape = AS_DECLARED
) -> Callable[[Sequence[str | None]], int]:
    """Says how well a row serves as the header, mostly by how many of the table's headings it has."""
    known = known_headings(table, options)
    if shape.across:
        known = {each: name for each, name in known.items() if name not in (shape.across.cells, "total")}
    named = {fold(each) for own in (*shape.composed.values(), shape.where) for each in own}
    across = shape.across or (wide.AGES_ACROSS if wide.may_have_ages_across(table, options) else None)
    listed = wide.listed_headings(across, options).keys() if across else set()

    def score(cells: Sequence[str | None]) -> int:
        texts = [cell[:200] for cell in cells if cell]
        folded = set(map(fold, texts))
        points = 2 * len((known.keys() | named) & folded)
        if across is None:
            return points
        if not shape.across and {"age", "value"} <= {known.get(each) for each in folded}:
            return points + 100  # a long table is never taken for a wide one
        is_over_years = bool(texts) and not cells[0] and not any(text[0].isdigit() for text in texts)
        points += 2 * len(listed & set(map(code_key, texts))) * (not any(map(wide.year_of, texts[:1])))
        return points + 6 * wide.has_run(texts, across.headings) + is_over_years

    return score


def find_header_row(sheet: Sheet, table: Table, options: ReadOptions, shape: Shape) -> HeaderRow:
    for blocks in ([] if sheet.opening is None else [sheet.opening], sheet.blocks()):
        rows = list(islice(_filled_rows(blocks, options.header_line or 0), limits.HEADER_SEARCH_ROWS))
        if len(rows) == limits.HEADER_SEARCH_ROWS:
            break
    if not rows:
        raise NoHeaderError(
            "is empty" + (f" from line {options.header_line} on" if options.header_line else "")
        )
    score = header_scorer(table, options, shape)
    grouped = [cells for _, cells in rows]
    if shape.is_extract:
        grouped[1:] = [wide.with_group_names(cells, upper) for upper, cells in pairwise(grouped)]
    scores = [
        max(score(cells), score(named)) if named != cells else score(cells)
        for (_, cells), named in zip(rows[: 1 if options.header_line else None], grouped, strict=False)
    ]
    index = scores.index(max(scores))
    limits.enforce(len(rows[index][1]), limits.MAX_COLUMNS, "columns")
    line, written, above = rows[index][0], grouped[index], rows[:index]
    if written != rows[index][1]:  # the groups' names are no title
        above[-1] = above[-1][0], above[-1][1][:1]
    across = shape.across or _ages_across(written, table, options)
    row = HeaderRow(line, written, written, across, above, rows[index + 1 :])
    known, given = known_headings(table, options), {*options.constants, *shape.composed}
    if across:
        given |= {across.headings, across.cells}
        row = _with_upper_headings(row, known, given)
    named = {known.get(fold(each)) for each in row.headings}
    if "year" in known.values() and "year" not in given | named:
        row = _with_year_heading(row, options.columns.get("year", "year"))
    return row


def _filled_rows(blocks: Iterable[pl.DataFrame], first_line: int) -> Iterator[tuple[int, list[str]]]:
    for block in blocks:
        filled = block["cells"].list.join("").str.strip_chars() != ""
        for line, cells, _ in block.filter(filled, block["line"] >= first_line).iter_rows(buffer_size=100):
            texts = [(cell or "").strip() for cell in cells]
            while texts and not texts[-1]:
                texts.pop()
            yield line, texts


def _ages_across(written: list[str], table: Table, options: ReadOptions) -> Across | None:
    known = known_headings(table, options)
    first, *rest = (known.get(fold(heading)) for heading in written)
    is_long = first == "value" or "age" in rest or "value" in rest
    has_ages = any(wide.age_of(heading) is not None for heading in written)
    is_record = any(map(wide.year_of, written))
    may = wide.may_have_ages_across(table, options)
    return wide.AGES_ACROSS if may and has_ages and not is_long and not is_record else None


def _with_upper_headings(row: HeaderRow, known: dict[str, str], given: set[str]) -> HeaderRow:
    """In a header of two rows, Year may stand in the upper one."""
    headings = list(row.written)
    for at, upper in enumerate(row.above[-1][1][: len(headings)] if row.above else ()):
        if not headings[at] and known.get(fold(upper)) not in (None, *given):
            headings[at] = upper
    return row._replace(headings=headings)


def _with_year_heading(row: HeaderRow, name: str) -> HeaderRow:
    """A first column of years needs no heading."""
    if not (records := [cells for _, cells in row.below if sum(map(bool, cells)) > 1]):
        return row
    first = min(next(at for at, cell in enumerate(cells) if cell) for cells in records)
    if 2 * sum(wide.year_of(cells[first]) is not None for cells in records) < len(records):
        return row
    written, headings = row.written, list(row.headings)
    # R's write.table gives the rows' names no place in the header.
    is_one_short = max(map(len, records)) == len(headings) + 1
    is_an_age = row.across is not None and wide.age_of(headings[0]) is not None
    if headings[0] and is_one_short and (is_an_age or not wide.names_years(headings[0], True)):
        written, headings = ["", *written], ["", *headings]
    if first < len(headings) and wide.names_years(headings[first], row.across is not None):
        headings[first] = name
    return row._replace(written=written, headings=headings)
