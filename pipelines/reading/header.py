"""Finds the header row, and matches its headings to a table's columns."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import polars as pl

from pipelines.reading import limits, titles, wide
from pipelines.reading.cells import code_key
from pipelines.reading.composed import date_parts
from pipelines.reading.options import AS_DECLARED, Across, ReadOptions, Shape
from pipelines.reading.sheet import Remark, Sheet
from pipelines.reading.units import is_unit
from quality.rules.reading import MISSPELT_COLUMN, PARTLY_READ, UNUSED_COLUMN, UNUSED_MAPPING
from quality.spelling import fold, nearest, suggestion
from warehouse.schema import Table
from warehouse.tables.fish import FISH
from warehouse.tables.lineage import amounts_of, joins_parts

_MAP = "To see how it could be read, run: percid map FILE"


class NoHeaderError(limits.UnreadableError):
    """Nothing here looks like this table, which is ordinary for a workbook's other sheets."""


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


def _known_headings(table: Table, options: ReadOptions) -> dict[str, str]:
    own = {fold(column.name): column.name for column in table.columns if column.name != table.extra_columns}
    ignored = {fold(heading) for heading in options.ignore_columns}
    known = own | {fold(heading): name for name, heading in options.columns.items()}
    return {heading: name for heading, name in known.items() if heading not in ignored}


def header_scorer(
    table: Table, options: ReadOptions, shape: Shape = AS_DECLARED
) -> Callable[[Sequence[str | None]], int]:
    """Says how well a row serves as the header, mostly by how many of the table's headings it has."""
    known = _known_headings(table, options)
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


def find_header(sheet: Sheet, table: Table, options: ReadOptions, shape: Shape = AS_DECLARED) -> Header:
    for blocks in ([] if sheet.opening is None else [sheet.opening], sheet.blocks()):
        rows = list(islice(_filled_rows(blocks, options.header_line or 0), limits.HEADER_SEARCH_ROWS))
        if len(rows) == limits.HEADER_SEARCH_ROWS:
            break
    if not rows:
        raise NoHeaderError(
            "is empty" + (f" from line {options.header_line} on" if options.header_line else "")
        )
    score = header_scorer(table, options, shape)
    scores = [score(cells) for _, cells in rows[: 1 if options.header_line else None]]
    index = scores.index(max(scores))
    limits.enforce(len(rows[index][1]), limits.MAX_COLUMNS, "columns")
    return _Matcher(rows, index, table, options, shape).header()


