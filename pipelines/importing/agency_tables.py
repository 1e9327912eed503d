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
from pipelines.project.files import is_record_file
from pipelines.reading import limits
from pipelines.reading.options import ReadOptions
from pipelines.reading.reader import read_table
from quality.rows import row_schema
from quality.rules import reading as reading_rules
from quality.spelling import fold
from warehouse.catalog import tables_of
from warehouse.schema import Column, ColumnType, Table

_SUFFIXES = (".dbf", ".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".parquet")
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
    group.add_argument("--encoding", metavar="NAME", help="such as windows-1252")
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
    folder: Path
    options: ReadOptions
    notes: list[str] = field(default_factory=list)
    opened: set[Path] = field(default_factory=set)

    @classmethod
    def open(cls, source: Path, reading: Mapping[str, Any]) -> Self:
        if not source.is_dir():
            raise SettingsError(f"{source} is a file. Name the folder that holds it and the other tables.")
        try:
            return cls(source, ReadOptions(**reading))
        except ValidationError as error:
            raise SettingsError(error.errors()[0]["msg"].removeprefix("Value error, ")) from None

    def _table_files(self) -> list[Path]:
        paths = sorted(self.folder.iterdir())
        return [path for path in paths if path.suffix.lower() in _SUFFIXES and is_record_file(path.name)]

    def all_notes(self) -> list[str]:
        """The notes so far, and the files not read, since a table that may be absent may be misnamed."""
        unread = ", ".join(path.name for path in self._table_files() if path not in self.opened)
        return [*dict.fromkeys(self.notes), *([f"Files not imported: {unread}."] if unread else [])]

    def find(self, name: str) -> Path | None:
        """The file whose name ends with the table's, as FN121.DBF and lea_ia18_093_fn121.csv do."""
        paths = [path for path in self._table_files() if fold(path.stem).endswith(fold(name))]
        if len(paths) > 1:
            names = " and ".join(path.name for path in paths)
            raise SettingsError(f"{self.folder} holds {name} more than once: {names}. Leave one there.")
        return paths[0] if paths else None

    def read(self, table: Table, needed: bool = True) -> pl.DataFrame:
        """The typed rows, each with its `origin`. A cell that cannot be read stops the import."""
        path = self.find(table.name)
        if path is None:
            if needed:
                raise SettingsError(f"{self.folder} has no {table.name} table, as a DBF, CSV or Excel file.")
            return pl.DataFrame(schema=row_schema(table)).drop("line").rename({"sheet": "origin"})
        self.opened.add(path)
        if path.stat().st_size > limits.MAX_FILE_BYTES:
            raise SettingsError(f"{path} is past the limit of {limits.MAX_FILE_BYTES:,} bytes; split it.")
        if path.suffix.lower() == ".dbf":
            data = dbf_as_csv(path, self.options.encoding)
            options = self.options.model_copy(
                update={"encoding": "utf-8", "separator": ",", "header_line": 1}
            )
            place = pl.format("{} record {}", pl.lit(path.name), pl.col("line") - 1)
        else:
            data, options = path.read_bytes(), self.options
            place = pl.concat_str(
                pl.lit(path.name), "sheet", pl.format("line {}", "line"), separator=" ", ignore_nulls=True
            )
        rows, findings = read_table(data, path.name.removesuffix(path.suffix), table, options)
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
