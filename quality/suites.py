"""The suite of a table, made from its declaration: types, required cells, ranges, codes and keys."""

from collections.abc import Iterator, Sequence

import polars as pl

from quality.checks import Check, run_checks
from quality.findings import ROW_ADDRESS, Checked, as_text, is_named_by, no_findings
from quality.parts import adds_to_earlier
from quality.rows import with_heading
from quality.rule import Rule
from quality.rules.reading import AMBIGUOUS_VALUE, UNREADABLE_VALUE
from warehouse.schema import Column, Table
from warehouse.tables.fish import FISH
from warehouse.tables.lineage import joins_parts

MISSING_VALUE = Rule("missing_value", "error", "left out", "A required cell is blank.")
BELOW_MINIMUM = Rule("below_minimum", "error", "blanked", "A number is below its column's range.")
ABOVE_MAXIMUM = Rule("above_maximum", "error", "blanked", "A number is above its column's range.")
UNKNOWN_CODE = Rule("unknown_code", "error", "blanked", "A code is not one that its column allows.")
DUPLICATE_KEY = Rule(
    "duplicate_key",
    "error",
    "left out",
    "A row repeats the key of an earlier row, in any file of the table, and is not just its other columns.",
)


def validate_table(
    table: Table, rows: pl.DataFrame, read_findings: pl.DataFrame | None = None, more: Sequence[Check] = ()
) -> Checked:
    """Validate all the files of one table together.

    The reader's findings count in the result for types, and are not reported a second time.
    """
    rows = with_heading(rows)
    unread = (no_findings() if read_findings is None else read_findings).filter(
        pl.col("table") == table.name, pl.col("rule").is_in([UNREADABLE_VALUE.name, AMBIGUOUS_VALUE.name])
    )
    checks = [Check(UNREADABLE_VALUE, None, is_named_by(unread), pl.lit(""))]
    for column in table.columns:
        if column.required or rows[column.name].null_count() < rows.height:
            checks += _column_checks(table, column, unread.filter(pl.col("column") == column.name), rows)
    if table == FISH:
        dating = unread.filter(pl.col("column").is_in(["date", "year"]))
        undated = pl.col("date").is_null() & pl.col("year").is_null() & ~is_named_by(dating)
        message = pl.lit("date is blank; a fish needs a date, a year, or a sample that has a date")
        checks.append(Check(MISSING_VALUE, "date", undated, message))
    if table.key:
        rows = _with_earlier_twin(rows, table)
        message = pl.format(f"has the same {', '.join(table.key)} as {{}}; keep one of the two", "_twin")
        key = pl.concat_str([as_text(name) for name in table.key], separator=", ", ignore_nulls=True)
        checks.append(Check(DUPLICATE_KEY, None, pl.col("_twin").is_not_null(), message, key))
    results, findings = run_checks(table, rows, [*checks, *more])
    return Checked(results, findings.filter(pl.col("rule") != UNREADABLE_VALUE.name))


def _column_checks(table: Table, column: Column, unread: pl.DataFrame, rows: pl.DataFrame) -> Iterator[Check]:
    name, cell = column.name, pl.col(column.name)

    def between(rule: Rule, broken: pl.Expr, wanted: str, **bounds: float) -> Check:
        message = pl.format(f"{name} is {{}}, but must be {wanted}", as_text(cell))
        return Check(rule, name, broken, message, None, "ExpectColumnValuesToBeBetween", bounds)

    if column.required:
        native = "ExpectColumnValuesToNotBeNull" if unread.is_empty() else None
        blank = cell.is_null() & ~is_named_by(unread)
        if joins_parts(table) and name not in table.key and rows[name].null_count():
            native, blank = None, blank & ((cell.count().over(table.key) == 0) | ~adds_to_earlier(table))
        yield Check(MISSING_VALUE, name, blank, pl.lit(f"{name} is blank, but is required"), None, native)
    if (least := column.minimum) is not None:
        yield between(BELOW_MINIMUM, cell < least, f"at least {least:g}", min_value=least)
    if (floor := column.above) is not None:
        yield between(BELOW_MINIMUM, cell <= floor, f"above {floor:g}", min_value=floor, strict_min=True)
    if (most := column.maximum) is not None:
        yield between(ABOVE_MAXIMUM, cell > most, f"at most {most:g}", max_value=most)
    if codes := list(column.allowed):
        advice = f"', not one of {', '.join(codes)}; map other codes with `codes` under [[files]]"
        message = pl.lit(f"{name} is '") + cell + pl.lit(advice)
        native = "ExpectColumnValuesToBeInSet"
        yield Check(UNKNOWN_CODE, name, ~cell.is_in(codes), message, None, native, {"value_set": codes})


def _with_earlier_twin(rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """Add `_twin`: where a row's key was first seen, for every row but that first."""
    key = table.key
    # Fish with no id cannot be told apart, so none repeats another.
    needed = [name for name in key if table.column(name).required or name == "fish_id"]
    if any(rows[name].null_count() == rows.height for name in needed):
        return rows.with_columns(_twin=pl.lit(None, pl.String))
    # Hashes narrow the search cheaply; the keys themselves then decide.
    hashes = rows.select(key).hash_rows()
    ordered = hashes.sort()
    repeated = ordered.filter(ordered == ordered.shift())
    if repeated.is_empty():
        return rows.with_columns(_twin=pl.lit(None, pl.String))
    rows = rows.with_row_index("_row")
    place = pl.concat_str(
        "file",
        "sheet " + pl.col("sheet"),
        pl.format("line {}", "line"),
        pl.format("under '{}'", "heading"),
        separator=", ",
        ignore_nulls=True,
    )
    twins = (
        rows.filter(hashes.is_in(repeated.implode()))
        .drop_nulls(needed)
        .sort(ROW_ADDRESS)
        .with_columns(_twin=place.first().over(key))
        .filter(~pl.struct(key).is_first_distinct(), ~adds_to_earlier(table) if joins_parts(table) else True)
    )
    return rows.join(twins.select("_row", "_twin"), on="_row", how="left", maintain_order="left")
