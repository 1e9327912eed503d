"""Rules for any raw table, and for the series that are made from them."""

import re
from collections.abc import Collection, Iterator, Mapping

import polars as pl

from quality.bounds import Bounds
from quality.checks import Check, run_checks
from quality.crossing import with_match
from quality.findings import Checked, as_text, combine_checked
from quality.rule import Rule
from quality.spelling import fold, nearest
from warehouse.schema import Table
from warehouse.tables.annual import ANNUAL_TOTALS

RARE_SHARE = 0.2  # a like name with more rows than this, beside the right one, is another thing
MIN_CODE_ROWS = 3
BALANCE_TOLERANCE = 1e-6

OUT_OF_BOUNDS = Rule(
    "out_of_bounds", "error", "blanked", "A position or depth is outside the [bounds] of percid.toml."
)
MISSPELT_NAME = Rule(
    "misspelt_name",
    "error",
    "used as it is",
    "A name is close to one that a stock reads. Waived, it is another name.",
)
"""It differs only in punctuation or spare zeros, as `01` and `1.0` do from `1`. Or it is spelt alike, has
the same digits, and either is a species or has under {RARE_SHARE:.0%} as many rows."""
CHANGED_CODE = Rule(
    "changed_code",
    "error",
    "used as it is",
    "A survey's species or life stage that a stock reads is absent in just the years that have another name.",
)
"""The other name never appears beside the one that the stock reads."""
UNUSED_RAW = Rule("unused_raw_records", "warning", "used as it is", "No stock reads these raw records.")
UNUSED_INPUT = Rule(
    "unused_input", "warning", "used as it is", "A setting, factor or column that was given plays no part."
)
"""One warning for a series lists: a program, unit, season, gear or life stage that no chosen row has; a
setting that goes by a blank column, or is for a step that the series does not take; strata with no areas;
a changing mix of gears with no factor; and uneven efforts with no `per`. It is also raised for a gear
factor that reaches no catch, and for `units`, `codes` or `[bounds]` on a column with no values. A setting
for a case that has not yet arisen, such as `prefer`, gets none."""
TWO_SOURCES = Rule(
    "two_sources",
    "error",
    "cannot be waived",
    "A year is in both annual and raw records with no `prefer`, or two sources choose the same catch.",
)
PARTIAL_TOTAL = Rule(
    "partial_total", "error", "used as it is", "One of the sources that a series sums has nothing for a year."
)
UNRECONCILED = Rule(
    "unreconciled", "error", "cannot be waived", "A derived series does not add up to its raw records."
)
THIN_SAMPLING = Rule(
    "thin_sampling",
    "warning",
    "used as it is",
    "A series leans on a rule for gaps; series_notes has each use.",
)
"""It is also raised if a covariate of a standardized index has another scale or code in one year
(`odd_covariate`), or if over half of a year's sets are left out (`most_sets_left_out`)."""


def bounds_checks(table: Table, bounds: Bounds) -> Iterator[Check]:
    for column in table.columns:
        if span := bounds.model_dump().get(column.name):
            name, (least, most) = column.name, span
            message = pl.format(
                f"{name} is {{}}, outside this project's {least:g} to {most:g}", as_text(name)
            )
            native = {"min_value": least, "max_value": most}
            outside = ~pl.col(name).is_between(least, most)
            yield Check(OUT_OF_BOUNDS, name, outside, message, None, "ExpectColumnValuesToBeBetween", native)


def likely_slips(
    counts: Mapping[str, int], wanted: Collection[str], known: Collection[str], however_common: bool = False
) -> dict[str, str]:
    """The written names that seem meant for a `wanted` one. `known` names are read by some stock."""
    slips = {}
    for written, count in counts.items():
        if written in known:
            continue
        # mu3 beside mu1, or age_1 beside age_0, is another thing.
        plain = _without_zeros(written)
        alike = {_without_zeros(name): name for name in wanted if _digits(name) == _digits(written)}
        if close := nearest(plain, alike, cutoff=0.8):
            is_rare = count < RARE_SHARE * counts.get(alike[close], 0)
            if fold(plain) == fold(close) or is_rare or however_common:
                slips[written] = alike[close]
    return slips


def changed_codes(counts: pl.DataFrame, column: str, wanted: str, known: Collection[str]) -> pl.DataFrame:
    """The `program` and name of each code that seems to stand for `wanted` in some years.

    `counts` has the `rows` of each program, year and name. Such a code is common, and never beside `wanted`.
    """
    counts = counts.group_by("program", "year", column).agg(pl.col("rows").sum())
    own = counts.filter(pl.col(column) == wanted)
    usual = own.group_by("program").agg(usual=pl.col("rows").median())
    return (
        with_match(counts.filter(~pl.col(column).is_in(list(known))), own, ["program", "year"], "_beside")
        .group_by("program", column)
        .agg(pl.col("_beside").any(), pl.col("rows").median())
        .join(usual, on="program")
        .filter(~pl.col("_beside"), pl.col("rows") >= (RARE_SHARE * pl.col("usual")).clip(MIN_CODE_ROWS))
        .select("program", column)
    )


def validate_changed_codes(table: Table, rows: pl.DataFrame, column: str) -> Checked:
    """`rows` have such a code, the `stock` that would have read them, and the name `_meant`."""
    message = pl.format(
        f"{{}} has no {column} '{{}}' in {{}}, which gives an index of 0, but has '{{}}' instead; "
        "if they are the same, map it with `codes` under [[files]]",
        "program",
        "_meant",
        "year",
        column,
    )
    first = pl.struct("stock", "program", column).is_first_distinct()
    return run_checks(
        table, rows.sort("year", maintain_order=True), [Check(CHANGED_CODE, column, first, message)]
    )


def _without_zeros(name: str) -> str:
    """One program saves unit 1 as 01, and another as 1.0."""
    return re.sub(r"(?<![\d.])0+(?=\d)|(?<=\d)\.0+$", "", name)


def _digits(name: str) -> list[str]:
    return re.findall(r"[\d+]+", _without_zeros(name))


def validate_spelling(table: Table, rows: pl.DataFrame, column: str, slips: Mapping[str, str]) -> Checked:
    """`rows` have the `stock` that would have read them."""
    meant = pl.col(column).replace(slips)
    message = pl.format(f"{column} '{{}}' is read by no stock; did you mean '{{}}'?", column, meant)
    return run_checks(table, rows, [Check(MISSPELT_NAME, column, pl.col(column).is_in(list(slips)), message)])


def validate_derived(stock: str, faults: pl.DataFrame, balances: pl.DataFrame) -> Checked:
    """`faults` has series, year, rule and message. `balances` has the columns of `reconciliation`."""
    gap = (pl.col("in_records") - pl.col("in_series")).abs()
    unequal = pl.format(
        "{} in {}: {} are {} in the records, but {} in the series",
        "series",
        "year",
        "quantity",
        as_text("in_records"),
        as_text("in_series"),
    )
    checks = [
        Check(rule, None, pl.col("rule") == rule.name, pl.col("message"), pl.col("value"))
        for rule in (TWO_SOURCES, PARTIAL_TOTAL, THIN_SAMPLING, UNUSED_INPUT)
    ]
    checks.append(
        Check(UNRECONCILED, None, gap > BALANCE_TOLERANCE * (1 + pl.col("in_records").abs()), unequal)
    )
    rows = pl.concat([faults, balances], how="diagonal_relaxed")
    rows = rows.with_columns(stock=pl.lit(stock), file=pl.lit(f"stocks/{stock}.toml"))
    return combine_checked([run_checks(ANNUAL_TOTALS, rows, checks, stock)])
