"""From a file's bytes to a table's rows and the findings about them."""

from collections import Counter
from collections.abc import Iterator
from pathlib import PurePath
from typing import NamedTuple

import polars as pl

from pipelines.reading import limits
from pipelines.reading.body import BodyReader
from pipelines.reading.delimited import open_delimited
from pipelines.reading.encoding import SETTING, detect_encoding
from pipelines.reading.header import Header, WideSheetError, find_header
from pipelines.reading.header_row import NoHeaderError, header_scorer
from pipelines.reading.layout_remarks import remarks_on_layout
from pipelines.reading.options import AS_DECLARED, ReadOptions, Shape, option_problems
from pipelines.reading.parquet import open_parquet
from pipelines.reading.sheet import Remark, Sheet
from pipelines.reading.titles import remarks_on_notes
from pipelines.reading.workbook import open_workbook
from quality.findings import combine, finding
from quality.rows import long_row_schema
from quality.rules.reading import GUESSED_ENCODING, MALFORMED_ROW, SHORT_ROW, UNREADABLE_FILE, UNUSED_TEXT
from quality.spelling import fold, suggestion
from warehouse.schema import Table


class ReadResult(NamedTuple):
    rows: (
        pl.DataFrame
    )  # the declared columns, then `line` and `sheet`; for a wide table, `heading` and `cell`
    findings: pl.DataFrame


class Unread(NamedTuple):
    """What was passed over as the settings ask, which is no fault."""

    headings: list[str]
    rows: Counter[tuple[str, str]]  # by the heading and value for which `where` left them


def read_table(data: bytes, file_name: str, table: Table, options: ReadOptions) -> ReadResult:
    """Read one file. Bad input never raises: a cell, row or file that cannot be read is a finding."""
    return read_shaped(data, file_name, table, options, AS_DECLARED)[0]


def read_shaped(
    data: bytes, file_name: str, table: Table, options: ReadOptions, shape: Shape
) -> tuple[ReadResult, Unread]:
    rows, findings = [pl.DataFrame(schema=long_row_schema(table))], []
    unread = Unread([], Counter())
    try:
        for problem in option_problems(options, table):
            raise limits.UnreadableError(f"cannot be read with its [[files]] settings: {problem}")
        sheets, remarks = _open(data, file_name, table, options, shape)
        parts = _read_sheets(sheets, table, options, shape, unread)
        rows += [part.rows for part in parts]
        findings += [*remarks, *(part.findings for part in parts)]
    except limits.UnreadableError as error:
        findings.append(finding(UNREADABLE_FILE, f"the file {error}", line=error.line))
    all_rows = pl.concat(rows, how="diagonal")
    found = combine(findings).with_columns(table=pl.lit(table.name), file=pl.lit(file_name))
    found = found.with_columns(
        pl.col("stock").fill_null(pl.lit(_sole_stock(all_rows, found, options), pl.String))
    )
    return ReadResult(all_rows, found.sort("sheet", "line", maintain_order=True)), unread


def _sole_stock(rows: pl.DataFrame, findings: pl.DataFrame, options: ReadOptions) -> str | None:
    """A fault of the whole file touches only one stock, if the file is known to hold no other."""
    if "stock" not in rows or findings.is_empty():
        return None
    if UNREADABLE_FILE.name in findings["rule"] or rows.is_empty():
        constant = options.constants.get("stock")
        return None if constant is None else "_".join(str(constant).lower().split())
    return rows["stock"][0] if rows["stock"].n_unique() == 1 else None


def _open(
    data: bytes, file_name: str, table: Table, options: ReadOptions, shape: Shape
) -> tuple[list[Sheet], list[pl.DataFrame]]:
    """The content tells the format, since exports are often misnamed."""
    limits.enforce(len(data), limits.MAX_FILE_BYTES, "bytes")
    if data.startswith(b"PAR1"):
        return [open_parquet(data)], []
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        return _chosen(open_workbook(data), options.sheet), []
    suffix = PurePath(file_name).suffix.lower()
    if data and (
        suffix in (".xlsx", ".parquet", ".pdf", ".gz", ".dbf", ".rds") or b"\0\0\0\0\0" in data[:200]
    ):
        raise limits.UnreadableError("is damaged, or is not CSV, TSV, Excel or Parquet")
    encoding = detect_encoding(data, options.encoding)
    sheet = open_delimited(data, encoding.name, options.separator, header_scorer(table, options, shape))
    if encoding.guessed_at_line is None:
        return [sheet], []
    message = f"the file's encoding is not UTF-8, and was taken to be {encoding.name}; {SETTING}"
    return [sheet], [finding(GUESSED_ENCODING, message, line=encoding.guessed_at_line)]


