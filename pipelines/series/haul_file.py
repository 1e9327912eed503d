"""Reads the columns that a formula names from a file of hauls, with no project around it."""

import re
from pathlib import Path

import polars as pl

from assessment.indices.sets import PLACE
from assessment.settings.sources.formula import Formula
from pipelines.errors import HeldBackError, SettingsError
from pipelines.reading.cells import MISSING_NUMBER_MARKS, NAME_COLUMNS
from pipelines.reading.options import ReadOptions
from pipelines.reading.reader import ReadResult, read_table
from quality.rules.reading import UNUSED_COLUMN
from warehouse.schema import Column, Table

MAX_BYTES = 200_000_000
MAX_FINDINGS_SHOWN = 10

# The reader gives these names a meaning of its own. It ignores spaces in a heading, so a space frees them.
_RESERVED = ("line", "sheet", "file", "year", "age", "value", *NAME_COLUMNS)
_LOOKS_NUMERIC = r"^[-+\u2212]?[\d.,' ]*\d[\d.,]*([eE][-+]?\d+)?$"


def read_hauls(
    path: Path, formula: Formula, index_columns: list[str], options: ReadOptions
) -> tuple[pl.DataFrame, list[str]]:
    """The hauls, and warnings about the file."""
    if not path.is_file():
        raise SettingsError(f"There is no file {path}.")
    if path.stat().st_size > MAX_BYTES:
        raise HeldBackError(f"{path} is past the limit of {MAX_BYTES:,} bytes.")
    data = path.read_bytes()
    names = {name: f"{name} " if name in _RESERVED else name for name in formula.columns}

    def read(numeric: set[str]) -> ReadResult:
        columns = tuple(
            Column(declared, "number" if name in numeric else "text", "", required=True)
            for name, declared in names.items()
        )
        return read_table(data, path.name, Table("hauls", "record", "", columns), options)

    # Nothing declares the columns' types, so a first reading as text tells which hold numbers.
    texts = read(set()).rows
    factors = {*index_columns, *formula.grouping_columns, *formula.factors}
    numeric = {
        name
        for name, declared in names.items()
        if name in (formula.response.column, formula.effort)
        or (name not in factors and _is_mostly_numeric(texts[declared]))
    }
    rows, findings = read(numeric)
    findings = findings.filter(pl.col("rule") != UNUSED_COLUMN.name)
    if errors := _sentences(path, findings.filter(severity="error")):
        raise (SettingsError if re.search("has no (column|sheet)", errors[0]) else HeldBackError)(
            "\n".join(errors)
        )
    warnings = _sentences(path, findings)
    if len(sheets := rows["sheet"].unique(maintain_order=True)) > 1:
        warnings.append(f"{path}: read the sheets {', '.join(sheets)} together; --sheet reads only one")
    place = pl.concat_str(
        pl.format("sheet {}", "sheet"), pl.format("line {}", "line"), separator=" ", ignore_nulls=True
    )
    return rows.select(
        place.alias(PLACE), *(pl.col(declared).alias(name) for name, declared in names.items())
    ), warnings


def _is_mostly_numeric(texts: pl.Series) -> bool:
    texts = texts.filter(~texts.str.to_lowercase().is_in(MISSING_NUMBER_MARKS))
    return bool(texts.str.contains(_LOOKS_NUMERIC).sum() > texts.count() / 2)


def _sentences(path: Path, findings: pl.DataFrame) -> list[str]:
    sentences = []
    for found in findings.head(MAX_FINDINGS_SHOWN).iter_rows(named=True):
        where = [f"{word} {found[word]}" for word in ("sheet", "line") if found[word] is not None]
        sentences.append(f"{', '.join([str(path), *where])}: {_for_the_command_line(found['message'])}")
    if findings.height > MAX_FINDINGS_SHOWN:
        sentences.append(f"... and {findings.height - MAX_FINDINGS_SHOWN:,} more")
    return sentences


def _for_the_command_line(message: str) -> str:
    """The reader's advice is about percid.toml, for which this command has flags."""
    cause = re.sub(r"(;|\. Under) [^;]*\[\[files\]\].*", "", message, flags=re.DOTALL)
    advice = message.removeprefix(cause)
    flags = [f"--{flag}" for flag in ("missing", "decimal", "sheet", "encoding") if flag in advice]
    return " ".join(cause.split()).replace(" ,", ",") + (f"; see {flags[0]}" if flags else "")
