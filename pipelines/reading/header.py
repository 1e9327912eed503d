"""Matches a header's headings to a table's columns."""

import re
from dataclasses import dataclass

from pipelines.reading import limits, titles, wide
from pipelines.reading.cells import code_key
from pipelines.reading.composed import date_parts
from pipelines.reading.header_row import HeaderRow, NoHeaderError, find_header_row, known_headings
from pipelines.reading.options import AS_DECLARED, Across, ReadOptions, Shape
from pipelines.reading.other_columns import RUN_MAP, sort_out
from pipelines.reading.sheet import Remark, Sheet
from quality.rules.reading import PARTLY_READ, UNUSED_COLUMN, UNUSED_MAPPING
from quality.spelling import fold, nearest, suggestion
from warehouse.schema import Table
from warehouse.tables.fish import FISH
from warehouse.tables.lineage import joins_parts


class WideSheetError(NoHeaderError):
    """A wide table that lacks a column. Beside a long table it may be a pivot of that."""


@dataclass(frozen=True)
class Header:
    line: int
    headings: list[str]  # up to the last that has a name
    positions: dict[str, int]  # of the declared columns that the file has
    extras: dict[str, int]  # of the undeclared columns that the table keeps
    remarks: list[Remark]
    composed: dict[str, tuple[int, ...]]  # the positions that together give a column
    where: dict[int, tuple[str, ...]]  # the values for which a row is taken
    across: Across | None
    values: dict[int, str]  # what each heading of a wide table stands for
    unread: dict[int, str]


def find_header(sheet: Sheet, table: Table, options: ReadOptions, shape: Shape = AS_DECLARED) -> Header:
    return _Matcher(find_header_row(sheet, table, options, shape), table, options, shape).header()


