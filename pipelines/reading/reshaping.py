"""Turns a block of a file's rows into rows with one cell for each of the table's columns."""

from collections import Counter
from collections.abc import Iterator

import polars as pl

from pipelines.reading import dates
from pipelines.reading.cells import code_key
from pipelines.reading.composed import composed_text
from pipelines.reading.header import Header
from pipelines.reading.options import ReadOptions, Shape
from pipelines.reading.sheet import Sheet
from pipelines.reading.sheet_layout import column_letters
from warehouse.schema import Column, Table
from warehouse.tables.lineage import ANNUAL_TABLES, amounts_of, joins_parts

_SUMMARY = r"(?i)\b((sub)?totals?|sum|mean|average|avg|median)\b"
_SUBTOTAL = r"(?i)^((\w+[ -]|sub)?totals?( \d{4})?|sum):?$"
_PERHAPS_SUBTOTAL = r"(?i)^(all( \w+)?|annual|year|ytd|combined|lake ?wide)$"
_ROW_OF_SUMS = ("total", "totals", "grand total", "sum", "mean", "average")
_MONTH_OR_NUMBER = r"(?i)^(\d|jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
_MONTH_NUMBER = r"^(0?[1-9]|1[0-2])$"
_YEAR_AND_MONTH = r"^(\d{4})-(?:0[1-9]|1[0-2])$"
# Two columns of the rows that are to be added up, about the cells that they are summed over.
STANDS_APART, LABEL = "_stands_apart", "_label"
MAY_BE_SUM = "may be a sum of other rows, and would then count twice; choose the rows with `where`"
_IS_GARBLED = pl.col("is_cut") | pl.col("is_long") | pl.col("bad_quote")


