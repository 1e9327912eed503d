"""One layout for everything that validation finds, and the questions asked of it."""

from collections.abc import Iterable
from itertools import groupby
from typing import Any, NamedTuple

import polars as pl

from quality.rule import Rule
from quality.spelling import fold
from warehouse.schema import Table

FINDING_SCHEMA = pl.Schema(
    {
        "table": pl.String,
        "file": pl.String,
        "sheet": pl.String,
        "line": pl.Int64,
        "heading": pl.String,  # where a line gives several records; null means all of them
        "column": pl.String,
        "rule": pl.String,
        "severity": pl.String,
        "value": pl.String,
        "message": pl.String,
        "stock": pl.String,
        "series": pl.String,
        "year": pl.Int64,
        "age": pl.Int64,
        "waiver": pl.String,  # the waiver's reason
        "left_out": pl.Boolean,  # no stock uses the row, waived or not
    }
)

RESULT_SCHEMA = pl.Schema(
    {
        "table": pl.String,
        "stock": pl.String,
        "rule": pl.String,
        "column": pl.String,
        "expectation": pl.String,
        "severity": pl.String,
        "success": pl.Boolean,
        "element_count": pl.Int64,
        "unexpected_count": pl.Int64,
    }
)

ROW_ADDRESS = ("file", "sheet", "line", "heading")
ROW_SUBJECT = ("stock", "series", "year", "age")
MAX_ALIKE = 5


class Checked(NamedTuple):
    results: pl.DataFrame  # one row for each expectation
    findings: pl.DataFrame  # one row for each fault


def no_findings() -> pl.DataFrame:
    return pl.DataFrame(schema=FINDING_SCHEMA)


def combine(frames: Iterable[pl.DataFrame]) -> pl.DataFrame:
    return pl.concat([no_findings(), *frames])


def combine_checked(parts: Iterable[Checked]) -> Checked:
    parts = list(parts)
    results = pl.concat([pl.DataFrame(schema=RESULT_SCHEMA), *(part.results for part in parts)])
    return Checked(results, combine(part.findings for part in parts))


def summed(parts: Iterable[Checked]) -> Checked:
    """As `combine_checked`, with one result for an expectation that was run on several blocks of rows."""
    results, findings = combine_checked(parts)
    counts = ("success", "element_count", "unexpected_count")
    results = results.group_by(pl.exclude(counts), maintain_order=True).agg(
        pl.col("success").all(), pl.col(counts[1:]).sum()
    )
    return Checked(results, findings)


def finding(rule: Rule, message: str, **fields: Any) -> pl.DataFrame:
    """One finding that is about a file or a setting, not a row."""
    left_out = rule.when_waived == "left out"
    row = {"rule": rule.name, "severity": rule.severity, "message": message, "left_out": left_out, **fields}
    return pl.DataFrame([row], schema=FINDING_SCHEMA)


def findings_for(
    rows: pl.DataFrame,
    table: Table,
    rule: Rule,
    column: str | None,
    message: pl.Expr,
    value: pl.Expr | None = None,
) -> pl.DataFrame:
    """A finding for each of these rows, with the address and the stock, series, year and age they have."""
    essential = column in table.key or any(each.name == column and each.required for each in table.columns)
    fields = {name: pl.col(name) for name in (*ROW_ADDRESS, *ROW_SUBJECT) if name in rows}
    if value is None and column is not None and column in rows:
        value = pl.col(column)
    if value is not None:
        fields["value"] = as_text(value)
    fields |= {
        "table": pl.lit(table.name),
        "column": pl.lit(column),
        "rule": pl.lit(rule.name),
        "severity": pl.lit(rule.severity),
        "message": message.fill_null(pl.lit(rule.meaning)),  # a blank cell blanks a message that quotes it
        "left_out": pl.lit(rule.when_waived == "left out" or (rule.when_waived == "blanked" and essential)),
    }
    return rows.with_columns(
        fields.get(name, pl.lit(None)).cast(kind, strict=False).alias(name)
        for name, kind in FINDING_SCHEMA.items()
    ).select(FINDING_SCHEMA.names())


