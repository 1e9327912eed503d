"""Waivers: a rule, the rows it is lifted for, and why."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator

from quality.rules.reading import UNUSED_WAIVER
from quality.spelling import fold, path_matches, suggestion

if TYPE_CHECKING:  # polars is imported where used, since every command loads the settings
    import polars as pl


def _bounds(span: int | str) -> tuple[int, int]:
    found = re.fullmatch(r"(\d{1,15})(?:\s*-\s*(\d{1,15}))?", str(span).strip())
    if not found or int(found[1]) > int(found[2] or found[1]):
        raise ValueError(f'{span!r} is neither a whole number nor a range such as "10-25"')
    return int(found[1]), int(found[2] or found[1])


def _checked_span(span: int | str) -> int | str:
    _bounds(span)
    return span


Spans = tuple[Annotated[int | str, AfterValidator(_checked_span)], ...]


class Waiver(BaseModel):
    """Lifts a validation rule for every finding, however many, that meets all the keys given.

    Give at least one key besides `rule` and `reason`.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, str_strip_whitespace=True)

    rule: str
    """The name of the rule."""
    reason: str = Field(min_length=1)
    """Why the records are right as they stand, or may be left out. It is published with the advice."""
    table: str | None = None
    """Only findings in this record table."""
    file: str | None = None
    """Only findings in files whose path ends with this. It may hold `*` and `?`."""
    sheet: str | None = None
    """Only findings in this sheet."""
    lines: Spans = ()
    """Only these lines of `file`: numbers, and ranges such as `"10-25"`. Lines move when a file is edited, so
    prefer `series` and `years`."""
    column: str | None = None
    """Only findings in this column."""
    stock: str | None = None
    """Only findings of this stock."""
    series: str | None = None
    """Only findings of this fleet or survey."""
    years: Spans = ()
    """Only these years: numbers, and ranges such as `"1970-1972"`."""
    ages: Spans = ()
    """Only these ages: numbers, and ranges such as `"2-4"`."""
    values: tuple[str | int | float, ...] = ()
    """Only findings that show one of these values."""

    @field_validator("rule")
    @classmethod
    def _is_waivable(cls, name: str) -> str:
        from quality.catalog import RULES

        if name not in RULES:
            raise ValueError(f"there is no rule '{name}'; {suggestion(name, RULES)}")
        if RULES[name].when_waived == "cannot be waived":
            raise ValueError(f"'{name}' cannot be waived; fix the records or the settings")
        return name

    @model_validator(mode="after")
    def _names_its_rows(self) -> Self:
        if not any(self.model_dump(exclude={"rule", "reason"}).values()):
            raise ValueError("a waiver must name its rows: give a table, file, stock, series or years")
        if self.lines and not self.file:
            raise ValueError("a waiver with lines must name their file")
        return self


def _matches(waiver: Waiver, findings: pl.DataFrame) -> pl.Expr:
    import polars as pl

    def among(column: str, texts: list[str]) -> pl.Expr:
        return pl.col(column).is_in(pl.Series(texts, dtype=pl.String).implode())

    tests = [pl.col("rule") == waiver.rule]
    for name in ("table", "sheet", "column", "stock", "series"):
        if wanted := getattr(waiver, name):
            written = findings[name].drop_nulls().unique()
            tests.append(among(name, [text for text in written if fold(text) == fold(wanted)]))
    if waiver.file:
        files = findings["file"].drop_nulls().unique()
        tests.append(among("file", [file for file in files if path_matches(file, waiver.file)]))
    for name, spans in (("line", waiver.lines), ("year", waiver.years), ("age", waiver.ages)):
        if spans:
            tests.append(pl.any_horizontal(pl.col(name).is_between(*_bounds(span)) for span in spans))
    if waiver.values:
        numbers = [float(value) for value in waiver.values if not isinstance(value, str)]
        same_number = pl.col("value").cast(pl.Float64, strict=False).is_in(numbers)
        tests.append(among("value", [str(value) for value in waiver.values]) | same_number)
    return pl.all_horizontal(tests).fill_null(False)


def apply_waivers(findings: pl.DataFrame, waivers: Sequence[Waiver]) -> pl.DataFrame:
    """Give each finding the reason of the first waiver that covers it, or that leaves its row out."""
    import polars as pl

    from quality.catalog import RULES
    from quality.findings import ROW_ADDRESS

    reasons = [pl.when(_matches(waiver, findings)).then(pl.lit(waiver.reason)) for waiver in waivers]
    findings = findings.with_columns(waiver=pl.coalesce(*reasons, pl.lit(None, pl.String)))
    leaves_row_out = pl.col("left_out") & pl.col("line").is_not_null()
    reason = pl.when(leaves_row_out).then("waiver")
    of_line = pl.when(pl.col("heading").is_null()).then(reason).min().over("table", *ROW_ADDRESS[:-1])
    inherited = reason.min().over("table", *ROW_ADDRESS).fill_null(of_line)
    # Findings about the stock's years, such as a catch with no effort, outlast the row.
    final = [rule.name for rule in RULES.values() if rule.when_waived == "cannot be waived"]
    return findings.with_columns(
        pl.col("waiver").fill_null(pl.when(~pl.col("rule").is_in(final)).then(inherited))
    )


def unmatched_waivers(findings: pl.DataFrame, waivers: Sequence[Waiver]) -> pl.DataFrame:
    from quality.findings import combine, finding

    return combine(
        finding(
            UNUSED_WAIVER,
            f"waiver {number} ({waiver.rule}: {waiver.reason}) matches nothing; correct or remove it",
            file="percid.toml",
            value=waiver.rule,
            stock=waiver.stock,
        )
        for number, waiver in enumerate(waivers, start=1)
        if findings.filter(_matches(waiver, findings)).is_empty()
    )


def usable_rows(rows: pl.DataFrame, table_name: str, findings: pl.DataFrame) -> pl.DataFrame:
    """The rows as the waivers leave them, some left out and some with a cell blanked, as whole records."""
    import polars as pl

    from quality.catalog import RULES
    from quality.findings import is_named_by
    from quality.parts import at_records, joined
    from quality.rows import with_heading

    waived = findings.filter(pl.col("table") == table_name, pl.col("waiver").is_not_null())
    rows = with_heading(rows)
    waived = at_records(waived.drop_nulls("line"), rows)
    if waived.height:
        rows = rows.filter(~is_named_by(waived.filter("left_out")))
        blanking = [rule.name for rule in RULES.values() if rule.when_waived == "blanked"]
        blanked = waived.filter(pl.col("rule").is_in(blanking), pl.col("column").is_in(rows.columns))
        rows = rows.with_columns(
            pl.when(~is_named_by(cells)).then(pl.col(str(column)))
            for (column,), cells in blanked.group_by("column")
        )
    return joined(rows, table_name)
