"""The record of each gap in the sampling that a stated rule had to fill."""

from collections.abc import Iterable, Sequence

import polars as pl

from assessment.errors import AssessmentError

FILL_SCHEMA = pl.Schema(
    {"year": pl.Int64, "stratum": pl.String, "rule": pl.String, "amount": pl.Float64, "detail": pl.String}
)

# The rules that lean on more than a near neighbour, and so deserve a warning.
DOUBTFUL = (
    "bin_from_distant",
    "no_key",
    "no_weight_curve",
    "borrowed_sample",
    "no_sample",
    "empty_stratum",
    "missing_program",
    "missing_unit",
    "unplaced_set",
    "no_effort",
    "uncounted_set",
    "unstaged_catch",
    "unaged_year",
    "most_sets_left_out",
    "odd_covariate",
    "model_warning",
)


def stratum_name(by: Sequence[str]) -> pl.Expr:
    """Such as `unit 1, market_class jumbo`."""
    parts = [pl.format(f"{name} {{}}", name) for name in by if name != "year"]
    name = pl.concat_str([pl.lit(None, pl.String), *parts], separator=", ", ignore_nulls=True)
    return pl.when(name != "").then(name).otherwise(pl.lit("all"))


def fills_for(
    rows: pl.DataFrame, by: Sequence[str], rule: str | pl.Expr, amount: pl.Expr, detail: str | pl.Expr
) -> pl.DataFrame:
    """One fill for each year, stratum, rule and detail among `rows`, with their amounts summed."""
    if rows.is_empty():  # as is usual, and the query would cost as much as with rows
        return pl.DataFrame(schema=FILL_SCHEMA)
    return (
        rows.with_columns(
            stratum=stratum_name(by),
            rule=pl.lit(rule) if isinstance(rule, str) else rule,
            amount=amount,
            detail=pl.lit(detail) if isinstance(detail, str) else detail,
        )
        .group_by("year", "stratum", "rule", "detail")
        .agg(pl.col("amount").sum())
        .select(FILL_SCHEMA.names())
        .cast(FILL_SCHEMA)
    )


def all_fills(parts: Iterable[pl.DataFrame]) -> pl.DataFrame:
    """Stack tables of fills in a fixed order. With none, the table is empty but has its columns."""
    return pl.concat([pl.DataFrame(schema=FILL_SCHEMA), *parts]).sort("year", "rule", "stratum", "detail")


def refuse(rows: pl.DataFrame, by: Sequence[str], fault: str) -> None:
    """Stop if there are any such rows, and name the first stratum."""
    if rows.is_empty():
        return
    places = rows.select("year", stratum=stratum_name(by)).unique().sort("year", "stratum")
    year, stratum = places.row(0)
    where = str(year) if stratum == "all" else f"{year}, {stratum}"
    more = f" (and {places.height - 1:,} more)" if places.height > 1 else ""
    raise AssessmentError(f"{where}{more}: {fault}")