def is_named_by(findings: pl.DataFrame) -> pl.Expr:
    """True on the rows that these findings are about."""
    findings = findings.drop_nulls("line")
    if findings.is_empty():
        return pl.repeat(False, pl.len())
    line, record = (
        pl.concat_str(address, separator="\0", ignore_nulls=True)
        for address in (ROW_ADDRESS[:-1], ROW_ADDRESS)
    )
    named = findings.select(record).to_series().implode()
    return line.is_in(named) | record.is_in(named)


def as_text(value: pl.Expr | str) -> pl.Expr:
    """A value as a person would write it: 12, not 12.0."""
    value = pl.col(value) if isinstance(value, str) else value
    return value.cast(pl.String).str.replace(r"^(-?\d+)\.0$", "${1}")


def spans(numbers: Iterable[int]) -> str:
    """Years or ages as a person lists them: 1990, 2001-2004."""
    ordered = enumerate(sorted(set(numbers)))
    runs = [[number for _, number in run] for _, run in groupby(ordered, lambda pair: pair[1] - pair[0])]
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def gathered(findings: pl.DataFrame) -> pl.DataFrame:
    """A stock's findings, where the latest stands for many unwaived warnings of one rule and series."""
    is_open = (pl.col("severity") == "warning") & pl.col("waiver").is_null() & pl.col("year").is_not_null()
    kind = ["table", "rule", "column", "series"]
    are_many = is_open & (is_open.sum().over(kind) > MAX_ALIKE)
    latest = []
    for _, alike in (
        findings.filter(are_many).sort("year", maintain_order=True).group_by(kind, maintain_order=True)
    ):
        more = f" ({alike.height:,} such findings, in {spans(alike['year'])})"
        latest.append(alike.tail(1).with_columns(pl.col("message") + more))
    return combine([findings.filter(~are_many), *latest])


def touching(findings: pl.DataFrame, stock: str, last_year: int | None = None) -> pl.DataFrame:
    """The findings of one stock. One that names no stock may hide any stock's records, so touches all."""
    spellings = [name for name in findings["stock"].drop_nulls().unique() if fold(name) == fold(stock)]
    mine = findings.filter(pl.col("stock").is_in([stock, *spellings]).fill_null(True))
    if last_year is None:
        return mine
    horizon = last_year + (pl.col("table") == "quotas").cast(pl.Int64)
    # A fault in the year itself leaves the row's true year unknown.
    timeless = (pl.col("column") == "year") | pl.col("rule").is_in(["unused_record", "malformed_row"])
    return mine.filter((pl.col("year") <= horizon).fill_null(True) | timeless.fill_null(False))


def blocking(findings: pl.DataFrame) -> pl.DataFrame:
    return findings.filter((pl.col("severity") == "error") & pl.col("waiver").is_null())


def describe(findings: pl.DataFrame, limit: int = 20) -> list[str]:
    """Lines for a terminal, errors first. A fault that many rows have is one line, with their count."""
    kind = ["table", "rule", "column", "waiver", "severity", "stock"]
    has_line = pl.col("line").is_not_null()
    are_many = has_line & (has_line.sum().over(kind) > MAX_ALIKE)
    ordered = findings.sort(pl.col("waiver").is_not_null(), "severity", maintain_order=True).with_columns(
        _alike=pl.when(are_many).then(has_line.sum().over(kind)).otherwise(1),
        _files=pl.col("file").filter(has_line).n_unique().over(kind),
        _is_shown=~are_many | (has_line.cum_sum().over(kind) == 1),
    )
    shown = ordered.filter("_is_shown").head(limit)
    lines = [_describe_one(row) + _count_of(row) for row in shown.iter_rows(named=True)]
    if rest := findings.height - sum(shown["_alike"]):
        lines.append(f"... and {rest:,} more findings")
    return lines


def _count_of(row: dict[str, Any]) -> str:
    files = f", in {row['_files']} files" if row["_files"] > 1 else ""
    return f" (the first of {row['_alike']:,} such findings{files})" if row["_alike"] > 1 else ""


def _describe_one(row: dict[str, Any]) -> str:
    place = [row["file"] or row["table"] or "percid.toml"]
    place += [f"{part} {row[part]}" for part in ("sheet", "line") if row[part] is not None]
    place += [f"under '{row['heading']}'"] if row["heading"] else []
    status = "waived" if row["waiver"] else row["severity"]
    return f"{', '.join(place)}: {status} [{row['rule']}] {row['message']}"
