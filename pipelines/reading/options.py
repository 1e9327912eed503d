"""The `[[files]]` entries of percid.toml: how an agency's files map to a table."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

from pipelines.reading.units import conversion
from quality.spelling import fold, path_matches, suggestion
from warehouse.schema import Table

Scalar = str | bool | int | float


class ReadOptions(BaseModel):
    """How to read one file. What is left unset is worked out from the file."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    # These four are keyed by the table's own column names.
    columns: dict[str, str] = {}
    constants: dict[str, Scalar | datetime.date | datetime.datetime | datetime.time] = {}
    codes: dict[str, dict[str, Scalar]] = {}
    units: dict[str, str | Annotated[float, Field(gt=0, allow_inf_nan=False)]] = {}

    ignore_columns: tuple[str, ...] = ()
    missing: tuple[str | int | float, ...] = ()
    encoding: str | None = None
    separator: str | None = None
    decimal: Literal[".", ","] | None = None
    date_order: Literal["dmy", "mdy", "ymd"] | None = None
    sheet: str | None = None
    header_line: Annotated[int, Field(ge=1)] | None = None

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
    """One `[[files]]` entry: options for the files of `table` whose path ends with `pattern`."""

    table: str
    pattern: str = "*"

    def fits(self, table_name: str, relative_path: str) -> bool:
        folder = f"records/{table_name}/"
        path = relative_path.replace("\\", "/").removeprefix(folder)
        # A pattern such as "a*" is meant for files, and must not match the table's own folder.
        subject = folder + path if table_name + "/" in self.pattern.replace("\\", "/") else path
        return self.table == table_name and path_matches(subject, self.pattern)


def options_for(entries: Sequence[FileSettings], table_name: str, relative_path: str) -> ReadOptions:
    """Merge every entry that matches. A later one overrides an earlier one, column by column."""
    merged: dict[str, Any] = {}
    for entry in entries:
        if entry.fits(table_name, relative_path):
            for key in entry.model_fields_set - {"table", "pattern"}:
                value = getattr(entry, key)
                merged[key] = merged.get(key, {}) | value if isinstance(value, dict) else value
    return ReadOptions(**merged)


def settings_problems(entries: Sequence[FileSettings], tables: Mapping[str, Table]) -> list[str]:
    """What is wrong with the entries, given the record tables that exist."""
    problems = []
    for number, entry in enumerate(entries, start=1):
        if entry.table in tables:
            found = list(option_problems(entry, tables[entry.table]))
        else:
            found = [f"there is no table '{entry.table}'; {suggestion(entry.table, tables)}"]
        problems += [f"[[files]] entry {number}: {problem}" for problem in found]
    return problems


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