class _Matcher:
    """Gives each heading its part: a column, a piece of one, a filter, or a value of a wide table."""

    def __init__(self, row: HeaderRow, table: Table, options: ReadOptions, shape: Shape) -> None:
        self.row, self.table, self.options, self.shape = row, table, options, shape
        self.line, self.headings, self.across = row.line, row.headings, row.across
        self.known = known_headings(table, options)
        self.remarks: list[Remark] = []

    def header(self) -> Header:
        table, options, across = self.table, self.options, self.across
        positions = _positions(self._offered(), self.line, table, options)
        positions = {name: at for name, at in positions.items() if name not in self.shape.composed}
        composed = self._composed(positions)
        where = {self._position_of(heading, positions): own for heading, own in self.shape.where.items()}
        used = {*positions.values(), *where, *(at for own in composed.values() for at in own)}
        ignored = {fold(heading) for heading in options.ignore_columns}
        others = {
            at: heading
            for at, heading in enumerate(self.headings)
            if heading and at not in used and fold(heading) not in ignored
        }
        given = {*positions, *composed, *((across.headings, across.cells) if across else ())}
        absent = [
            column.name
            for column in table.columns
            if column.name not in (*given, *options.constants, table.extra_columns)
        ]
        values = self._values_across(across, others) if across else {}
        self._require(absent, given, others, values)
        others = {at: heading for at, heading in others.items() if at not in values}
        if across:
            positions = self._without_shared_numbers(positions)
        read = {self.headings[at]: name for name, at in positions.items()}
        read |= {self.headings[at]: across.cells for at in values if across}
        self.remarks += titles.remarks_on_title(
            self.row.above, options, {table.column(name).unit for name in given}
        )
        self.remarks += titles.remarks_on_units(self.row.below[:1], positions, table)
        if self.shape.is_extract or across:
            self.remarks += titles.remarks_on_headings(read, self.line, table, options)
        extras, unread, remarks = sort_out(
            self.row, others, absent, read, table, options, self.shape.is_extract
        )
        remarks = self.remarks + remarks
        return Header(
            self.line, self.row.written, positions, extras, remarks, composed, where, across, values, unread
        )

    def _offered(self) -> list[str]:
        """The headings that may name a column. In a wide table, `Total` is a sum and not that column."""
        if not (across := self.across):
            return self.headings
        mapped = set(map(fold, self.options.columns.values()))
        listed = wide.listed_headings(across, self.options)

        def is_offered(heading: str) -> bool:
            is_across = self.known.get(fold(heading)) in (across.headings, across.cells)
            return not is_across and (
                fold(heading) in mapped or not (wide.is_sum(heading) or code_key(heading) in listed)
            )

        return [heading if is_offered(heading) else "" for heading in self.headings]

    def _position_of(self, heading: str, positions: dict[str, int]) -> int:
        found = [at for at, each in enumerate(self.headings) if each and fold(each) == fold(heading)]
        if len(found) > 1:
            raise limits.UnreadableError(f"has two columns named '{heading}'", self.line)
        if not found:
            error = limits.UnreadableError if len(positions) > 1 else NoHeaderError
            hint = suggestion(heading, filter(None, self.headings))[:300]
            raise error(f"has no heading '{heading}'; {hint}", self.line)
        return found[0]

    def _composed(self, positions: dict[str, int]) -> dict[str, tuple[int, ...]]:
        composed = {}
        for name, headings in self.shape.composed.items():
            order = date_parts(headings) if self.table.column(name).type == "date" else None
            ordered = [headings[at] for at in order] if order else headings
            composed[name] = tuple(self._position_of(heading, positions) for heading in ordered)
        is_dated = "date" in (*positions, *composed, *self.options.constants)
        if (
            "date" in self.known.values()
            and not is_dated
            and not (self.across and self.across.headings == "date")
        ):
            ignored = set(map(fold, self.options.ignore_columns))
            names = ["" if fold(each) in ignored else each for each in self.headings]
            if "year" in positions:
                names[positions["year"]] = "year"
            if parts := date_parts(names):
                composed["date"] = parts
        return composed

    def _values_across(self, across: Across, others: dict[int, str]) -> dict[int, str]:
        candidates = {
            at: heading
            for at, heading in others.items()
            if self.known.get(fold(heading)) not in (across.headings, across.cells)
            or code_key(heading) in wide.listed_headings(across, self.options)
        }
        values, faults = wide.columns_across(candidates, across, self.options)
        for fault in faults:
            message = f"{fault}, and was not read; correct it, or list it in ignore_columns"
            self.remarks.append(Remark(PARTLY_READ, message, self.line, across.headings))
        seen = [code_key(value) for value in values.values()]
        for at, value in values.items():
            if seen.count(code_key(value)) > 1:
                raise limits.UnreadableError(f"has two columns for '{self.headings[at]}'", self.line)
        codes = {code_key(code): value for code, value in self.options.codes.get(across.headings, {}).items()}
        found = {codes.get(key) for key in seen}
        spare = [
            heading for at, heading in candidates.items() if at not in values and not wide.is_sum(heading)
        ]
        for key, heading in wide.listed_headings(across, self.options).items():
            # With no other heading to be it, the column is absent and not renamed.
            if codes[key] not in found:
                message = f"has no heading '{heading}', which `codes` lists"
                message += f"; {suggestion(heading, spare)[:300]}" if spare else ""
                rule = PARTLY_READ if spare else UNUSED_MAPPING
                self.remarks.append(Remark(rule, message, self.line, across.headings, heading))
        return values

    def _require(
        self, absent: list[str], given: set[str], others: dict[int, str], values: dict[int, str]
    ) -> None:
        table = self.table
        required = [name for name in absent if table.column(name).required]
        if values and joins_parts(table):  # another extract may give the rest of each record
            required = [name for name in required if name in table.key]
        # The year is then the date's, unless a heading such as YR seems to give it.
        if "date" in given and "year" in required and not nearest("year", others.values()):
            required.remove("year")
        if table.name == FISH.name and {"date", "year", "sample"} <= set(absent):
            required.append("date")
        if self.shape.is_extract:
            required += [name for name in self.options.columns if name not in given and name not in required]
        if not required and given and (values or not self.across):
            return
        named = len(given) - (2 if self.across else 0)
        # Any heading may name a fleet, so a sheet of notes is told by its lack of numbers.
        rows = (cells[at : at + 1] for _, cells in self.row.below for at in values)
        is_wide = any(re.fullmatch(r"[\d.,' ]+", cell) for cells in rows for cell in cells)
        error = limits.UnreadableError if named > 1 else WideSheetError if is_wide else NoHeaderError
        if self.across and not values:
            message = f"has no heading that gives {self.across.headings}; its likeliest header reads: "
            raise error(message + " | ".join(self.row.written)[:200], self.line)
        unmatched = [heading for at, heading in others.items() if at not in values]
        wanted = {name: self.options.columns.get(name, name) for name in required or absent}
        raise error(_lacking(wanted, self.row.written, unmatched, self.across), self.line)

    def _without_shared_numbers(self, positions: dict[str, int]) -> dict[str, int]:
        """A year's effort or mean weight beside its ages or fleets is not that of each."""
        kept = {}
        for name, at in positions.items():
            is_number = self.table.column(name).type == "number" and name not in self.table.key
            if is_number and joins_parts(self.table) and name not in self.options.columns:
                message = (
                    f"column '{self.headings[at]}' was not read, since it has one value for a whole row; "
                    "to give that to every record of the row, name it in `columns`"
                )
                self.remarks.append(Remark(UNUSED_COLUMN, message, self.line, None, self.headings[at]))
            else:
                kept[name] = at
        return kept


def _positions(headings: list[str], line: int, table: Table, options: ReadOptions) -> dict[str, int]:
    known, folded = known_headings(table, options), [fold(heading) for heading in headings]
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


def _lacking(names: dict[str, str], headings: list[str], unmatched: list[str], across: Across | None) -> str:
    """`names` gives the heading that was sought for each column."""
    wanted = []
    for name, sought in names.items():
        # Short names are near to almost anything: AT is no date.
        close = nearest(sought, [each for each in unmatched if len(fold(each)) > 2], cutoff=0.7) or next(
            (each for each in unmatched if (name, fold(each)) == ("year", "yr")), None
        )
        label = name if sought == name else f"{name} under '{sought}'"
        wanted.append(f"{label} (is it '{close}'?)" if close else label)
    run = next((column for column in ("age", "year") if wide.has_run(headings, column)), None)
    advice = (
        "Under [[files]], `columns` maps a heading, `constants` supplies an absent column, "
        "and `separator` or `header_line` helps to find the header"
    )
    if run and not across:
        advice = f"That is a wide table with {run}s across, which `across` under [[extracts]] reads"
    return (
        f"has no column {', '.join(wanted)}; the likeliest header in its first {limits.HEADER_SEARCH_ROWS} "
        f"lines reads: {' | '.join(headings)[:200]}. {advice}. {RUN_MAP}"
    )
