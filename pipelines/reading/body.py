"""Reads the rows under a header, a block at a time."""

from collections import Counter
from collections.abc import Iterator

import polars as pl

from pipelines.reading import cells, dates, limits, numbers
from pipelines.reading.header import Header
from pipelines.reading.options import ReadOptions, Shape
from pipelines.reading.reshaping import Reshaper
from pipelines.reading.sheet import BLOCK_CELLS, Sheet
from quality.findings import combine, findings_for
from quality.rows import POLARS_TYPES, long_row_schema
from quality.rules.reading import MALFORMED_ROW, SHORT_ROW, UNUSED_TEXT
from warehouse.schema import Column, Table
from warehouse.tables.fish import FISH
from warehouse.tables.lineage import RAW_TABLES

_PROSE = r"^(#|```)|\p{L}[:.]? +\w+\W+\w|^\p{L}+:"
_RECORD_IN_ONE_CELL = r"\d[,;\t|].*[,;\t|] ?\d|\d([,;\t|]|[;|]? +)-?\d"  # written with another separator
_SUM = r"(?i)^((grand |sub)?totals?|sum):?$"
_COMMENTED = r"^#+(\s|\p{L})"  # but "#12" may name a set
_SPREADSHEET_ERROR = r"^#(N/A|[A-Z/0]+[!?])$"