class _Matcher:
    """Gives each heading its part: a column, a piece of one, a filter, or a value of a wide table."""

    def __init__(
        self, rows: list[tuple[int, list[str]]], index: int, table: Table, options: ReadOptions, shape: Shape
    ) -> None:
        self.table, self.options, self.shape = table, options, shape
        self.above, (self.line, self.written), self.below = rows[:index], rows[index], rows[index + 1 :]
        self.known = _known_headings(table, options)
        self.across = shape.across or self._ages_across()
        self.headings = self._completed()
        self.remarks: list[Remark] = []

    def _ages_across(self) -> Across | None:
        is_long = {"age", "value"} & {self.known.get(fold(heading)) for heading in self.written[1:]}
        is_long |= {"value"} & {self.known.get(fold(self.written[0]))}
        has_ages = any(wide.age_of(heading) is not None for heading in self.written)
        is_record = any(map(wide.year_of, self.written))
        may = wide.may_have_ages_across(self.table, self.options)
        return wide.AGES_ACROSS if may and has_ages and not is_long and not is_record else None

    def _completed(self) -> list[str]:
        """The headings, with those that stand in the row above, and one for a first column of years."""
        headings, given = list(self.written), {*self.options.constants, *self.shape.composed}
        if self.across:
            given |= {self.across.headings, self.across.cells}
            for at, upper in enumerate(self.above[-1][1][: len(headings)] if self.above else ()):
                if not headings[at] and self.known.get(fold(upper)) not in (None, *given):
                    headings[at] = upper
        records = [cells for _, cells in self.below if sum(map(bool, cells)) > 1]
        wants_year = "year" in self.known.values() and "year" not in given
        if not records or not wants_year or "year" in (self.known.get(fold(each)) for each in headings):
            return headings
        first = min(next(at for at, cell in enumerate(cells) if cell) for cells in records)
        if 2 * sum(wide.year_of(cells[first]) is not None for cells in records) < len(records):
            return headings
        # R's write.table gives the rows' names no place in the header.
        if (
            headings[0]
            and max(map(len, records)) == len(headings) + 1
            and not wide.names_years(headings[0], True)
        ):
            headings, self.written = ["", *headings], ["", *self.written]
        if first < len(headings) and wide.names_years(headings[first], self.across is not None):
            headings[first] = self.options.columns.get("year", "year")
        return headings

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
            self.above, options, {table.column(name).unit for name in given}
        )
        self.remarks += titles.remarks_on_units(self.below[:1], positions, table)
        if self.shape.is_extract or across:
            self.remarks += titles.remarks_on_headings(read, self.line, table, options)
        extras, unread = self._sort_out(others, absent, read)
        return Header(
            self.line, self.written, positions, extras, self.remarks, composed, where, across, values, unread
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
        error = limits.UnreadableError if named > 1 else WideSheetError if values else NoHeaderError
        if self.across and not values:
            message = f"has no heading that gives {self.across.headings}; its likeliest header reads: "
            raise error(message + " | ".join(self.written)[:200], self.line)
        unmatched = [heading for at, heading in others.items() if at not in values]
        wanted = {name: self.options.columns.get(name, name) for name in required or absent}
        raise error(_lacking(wanted, self.written, unmatched, self.across), self.line)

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

    def _sort_out(
        self, others: dict[int, str], absent: list[str], read: dict[str, str]
    ) -> tuple[dict[str, int], dict[int, str]]:
        """The headings that give no column: those that the table keeps, and those that are not read."""
        table, line, is_extract = self.table, self.line, self.shape.is_extract
        extras: dict[str, int] = {}
        unread: dict[int, str] = {}
        ages = self._ages_left_out(others, read)
        is_strict = not (is_extract or self.across) or not set(read.values()) - set(table.key)
        is_strict &= not (is_extract and set(self.options.constants) & set(amounts_of(table)))
        for position, heading in others.items():
            if position in ages or (self.across and wide.is_sum(heading)):
                unread[position] = heading
                continue
            meant = _column_meant(heading, absent, table, self.options, is_strict)
            if meant:
                message = (
                    f"column '{heading}' was not read as {meant}. If it is that, rename it or set "
                    f'columns = {{ {meant} = "{heading}" }} under [[files]], with its units; '
                    "if not, list it in ignore_columns"
                )
                self.remarks.append(Remark(MISSPELT_COLUMN, message, line, meant, heading))
            if table.extra_columns:
                key = re.sub(r"\W+", "_", unicodedata.normalize("NFC", heading).lower()).strip("_") or heading
                if extras.setdefault(key, position) != position:
                    raise limits.UnreadableError(f"has two columns named '{heading}'", line)
                continue
            unread[position] = heading
            if not meant and not is_extract:
                message = (
                    f"column '{heading}' is not part of {table.name}; map it, or list it in ignore_columns"
                )
                self.remarks.append(Remark(UNUSED_COLUMN, message, line, None, heading))
        # R and pandas write row numbers in a first column with no name. Wide rows are checked one by one.
        for position in range(1, 0 if self.across else len(self.headings)):
            if not self.headings[position] and any(
                any(cells[position : position + 1]) for _, cells in self.below
            ):
                self.remarks.append(
                    Remark(UNUSED_COLUMN, f"column {position + 1} has values but no name", line)
                )
        return dict(sorted(extras.items())), unread

    def _ages_left_out(self, others: dict[int, str], read: dict[str, str]) -> dict[int, str]:
        """One age or year of a wide table that is mapped as if it were a long one."""
        for column, number_of in (("age", wide.age_of), ("year", wide.year_of)):
            left = {at: heading for at, heading in others.items() if number_of(heading) is not None}
            is_one_read = any(number_of(heading) is not None for heading in read)
            if left and is_one_read and column in self.table.key and not self.across:
                message = (
                    f"this is a wide table, and the {column}s {', '.join(left.values())[:200]} were not "
                    f"read; read them all with `across` under [[extracts]]. {_MAP}"
                )
                self.remarks.append(Remark(PARTLY_READ, message, self.line, column))
                return left
        return {}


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
        f"lines reads: {' | '.join(headings)[:200]}. {advice}. {_MAP}"
    )


def _column_meant(
    heading: str, absent: list[str], table: Table, options: ReadOptions, is_strict: bool
) -> str | None:
    """The absent column that a heading probably stands for: a slip, or the same thing in another unit."""
    spellings = {name: name for name in absent} | {
        options.columns[name]: name for name in absent if name in options.columns
    }
    words = re.findall(r"[^\W_]+", heading.casefold())
    # Such as kept_walleye, which another extract may read.
    if not is_strict and len(words) > 1 and words[0] in absent and not is_unit(words[-1]):
        return None
    if close := nearest(heading, spellings, cutoff=0.85 if table.extra_columns else 0.7):
        return spellings[close]
    for name in absent:
        unit = table.column(name).unit
        stem = fold(name.removesuffix(f"_{unit}".lower()))
        if stem in ("".join(words), "".join(words[:-1])) or (
            is_strict and stem in words and not table.extra_columns
        ):
            return name
    # A file without the one thing that its table is for probably has it under another name.
    subject = next((column.name for column in table.columns if column.name not in table.key), None)
    return subject if is_strict and table.key and subject in absent and not table.extra_columns else None
