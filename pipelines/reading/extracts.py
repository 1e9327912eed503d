"""Reads the files of one `[[extracts]]` entry."""

import hashlib
import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import polars as pl

from pipelines.reading.options import Extract
from pipelines.reading.reader import Unread, read_shaped
from pipelines.reading.summing import summed
from quality.findings import combine, finding
from quality.rows import long_row_schema
from quality.rules.reading import PARTLY_READ, UNUSED_TEXT
from quality.spelling import fold, nearest
from warehouse.schema import Table
from warehouse.tables.ledger import PLACE_IN_LINE

MAX_NAMED = 8


class ExtractResult(NamedTuple):
    rows: pl.DataFrame  # the declared columns, then `line`, `sheet`, `heading`, `cell` and `also_from`
    findings: pl.DataFrame
    notes: list[str]  # the columns and rows that were passed over


def read_extract(data: bytes, file_name: str, table: Table, extract: Extract) -> ExtractResult:
    """Read one file. Bad input never raises: a cell, row or file that cannot be read is a finding."""
    return read_together({file_name: data}, table, extract)[file_name]


def read_together(files: Mapping[str, bytes], table: Table, extract: Extract) -> dict[str, ExtractResult]:
    """Read files whose rows may be added up together. A sum goes with the file of its first sound row."""
    schema = long_row_schema(table) | {column.name: pl.String() for column in PLACE_IN_LINE}
    all_rows, all_findings, notes = [], [], {}
    for name, data in files.items():
        (rows, findings), unread = read_shaped(data, name, table, extract.options, extract.shape)
        rows = pl.concat([pl.DataFrame(schema=schema), rows], how="diagonal")
        slips = combine(_filter_findings(extract, unread, rows.height))
        all_findings += [findings, slips.with_columns(table=pl.lit(table.name), file=pl.lit(name))]
        all_rows.append(
            rows.with_columns(file=pl.lit(name), file_hash=pl.lit(hashlib.sha256(data).hexdigest()))
        )
        notes[name] = list(_notes(unread))
    rows, findings = pl.concat(all_rows), combine(all_findings)
    if extract.combine:
        rows, findings = summed(rows, findings, table, extract.constants)
    findings = findings.with_columns(
        pl.col("message").str.replace_all("[[files]]", "[[extracts]]", literal=True)
    )
    return {
        name: ExtractResult(
            rows.filter(file=name).select(list(schema)), findings.filter(file=name), notes[name]
        )
        for name in files
    }


def _notes(unread: Unread) -> Iterator[str]:
    if unread.headings:
        yield f"columns not read: {', '.join(dict.fromkeys(unread.headings))}"
    if unread.rows:
        yield f"rows left out by `where`: {unread.rows.total():,} ({_commonest(unread)})"


def _commonest(unread: Unread) -> str:
    counts = sorted(unread.rows.items(), key=lambda each: (-each[1], each[0]))
    named = [f"{count:,} with {heading} '{text[:40]}'" for (heading, text), count in counts[:MAX_NAMED]]
    return ", ".join(named) + (", ..." if len(counts) > MAX_NAMED else "")


def _filter_findings(extract: Extract, unread: Unread, kept: int) -> Iterator[pl.DataFrame]:
    """A slip in `where`, or in the file, would lose rows without a word."""
    if unread.rows and not kept:
        yield finding(PARTLY_READ, f"`where` leaves no row; the file has {_commonest(unread)}")
        return
    wanted = {fold(heading): values for heading, values in extract.shape.where.items()}
    for (heading, text), count in sorted(unread.rows.items())[:1000]:
        alike = [each for each in wanted.get(fold(heading), ()) if abs(len(each) - len(text)) < 2]
        close = None if any(map(str.isdigit, text)) else nearest(text, alike, cutoff=0.8)
        if not close and 10 * count < kept:  # such as "landed (late)" among many that are landed
            words = set(re.findall(r"[^\W\d_]{3,}", text.casefold()))
            close = next((each for each in wanted.get(fold(heading), ()) if each.casefold() in words), None)
        if close and fold(close) == fold(text):
            message = f"`where` left out {count:,} of the rows because {heading} is '{text}', not '{close}'"
            yield finding(PARTLY_READ, message, value=text)
        elif close or not text:
            doubt = f"is '{text}', which is nearly '{close}'" if close else "is blank"
            yield finding(
                UNUSED_TEXT, f"`where` left out {count:,} of the rows because {heading} {doubt}", value=text
            )