def _chosen(sheets: list[Sheet], name: str | None) -> list[Sheet]:
    if name is None:
        return sheets
    chosen = [sheet for sheet in sheets if sheet.name == name]
    chosen = chosen or [sheet for sheet in sheets if fold(sheet.name or "") == fold(name)]
    if not chosen:
        raise limits.UnreadableError(
            f"has no sheet '{name}'; {suggestion(name, (s.name or '' for s in sheets))}"
        )
    return chosen


def _read_sheets(
    sheets: list[Sheet], table: Table, options: ReadOptions, shape: Shape, unread: Unread
) -> list[ReadResult]:
    """Read every sheet that has the table's header, and name the others."""
    nothing = pl.DataFrame(schema=long_row_schema(table))
    parts, skipped = [], []
    for sheet in sheets:
        try:
            if sheet.is_hidden() and options.sheet is None:
                raise NoHeaderError("is hidden; to read it, set `sheet` under [[files]]")
            parts.append(_read_sheet(sheet, table, options, shape, unread))
        except NoHeaderError as error:
            skipped.append((sheet, error))
        except limits.UnreadableError as error:
            parts.append(ReadResult(nothing, _about(sheet, error, is_fault=True)))
    is_fault = not parts
    is_wide = any("heading" in part.rows for part in parts)
    return parts + [
        ReadResult(nothing, _about(sheet, error, is_fault or (is_wide and isinstance(error, WideSheetError))))
        for sheet, error in skipped
        if is_fault or str(error) != "is empty"
    ]


def _about(sheet: Sheet, error: limits.UnreadableError, is_fault: bool) -> pl.DataFrame:
    subject = "the file" if sheet.name is None else "the sheet"
    rule = UNREADABLE_FILE if is_fault else UNUSED_TEXT
    return finding(rule, f"{subject} {error}", sheet=sheet.name, line=error.line)


def _read_sheet(sheet: Sheet, table: Table, options: ReadOptions, shape: Shape, unread: Unread) -> ReadResult:
    header = find_header(sheet, table, options, shape)
    body = BodyReader(sheet, header, table, options, shape)
    rows, findings = body.read()
    unread.headings.extend(header.unread.values())
    unread.rows.update(body.reshaper.passed_over)
    lines = rows["line"].unique(maintain_order=True) if header.across else rows["line"]
    if sheet.ends_mid_line and rows.height > 1:
        findings = _with_cut_end(findings, rows["line"][-1])
    units = (
        _units_in_notes(sheet, header, findings, table, options) if shape.is_extract or header.across else ()
    )
    remarks = [
        finding(
            each.rule, each.message, sheet=sheet.name, line=each.line, column=each.column, value=each.value
        )
        for each in (*header.remarks, *units, *remarks_on_layout(sheet.layout(), header, lines))
    ]
    names = [column.name for column in table.columns]
    is_template = header.headings == names or (
        sheet.name == table.name and set(header.headings) <= set(names)
    )
    if rows.is_empty() and not is_template and not body.reshaper.passed_over:
        remarks.append(
            finding(UNUSED_TEXT, "there is a header, but no rows", sheet=sheet.name, line=header.line)
        )
    return ReadResult(rows, combine([*remarks, findings]))


def _units_in_notes(
    sheet: Sheet, header: Header, findings: pl.DataFrame, table: Table, options: ReadOptions
) -> Iterator[Remark]:
    units = {table.column(name).unit for name in header.positions}
    units |= {table.column(header.across.cells).unit} if header.across else set()
    notes = findings.filter(rule=UNUSED_TEXT.name).select("line", "value").drop_nulls().head(100).rows()
    yield from remarks_on_notes([(header.line, sheet.name or "")], options, units, "the sheet's name")
    yield from remarks_on_notes(notes, options, units, "this note")


def _with_cut_end(findings: pl.DataFrame, last_line: int) -> pl.DataFrame:
    """If the only short row is the last, and it has no line end, the rest of the file was probably lost."""
    is_short = pl.col("rule") == SHORT_ROW.name
    short = findings.filter(is_short)
    if short["line"].to_list() != [last_line]:
        return findings
    message = "the file is cut short, since it stops in mid-row; copy it again, or finish this line"
    cut = finding(MALFORMED_ROW, message, line=last_line, value=short["value"][0])
    return combine([findings.filter(~is_short), cut])
