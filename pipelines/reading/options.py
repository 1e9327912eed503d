"""The `[[files]]` and `[[extracts]]` entries of percid.toml: how an agency's files map to a table."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, field_validator

from pipelines.reading.units import conversion
from quality.spelling import fold, path_matches, suggestion
from warehouse.schema import Table
from warehouse.tables.lineage import amounts_of

Scalar = str | bool | int | float


class ReadOptions(BaseModel):
    """How to read one file. What is left unset is worked out from the file."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    columns: dict[str, str] = {}
    """For a column of the table, the file's heading, as in `{ year = "YR" }`."""
    constants: dict[str, Scalar | datetime.date | datetime.datetime | datetime.time] = {}
    """A value for a column that the file lacks, in the table's own unit. A file that has the column keeps its
    values."""
    codes: dict[str, dict[str, Scalar]] = {}
    """For a column, each code's value, as in `{ stock = { 334 = "walleye" } }`; `""` makes it blank. Case and
    leading zeros do not matter."""
    units: dict[str, str | Annotated[float, Field(gt=0, allow_inf_nan=False)]] = {}
    """For a column, the file's unit or a factor to multiply by, as in `{ weight_kg = "lb" }`. If `columns`
    maps it too, a file with the table's own heading instead is refused."""

    ignore_columns: tuple[str, ...] = ()
    """Headings to pass over without a finding."""
    missing: tuple[str | int | float, ...] = ()
    """More marks for a blank, such as -999."""
    encoding: str | None = None
    """The text encoding, such as `"cp850"`. A byte-order mark overrides it."""
    separator: str | None = None
    """The character between cells, or `"tab"`."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    """The order of day, month and year in dates."""
    sheet: str | None = None
    """The one sheet of a workbook to read."""
    header_line: Annotated[int, Field(ge=1)] | None = None
    """The line that holds the headings."""

    @field_validator("encoding")
    @classmethod
    def _is_known(cls, name: str | None) -> str | None:
        try:
            "a".encode(name or "utf-8")
        except (LookupError, UnicodeError):
            raise ValueError(f"there is no encoding '{name}'; try utf-8, utf-16 or windows-1252") from None
        return name

    @field_validator("separator")
    @classmethod
    def _is_one_character(cls, mark: str | None) -> str | None:
        mark = "\t" if mark in ("tab", "\\t") else mark
        if mark is not None and (len(mark) != 1 or mark in '"\r\n' or mark.isalnum()):
            raise ValueError('the separator must be one punctuation mark, a space, or "tab"')
        return mark


class FileSettings(ReadOptions):
    """How to read some of a table's files.

    What is left out is worked out from the file. Where several entries apply they are merged, and the later
    one wins.
    """

    table: str
    """The record table."""
    pattern: str = "*"
    """The end of the files' paths, in any letter case, with `*` and `?` as wildcards."""

    def fits(self, table_name: str, relative_path: str) -> bool:
        folder = f"records/{table_name}/"
        path = relative_path.replace("\\", "/").removeprefix(folder)
        # A pattern such as "a*" is meant for files, and must not match the table's own folder.
        subject = folder + path if table_name + "/" in self.pattern.replace("\\", "/") else path
        return self.table == table_name and path_matches(subject, self.pattern)


class Across(BaseModel):
    """A wide table, such as one with years down and fleets across."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    headings: str
    """The table's column that the headings give, such as `"series"`. Where `codes` lists the headings, only
    those are taken. Otherwise all are taken that name no column and are no total or mean."""
    cells: str
    """The table's column that the cells give, such as `"total"`."""


class Shape(NamedTuple):
    """How a file's rows differ from the table's."""

    composed: Mapping[str, tuple[str, ...]] = {}  # the headings that together give a column
    across: Across | None = None
    where: Mapping[str, tuple[str, ...]] = {}
    is_summed: bool = False
    is_extract: bool = False


AS_DECLARED = Shape()


