"""Finds the header row, and matches its headings to a table's columns."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import polars as pl

from pipelines.reading import limits
from pipelines.reading.options import ReadOptions
from pipelines.reading.sheet import Sheet
from quality.rule import Rule
from quality.rules.reading import MALFORMED_ROW, MISSPELT_COLUMN, UNAPPLIED_UNITS, UNUSED_COLUMN, UNUSED_TEXT
from quality.spelling import fold, nearest
from warehouse.schema import Table

_UNITS = r"(thousands?|millions?|1,?000'?s|000'?s|pounds|lbs?|tonnes|tons|grams|inches|feet)\b"
_UNIT_WORDS = re.compile(rf"(?i)\b{_UNITS}")
# As a statement of the unit, which "Thousand Islands" and "nets of 100 feet" are not.
_STATED_UNIT = re.compile(
    rf"(?i)(?:\bin |[(\[,:] ?'?|\b(?=\w+s of ))(?<!\d,)(?:metric )?{_UNITS}(?! islands?)"
    r"|[(, ][x\u00d7] ?(1,?000)\b(?! ?(m|ft|feet)\b)"
)


class NoHeaderError(limits.UnreadableError):
    """Nothing here looks like this table, which is ordinary for a workbook's other sheets."""


@dataclass(frozen=True)
class Remark:
    rule: Rule
    message: str
    line: int
    column: str | None = None
    value: str | None = None


@dataclass(frozen=True)
class Header:
    line: int
    headings: list[str]  # up to the last that has a name
    positions: dict[str, int]  # of the declared columns that the file has
    extras: dict[str, int]  # of the undeclared columns that the table keeps
    remarks: list[Remark]


def _known_headings(table: Table, options: ReadOptions) -> dict[str, str]:
    own = {fold(column.name): column.name for column in table.columns if column.name != table.extra_columns}
    ignored = {fold(heading) for heading in options.ignore_columns}
    known = own | {fold(heading): name for name, heading in options.columns.items()}
    return {heading: name for heading, name in known.items() if heading not in ignored}


def header_scorer(table: Table, options: ReadOptions) -> Callable[[Sequence[str | None]], int]:
    """Counts the table's headings in a row."""
    known = _known_headings(table, options).keys()
    return lambda cells: len(known & {fold(cell[:200]) for cell in cells if cell})


def find_header(sheet: Sheet, table: Table, options: ReadOptions) -> Header:
    for blocks in ([] if sheet.opening is None else [sheet.opening], sheet.blocks()):
        rows = list(islice(_filled_rows(blocks, options.header_line or 0), limits.HEADER_SEARCH_ROWS))
        if len(rows) == limits.HEADER_SEARCH_ROWS:
            break
    if not rows:
        raise NoHeaderError(
            "is empty" + (f" from line {options.header_line} on" if options.header_line else "")
        )
    score = header_scorer(table, options)
    scores = [score(cells) for _, cells in rows[: 1 if options.header_line else None]]
    index = scores.index(max(scores))
    line, headings = rows[index]
    limits.enforce(len(headings), limits.MAX_COLUMNS, "columns")
    positions = _positions(headings, line, table, options)
    absent = [
        column
        for column in table.columns
        if column.name not in positions and column.name not in (*options.constants, table.extra_columns)
    ]
    ignored = {fold(heading) for heading in options.ignore_columns}
    others = {
        position: heading
        for position, heading in enumerate(headings)
        if heading and position not in positions.values() and fold(heading) not in ignored
    }
    required = [column.name for column in absent if column.required]
    if required or not positions:
        wanted = required or [column.name for column in absent]
        error = limits.UnreadableError if len(positions) > 1 else NoHeaderError
        raise error(_lacking(wanted, headings, list(others.values())), line)

    remarks = list(_remarks_on_title(rows[:index], options, {table.column(name).unit for name in positions}))
    remarks += _remarks_on_units(rows[index + 1 : index + 2], positions, table)
    extras: dict[str, int] = {}
    for position, heading in others.items():
        meant = _column_meant(heading, [column.name for column in absent], table, options)
        if meant:
            message = (
                f"column '{heading}' was not read as {meant}. If it is that, rename it or set "
                f'columns = {{ {meant} = "{heading}" }} under [[files]], with its units; '
                "if not, list it in ignore_columns"
            )
            remarks.append(Remark(MISSPELT_COLUMN, message, line, meant, heading))
        if table.extra_columns:
            key = re.sub(r"\W+", "_", unicodedata.normalize("NFC", heading).lower()).strip("_") or heading
            if extras.setdefault(key, position) != position:
                raise limits.UnreadableError(f"has two columns named '{heading}'", line)
        elif not meant:
            message = f"column '{heading}' is not part of {table.name}; map it, or list it in ignore_columns"
            remarks.append(Remark(UNUSED_COLUMN, message, line, None, heading))
    # R and pandas write row numbers in a first column with no name.
    for position in range(1, len(headings)):
        if not headings[position] and any(
            any(cells[position : position + 1]) for _, cells in rows[index + 1 :]
        ):
            remarks.append(Remark(UNUSED_COLUMN, f"column {position + 1} has values but no name", line))
    return Header(line, headings, positions, dict(sorted(extras.items())), remarks)


