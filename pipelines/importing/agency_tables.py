"""Reads an agency's folder of tables, and writes percid's records from them."""

import argparse
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self, cast

import polars as pl
from pydantic import ValidationError

from pipelines.errors import SettingsError
from pipelines.importing.dbf import dbf_as_csv
from pipelines.importing.source_files import SourceFile, files_in
from pipelines.reading.options import ReadOptions
from pipelines.reading.reader import read_table
from quality.rows import long_row_schema
from quality.rules import reading as reading_rules
from quality.spelling import fold
from warehouse.catalog import tables_of
from warehouse.schema import Column, ColumnType, Table

_SUFFIXES = (".dbf", ".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".parquet")
_UNREAD_SUFFIXES = (".xlsb", ".ods", ".rds", ".rdata", ".gz", ".zip", ".dat")
_MIN_TELLING_COLUMNS = 3  # a table that needs fewer would fit almost any file
# For each table that an import can do without, what it would have given.
_MISSING_WITHOUT = {
    "WB_LengthWeight": "the lengths and weights of all fish",
    "WB_WaterQuality": "the tows' temperatures and oxygen",
    "FN011": "the creel's method and description",
    "FN023": "the days of the week of each day type",
    "FN025": "the holidays",
    "FN026_Subspace": "the strata of the subspaces",
    "FN122": "the lengths of the nets' panels",
    "FN125": "the lengths, weights and ages of all fish",
    "FN127": "the age readings",
}
_MAX_FAULTS_SHOWN = 10
# The reader's advice speaks of percid.toml, which an import does not read.
_ADVICE = {
    r'set decimal = "\." or "," under \[\[files\]\]': "give --decimal",
    r"set date_order = .*": "give --date-order",
    r"(list it in `missing`|use `missing` or `codes`) under \[\[files\]\]": "name it with --missing",
    r"name its encoding under \[\[files\]\].*": "give --encoding",
    r"\. Under \[\[files\]\].*|; [^;]*\[\[files\]\].*": "",
}


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("for files that can be read in two ways")
    group.add_argument("--date-order", choices=("dmy", "mdy", "ymd"), help="the order of day, month and year")
    group.add_argument("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark: . or ,")
    group.add_argument("--encoding", metavar="NAME", help="the text encoding, such as windows-1252")
    group.add_argument("--missing", action="append", default=[], metavar="MARK", help="a mark for a blank")


def layout(name: str, needs: str, **names_by_type: str) -> Table:
    """The columns that an import reads from one of the agency's tables, as names with spaces between.

    The table must have those in `needs`, which are text unless they are listed under another type.
    """
    types = dict.fromkeys(needs.split(), "text")
    types |= {each: kind for kind, names in names_by_type.items() for each in names.split()}
    columns = (
        Column(each, cast(ColumnType, kind), "", each in needs.split()) for each, kind in types.items()
    )
    return Table(name, "record", "", tuple(columns))


@dataclass
class AgencyFolder:
    folder: Path  # or an archive
    files: list[SourceFile]
    options: ReadOptions
    notes: list[str] = field(default_factory=list)
    opened: dict[Table, SourceFile | None] = field(default_factory=dict)  # None for a table that is absent

    @classmethod
    def open(cls, source: Path, reading: Mapping[str, Any]) -> Self:
        try:
            return cls(source, files_in(source), ReadOptions(**reading))
        except ValidationError as error:
            raise SettingsError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None

    def _table_files(self) -> list[SourceFile]:
        return [file for file in self.files if file.path.suffix.lower() in _SUFFIXES]

    def all_notes(self) -> list[str]:
        """The notes so far, and the files not read, since a table that may be absent may be misnamed."""
        unread = [file for file in self.files if file not in self.opened.values()]
        listed = [file.path.name for file in unread if file.path.suffix.lower() in (*_SUFFIXES, ".zip")]
        notes = [
            *dict.fromkeys(self.notes),
            *([f"Files not imported: {', '.join(listed)}."] if listed else []),
        ]
        for file in unread:
            if table := self._likeliest_table(file, list(self.opened)):
                notes.append(_left_out(file, table, self.opened[table]))
        return notes

    def _likeliest_table(self, file: SourceFile, tables: list[Table]) -> Table | None:
        """By its name, or else by its headings."""
        if file.path.suffix.lower() not in (*_SUFFIXES, *_UNREAD_SUFFIXES):
            return None
        for table in tables:
            if _is_named_like(file.path.stem, table.name):
                return table
        if re.search(r"fn\d{3}", fold(file.path.stem)):  # another of FishNet's many tables
            return None
        fitting = [
            table for table in tables if _needs(table) >= _MIN_TELLING_COLUMNS and self._fits(file, table)
        ]
        return max(fitting, key=_needs, default=None)

    def _fits(self, file: SourceFile, table: Table) -> bool:
        try:
            data, options, _ = self._contents(file)
        except (SettingsError, OSError):
            return False
        return not read_table(data, file.path.stem, table, options).rows.is_empty()

    def find(self, name: str) -> SourceFile | None:
        """The file whose name ends with the table's, as FN121.DBF and lea_ia18_093_fn121.csv do."""
        files = [file for file in self._table_files() if fold(file.path.stem).endswith(fold(name))]
        if len(files) > 1:
            names = " and ".join(file.path.relative_to(self.folder).as_posix() for file in files)
            raise SettingsError(f"{self.folder} holds {name} more than once: {names}. Leave one there.")
        return files[0] if files else None

    def _contents(self, file: SourceFile) -> tuple[bytes, ReadOptions, pl.Expr]:
        """What the reader is given, and how a row's place is named."""
        name = pl.lit(file.path.name)
        if file.path.suffix.lower() != ".dbf":
            place = pl.concat_str(
                name, "sheet", pl.format("line {}", "line"), separator=" ", ignore_nulls=True
            )
            return file.read(), self.options, place
        options = self.options.model_copy(update={"encoding": "utf-8", "separator": ",", "header_line": 1})
        data = dbf_as_csv(file.read(), file.path, self.options.encoding)
        return data, options, pl.format("{} record {}", name, pl.col("line") - 1)

    def read(self, table: Table, needed: bool = True) -> pl.DataFrame:
        """The typed rows, each with its `origin`. A cell that cannot be read stops the import."""
        file = self.opened[table] = self.find(table.name)
        if file is None:
            if needed:
                unread = [each for each in self.files if each not in self.opened.values()]
                alike = [each.path.name for each in unread if self._likeliest_table(each, [table])]
                hint = f" If {alike[0]} is that table, make its name end with {table.name}." if alike else ""
                raise SettingsError(
                    f"{self.folder} has no {table.name} table, as a DBF, CSV or Excel file.{hint}"
                )
            return pl.DataFrame(schema=long_row_schema(table)).drop("line").rename({"sheet": "origin"})
        path = file.path
        data, options, place = self._contents(file)
        rows, findings = read_table(data, path.stem, table, options)
        is_cut_short = (
            (pl.col("rule") == reading_rules.SHORT_ROW.name)
            & (pl.col("line") == (rows["line"].max() or 0))
            & (not data.rstrip(b"\0").endswith((b"\n", b"\r")))
        )
        self._judge(
            findings.with_columns(
                place=pl.when(pl.col("line") > 1).then(place).otherwise(pl.lit(path.name)),
                severity=pl.when(is_cut_short).then(pl.lit("error")).otherwise("severity"),
                message=pl.when(is_cut_short).then(pl.lit("the file is cut short")).otherwise("message"),
            )
        )
        if needed and rows.is_empty():  # absent catches would all count as zeros
            raise SettingsError(f"Nothing was imported: {path} has no rows.")
        return rows.with_columns(origin=place).drop("line", "sheet")

    def _judge(self, findings: pl.DataFrame) -> None:
        # Agencies add columns freely, and SIDEP1 is no misspelling of SIDEP0.
        about_columns = [reading_rules.MISSPELT_COLUMN.name, reading_rules.UNUSED_COLUMN.name]
        unread = findings.filter(pl.col("rule").is_in(about_columns)).drop_nulls("value")
        findings = findings.filter(~pl.col("rule").is_in(about_columns))
        if (errors := findings.filter(severity="error")).height:
            lines = [f"  {each}" for each in _sentences(errors)]
            raise SettingsError("\n".join([f"Nothing was imported from {self.folder}:", *lines]))
        self.notes += _sentences(findings.filter(~pl.col("message").str.ends_with("but no rows")))
        if unread.height:
            headings = ", ".join(unread["value"].unique(maintain_order=True))
            self.notes.append(f"{unread['table'][0]}: columns not imported: {headings}.")

    def note_rows(self, rows: pl.DataFrame, what: str) -> None:
        """Say what was done to some rows, if there are any."""
        if rows.height:
            count = "1 row" if rows.height == 1 else f"{rows.height:,} rows"
            self.notes.append(f"{what} ({count}, from {rows['origin'][0]}).")


def _is_named_like(stem: str, table_name: str) -> bool:
    """As "FN127 (1)" is like FN127, and WB_LW like WB_LengthWeight. FN121_Limno is a table of its own."""
    initials = re.sub("[a-z]", "", table_name)
    return bool(re.search(rf"({fold(table_name)}|^{fold(initials)})(copy|old|new|final|v?\d|$)", fold(stem)))


def _needs(table: Table) -> int:
    return sum(column.required for column in table.columns)


def _left_out(file: SourceFile, table: Table, read_instead: SourceFile | None) -> str:
    lead = f"Warning: {file.path.name} looks like the table {table.name}, but was not imported"
    if read_instead:
        return f"{lead}, so any rows that it has beyond those of {read_instead.path.name} are missing."
    suffix = file.path.suffix if file.path.suffix.lower() in _SUFFIXES else ".csv"
    return (
        f"{lead}, so {_MISSING_WITHOUT.get(table.name, 'its rows')} are missing. "
        f"Save it as {table.name}{suffix}, and import again."
    )


def _sentences(findings: pl.DataFrame) -> list[str]:
    sentences = []
    for place, message in findings.select("place", "message").head(_MAX_FAULTS_SHOWN).iter_rows():
        for advice, option in _ADVICE.items():
            message = re.sub(advice, option, message)
        sentences.append(f"{place}: {message}.")
    more = findings.height - len(sentences)
    return sentences + ([f"... and {more:,} more."] if more else [])


def refuse_rows(rows: pl.DataFrame, why: str) -> None:
    """Stop at rows that could only be imported by a guess."""
    if rows.height:
        more = f" So do {rows.height - 1:,} more." if rows.height > 1 else ""
        raise SettingsError(f"Nothing was imported: {rows['origin'][0]} {why}.{more}")


def record_files(name: str, tables: Mapping[str, pl.DataFrame]) -> dict[str, str]:
    """A CSV file for each table that has rows: its declared columns, then any covariates."""
    texts = {}
    for table_name, rows in tables.items():
        declared = {column.name: column for column in tables_of("record")[table_name].columns}
        needed = [
            each for each in declared if each in rows and (declared[each].required or rows[each].count())
        ]
        covariates = [each for each in rows.columns if each not in declared and rows[each].count()]
        if rows.height:
            texts[f"records/{table_name}/{name}.csv"] = rows.select(*needed, *covariates).write_csv(
                time_format="%H:%M:%S", float_scientific=False
            )
    return texts


def how_to_use(stock: str | None, kind: str, programs: list[str]) -> list[str]:
    """Raw records name a program and a species, never a stock, so --stock can only show the way."""
    lines = [f'  records = {{ kind = "{kind}", program = "{program}" }}' for program in programs]
    where = f"stocks/{stock}.toml" if stock else "a stock file"
    lead = f"These records belong to no one stock. To fit them, give a series in {where}:"
    return ["\n".join([lead, *lines])] if lines else []