class Reshaper:
    """The columns that it makes stand at positions past the file's own."""

    def __init__(
        self, sheet: Sheet, header: Header, table: Table, options: ReadOptions, shape: Shape
    ) -> None:
        self.sheet, self.header, self.table, self.options, self.shape = sheet, header, table, options, shape
        names = [*header.composed, *((header.across.headings, header.across.cells) if header.across else ())]
        self.columns: dict[int, Column] = dict(enumerate(map(table.column, names), len(header.headings)))
        self.cells_position = max(self.columns, default=0)
        self.passed_over: Counter[tuple[str, str]] = Counter()  # rows that `where` left, by heading and value
        self.places = self._places()
        self.faults: dict[str, str] = {}  # the flags that it adds to rows, and what they mean
        if header.across:
            self.faults["is_unheaded"] = "has a value under no heading; name its column, or empty it"
        # Rows that are counted, such as fish, have no amount that could be a sum of the others.
        if shape.is_summed and (header.across or set(header.positions) & set(amounts_of(table))):
            self.faults["may_be_sum"] = MAY_BE_SUM
            self.places[STANDS_APART] = pl.when(STANDS_APART).then(pl.lit("yes"))
            if table in ANNUAL_TABLES:
                self.places[LABEL] = pl.concat_str(pl.lit(""), *map(str, header.unread), separator="\0")

    def _places(self) -> dict[str, pl.Expr]:
        """A record's `heading` and `cell`, which tell it from the others that its line may give."""
        if self.header.across:
            heading, letters = pl.col("_heading"), pl.col("_letters")
        elif self.shape.is_extract:
            positions, table = self.header.positions, self.table
            filled = [each.name for each in table.columns if each.name not in table.key]
            own = [
                positions[name]
                for name in (filled if joins_parts(table) else amounts_of(table))
                if name in positions
            ]
            heading = pl.lit(", ".join(self.header.headings[at] for at in own) or None, pl.String)
            letters = pl.lit(self._letters(own[0]) if own else None, pl.String)
        else:
            return {}
        return {"heading": heading, "cell": letters + pl.col("line").cast(pl.String)}

    def _letters(self, position: int) -> str | None:
        if self.sheet.name is None:
            return None
        return column_letters(self.sheet.layout().first_column + position + 1)

    def is_sum(self) -> pl.Expr:
        """Rows of totals or means, which in these shapes may have no blank cell."""
        header, tests = self.header, []
        if header.across or self.shape.is_summed:
            numbered = [
                header.positions[name] for name in ("year", "age", "date") if name in header.positions
            ]
            tests += [pl.col(str(at)).str.contains(_SUMMARY) for at in numbered]
        if header.across and "series" in header.positions:  # a row for each fleet, and one for them all
            coded = set(map(code_key, self.options.codes.get("series", ())))
            name = pl.col(str(header.positions["series"])).str.to_lowercase()
            is_total = name.is_in([each for each in _ROW_OF_SUMS if each not in coded])
            tests.append(is_total & ~is_total.all())
        if self.shape.is_summed:
            tests.append(self._stands_out(_SUBTOTAL))
        return pl.any_horizontal(False, *tests)

    def _stands_out(self, pattern: str) -> pl.Expr:
        """Whether a column that is summed over, such as the month, has this text here but not throughout."""
        found = [pl.col(str(at)).str.contains(pattern) for at in self.header.unread]
        return pl.any_horizontal(False, *(each & ~each.all() for each in found))

    def _stands_apart(self) -> pl.Expr:
        """Whether a column that is summed over is blank here, or has a word or a 13 among months."""
        tests = []
        for at in self.header.unread:
            cell = pl.col(str(at))
            for is_usual in (cell != "", *map(cell.str.contains, (_MONTH_OR_NUMBER, _MONTH_NUMBER))):
                tests.append(~is_usual & (is_usual.mean() > 0.5))
        return pl.any_horizontal(False, *tests)

    def reshape(self, block: pl.DataFrame) -> pl.DataFrame:
        for position, wanted in self.header.where.items():
            block = self._chosen(block, position, wanted)
        if "may_be_sum" in self.faults:
            block = block.with_columns(
                self._stands_apart().alias(STANDS_APART), may_be_sum=self._stands_out(_PERHAPS_SUBTOTAL)
            )
        for (at, column), parts in zip(self.columns.items(), self.header.composed.values(), strict=False):
            text = composed_text([pl.col(str(part)) for part in parts], column, self.options)
            block = block.with_columns(text.alias(str(at)))
        block = block.with_columns(self._plain_keys(block))
        return self._lengthened(block) if self.header.across else block

    def _plain_keys(self, block: pl.DataFrame) -> Iterator[pl.Expr]:
        """The age in `7+` or `Age 2` down the side of a table, and the year in a date."""
        made = zip(self.header.composed, self.columns, strict=False)
        for name, at in (self.header.positions | dict(made)).items():
            cell = pl.col(str(at))
            if not self.shape.is_extract or name in self.options.codes:
                continue
            if name == "age" and "age" in self.table.key and not self.shape.is_summed:
                yield cell.str.replace(r"(?i)^(?:age[ _-]?)?(\d+) ?\+?$", "${1}")
            elif name == "year":
                # Unless rows are added up, 2011-12 is likelier a season than a month.
                cell = cell.str.replace(_YEAR_AND_MONTH, "${1}") if self.shape.is_summed else cell
                orders = (self.options.date_order,) if self.options.date_order else dates.ORDERS
                years = dates.years_of(block[str(at)], orders)
                yield cell.replace(years) if years else cell

    def _chosen(self, block: pl.DataFrame, position: int, wanted: tuple[str, ...]) -> pl.DataFrame:
        """A garbled row stays, to be reported: its cells may not be where they belong."""
        keys, cell = set(map(code_key, wanted)), pl.col(str(position))
        texts = pl.Series(
            [text for text in block[str(position)].unique() if code_key(text) in keys], dtype=pl.String
        )
        is_kept = cell.is_in(texts.implode()) | _IS_GARBLED
        for text, count in block.filter(~is_kept, ~pl.col("is_note")).group_by(cell).len().rows():
            self.passed_over[self.header.headings[position], text] += count
        return block.filter(is_kept)

    def _lengthened(self, block: pl.DataFrame) -> pl.DataFrame:
        """A row for each cell under the headings across, in the order of the file."""
        header, values = self.header, self.header.values
        taken = {
            *header.positions.values(),
            *header.where,
            *(at for own in header.composed.values() for at in own),
        }
        nameless = [
            at for at, heading in enumerate(header.headings) if at and not heading and at not in taken
        ]
        block = block.with_columns(
            is_unheaded=pl.any_horizontal(False, *(pl.col(str(at)) != "" for at in nameless))
        )
        is_reported = _IS_GARBLED | pl.any_horizontal("is_note", "is_commented", "is_short", *self.faults)
        headings = pl.DataFrame(
            {
                str(self.cells_position - 1): list(values.values()),
                "_heading": [header.headings[at] for at in values],
                "_letters": pl.Series([self._letters(at) for at in values], dtype=pl.String),
                "is_first": [at == min(values) for at in values],
            }
        )
        cells = block.select(pl.concat_list(map(str, values)).alias(str(self.cells_position)))
        return (
            block.drop(map(str, values))
            .with_columns(cells=pl.when(is_reported).then("cells"))  # or each cell would copy its whole row
            .join(headings, how="cross", maintain_order="left_right")
            .with_columns(cells.to_series().explode().head(block.height * len(values)))
        )