class BodyReader:
    """One sheet's rows. Clues to its decimal mark and date order are gathered from all of them."""

    def __init__(
        self, sheet: Sheet, header: Header, table: Table, options: ReadOptions, shape: Shape
    ) -> None:
        self.sheet, self.header, self.table, self.options = sheet, header, table, options
        self.declared = {position: table.column(name) for name, position in header.positions.items()}
        self.reshaper = Reshaper(sheet, header, table, options, shape)
        self.declared |= self.reshaper.columns
        self.extras = {position: Column(name, "text", "") for name, position in header.extras.items()}
        self.constants = {
            name: self._constant(table.column(name), value)
            for name, value in options.constants.items()
            if table.column(name) not in self.declared.values()
        }
        self.clues: Counter[str] = Counter()
        self.extra_clues: Counter[str] = Counter()

    def read(self) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The rows, and the findings."""
        rows, findings, habits = self._read_once(gather=True)
        if habits != {self._habits()}:  # a late block changed how an early one must be read
            del rows, findings
            rows, findings, _ = self._read_once(gather=False)
        if sum(each.height for each in findings) > limits.MAX_FINDINGS:
            first = next(each for each in findings if each.height).row(0, named=True)
            message = f"has over {limits.MAX_FINDINGS:,} faults. The first: {first['message']}"
            raise limits.UnreadableError(message, first["line"])
        return pl.concat(rows), combine(findings)

    def _read_once(self, gather: bool) -> tuple[list[pl.DataFrame], list[pl.DataFrame], set[cells.Habits]]:
        rows: list[pl.DataFrame] = []
        findings: list[pl.DataFrame] = []
        used = set()
        self.reshaper.passed_over.clear()
        for block in self._blocks():
            distinct = {
                position: cells.meaningful(
                    block.filter(~pl.col("is_note"))[str(position)], column, self.options
                )
                for position, column in (self.declared | self.extras).items()
            }
            if gather:
                self._gather_clues(distinct)
            if not block.is_empty():
                used.add(self._habits())
            if sum(each.height for each in findings) <= limits.MAX_FINDINGS:
                block_rows, block_findings = self._convert(block, distinct)
                rows.append(block_rows)
                findings += block_findings
        return rows, findings, used

    def _blocks(self) -> Iterator[pl.DataFrame]:
        width = len(self.header.headings)
        limits.enforce(self.sheet.line_count * width, limits.MAX_CELLS, "cells")
        for block in self.sheet.blocks():
            for part in block.iter_slices(BLOCK_CELLS // width):
                yield self.reshaper.reshape(self._spread(part))

    def _spread(self, block: pl.DataFrame) -> pl.DataFrame:
        """One text column for each position, without empty rows and repeats of the header."""
        width, row = len(self.header.headings), pl.col("cells")
        required = [at for at, column in self.declared.items() if column.required and at < width]
        required += [*self.header.where, *(at for own in self.header.composed.values() for at in own)]
        if self.table is FISH:  # a row that stops before these is cut short, though they may be blank
            required += [at for name, at in self.header.positions.items() if name in ("date", "fish_id")]
        # Between spaces a blank cell leaves no trace, and those after it would move left.
        needed = width if self.sheet.separator == " " else max(required, default=-1) + 1
        block = block.filter(pl.col("line") > self.header.line).with_columns(
            *(
                cells.trim(row.list.get(at, null_on_oob=True)).fill_null("").alias(str(at))
                for at in range(width)
            ),
            is_long=cells.trim(row.list.slice(width).list.join("")) != "",
            is_short=row.list.len().is_between(needed, width - 1),
            is_cut=(row.list.len() < needed) & ~pl.col("bad_quote"),
        )
        filled = pl.sum_horizontal(pl.col(str(at)) != "" for at in range(width)) + pl.col("is_long")
        is_header = pl.all_horizontal(pl.col(str(at)) == name for at, name in enumerate(self.header.headings))
        begins = pl.col("0").str.contains
        is_note = (filled == 1) & begins(_PROSE) & ~begins(_RECORD_IN_ONE_CELL) & (len(self.declared) > 1)
        if self.header.across and 0 not in self.header.values:  # such as the title of a second table
            is_note |= (filled == 1) & begins(r"\p{L}") & ~begins(_RECORD_IN_ONE_CELL)
        is_sum = begins(_SUM) & (filled < width)
        if 0 in self.declared and self.declared[0].type == "text":  # a series may be named "total"
            is_sum &= pl.any_horizontal(False, *(pl.col(str(at)) == "" for at in required))
        is_sum |= self.reshaper.is_sum()
        # Names match whatever their punctuation, so "# walleye" would count as walleye.
        is_commented = begins(_COMMENTED) & ~begins(_SPREADSHEET_ERROR) & ~pl.col("is_cut")
        return block.with_columns(is_note=is_note | is_sum, is_commented=is_commented).filter(
            filled > 0, ~is_header
        )

    def _gather_clues(self, distinct: dict[int, pl.DataFrame]) -> None:
        for position, column in self.declared.items():
            self.clues += cells.clues(distinct[position]["text"], column, self.sheet.separator)
        for position in self.extras:
            self.extra_clues += numbers.decimal_clues(
                distinct[position]["text"], self.sheet.separator, whole=False
            )

    def _habits(self) -> cells.Habits:
        decimal = numbers.decimal_mark(self.clues) or numbers.decimal_mark(self.extra_clues)
        orders = dates.likeliest_orders(Counter({order: self.clues[order] for order in dates.ORDERS}))
        return cells.Habits(
            self.options.decimal or decimal,
            (self.options.date_order,) if self.options.date_order else orders,
            stored=self.sheet.separator is None,
            counts_from_1904=self.sheet.layout().counts_from_1904,
        )

    def _constant(self, column: Column, value: object) -> pl.Expr:
        plain = ReadOptions()
        distinct = cells.meaningful(pl.Series([str(value).strip()]), column, plain)
        values, _ = cells.convert(distinct, column, plain, cells.Habits(".", dates.ORDERS, stored=True))
        if not values.count():
            raise limits.UnreadableError(
                f"cannot be read: its constant {column.name} = '{value}' is not a {column.type} value"
            )
        return pl.lit(self._as_names(values, column)[0], POLARS_TYPES[column.type])

    def _as_names(self, values: pl.Series, column: Column) -> pl.Series:
        """Raw tables are joined on their text, so each name gets one spelling."""
        is_name = column.type == "text" and column.name not in ("origin", self.table.extra_columns)
        return cells.as_names(values) if is_name and self.table in RAW_TABLES else values

    def _convert(
        self, block: pl.DataFrame, distinct: dict[int, pl.DataFrame]
    ) -> tuple[pl.DataFrame, list[pl.DataFrame]]:
        values, members, faults = dict(self.constants), [], []
        for position, column in (self.declared | self.extras).items():
            if position in self.declared:
                converted, found = cells.convert(distinct[position], column, self.options, self._habits())
                converted = self._as_names(converted, column)
            else:
                converted, found = cells.json_member(distinct[position], column, self._habits())
            lookup = pl.col(str(position)).replace_strict(
                distinct[position]["written"], converted, default=None
            )
            if position in self.declared:
                values[column.name] = lookup
            else:
                members.append(lookup)
            faults += [(position, column, fault) for fault in found if len(fault.texts)]
        if members and self.table.extra_columns:
            joined = pl.concat_str(members, separator=",", ignore_nulls=True)
            values[self.table.extra_columns] = pl.when(joined != "").then("{" + joined + "}")
        values |= {"line": pl.col("line"), "sheet": pl.lit(self.sheet.name)}
        # As a part of the date, 98 is 1998.
        is_year_of_date = self.header.positions.get("year") in self.header.composed.get("date", ())
        if (self.table is FISH or is_year_of_date) and "date" in values:
            values["year"] = pl.coalesce(
                values["date"].cast(pl.Date).dt.year(), values.get("year", pl.lit(None))
            )
        elif "date" in values and "year" not in values:
            values["year"] = values["date"].cast(pl.Date).dt.year()
        values |= self.reshaper.places
        schema = long_row_schema(self.table) | dict.fromkeys(self.reshaper.places, pl.String())
        block = block.select(
            *(values.get(name, pl.lit(None)).cast(kind).alias(name) for name, kind in schema.items()),
            _raw=pl.struct(pl.all()),
        )
        records = block.filter(~_raw("is_note"))
        if across := self.header.across:
            # What is wrong with a whole row is said once, and of no one heading.
            whole = block.filter(_raw("is_first")).drop("heading", across.headings)
            findings = list(self._row_findings(whole, whole.filter(~_raw("is_note"))))
            at = self.reshaper.cells_position
            records = records.filter(_raw(str(at)).is_in(distinct[at]["written"].implode()))
        else:
            findings = list(self._row_findings(block, records))
        for position, column, fault in faults:
            text = _raw(str(position))
            message = (
                pl.lit(f"{column.name} is '") + text.str.slice(0, 60) + pl.lit(f"', {fault.explanation}")
            )
            broken = records.filter(text.is_in(fault.texts.implode()))
            if across and column.name not in (across.headings, across.cells):
                broken = broken.unique("line", maintain_order=True).drop("heading", across.headings)
            findings.append(findings_for(broken, self.table, fault.rule, column.name, message, text))
        return records.drop("_raw").rechunk(), findings

    def _row_findings(self, block: pl.DataFrame, records: pl.DataFrame) -> Iterator[pl.DataFrame]:
        too_long = "has more cells than the header; put quotes around a value that holds the separator"
        unclosed = f"has a quotation mark that is not closed within {limits.MAX_LINES_IN_A_ROW} lines"
        for rows, flag, rule, message in (
            (block, "is_note", UNUSED_TEXT, "this line was taken for a note or a sum, and not read"),
            (records, "bad_quote", MALFORMED_ROW, unclosed),
            # Its cells are not where they should be, so it may be any stock's.
            (
                records.drop("stock", strict=False),
                "is_cut",
                MALFORMED_ROW,
                "lacks required cells; check its separators",
            ),
            (records, "is_long", MALFORMED_ROW, too_long),
            (records, "is_commented", MALFORMED_ROW, "begins with #; remove the mark, or else the row"),
            *((records, flag, MALFORMED_ROW, message) for flag, message in self.reshaper.faults.items()),
            (records, "is_short", SHORT_ROW, "has fewer cells than the header; the last were taken as blank"),
        ):
            if (broken := rows.filter(_raw(flag))).height:
                whole_row = _raw("cells").list.join(self.sheet.separator or ", ").str.slice(0, 200)
                yield findings_for(broken, self.table, rule, None, pl.lit(message), whole_row)


def _raw(name: str) -> pl.Expr:
    """A column of the block as it was before conversion, kept apart from the table's own names."""
    return pl.col("_raw").struct.field(name)