class Extract(ReadOptions):
    """Takes rows for one table from files anywhere in the project. Each entry stands alone."""

    table: str
    """The record table."""
    file: str = Field(min_length=1)
    """A path from the project's folder, in any letter case. It may hold `*`, `?`, and `**` for any number of
    folders. It is an error if it fits no file."""
    columns: dict[str, str | tuple[str, ...]] = {}  # type: ignore[assignment]
    """For a column of the table, the file's heading. A list of headings makes a date (year, month, day) or
    one name, whose parts are joined with `|`, without leading zeros."""
    across: Across | None = None
    """Reads a wide table."""
    where: dict[str, Scalar | tuple[Scalar, ...]] = {}
    """Keeps only the rows with that value, or one of a list, under the file's heading, as in `{ fate =
    "landed" }`."""
    combine: Literal["sum"] | None = None
    """Adds up the rows that have one key, over all the entry's sheets and files."""

    @property
    def shape(self) -> Shape:
        single = self.options.columns
        composed = {name: _listed(given) for name, given in self.columns.items() if name not in single}
        where = {heading: _listed(wanted) for heading, wanted in self.where.items()}
        return Shape(composed, self.across, where, self.combine == "sum", is_extract=True)

    @property
    def options(self) -> ReadOptions:
        """All but the shape. A heading that gives a second column does so as a key of one part."""
        single: dict[str, str] = {}
        for name, given in self.columns.items():
            taken = {fold(each) for each in single.values()} | ({"date"} if name == "year" else set())
            if len(parts := _listed(given)) == 1 and fold(parts[0]) not in taken:
                single[name] = parts[0]
        return ReadOptions(
            **{key: getattr(self, key) for key in ReadOptions.model_fields} | {"columns": single}
        )


def _listed(given: Scalar | tuple[Scalar, ...]) -> tuple[str, ...]:
    return tuple(map(str, given)) if isinstance(given, tuple) else (str(given),)


def options_for(entries: Sequence[FileSettings], table_name: str, relative_path: str) -> ReadOptions:
    """Merge every entry that matches. A later one overrides an earlier one, column by column."""
    merged: dict[str, Any] = {}
    for entry in entries:
        if entry.fits(table_name, relative_path):
            for key in entry.model_fields_set - {"table", "pattern"}:
                value = getattr(entry, key)
                merged[key] = merged.get(key, {}) | value if isinstance(value, dict) else value
    return ReadOptions(**merged)


def settings_problems(entries: Sequence[FileSettings | Extract], tables: Mapping[str, Table]) -> list[str]:
    """What is wrong with the entries, given the record tables that exist."""
    problems = []
    for number, entry in enumerate(entries, start=1):
        if entry.table not in tables:
            found = [f"there is no table '{entry.table}'; {suggestion(entry.table, tables)}"]
        elif isinstance(entry, Extract):
            found = list(extract_problems(entry, tables[entry.table]))
        else:
            found = list(option_problems(entry, tables[entry.table]))
        kind = "extracts" if isinstance(entry, Extract) else "files"
        problems += [f"[[{kind}]] entry {number}: {problem}" for problem in found]
    return problems


def extract_problems(extract: Extract, table: Table) -> Iterator[str]:
    if unfilled := [key for key, value in extract.model_dump().items() if "FILL IN" in str(value)]:
        yield from (f"`{key}` still says FILL IN" for key in unfilled)  # as `percid map` leaves it
        return
    yield from option_problems(extract.options, table)
    types = {column.name: column.type for column in table.columns}
    for name, headings in extract.shape.composed.items():
        if name not in types:
            yield f"columns: {table.name} has no column '{name}'; {suggestion(name, types)}"
        elif not headings:
            yield f"columns: {name} has no heading"
        elif types[name] == "date" and len(headings) not in (1, 3):
            yield f"columns: {name} takes one heading, or three: the year, the month and the day"
        elif types[name] not in ("date", "text") and len(headings) > 1:
            yield f"columns: {name} takes one heading; only a date or a name is made of several"
    if across := extract.across:
        for name in (across.headings, across.cells):
            if name not in types:
                yield f"across: {table.name} has no column '{name}'; {suggestion(name, types)}"
            elif name in extract.columns or name in extract.constants:
                yield f"across: it gives {name}, so leave that out of `columns` and `constants`"
        if across.headings in types and across.headings not in table.key and table.name != "fish":
            yield f"across: the headings must give one of {', '.join(table.key)}"
        elif across.headings == across.cells:
            yield "across: the headings and the cells must give different columns"
    yield from (f"where: '{heading}' has no value" for heading, own in extract.where.items() if own == ())
    if extract.combine and not amounts_of(table):
        yield f"combine: {table.name} has no catch, count or effort to add up"


def option_problems(options: ReadOptions, table: Table) -> Iterator[str]:
    names = [column.name for column in table.columns]
    for key in ("columns", "constants", "codes", "units"):
        for name, value in getattr(options, key).items():
            if name in names:
                continue
            if key == "columns" and value in names:
                yield f'columns: write the heading on the right, as in {value} = "{name}"'
            else:
                yield f"{key}: {table.name} has no column '{name}'; {suggestion(name, names)}"
    if len({fold(header) for header in options.columns.values()}) < len(options.columns):
        yield "columns: two columns are read from one heading"
    for name, unit in options.units.items():
        if name not in names:
            continue
        if table.column(name).type not in ("number", "integer"):
            yield f"units: {name} is not a number"
            continue
        try:
            conversion(unit, table.column(name).unit)
        except ValueError as error:
            yield f"units: {name}: {error}"