def _filled_rows(blocks: Iterable[pl.DataFrame], first_line: int) -> Iterator[tuple[int, list[str]]]:
    for block in blocks:
        filled = block["cells"].list.join("").str.strip_chars() != ""
        for line, cells, _ in block.filter(filled, block["line"] >= first_line).iter_rows(buffer_size=100):
            texts = [(cell or "").strip() for cell in cells]
            while texts and not texts[-1]:
                texts.pop()
            yield line, texts


def _positions(headings: list[str], line: int, table: Table, options: ReadOptions) -> dict[str, int]:
    known, folded = _known_headings(table, options), [fold(heading) for heading in headings]
    positions: dict[str, int] = {}
    for position, heading in enumerate(folded):
        name = known.get(heading)
        mapped = fold(options.columns.get(name or "", heading))
        if name is None or (mapped != heading and mapped in folded):
            continue
        if name not in options.units and "%" in headings[position]:  # "CV (%)" is not cv
            continue
        if name in options.units and mapped != heading:
            raise limits.UnreadableError(
                f"has '{headings[position]}', but its settings convert '{options.columns[name]}' from "
                f"{options.units[name]}; give that [[files]] entry a pattern that fits only its own files",
                line,
            )
        if positions.setdefault(name, position) != position:
            raise limits.UnreadableError(f"has two columns named '{headings[position]}'", line)
    return positions


def _lacking(names: list[str], headings: list[str], unmatched: list[str]) -> str:
    hints = [(name, nearest(name, unmatched)) for name in names]
    wanted = ", ".join(f"{name} (is it '{close}'?)" if close else name for name, close in hints)
    return (
        f"has no column {wanted}; the likeliest header in its first {limits.HEADER_SEARCH_ROWS} lines reads: "
        f"{' | '.join(headings)[:200]}. Under [[files]], `columns` maps a heading, `constants` supplies an "
        "absent column, and `separator` or `header_line` helps to find the header"
    )


def _column_meant(heading: str, absent: list[str], table: Table, options: ReadOptions) -> str | None:
    """The absent column that a heading probably stands for: a slip, or the same thing in another unit."""
    spellings = {name: name for name in absent} | {
        options.columns[name]: name for name in absent if name in options.columns
    }
    if close := nearest(heading, spellings, cutoff=0.85 if table.extra_columns else 0.7):
        return spellings[close]
    words = re.findall(r"[^\W_]+", heading.casefold())
    for name in absent:
        unit = table.column(name).unit
        stem = fold(name.removesuffix(f"_{unit}".lower()))
        if stem in ("".join(words), "".join(words[:-1])) or (stem in words and not table.extra_columns):
            return name
    # A file without the one thing that its table is for probably has it under another name.
    subject = next((column.name for column in table.columns if column.name not in table.key), None)
    return subject if table.key and subject in absent and not table.extra_columns else None


def _remarks_on_units(
    rows: list[tuple[int, list[str]]], positions: dict[str, int], table: Table
) -> Iterator[Remark]:
    needs_digits = any(
        table.column(name).required and table.column(name).type != "text" for name in positions
    )
    for line, cells in rows:
        if needs_digits and len(cells) > 1 and not any(re.match(r"\W*\d", cell) for cell in cells):
            message = (
                "looks like a row of units; give them as `units` under [[files]], and remove or waive it"
            )
            yield Remark(MALFORMED_ROW, message, line, None, ", ".join(cells)[:200])


def _remarks_on_title(
    rows: list[tuple[int, list[str]]], options: ReadOptions, units: set[str | None]
) -> Iterator[Remark]:
    for line, cells in rows:
        text = " ".join(cells).strip()[:200]
        filled = [cell for cell in cells if cell]
        if len(filled) > 2 and sum(bool(re.fullmatch(r"[-\d.,/]+", cell)) for cell in filled) > 1:
            message = "looks like a record, but stands above the header; move it, or set header_line"
            yield Remark(MALFORMED_ROW, message, line, None, text)
        elif not options.units:
            foreign = re.sub(r"(?i)\bgrams\b", "", text) if "g" in units else text
            stated = _STATED_UNIT.search(foreign)
            if unit := stated or _UNIT_WORDS.search(foreign):
                message = (
                    f"the title speaks of {unit[1] or unit[2]}, but nothing is converted; set `units` under "
                    "[[files]], with a factor of 1 if the numbers are right as they stand"
                )
                yield Remark(UNAPPLIED_UNITS if stated else UNUSED_TEXT, message, line, None, text)
